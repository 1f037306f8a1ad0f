// Where a lock's pins are not just what the requirements ask for, on any machine and with any selection. Each side of a
// merge can be right and their sum wrong, as when one drops a package that the other begins to need.
import { applyOverrides } from "../resolution/overrides";
import type { Roots } from "../resolution/roots";
import { parseWheelName } from "../standards/filename";
import { parseMarker } from "../standards/marker";
import { contains, overlaps } from "../standards/marker-feasibility";
import { markerSet, pythonsOf } from "../standards/marker-lowering";
import { and, anyOf, EVERYWHERE, type MarkerSet } from "../standards/marker-set";
import type { Name } from "../standards/name";
import type { LockedPackage, Pylock } from "../standards/pylock";
import { formatRequirement, parseRequirement, type Requirement } from "../standards/requirement";
import { allows, parseLenientSpecifier } from "../standards/specifier";
import { isSameVersion, parseVersion } from "../standards/version";
import { memo } from "../system/memo";
import { attempt } from "../system/node-host";
import { isDirect } from "./coverage";
import type { LockInputs } from "./inputs";
import { anywhere, type Demand, NO_DEMAND, union } from "./locker/demand";
import { byName, type GraphNode, type Need, reach } from "./locker/reach";
import { Selections } from "./locker/selections";
import { rootsWith, selectorsOf } from "./locker/selectors";
import { entryRecordOf, recordOf } from "./record";

export interface Wanted {
  roots: Roots;
  overrides: Requirement[];
  constraints: Requirement[];
  requiredByLocal: LockInputs["requiredByLocal"] | undefined;
}

interface LockNode extends GraphNode {
  /** None for the project itself. */
  entry: LockedPackage | undefined;
  /** What its marker says. */
  installed: Demand;
}

/** What the lock is for. */
interface Scope {
  machines: MarkerSet;
  selections: Selections;
  /** Those machines, with the selections that do not clash. */
  universe: MarkerSet;
}

/** Each fault is a clause about the lock. */
export function faultsOf(lock: Pylock, { roots, overrides, constraints, requiredByLocal }: Wanted): string[] {
  const { revision } = recordOf(lock);
  // The first release wrote markers for a few machines only, so in its locks just what is unconditional can be checked.
  const isRough = revision === 1;
  const scope = scopeOf(lock);
  const { machines, selections, universe } = scope;
  const nodeOf = (name: Name, own: Requirement[] | undefined, entry?: LockedPackage): LockNode => {
    const installed = selections.parse(entry?.marker);
    const requires = own ? applyOverrides(own, overrides) : (entry?.requires ?? []);
    return { name, requires, entry, installed, serves: anywhere(installed) };
  };
  const nodes = lock.packages.map((entry) => nodeOf(entry.name, requiredByLocal?.(entry), entry));
  if (roots.project) nodes.push(nodeOf(roots.project.name, roots.project.metadata?.requires));
  const named = byName(nodes);
  const faults = new Set(lock.packages.flatMap((entry) => mislabelled(entry) ?? []));

  const checkPin = (requirement: Requirement, where: MarkerSet, who: string) => {
    const { name, specifier, url } = requirement;
    for (const { entry, serves } of named.get(name) ?? []) {
      if (!entry || !overlaps(and(where, serves), universe)) continue;
      const version = parseVersion(entry.version ?? "");
      if (version && !allows(specifier, version))
        faults.add(
          `it has ${name} ${version.text}, but ${who} ${formatRequirement({ ...requirement, url: undefined })}`,
        );
      if (url && !isDirect(entry) && !isRough) faults.add(`it has ${name} from an index, but that is tied to a place`);
    }
  };
  const start = rootsWith(selections, selectorsOf(roots, overrides));
  const needs = reach(start, nodes, universe, (requirement, demand, from) => {
    if (isRough && markerSet(requirement.marker, "").variable) return;
    const who = from?.entry ? `${from.name} requires` : "the project requires";
    const served = (named.get(requirement.name) ?? []).map(({ installed }) => installed).reduce(union, NO_DEMAND);
    const isThere = isRough ? named.has(requirement.name) : !selections.exceeds(demand, served, machines);
    if (!isThere) faults.add(`it lacks ${requirement.name}, which ${who}`);
    checkPin(requirement, anywhere(demand), who);
  });
  for (const constraint of constraints)
    checkPin(constraint, markerSet(constraint.marker, ""), "a constraint allows only");
  for (const [name, same] of named) {
    const clashes = same.some((a, at) =>
      same.slice(at + 1).some((b) => a.entry && b.entry && overlaps(and(a.serves, b.serves), universe)),
    );
    if (clashes) faults.add(`two of its entries for ${name} apply to the same machines`);
  }
  if (revision < 3) return [...faults];
  const resolvedFor = new Map<string, boolean>();
  const covers = (marker: string) => memo(resolvedFor, marker, () => coversMachines(marker, machines));
  const ofEntries = nodes.map(
    (node) => spare(node, needs.get(node), scope) ?? unresolved(node, needs.get(node), covers),
  );
  return [...faults, ...ofEntries.filter((fault) => fault !== undefined)];
}

