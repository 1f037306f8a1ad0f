import type { Settings } from "../requirements/settings";
import type { CoreMetadata } from "../standards/core-metadata";
import type { Marker } from "../standards/marker";
import type { Name } from "../standards/name";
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
  requiresPython: string;
  settings: Settings;
  /** `[tool.pylaunch]` as written, without its tasks. A lock is stale once this changes. */
  toolTable: Record<string, unknown>;
  /** What is always needed, besides what `package` requires. */
  dependencies: Requirement[];
  groups: Map<Name, Requirement[]>;
  /** None for a script, or a project that has only groups. */
  package: DeclaredPackage | undefined;
  /** The other tool whose own tables say what the project needs. */
  manager: Manager | undefined;
  /** All the files that it was read from. */
  files: string[];
  /** The settings that would change what is installed but have no effect, each as a sentence. They were warned of. */
  unhonoured: string[];
  tasks: Map<string, DeclaredTask>;
  /** If there is one, all else describes its root, whichever member was asked for. */
  workspace: Workspace | undefined;
}

export type Manager = "uv" | "poetry" | "pdm" | "pipenv";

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
}

/** False for a pyproject.toml that only configures other tools. */
export function declaresAnything({ package: own, groups, dependencies }: Declaration): boolean {
  return !!own || groups.size + dependencies.length > 0;
}

/** The requirements that the files themselves state, in every extra and group. */
export function statedRequirements({ package: own, groups, dependencies }: Declaration): Requirement[] {
  return [...dependencies, ...(own?.metadata?.requires ?? []), ...[...groups.values()].flat()];
}
