import { mergeSettings, type Settings } from "../requirements/settings";
import type { CoreMetadata } from "../standards/core-metadata";
import type { Marker } from "../standards/marker";
import type { Name } from "../standards/name";
import { BASE_GROUP } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";

/** What narrows or changes the resolution of a project or script, beside its requirements. */
export interface ResolutionRules {
  constraints: Requirement[];
  /** Each takes the place of every requirement on its package. */
  overrides: Requirement[];
  /** The machines that it is for; none means all. */
  environments: Marker[];
  /** The groups that are on unless the options say otherwise; unset means `dev`. */
  defaultGroups: Name[] | undefined;
  /** Extras and groups that are declared never to be on together, each as `extra:NAME` or `group:NAME`. */
  conflicts: string[][];
}

/** What a project or a script says that it needs, as far as its files tell. Every reader gives this. */
export interface Declaration extends ResolutionRules {
  file: string;
  folder: string;
  /** The name in its [project] table. */
  name: Name | undefined;
  requiresPython: string;
  settings: Settings;
  /** `[tool.pylaunch]` as written, without its tasks. A lock is stale once this changes. */
  toolTable: Record<string, unknown>;
  /** What is always needed, besides what `package` requires. */
  dependencies: Requirement[];
  groups: Map<Name, Requirement[]>;
  /** None for a script, or a project that has only groups. */
  package: DeclaredPackage | undefined;
  /** The commands that it has once it is installed, as far as its files name them. */
  commands: string[];
  /** The default groups that `--no-dev` turns off; unset means `dev`. */
  devGroups?: Name[];
  /** The local projects that it uses of which only the dependencies are installed. */
  virtual: Name[];
  /** The other tool whose lock, or whose own tables, say what the project needs. */
  manager: Manager | undefined;
  /** That tool has tables of its own and reads none of uv's sources or workspaces, which are what `py` can edit. */
  hasOwnTables?: boolean;
  /** What that tool would compare with its lock, to tell whether the lock is current. */
  lockInputs: LockInputs | undefined;
  /** All the files that it was read from. */
  files: string[];
  /** The settings that would change what is installed but have no effect, each as a sentence. They were warned of. */
  unhonoured: string[];
  tasks: Map<string, DeclaredTask>;
  /** If there is one, all else describes its root, whichever member was asked for. */
  workspace: Workspace | undefined;
  /** For a member that is locked apart from its workspace: those of `constraints` that tie the others to their folders. */
  siblings?: Requirement[];
}

export type Manager = "uv" | "poetry" | "pdm" | "pipenv";

export interface LockInputs {
  /** For a tool that writes a hash into its lock: those that it accepts. */
  hashes: ContentHash[];
  /** For one that records the requirements: the constraints as written, without the ties that follow from sources. */
  constraints: Requirement[];
}

export interface ContentHash {
  value: string;
  /** The extras and groups that come from elsewhere, so that it says nothing of them. `default` is the project itself. */
  omits: Name[];
}

export interface DeclaredTask {
  /** The value in the file: a string, a list or a table. */
  written: unknown;
  format: "pylaunch" | "pdm" | "pipenv";
  /** It runs in this file's folder. */
  file: string;
}

/** Projects that share one venv and one lock. */
export interface Workspace {
  /** The root comes first, if it is a package. */
  members: Member[];
  /** The member that was asked for; none for a root that is no package. */
  current: Name | undefined;
}

export interface Member extends Pick<Declaration, "file" | "folder" | "requiresPython" | "groups" | "defaultGroups"> {
  name: Name;
  package: DeclaredPackage;
}

/** The project as a package. */
export interface DeclaredPackage {
  /** None if only its build backend knows. */
  metadata: CoreMetadata | undefined;
  /** It is meant to be built and installed, unlike an application that only lists its dependencies. */
  isInstalled: boolean;
  /** It is not to be installed even where another project depends on it. */
  isVirtual?: boolean;
}

export function emptyDeclaration(file: string, folder: string): Declaration {
  return {
    file,
    folder,
    name: undefined,
    requiresPython: "",
    settings: mergeSettings(),
    toolTable: {},
    dependencies: [],
    groups: new Map(),
    package: undefined,
    commands: [],
    virtual: [],
    constraints: [],
    overrides: [],
    environments: [],
    defaultGroups: undefined,
    conflicts: [],
    manager: undefined,
    lockInputs: undefined,
    files: [file],
    unhonoured: [],
    tasks: new Map(),
    workspace: undefined,
  };
}

/** False for a pyproject.toml that only configures other tools. */
export function declaresAnything({ package: own, groups, dependencies, workspace, manager }: Declaration): boolean {
  return !!own || !!workspace || manager === "pipenv" || groups.size + dependencies.length > 0;
}

/** The project's own requirements and its extras, as a `ContentHash` names them. */
export function ownSets({ package: own }: Declaration): Name[] {
  return [BASE_GROUP, ...(own?.metadata?.extras ?? [])];
}

/** The requirements that the files themselves state, in every extra and group. */
export function statedRequirements(declaration: Declaration): Requirement[] {
  const of = ({ package: own, groups }: Declaration | Member) => [
    ...(own?.metadata?.requires ?? []),
    ...[...groups.values()].flat(),
  ];
  const others = declaration.workspace?.members.filter(({ folder }) => folder !== declaration.folder) ?? [];
  return [...declaration.dependencies, ...[declaration, ...others].flatMap(of)];
}

/** The declaration with each list of requirements changed. `group` is none for the project's own and its extras'. */
export function mapRequirements(
  declaration: Declaration,
  change: (requirement: Requirement, group: Name | undefined) => Requirement | Requirement[],
): Declaration {
  const { dependencies, groups, package: own } = declaration;
  const changed = (list: Requirement[], group?: Name) => list.flatMap((each) => change(each, group));
  return {
    ...declaration,
    dependencies: changed(dependencies),
    groups: new Map([...groups].map(([name, list]) => [name, changed(list, name)])),
    package: own?.metadata ? { ...own, metadata: { ...own.metadata, requires: changed(own.metadata.requires) } } : own,
  };
}

/** The groups with more requirements, in them or in new groups. */
export function joinGroups(
  groups: Map<Name, Requirement[]>,
  more: Iterable<readonly [Name, Requirement[]]>,
): Map<Name, Requirement[]> {
  const joined = new Map(groups);
  for (const [name, list] of more) joined.set(name, [...(joined.get(name) ?? []), ...list]);
  return joined;
}
