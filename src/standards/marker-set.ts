// The algebra of markers. A set of machines is a reduced, ordered decision diagram, and equal sets are one object.
import { PyError } from "../base/error";
import type { Comparison } from "./marker";

/** What a node branches on. */
export interface Variable {
  /** Variables are tested in the order of this text. */
  readonly rank: string;
  readonly name: string;
  /**
   * A `version` is cut into ranges, a `text` into single values and "any other". A `test` is a comparison that is
   * neither, such as `'arm' in platform_machine`; it is a text with the one value HOLDS.
   */
  readonly kind: "version" | "text" | "test";
  readonly test?: Comparison;
}

export type Key = number | string;

export const HOLDS = "holds";

export interface MarkerSet {
  readonly id: number;
  /** None for EVERYWHERE and NOWHERE. */
  readonly variable: Variable | undefined;
  /** In ascending order. */
  readonly keys: readonly Key[];
  /** One more than keys: for a version, below each key and from the last on; else at each key, and at any other. */
  readonly children: readonly MarkerSet[];
}

export const NOWHERE: MarkerSet = { id: 0, variable: undefined, keys: [], children: [] };
export const EVERYWHERE: MarkerSet = { id: 1, variable: undefined, keys: [], children: [] };

const nodes = new Map<string, MarkerSet>();
const intersections = new Map<number, MarkerSet>();
const complements = new Map([
  [NOWHERE, EVERYWHERE],
  [EVERYWHERE, NOWHERE],
]);

/** The one node with these branches, without the keys that make no difference. */
export function branch(variable: Variable, keys: readonly Key[], children: readonly MarkerSet[]): MarkerSet {
  const last = children.at(-1) as MarkerSet;
  const matters = (_: unknown, at: number) =>
    at === keys.length || children[at] !== (variable.kind === "version" ? children[at + 1] : last);
  const kept = { keys: keys.filter(matters), children: children.filter(matters) };
  if (kept.keys.length === 0) return last;
  const identity = `${kept.children.map(({ id }) => id)} ${variable.rank} ${JSON.stringify(kept.keys)}`;
  const node = nodes.get(identity) ?? { id: nodes.size + 2, variable, ...kept };
  nodes.set(identity, node);
  return node;
}

/** The branch that a value takes. */
export function childAt({ variable, keys, children }: MarkerSet, value: Key): MarkerSet {
  const at = variable?.kind === "version" ? keys.findIndex((key) => value < key) : keys.indexOf(value);
  return children.at(at) as MarkerSet;
}

export function and(a: MarkerSet, b: MarkerSet): MarkerSet {
  if (a === b || a === NOWHERE || b === EVERYWHERE) return a;
  if (b === NOWHERE || a === EVERYWHERE) return b;
  const pair = Math.min(a.id, b.id) * 2 ** 26 + Math.max(a.id, b.id);
  let result = intersections.get(pair);
  if (!result) {
    result = budget ? intersect(a, b) : bounded(() => intersect(a, b));
    intersections.set(pair, result);
  }
  return result;
}

/** Far beyond real markers, and a fraction of a second. Each `(… or …)` clause of a marker can double the work. */
export const STEP_LIMIT = 50_000;

let budget: { limit: number; spent: number } | undefined;

/** Does the work, and fails if it takes more steps than the limit, or than that of the bounded work that it is part of. */
export function bounded<T>(work: () => T, limit = STEP_LIMIT): T {
  if (budget) return work();
  budget = { limit, spent: 0 };
  try {
    return work();
  } finally {
    budget = undefined;
  }
}

function intersect(a: MarkerSet, b: MarkerSet): MarkerSet {
  if (budget && ++budget.spent > budget.limit)
    throw new PyError(
      `a marker is too complex: working out its cases takes more than the limit of ${budget.limit} steps`,
      "write it with fewer `(… or …)` clauses, or replace its requirement with an override",
    );
  const [first, second] = [a.variable, b.variable] as [Variable, Variable];
  if (first.rank > second.rank) return intersect(b, a);
  if (first.rank < second.rank) return mapChildren(a, (child) => and(child, b));
  const keys = [...new Set([...a.keys, ...b.keys])].sort((x, y) => (x < y ? -1 : 1));
  const at = (key: Key) => and(childAt(a, key), childAt(b, key));
  const edge = (end: number) => and(a.children.at(end) as MarkerSet, b.children.at(end) as MarkerSet);
  return branch(first, keys, first.kind === "version" ? [edge(0), ...keys.map(at)] : [...keys.map(at), edge(-1)]);
}

function mapChildren(set: MarkerSet, change: (child: MarkerSet) => MarkerSet): MarkerSet {
  return branch(set.variable as Variable, set.keys, set.children.map(change));
}

export function not(set: MarkerSet): MarkerSet {
  let result = complements.get(set);
  if (!result) {
    result = mapChildren(set, not);
    complements.set(set, result).set(result, set);
  }
  return result;
}

export function or(a: MarkerSet, b: MarkerSet): MarkerSet {
  if (a === b || a === EVERYWHERE || b === NOWHERE) return a;
  return b === EVERYWHERE || a === NOWHERE ? b : not(and(not(a), not(b)));
}

export function allOf(sets: readonly MarkerSet[]): MarkerSet {
  if (sets.length <= 2) return sets.reduce(and, EVERYWHERE);
  // Adding one set at a time would rebuild the whole result for each.
  const half = sets.length >> 1;
  return and(allOf(sets.slice(0, half)), allOf(sets.slice(half)));
}

export function anyOf(sets: readonly MarkerSet[]): MarkerSet {
  return not(allOf(sets.map(not)));
}

export function without(set: MarkerSet, other: MarkerSet): MarkerSet {
  return and(set, not(other));
}

/** Variables count as independent here; `isPossible` knows which combinations no machine has. */
export function isEmpty(set: MarkerSet): boolean {
  return set === NOWHERE;
}

/** Rebuilds the set from the bottom up. `replace` gives what a node becomes, or nothing to keep its test. */
export function rewrite(
  set: MarkerSet,
  replace: (node: MarkerSet, variable: Variable, visit: (child: MarkerSet) => MarkerSet) => MarkerSet | undefined,
): MarkerSet {
  const done = new Map<MarkerSet, MarkerSet>();
  const visit = (node: MarkerSet): MarkerSet => {
    if (!node.variable) return node;
    const result = done.get(node) ?? replace(node, node.variable, visit) ?? mapChildren(node, visit);
    done.set(node, result);
    return result;
  };
  return visit(set);
}

/** What the set says of the kept variables alone: where some value of the others makes it hold. */
export function project(set: MarkerSet, isKept: (variable: Variable) => boolean): MarkerSet {
  return rewrite(set, (node, variable, visit) => (isKept(variable) ? undefined : anyOf(node.children.map(visit))));
}

export function nodesOf(set: MarkerSet): MarkerSet[] {
  const found = new Set([set]);
  for (const { children } of found) for (const child of children) found.add(child);
  return [...found].filter(({ variable }) => variable);
}
