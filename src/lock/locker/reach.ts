// On which machines, and with which extras and groups, each package of a resolution or a lock is needed.
import { allEdges } from "../../resolver/edges";
import { overlaps } from "../../standards/marker-feasibility";
import type { MarkerSet } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { memo } from "../../system/memo";
import { type Demand, NO_DEMAND, narrow, union } from "./demand";

export interface GraphNode {
  name: Name;
  requires: readonly Requirement[];
  /** Where a requirement on its name leads to this one. */
  serves: MarkerSet;
}

export interface Root {
  requirements: readonly Requirement[];
  demand: Demand;
}

export interface Need {
  /** For the package itself under "", and for each of its extras that is asked for. */
  parts: Map<string, Demand>;
  demand: Demand;
  /** Those of its requirements that apply anywhere. */
  used: Set<Requirement>;
}

/** Told of each requirement that applies, perhaps again with a wider demand. `from` is unset for a root. */
export type OnEdge<N> = (requirement: Requirement, demand: Demand, from: N | undefined) => void;

export function byName<N extends { name: Name }>(nodes: readonly N[]): Map<Name, N[]> {
  const named = new Map<Name, N[]>();
  for (const node of nodes) memo(named, node.name, () => []).push(node);
  return named;
}

/** Follows the requirements from the roots. Those that apply to no machine of `universe` are left out. */
export function reach<N extends GraphNode>(
  roots: Root[],
  nodes: readonly N[],
  universe: MarkerSet,
  onEdge?: OnEdge<N>,
): Map<N, Need> {
  const named = byName(nodes);
  const needs = new Map<N, Need>();
  const pending = new Map<N, Set<string>>();
  const matters = (where: MarkerSet) => overlaps(where, universe);

  const widen = (node: N, extra: string, more: Demand) => {
    const need = memo(needs, node, () => ({ parts: new Map(), demand: NO_DEMAND, used: new Set<Requirement>() }));
    const before = need.parts.get(extra) ?? NO_DEMAND;
    const demand = union(before, more);
    if (demand === before) return;
    need.parts.set(extra, demand);
    if (extra === "") need.demand = demand;
    memo(pending, node, () => new Set()).add(extra);
  };
  const follow = ({ requirements, demand: given }: Root, extra: string, from: N | undefined) => {
    for (const { requirement, condition } of allEdges(requirements, extra)) {
      const demand = narrow(given, condition, matters);
      if (demand.size === 0) continue;
      if (from) needs.get(from)?.used.add(requirement);
      onEdge?.(requirement, demand, from);
      for (const node of named.get(requirement.name) ?? []) {
        const served = narrow(demand, node.serves, matters);
        if (served.size > 0) for (const part of ["", ...requirement.extras]) widen(node, part, served);
      }
    }
  };

  for (const root of roots) follow(root, "", undefined);
  const ordered = dependentsFirst(named);
  while (pending.size > 0) {
    for (const node of ordered) {
      const extras = pending.get(node) ?? [];
      pending.delete(node);
      for (const extra of extras)
        follow({ requirements: node.requires, demand: needs.get(node)?.parts.get(extra) as Demand }, extra, node);
    }
  }
  return needs;
}

/** In this order a package's demand is complete before it is passed on, except around a cycle. */
function dependentsFirst<N extends GraphNode>(named: Map<Name, N[]>): N[] {
  const seen = new Set<Name>();
  const finished: N[] = [];
  const stack = [...named.keys()].map((name) => ({ name, isFinished: false }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    const same = named.get(top.name) ?? [];
    if (top.isFinished) finished.push(...same);
    if (seen.has(top.name)) continue;
    seen.add(top.name);
    stack.push({ name: top.name, isFinished: true });
    for (const { requires } of same)
      for (const { name } of requires) if (named.has(name) && !seen.has(name)) stack.push({ name, isFinished: false });
  }
  return finished.reverse();
}
