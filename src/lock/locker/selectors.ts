// Extras and groups as the locker sees them, and the combinations of them that are resolved.
import { applyOverrides } from "../../resolution/overrides";
import type { Roots } from "../../resolution/roots";
import { allEdges, type Edge } from "../../resolver/edges";
import { selected } from "../../standards/marker-lowering";
import { allOf, and, anyOf, EVERYWHERE, type MarkerSet, not } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";

/** An extra, a group, or (with the id "") what is always needed. */
export interface Selector {
  /** `extra:NAME` or `group:NAME`. */
  id: string;
  isOn: MarkerSet;
  /** No object is in two selectors' lists, so a conflict tells whose requirements it rests on. */
  requirements: Requirement[];
}

export function selectorsOf({ base, extras, groups }: Roots, overrides: Requirement[]): Selector[] {
  const make = (id: string, list: Requirement[]) => ({
    id,
    isOn: id === "" ? EVERYWHERE : switchedOn(id),
    requirements: applyOverrides(list, overrides).map((each) => ({ ...each })),
  });
  const sorted = (kind: string, lists: Map<Name, Requirement[]>) =>
    [...lists.keys()].sort().map((name) => make(`${kind}:${name}`, lists.get(name) ?? []));
  return [make("", base), ...sorted("extra", extras), ...sorted("group", groups)];
}

export function switchedOn(id: string): MarkerSet {
  return selected(id.slice(id.indexOf(":") + 1), id.startsWith("extra:") ? "extras" : "dependency_groups");
}

/** The selections that have none of the sets wholly on. */
export function withoutClashes(conflicts: string[][]): MarkerSet {
  return not(anyOf(conflicts.map((set) => allOf(set.map(switchedOn)))));
}

export function rootEdges(selectors: Selector[]): Edge[] {
  return selectors.flatMap(({ isOn, requirements }) =>
    allEdges(requirements, "").map(({ requirement, condition }) => ({ requirement, condition: and(condition, isOn) })),
  );
}

export function describeSelector(id: string): string {
  return `the ${id.replace(":", ' "')}"`;
}

/** Selectors that are resolved together, and the selections that this resolution serves. */
export interface Combination {
  selectors: Selector[];
  serves: MarkerSet;
}

/** Beyond this many, a selection that has neither of two clashing groups shares the versions of one of them. */
const MAX_COMBINATIONS = 16;

/** Combinations that hold no clash, and that between them serve each allowed selection once. */
export function combinations(selectors: Selector[], conflicts: string[][]): Combination[] {
  const split = (on: string[], given: string[], serves: MarkerSet, isThorough: boolean): Combination[] => {
    const open = (set: string[]) => set.filter((id) => !on.includes(id));
    if (conflicts.some((set) => open(set).length === 0)) return [];
    const off = [
      ...given,
      ...conflicts
        .map(open)
        .filter((rest) => rest.length === 1)
        .flat(),
    ];
    const unsettled = conflicts.filter((set) => isThorough || !set.some((id) => off.includes(id)));
    const next = unsettled.flatMap(open).find((id) => !off.includes(id));
    if (next === undefined) return [{ selectors: selectors.filter(({ id }) => !off.includes(id)), serves }];
    return [
      ...split([...on, next], off, and(serves, switchedOn(next)), isThorough),
      ...split(on, [...off, next], and(serves, not(switchedOn(next))), isThorough),
    ];
  };
  const thorough = new Set(conflicts.flat()).size <= MAX_COMBINATIONS ? split([], [], EVERYWHERE, true) : undefined;
  return thorough && thorough.length <= MAX_COMBINATIONS ? thorough : split([], [], EVERYWHERE, false);
}
