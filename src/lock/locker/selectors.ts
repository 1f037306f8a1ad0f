// Extras and groups as the locker sees them, and the combinations of them that are resolved.
import { applyOverrides } from "../../resolution/overrides";
import type { Roots } from "../../resolution/roots";
import { and, EVERYWHERE, type MarkerSet, not } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import type { Root } from "./reach";
import type { Selections } from "./selections";

/** An extra, a group, or (with the id "") what is always needed. */
export interface Selector {
  /** `extra:NAME` or `group:NAME`. */
  id: string;
  /** No object is in two selectors' lists, so a conflict tells whose requirements it rests on. */
  requirements: Requirement[];
}

export function selectorsOf({ base, extras, groups }: Roots, overrides: Requirement[]): Selector[] {
  const make = (id: string, list: Requirement[]) => ({
    id,
    requirements: applyOverrides(list, overrides).map((each) => ({ ...each })),
  });
  const sorted = (kind: string, lists: Map<Name, Requirement[]>) =>
    [...lists.keys()].sort().map((name) => make(`${kind}:${name}`, lists.get(name) ?? []));
  return [make("", base), ...sorted("extra", extras), ...sorted("group", groups)];
}

export function rootsWith(selections: Selections, selectors: Selector[]): Root[] {
  return selectors.map(({ id, requirements }) => ({ requirements, demand: selections.demandOf(id) }));
}

export function describeSelector(id: string): string {
  return `the ${id.replace(":", ' "')}"`;
}

/** Which of some clashing extras and groups a resolution leaves out, and the selections that it serves. */
export interface Combination {
  off: string[];
  serves: MarkerSet;
}

/** Beyond this many, a selection that has neither of two clashing groups shares the versions of one of them. */
const MAX_COMBINATIONS = 16;

/** The combinations of `ids` that hold no clash, and that between them serve each allowed selection once. */
export function combinations(selections: Selections, ids: string[]): Combination[] {
  const conflicts = selections.conflicts.filter(([id = ""]) => ids.includes(id));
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
    if (next === undefined) return [{ off, serves }];
    return [
      ...split([...on, next], off, and(serves, selections.isOn(next)), isThorough),
      ...split(on, [...off, next], and(serves, not(selections.isOn(next))), isThorough),
    ];
  };
  const thorough = ids.length <= MAX_COMBINATIONS ? split([], [], EVERYWHERE, true) : undefined;
  return thorough && thorough.length <= MAX_COMBINATIONS ? thorough : split([], [], EVERYWHERE, false);
}
