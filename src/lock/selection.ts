// Which of a lock's entries are needed for some extras and groups, and where.
import { PyError } from "../base/error";
import { type Roots, type Selected, selectedRequirements } from "../resolution/roots";
import { type MarkerValues, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import {
  BASE_GROUP,
  type LockedPackage,
  type LockedRequirement,
  type LockGraph,
  type Pylock,
} from "../standards/pylock";
import { refuseConflicts, switchName } from "./conflicts";
import { emptyEntry } from "./formats/common";
import { isPlacedAs } from "./places";
import { type Logic, type Reached, walk } from "./walk";

export interface LockRequest {
  selected: Selected;
  /** What the project declares, if that is at hand. */
  roots: Roots | undefined;
  /** The workspace's members to install; unset means the root, or all if there is none. */
  members: Name[] | undefined;
}

export function onMachine(markers: MarkerValues): Logic<boolean> {
  return {
    always: true,
    never: false,
    of: (marker, selection) => markerHolds(marker, markers, selection),
    and: (a, b) => a && b,
    or: (a, b) => a || b,
    not: (a) => !a,
    isNever: (a) => !a,
  };
}

/** The needed entries in the lock's order, each with its condition. */
export function selectEntries<T>(lock: Pylock, request: LockRequest, logic: Logic<T>): Map<LockedPackage, T> {
  const reached = lock.graph && followGraph(lock, lock.graph, request, logic).reached;
  const conditionOf = reached
    ? (entry: LockedPackage) => reached.get(entry)?.get("") ?? logic.never
    : byMarkers(lock, request, logic);
  const conditions = lock.packages.map((entry): [LockedPackage, T] => [entry, conditionOf(entry)]);
  return new Map(conditions.filter(([, condition]) => !logic.isNever(condition)));
}

function switchesOf({ extras, groups }: Selected): string[] {
  return [...extras.map((name) => `extra:${name}`), ...groups.map((name) => `group:${name}`)];
}

function byMarkers<T>(lock: Pylock, { selected, roots }: LockRequest, logic: Logic<T>): (entry: LockedPackage) => T {
  refuseConflicts(lock, new Set(switchesOf(selected)));
  const { marksBase } = lock.traits;
  const groups = marksBase && !selected.withoutBase ? [BASE_GROUP, ...selected.groups] : selected.groups;
  const marked = (entry: LockedPackage) =>
    logic.of(entry.marker, { extras: selected.extras, dependency_groups: groups });
  if (!selected.withoutBase || marksBase || !roots?.base.length || !hasEdges(lock)) return marked;
  // The standard's markers cannot leave out what the project always needs.
  const merged = new Map<Name, LockedPackage>();
  for (const entry of lock.packages.filter((each) => !logic.isNever(marked(each)))) {
    const requires = [...(merged.get(entry.name)?.requires ?? []), ...requirementsOf(entry)];
    merged.set(entry.name, { ...entry, requires });
  }
  const packages = withProject([...merged.values()], roots);
  const reached = walk({ packages, on: [] }, selectedRequirements(roots, selected), logic);
  const needed = new Map([...reached].map(([{ name }, uses]) => [name, uses.get("") ?? logic.never]));
  return (entry) => logic.and(marked(entry), needed.get(entry.name) ?? logic.never);
}

/** Whether the lock says what its packages need. One whose packages need nothing cannot be told from one that is silent. */
export function hasEdges({ packages }: Pylock): boolean {
  return packages.some(({ requires, dependencies }) => requires !== undefined || dependencies.length > 0);
}

export function requirementsOf({ requires, dependencies }: LockedPackage): LockedRequirement[] {
  return requires ?? dependencies.map((name) => ({ name, extras: [], specifier: [] }));
}

/** Most locks leave out the project itself, which its extras and groups may name. */
function withProject(packages: LockedPackage[], { project }: Roots): LockedPackage[] {
  if (!project) return packages;
  const own = { ...emptyEntry(project.name, undefined), requires: project.metadata?.requires };
  return [...packages.filter(({ name }) => name !== project.name), own];
}

export interface Followed<T> {
  start: LockedRequirement[];
  /** What is switched on. */
  on: string[];
  reached: Reached<T>;
}

export function followGraph<T>(lock: Pylock, graph: LockGraph, request: LockRequest, logic: Logic<T>): Followed<T> {
  const { roots, selected } = request;
  if (graph.requirements) return followWorkspace(lock, graph, request, logic);
  if (!roots)
    throw new PyError(
      `${lock.file} is of a format that does not say which of its packages are needed`,
      "it can be installed only beside its pyproject.toml",
    );
  const start = selectedRequirements(roots, selected);
  const packages = withProject(lock.packages, roots);
  const isPlacedAsAsked = (entry: LockedPackage, requirement: LockedRequirement) =>
    isPlacedAs(lock, entry, requirement);
  return { start, on: [], reached: walk({ packages, on: [], isPlacedAsAsked }, start, logic) };
}

/** The project, or the chosen members of a workspace. */
export function ownPackages({ graph }: Pylock, { roots, members }: LockRequest): Name[] {
  const chosen = graph ? chosenMembers(graph, members) : (members ?? []);
  return roots?.project ? [roots.project.name, ...chosen] : chosen;
}

function chosenMembers(graph: LockGraph, members: Name[] | undefined): Name[] {
  return members ?? (graph.root ? [graph.root] : graph.members);
}

/** A member may switch on another's extra, which changes where other edges lead, so this goes on until nothing more is on. */
function followWorkspace<T>(lock: Pylock, graph: LockGraph, request: LockRequest, logic: Logic<T>): Followed<T> {
  const { start, on } = workspaceStart(lock, graph, request);
  const tested = new Set(lock.conflicts.flat());
  const namedExtras = ({ name, extras }: LockedRequirement) =>
    extras.map((extra) => switchName("extra", extra, name, graph.root));
  for (;;) {
    refuseConflicts(lock, on);
    const reached = walk({ packages: lock.packages, on: [...on], switchesOf: namedExtras }, start, logic);
    const more = [...reached]
      .flatMap(([{ name }, uses]) =>
        [...uses.keys()].map((extra) => switchName(extra ? "extra" : "project", extra, name, graph.root)),
      )
      .filter((each) => tested.has(each) && !on.has(each));
    if (more.length === 0) return { start, on: [...on], reached };
    for (const each of more) on.add(each);
  }
}

function workspaceStart(lock: Pylock, graph: LockGraph, { selected, roots, members }: LockRequest) {
  const chosen = chosenMembers(graph, members);
  const start: LockedRequirement[] = selected.withoutBase ? [] : [...(graph.requirements ?? [])];
  const on = new Set<string>();
  const entries = lock.packages.filter(({ name, directory }) => directory && graph.members.includes(name));
  const own = entries.filter(({ name }) => chosen.includes(name));
  for (const entry of selected.withoutBase ? [] : own) {
    const { name } = entry;
    start.push({ name, extras: selected.extras, specifier: [], entry: lock.packages.indexOf(entry) });
    on.add(switchName("project", "", name, graph.root));
    for (const extra of selected.extras) on.add(switchName("extra", extra, name, graph.root));
  }
  for (const group of selected.groups) {
    // A group that none of the chosen members has is the root's.
    const owners = own.filter(({ groups }) => groups?.has(group));
    for (const { name, groups } of owners.length > 0 ? owners : entries.filter((each) => each.name === graph.root)) {
      start.push(...(groups?.get(group) ?? []));
      on.add(switchName("group", group, name, graph.root));
    }
    const isDeclared = ({ name }: LockedRequirement) => roots?.groups.get(group)?.some((each) => each.name === name);
    const isWhole = owners.length === 0 || !members;
    start.push(...(graph.groups.get(group) ?? []).filter((each) => isWhole || isDeclared(each)));
  }
  return { start, on };
}