function scopeOf({ environments, requiresPython, conflicts }: Pylock): Scope {
  const listed = environments.length > 0 ? anyOf(environments.map((each) => markerSet(each))) : EVERYWHERE;
  const machines = and(pythonsOf(parseLenientSpecifier(requiresPython)), listed);
  const selections = new Selections(conflicts);
  return { machines, selections, universe: and(machines, selections.allowed) };
}

/** Both sides of a merge may have kept a package for the other's sake. */
function spare({ name, entry, installed }: LockNode, need: Need | undefined, scope: Scope): string | undefined {
  const { selections, machines } = scope;
  if (!entry) return undefined;
  if (!need) return `it has ${name}, which nothing requires`;
  if (!selections.exceeds(installed, need.demand, machines)) return undefined;
  // A marker cannot say every set exactly, so this one may be as near as any.
  const nearest = selections.format(need.demand, machines);
  if (!selections.exceeds(installed, selections.parse(nearest ? parseMarker(nearest) : undefined), machines))
    return undefined;
  return `it installs ${name} where nothing requires it`;
}

/** An entry from one side of a merge knows nothing of the extras and machines that the other side added. */
function unresolved(
  { name, entry }: LockNode,
  need: Need | undefined,
  covers: (marker: string) => boolean,
): string | undefined {
  if (!entry) return undefined;
  const { release, machines } = entryRecordOf(entry);
  const resolved = attempt(() => parseRequirement(release), undefined);
  const version = parseVersion(entry.version ?? "");
  if (resolved?.name !== name || (version && !allows(resolved.specifier, version)))
    return `its entry for ${name} has parts of another`;
  const extra = [...(need?.parts.keys() ?? [])].find((each) => each !== "" && !resolved.extras.includes(each as Name));
  if (extra) return `it has ${name} without its extra "${extra}"`;
  return covers(machines) ? undefined : `${name} was locked for fewer Pythons or platforms than the project has`;
}

function coversMachines(marker: string, machines: MarkerSet): boolean {
  return marker === "" || attempt(() => contains(markerSet(parseMarker(marker)), machines), false);
}

/** A merge can leave one side's version above the other side's files. */
function mislabelled({ name, version, wheels }: LockedPackage): string | undefined {
  const isOther = (file: LockedPackage["wheels"][0] | undefined) => {
    const own = file && parseWheelName(file.name)?.version;
    return !!own && !!version && !isSameVersion(own.text.replace(/\+.*/, ""), version.replace(/\+.*/, ""));
  };
  const other = [wheels[0], wheels.at(-1)].find(isOther);
  return other && `${other.name} is no file of ${name} ${version}`;
}
