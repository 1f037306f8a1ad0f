// Whether our own lock still stands for its project: made from the same inputs, and sound in itself.
import { dirname } from "node:path";
import type { DistributionDatabase } from "../distributions/database";
import type { Declaration } from "../project/declaration";
import { applyOverrides } from "../resolution/overrides";
import type { Roots } from "../resolution/roots";
import { parseWheelName } from "../standards/filename";
import { overlaps } from "../standards/marker-feasibility";
import { markerSet, pythonsOf } from "../standards/marker-lowering";
import { and, anyOf, EVERYWHERE, type MarkerSet } from "../standards/marker-set";
import type { Name } from "../standards/name";
import type { LockedPackage, Pylock } from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { allows, parseLenientSpecifier } from "../standards/specifier";
import { isSameVersion, parseVersion } from "../standards/version";
import { isDirect } from "./coverage";
import { inputsDigest } from "./inputs";
import { anywhere, type Demand, NO_DEMAND, union } from "./locker/demand";
import { byName, type GraphNode, reach } from "./locker/reach";
import { Selections } from "./locker/selections";
import { rootsWith, selectorsOf } from "./locker/selectors";
import { recordOf } from "./record";

/** Why the lock has to be made again, to follow its name; nothing if it does not. `constraints` are the command's own. */
export async function whyStale(
  distributions: DistributionDatabase,
  lock: Pylock,
  declaration: Declaration,
  roots: Roots,
  constraints: Requirement[] = [],
): Promise<string | undefined> {
  const { inputs, revision } = recordOf(lock);
  const folder = dirname(lock.file);
  if (inputs !== (await inputsDigest(distributions, { declaration, roots, folder, revision }))) return "is out of date";
  const [fault] = faultsOf(lock, roots, declaration.overrides, [...declaration.constraints, ...constraints]);
  return fault && `is out of date or damaged: ${fault}`;
}

interface LockNode extends GraphNode {
  /** None for the project itself. */
  entry: LockedPackage | undefined;
  /** What its marker says. */
  installed: Demand;
}

/** Where the pins are not just what the requirements ask for, on any machine and with any selection. */
function faultsOf(lock: Pylock, roots: Roots, overrides: Requirement[], constraints: Requirement[]): string[] {
  // The first release wrote markers for a few machines only, so in its locks just what is unconditional can be checked.
  const isRough = recordOf(lock).revision === 1;
  const listed = lock.environments.length > 0 ? anyOf(lock.environments.map((each) => markerSet(each))) : EVERYWHERE;
  const machines = and(pythonsOf(parseLenientSpecifier(lock.requiresPython)), listed);
  const selections = new Selections(lock.conflicts);
  const universe = and(machines, selections.allowed);
  const nodeOf = (name: Name, requires: Requirement[], entry?: LockedPackage): LockNode => {
    const installed = selections.parse(entry?.marker);
    return { name, requires, entry, installed, serves: anywhere(installed) };
  };
  const nodes = lock.packages.map((entry) => nodeOf(entry.name, entry.requires ?? [], entry));
  const { project } = roots;
  if (project) nodes.push(nodeOf(project.name, applyOverrides(project.metadata?.requires ?? [], overrides)));
  const named = byName(nodes);
  const faults = new Set(nodes.flatMap(({ entry }) => (entry && mislabelled(entry)) ?? []));

  const checkPin = (requirement: Requirement, where: MarkerSet, who: string) => {
    const { name, specifier, url } = requirement;
    for (const { entry, serves } of named.get(name) ?? []) {
      if (!entry || !overlaps(and(where, serves), universe)) continue;
      const version = parseVersion(entry.version ?? "");
      if (version && !allows(specifier, version))
        faults.add(
          `it has ${name} ${version.text}, but ${who} ${formatRequirement({ ...requirement, url: undefined })}`,
        );
      if (url && !isDirect(entry) && !isRough) faults.add(`it has ${name} from an index, but ${who} ${name} @ ${url}`);
    }
  };
  reach(rootsWith(selections, selectorsOf(roots, overrides)), nodes, universe, (requirement, demand, from) => {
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
  return [...faults];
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
