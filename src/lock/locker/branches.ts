// Makes one graph of the resolutions of clashing extras and groups. Clashes that do not affect one another are resolved
// one at a time, so twelve pairs take 25 resolutions and not half a million.
import type { PackageCandidate } from "../../resolution/candidate";
import { sourceOf } from "../../resolver/sources";
import { overlaps } from "../../standards/marker-feasibility";
import { and, anyOf, type MarkerSet, NOWHERE, or, without } from "../../standards/marker-set";
import { allows } from "../../standards/specifier";
import { memo } from "../../system/memo";
import { anywhere } from "./demand";
import type { Fork } from "./forks";
import { byName, type GraphNode, type Root, reach } from "./reach";
import type { Selections } from "./selections";

export interface ResolvedNode extends GraphNode {
  candidate: PackageCandidate;
}

/** A resolution that differs from the first in the choice among one family of clashing extras and groups. */
export interface Variant {
  forks: Fork[];
  serves: MarkerSet;
}

/** A version of the first resolution serves wherever no variant has another. */
export function mergedNodes(first: Fork[], variants: Variant[]): ResolvedNode[] {
  const nodes = new Map<string, ResolvedNode>();
  const regionsIn = (forks: Fork[]) => {
    const regions = new Map<ResolvedNode, MarkerSet>();
    for (const { region, pinned } of forks) {
      for (const { candidate, metadata } of pinned) {
        const { name, version, origin } = candidate;
        const key = [name, version.text, origin?.url, origin?.editable].join(" ");
        const node = memo(nodes, key, () => ({ name, requires: metadata.requires, serves: NOWHERE, candidate }));
        regions.set(node, or(regions.get(node) ?? NOWHERE, region));
      }
    }
    return regions;
  };
  const usual = regionsIn(first);
  for (const { forks, serves } of variants)
    for (const [node, region] of regionsIn(forks))
      node.serves = or(node.serves, and(serves, without(region, usual.get(node) ?? NOWHERE)));
  for (const same of byName([...nodes.values()]).values()) {
    const replaced = anyOf(same.map(({ serves }) => serves));
    for (const node of same) node.serves = or(node.serves, without(usual.get(node) ?? NOWHERE, replaced));
  }
  return [...nodes.values()];
}

/**
 * Sets of extras and groups whose variants do not fit together, so that their combinations have to be resolved. What
 * depends on only one family's choice was resolved as it is, and is right.
 */
export function entangled(
  nodes: ResolvedNode[],
  roots: Root[],
  selections: Selections,
  universe: MarkerSet,
): string[][] {
  const served = and(universe, selections.allowed);
  const named = byName(nodes);
  const doubts = new Set<MarkerSet>();
  const needs = reach(roots, nodes, served, (requirement, demand) => {
    const where = anywhere(demand);
    const reached = (named.get(requirement.name) ?? []).filter(({ serves }) => overlaps(and(where, serves), served));
    const isFromOnePlace = sourceOf(requirement) === "" || reached.length === 1;
    const fitting = reached.filter(
      ({ candidate }) => isFromOnePlace && allows(requirement.specifier, candidate.version),
    );
    doubts.add(without(where, anyOf(fitting.map(({ serves }) => serves))));
  });
  for (const same of named.values()) {
    const needed = same.map((node) => anywhere(needs.get(node)?.demand ?? new Map()));
    for (const [at, one] of needed.entries()) for (const other of needed.slice(at + 1)) doubts.add(and(one, other));
  }
  return [...doubts].filter((set) => overlaps(set, served)).map((set) => selections.familiesIn(set).flat());
}
