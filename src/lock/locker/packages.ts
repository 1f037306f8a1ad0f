// The lock's packages, each with the machines, extras and groups that need it.
import type { PackageCandidate } from "../../resolution/candidate";
import { allEdges } from "../../resolver/edges";
import { coherentMachines, overlaps } from "../../standards/marker-feasibility";
import { PYTHON } from "../../standards/marker-lowering";
import { simplified } from "../../standards/marker-printing";
import { allOf, and, anyOf, EVERYWHERE, type MarkerSet, nodesOf } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { compareVersions } from "../../standards/version";
import { anywhere, type Demand, NO_DEMAND } from "./demand";
import { byName, type GraphNode, type Root, reach } from "./reach";
import type { LockResolution } from "./resolve-lock";
import type { Selections } from "./selections";

export interface NeededPackage {
  candidate: PackageCandidate;
  demand: Demand;
  /** The machines on which some selection needs it. */
  where: MarkerSet;
  /** Those of its extras that anything asks for. */
  extras: string[];
  /** What it requires with those, on any machine of the lock: a merge may make it needed on more of them. */
  requires: Requirement[];
  /** The packages that its metadata names, with any extra and on any machine. */
  mentioned: Name[];
  /** The packages that it needs where it is needed itself. */
  dependencies: Name[];
}

/** The markers come from the requirements alone wherever a package has one version, so they do not show the forks. */
export function neededPackages({ nodes, roots, selections, universe }: LockResolution): NeededPackage[] {
  simplifyForks(nodes, roots, selections, universe);
  return [...reach(roots, nodes, and(universe, selections.allowed))]
    .map(([{ candidate, requires }, { demand, parts, used }]) => {
      const edges = [...parts.keys()].flatMap((extra) => allEdges(requires, extra));
      const possible = new Set(edges.flatMap((edge) => (overlaps(edge.condition, universe) ? edge.requirement : [])));
      return {
        candidate,
        demand,
        where: anywhere(demand),
        extras: [...parts.keys()].filter(Boolean).sort(),
        requires: requires.filter((each) => possible.has(each)),
        mentioned: requires.map(({ name }) => name),
        dependencies: [...new Set([...used].map(({ name }) => name))].sort(),
      };
    })
    .sort(({ candidate: a }, { candidate: b }) =>
      a.name === b.name
        ? compareVersions(a.version, b.version) || textOrder(a.origin?.url, b.origin?.url)
        : textOrder(a.name, b.name),
    );
}

/**
 * How the machines were cut into forks depends on the previous lock. So what each version serves is reduced to the
 * simplest set that is right on the real machines that need the package, which does not.
 */
function simplifyForks(nodes: GraphNode[], roots: Root[], selections: Selections, machines: MarkerSet): void {
  const universe = and(machines, selections.allowed);
  const isIntricate = ({ serves }: GraphNode) => nodesOf(serves).some(({ variable }) => variable !== PYTHON);
  const versions = [...byName(nodes).values()];
  for (const [only, ...others] of versions) if (only && others.length === 0) only.serves = EVERYWHERE;
  const intricate = versions.filter((same) => same.some(isIntricate));
  const needs = intricate.length > 0 ? reach(roots, nodes, universe) : undefined;
  for (const same of intricate) {
    const needed = anyOf(same.map((node) => anywhere(needs?.get(node)?.demand ?? NO_DEMAND)));
    const allowed = selections.allowedFor([needed, ...same.map(({ serves }) => serves)]);
    const assumed = allOf([needed, machines, allowed, coherentMachines()]);
    for (const node of same) node.serves = simplified(node.serves, assumed);
  }
}

function textOrder(a = "", b = ""): number {
  return a < b ? -1 : +(a > b);
}
