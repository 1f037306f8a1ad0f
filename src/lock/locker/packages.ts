// Merges the forks into the lock's packages, each with the machines, extras and groups that need it.
import type { PackageCandidate } from "../../resolution/candidate";
import type { Edge } from "../../resolver/edges";
import { coherentMachines } from "../../standards/marker-feasibility";
import { PYTHON } from "../../standards/marker-lowering";
import { simplified } from "../../standards/marker-printing";
import { allOf, and, anyOf, EVERYWHERE, type MarkerSet, NOWHERE, nodesOf, or } from "../../standards/marker-set";
import type { Requirement } from "../../standards/requirement";
import { compareVersions } from "../../standards/version";
import { memo } from "../../system/memo";
import { byName, type GraphNode, reach } from "./reach";
import type { LockResolution } from "./resolve-lock";
import { rootEdges, type Selector } from "./selectors";

export interface NeededPackage {
  candidate: PackageCandidate;
  where: MarkerSet;
  /** Those of its requirements that apply anywhere. */
  requires: Requirement[];
}

/** The machines for which nothing could be resolved. */
export function unservedBy({ branches }: LockResolution): MarkerSet {
  return anyOf(branches.flatMap(({ forks }) => forks.filter(({ failure }) => failure).map(({ region }) => region)));
}

/** The markers come from the requirements alone wherever a package has one version, so they do not show the forks. */
export function neededPackages(
  { branches }: LockResolution,
  selectors: Selector[],
  universe: MarkerSet,
): NeededPackage[] {
  const nodes = new Map<string, GraphNode & { candidate: PackageCandidate }>();
  for (const { forks, serves } of branches) {
    for (const { region, pinned } of forks) {
      for (const { candidate, metadata } of pinned) {
        const key = [candidate.name, candidate.version.text, candidate.origin?.url, candidate.origin?.editable].join(
          " ",
        );
        const node = memo(nodes, key, () => ({
          name: candidate.name,
          requires: metadata.requires,
          serves: NOWHERE,
          candidate,
        }));
        node.serves = or(node.serves, and(region, serves));
      }
    }
  }
  const roots = rootEdges(selectors);
  simplifyForks([...nodes.values()], roots, universe);
  return [...reach(roots, [...nodes.values()], universe)]
    .map(([{ candidate, requires }, { where, used }]) => ({
      candidate,
      where,
      requires: requires.filter((each) => used.has(each)),
    }))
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
function simplifyForks(nodes: GraphNode[], roots: Edge[], universe: MarkerSet): void {
  const isIntricate = ({ serves }: GraphNode) => nodesOf(serves).some(({ variable }) => variable !== PYTHON);
  const versions = [...byName(nodes).values()];
  for (const [only, ...others] of versions) if (only && others.length === 0) only.serves = EVERYWHERE;
  const intricate = versions.filter((same) => same.some(isIntricate));
  const needs = intricate.length > 0 ? reach(roots, nodes, universe) : undefined;
  for (const same of intricate) {
    const needed = allOf([anyOf(same.map((node) => needs?.get(node)?.where ?? NOWHERE)), universe, coherentMachines()]);
    for (const node of same) node.serves = simplified(node.serves, needed);
  }
}

function textOrder(a = "", b = ""): number {
  return a < b ? -1 : +(a > b);
}
