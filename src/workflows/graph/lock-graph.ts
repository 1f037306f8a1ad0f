// The dependency graph of a lock, or of a venv.
import type { Installed } from "../../environment/installed";
import { isDirect } from "../../lock/coverage";
import { EntryOrigins, labelOf } from "../../lock/entry-origin";
import { extraOf } from "../../lock/formats/common";
import type { Declared } from "../../lock/install/lock-use";
import { allDeclared } from "../../lock/install/stated";
import { entriesHere } from "../../lock/pins";
import { followGraph, type LockRequest, onMachine, requirementsOf } from "../../lock/selection";
import type { ResolveContext } from "../../resolution/resolve-context";
import { type Roots, type Selected, selectedRequirements } from "../../resolution/roots";
import { parseCoreMetadata } from "../../standards/core-metadata";
import { comparisons, type MarkerValues, markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import type { LockedPackage, Pylock } from "../../standards/pylock";
import { UNKNOWN_VERSION } from "../../standards/pyproject";
import type { Requirement } from "../../standards/requirement";
import { isSameVersion } from "../../standards/version";
import { attempt } from "../../system/node-host";
import { type DependencyGraph, dependencyGraph, type GraphPackage, type GraphStart } from "./dependency-graph";

export interface Inspected {
  graph: DependencyGraph;
  /** The packages that come from an index, each with the one that it is tied to, if any. */
  indexes: Map<Name, string | undefined>;
}

const NO_START: GraphStart = { base: [], groups: new Map(), own: [], owner: undefined, on: [] };

function declaredStart(roots: Roots, selected: Selected): GraphStart {
  return {
    base: selectedRequirements(roots, { ...selected, groups: [] }),
    groups: new Map(selected.groups.map((group) => [group, roots.groups.get(group) ?? []])),
    own: roots.members ?? (roots.project ? [roots.project.name] : []),
    owner: selected.withoutBase || (roots.members?.length ?? 1) > 1 ? undefined : roots.project?.name,
    on: [],
  };
}

function withProject(packages: GraphPackage[], roots: Roots | undefined, selected: Selected): GraphPackage[] {
  const project = roots?.project;
  const listed = packages.find(({ name }) => name === project?.name);
  if (!project || (selected.withoutBase && !listed)) return packages;
  const version = project.version === UNKNOWN_VERSION ? listed?.version : project.version.text;
  return [
    ...packages.filter((each) => each !== listed),
    { name: project.name, version, requires: project.metadata?.requires ?? [] },
  ];
}

function requiresOf({ metadata }: Installed): Requirement[] {
  return attempt(() => parseCoreMetadata(metadata).requires, []);
}

export interface SourcedPackage extends GraphPackage {
  isDirect: boolean;
}

export function fromInstalled(installed: Installed): SourcedPackage {
  const { name, version, directUrl } = installed;
  return { name, version, requires: requiresOf(installed), isDirect: !!directUrl };
}

/** With a project, its requirements stand at the top, followed by what else the venv holds. */
export function graphOfPackages(
  source: string,
  packages: SourcedPackage[],
  markers: MarkerValues,
  project?: { declared: Declared; selected: Selected },
): Inspected {
  const tied = allDeclared(project?.declared);
  const indexOf = (name: Name) => tied.find((each) => each.name === name && each.index)?.index;
  const indexes = new Map(packages.filter((each) => !each.isDirect).map(({ name }) => [name, indexOf(name)]));
  if (!project) return { graph: dependencyGraph(source, packages, NO_START, markers), indexes };
  const { declared, selected } = project;
  const start = declaredStart(declared.roots, selected);
  return { graph: dependencyGraph(source, withProject(packages, declared.roots, selected), start, markers), indexes };
}

export interface LockView {
  lock: Pylock;
  request: LockRequest;
  declared: Declared | undefined;
  /** Their metadata spares asking the index. */
  installed: Installed[];
  /** The requirements must have their version ranges, which uv's lock leaves out. */
  needsRanges: boolean;
}

export async function graphOfLock(resolving: ResolveContext, view: LockView): Promise<Inspected> {
  const { lock, request, declared } = view;
  const { markers } = resolving.machine;
  const entries = entriesHere(resolving, lock, request);
  const origins = new EntryOrigins(resolving, lock, allDeclared(declared));
  const isWorkspace = !!lock.graph?.requirements;
  const describe = async (entry: LockedPackage): Promise<GraphPackage> => {
    const { name, version, requires } = entry;
    if (requires && !(isWorkspace && view.needsRanges)) return { name, version, requires };
    const own = await publishedRequirements(resolving, view, origins, entry);
    if (!own && !requires && entry.dependencies.length === 0)
      resolving.context.ui.warn(`what ${labelOf(entry)} needs is not known until it is installed`);
    return {
      name,
      version,
      requires: requires ? withRanges(requires, own ?? [], markers) : (own ?? requirementsOf(entry)),
    };
  };
  const packages = await Promise.all(entries.map(describe));
  const indexes = new Map(
    entries.filter((entry) => !isDirect(entry)).map((entry) => [entry.name, origins.indexOf(entry)]),
  );
  const { roots, selected } = request;
  const graph = isWorkspace
    ? dependencyGraph(lock.file, packages, workspaceStart(view, markers), markers)
    : dependencyGraph(
        lock.file,
        withProject(packages, roots, selected),
        roots ? declaredStart(roots, selected) : NO_START,
        markers,
      );
  return { graph, indexes };
}

function workspaceStart({ lock, request, declared, needsRanges }: LockView, markers: MarkerValues): GraphStart {
  const { graph } = lock;
  if (!graph) return NO_START;
  const follow = (selected: Selected) => followGraph(lock, graph, { ...request, selected }, onMachine(markers));
  const ofGroup = (group: Name) => {
    const { start } = follow({ extras: [], groups: [group], withoutBase: true });
    return needsRanges ? withRanges(start, declared?.roots.groups.get(group) ?? [], markers) : start;
  };
  const base = follow({ ...request.selected, groups: [] }).start;
  const owners = base.filter(({ name }) => graph.members.includes(name));
  return {
    base: base.map((each) => ({ ...each, extras: each.extras.filter((extra) => hasExtra(lock, each.name, extra)) })),
    groups: new Map(request.selected.groups.map((group) => [group, ofGroup(group)])),
    own: graph.members,
    owner: owners.length === 1 ? owners[0]?.name : undefined,
    on: follow(request.selected).on,
  };
}

function hasExtra({ packages }: Pylock, name: Name, extra: Name): boolean {
  return packages.some((entry) => entry.name === name && !entry.lacksExtra?.(extra));
}

/** The edges of a lock with the version ranges of the requirements that they stand for. */
function withRanges(
  edges: readonly Requirement[],
  stated: readonly Requirement[],
  markers: MarkerValues,
): Requirement[] {
  return edges.map((edge) => {
    const extras = ["", ...(edge.marker ? comparisons(edge.marker).flatMap((each) => extraOf(each) ?? []) : [])];
    const same = stated.filter(
      ({ name, marker }) => name === edge.name && extras.some((extra) => markerHolds(marker, markers, { extra })),
    );
    return { ...edge, specifier: same.flatMap(({ specifier }) => specifier) };
  });
}

/** What the package's metadata says, if that can be had without running any of its code. */
async function publishedRequirements(
  { distributions }: ResolveContext,
  { declared, installed }: LockView,
  origins: EntryOrigins,
  entry: LockedPackage,
): Promise<Requirement[] | undefined> {
  const { name, version } = entry;
  const member = declared?.declaration.workspace?.members.find((each) => each.name === name)?.package;
  const project = declared?.roots.project;
  const stated = (project?.name === name ? project : member)?.metadata;
  if (stated) return stated.requires;
  const present = installed.find(
    (each) => each.name === name && (isDirect(entry) || isSameVersion(each.version, version ?? "")),
  );
  if (present) return requiresOf(present);
  const file = isDirect(entry) ? undefined : await origins.anyFile(entry);
  const text = file && (await distributions.staticMetadataOfFile(name, file));
  return text ? parseCoreMetadata(text).requires : undefined;
}
