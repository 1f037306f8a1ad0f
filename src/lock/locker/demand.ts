// When a package is needed: on which machines for each extra and group. A selection only ever adds packages, so a list
// of selections for each set of machines says it all, and stays small where a diagram over all of them would not.
import { and, EVERYWHERE, type MarkerSet, NOWHERE, or } from "../../standards/marker-set";

/** Each set of machines with its selections, as bits. No bit is in two entries. `Selections` gives the bits their meaning. */
export type Demand = ReadonlyMap<MarkerSet, bigint>;

/** The bit for what is needed whatever is selected. */
export const ALWAYS = 1n;

export const NO_DEMAND: Demand = new Map();

function add(demand: Map<MarkerSet, bigint>, where: MarkerSet, bits: bigint): Map<MarkerSet, bigint> {
  return bits === 0n || where === NOWHERE ? demand : demand.set(where, (demand.get(where) ?? 0n) | bits);
}

export function demandOn(where: MarkerSet, bits = ALWAYS): Demand {
  return add(new Map(), where, bits);
}

/** Each selection's machines in both demands, for all the selections that have the same two sets at once. */
export function* sideBySide(a: Demand, b: Demand): Generator<[MarkerSet, MarkerSet, bigint]> {
  let inFirst = 0n;
  for (const [first, bits] of a) {
    inFirst |= bits;
    let alone = bits;
    for (const [second, others] of b) {
      const common = alone & others;
      if (common === 0n) continue;
      yield [first, second, common];
      alone ^= common;
      if (alone === 0n) break;
    }
    if (alone !== 0n) yield [first, NOWHERE, alone];
  }
  for (const [second, bits] of b) if (bits & ~inFirst) yield [NOWHERE, second, bits & ~inFirst];
}

/** It is `a` itself if `b` adds nothing. */
export function union(a: Demand, b: Demand): Demand {
  if (a === b || a.size === 0) return b.size === 0 ? a : b;
  const result = new Map<MarkerSet, bigint>();
  let isWider = false;
  for (const [first, second, bits] of sideBySide(a, b)) {
    const where = or(first, second);
    isWider ||= where !== first;
    add(result, where, bits);
  }
  return isWider ? result : a;
}

/** The demand on those of its machines that are in the set. A selection goes if what is left of it does not `matter`. */
export function narrow(demand: Demand, set: MarkerSet, matters = (_where: MarkerSet) => true): Demand {
  if (set === EVERYWHERE && [...demand.keys()].every(matters)) return demand;
  const result = new Map<MarkerSet, bigint>();
  for (const [where, bits] of demand) if (matters(and(where, set))) add(result, and(where, set), bits);
  return result;
}

/** The machines on which some selection has the demand. */
export function anywhere(demand: Demand): MarkerSet {
  return [...demand.keys()].reduce(or, NOWHERE);
}
