// On which machines, and with which extras and groups, each package of a resolution or a lock is needed.
import { allEdges, type Edge } from "../../resolver/edges";
import { overlaps } from "../../standards/marker-feasibility";
import { and, type MarkerSet, NOWHERE, or } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { memo } from "../../system/memo";

export interface GraphNode {
  name: Name;
  requires: readonly Requirement[];
  /** Where a requirement on its name leads to this one. */
  serves: MarkerSet;
}

export interface Need {
  where: MarkerSet;
  /** Those of its requirements that apply anywhere. */
  used: Set<Requirement>;
}

/** Told of each requirement that applies, perhaps again with a wider `where`. `from` is unset for a root. */
export type OnEdge<N> = (requirement: Requirement, where: MarkerSet, from: N | undefined) => void;

export function byName<N extends { name: Name }>(nodes: readonly N[]): Map<Name, N[]> {
  const named = new Map<Name, N[]>();
  for (const node of nodes) memo(named, node.name, () => []).push(node);
  return named;
}

/** Follows the requirements from the roots. Those that apply to no machine of `universe` are left out. */
export function reach<N extends GraphNode>(
  roots: Edge[],
  nodes: readonly N[],
  universe: MarkerSet,
  onEdge?: OnEdge<N>,
): Map<N, Need> {
  type Use = { node: N; extra: string; where: MarkerSet };
  const named = byName(nodes);
  const uses = new Map<N, Map<string, Use>>();
  const needs = new Map<N, Need>();
  const pending = new Set<Use>();

  const widen = (node: N, extra: string, more: MarkerSet) => {
    const use = memo(
      memo(uses, node, () => new Map<string, Use>()),
      extra,
      () => ({ node, extra, where: NOWHERE }),
    );
    const where = or(use.where, more);
    if (where === use.where) return;
    use.where = where;
    if (extra === "") memo(needs, node, () => ({ where, used: new Set() })).where = where;
    pending.add(use);
  };
  const follow = (requirement: Requirement, where: MarkerSet, from: N | undefined) => {
    if (!overlaps(where, universe)) return;
    if (from) needs.get(from)?.used.add(requirement);
    onEdge?.(requirement, where, from);
    for (const node of named.get(requirement.name) ?? []) {
      const served = and(where, node.serves);
      if (overlaps(served, universe)) for (const extra of ["", ...requirement.extras]) widen(node, extra, served);
    }
  };

  for (const { requirement, condition } of roots) follow(requirement, condition, undefined);
  for (const use of pending) {
    pending.delete(use);
    for (const { requirement, condition } of allEdges(use.node.requires, use.extra))
      follow(requirement, and(use.where, condition), use.node);
  }
  return needs;
}
