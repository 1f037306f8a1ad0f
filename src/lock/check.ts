// Whether our own lock still stands for its project: made from the same inputs, and sound in itself.
import { dirname } from "node:path";
import type { DistributionDatabase } from "../distributions/database";
import type { Declaration } from "../project/declaration";
import { applyOverrides } from "../resolution/overrides";
import type { Roots } from "../resolution/roots";
import { parseWheelName } from "../standards/filename";
import { contains, overlaps } from "../standards/marker-feasibility";
import { markerSet, pythonsOf } from "../standards/marker-lowering";
import { allOf, and, anyOf, EVERYWHERE, type MarkerSet } from "../standards/marker-set";
import type { LockedPackage, Pylock } from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { allows, parseLenientSpecifier } from "../standards/specifier";
import { isSameVersion, parseVersion } from "../standards/version";
import { inputsDigest } from "./inputs";
import { byName, type GraphNode, reach } from "./locker/reach";
import { rootEdges, selectorsOf, withoutClashes } from "./locker/selectors";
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
  entry: LockedPackage | undefined;
}

/** The requirements that the pins do not satisfy, on any machine and with any selection. */
function faultsOf(lock: Pylock, roots: Roots, overrides: Requirement[], constraints: Requirement[]): string[] {
  // The first release wrote markers for a few machines only, so in its locks just what is unconditional can be checked.
  const isRough = recordOf(lock).revision === 1;
  const machines =
    lock.environments.length > 0 ? anyOf(lock.environments.map((marker) => markerSet(marker))) : EVERYWHERE;
  const universe = allOf([
    pythonsOf(parseLenientSpecifier(lock.requiresPython)),
    machines,
    withoutClashes(lock.conflicts),
  ]);
  const nodes: LockNode[] = lock.packages.map((entry) => ({
    name: entry.name,
    requires: entry.requires ?? [],
    serves: markerSet(entry.marker),
    entry,
  }));
  const { project } = roots;
  if (project)
    nodes.push({
      name: project.name,
      requires: applyOverrides(project.metadata?.requires ?? [], overrides),
      serves: EVERYWHERE,
      entry: undefined,
    });
  const named = byName(nodes);
  const faults = new Set(nodes.flatMap(({ entry }) => (entry && mislabelled(entry)) ?? []));

  const checkVersion = (requirement: Requirement, where: MarkerSet, who: string) => {
    for (const { entry, serves } of named.get(requirement.name) ?? []) {
      const version = parseVersion(entry?.version ?? "");
      if (version && !allows(requirement.specifier, version) && overlaps(and(where, serves), universe))
        faults.add(
          `it has ${requirement.name} ${version.text}, but ${who} ${formatRequirement({ ...requirement, url: undefined })}`,
        );
    }
  };
  reach(rootEdges(selectorsOf(roots, overrides)), nodes, universe, (requirement, where, from) => {
    if (isRough && markerSet(requirement.marker, "").variable) return;
    const who = from?.entry ? `${from.name} requires` : "the project requires";
    const served = anyOf((named.get(requirement.name) ?? []).map(({ serves }) => serves));
    const isThere = isRough ? named.has(requirement.name) : contains(served, and(where, universe));
    if (!isThere) faults.add(`it lacks ${requirement.name}, which ${who}`);
    checkVersion(requirement, where, who);
  });
  for (const constraint of constraints)
    checkVersion(constraint, markerSet(constraint.marker, ""), "a constraint allows only");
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
