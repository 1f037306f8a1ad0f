// A short marker for a set: a few alternatives, each as wide as it can be.
import { type Comparison, formatMarker, type Marker } from "./marker";
import { isSelection, MINOR, releaseOf } from "./marker-lowering";
import {
  allOf,
  and,
  anyOf,
  bounded,
  branch,
  EVERYWHERE,
  isEmpty,
  type MarkerSet,
  NOWHERE,
  nodesOf,
  not,
  or,
  project,
  STEP_LIMIT,
  type Variable,
  without,
} from "./marker-set";

/** Sets of one variable each, which must all hold. */
type Conjunction = MarkerSet[];

const isInhabited = (set: MarkerSet) => !isEmpty(set);

const NEVER: Marker = compare("python_version", "<", "0");

/**
 * A marker that agrees with the set on the machines in `assumed`; none if it holds on all of those. An alternative is
 * left out unless what it alone adds `matters`.
 */
export function toMarker(set: MarkerSet, assumed = EVERYWHERE, matters = isInhabited): Marker | undefined {
  return selectedMarker([{ set, assumed, selections: [] }], matters);
}

/** A set of machines that counts only while one of some extras or groups is on; with none, it always does. */
export interface SelectedSet {
  set: MarkerSet;
  assumed: MarkerSet;
  selections: Comparison[];
}

/** As `toMarker`, for the union of the sets. At most one of them is without selections. */
export function selectedMarker(sets: SelectedSet[], matters: (set: MarkerSet) => boolean): Marker | undefined {
  const always = sets.find(({ selections }) => selections.length === 0)?.set ?? NOWHERE;
  const alternatives = sets.flatMap(({ set, assumed, selections }) =>
    cover(and(set, assumed), without(assumed, set), matters)
      .filter((parts) => selections.length === 0 || matters(without(and(allOf(parts), assumed), always)))
      .map((parts) => ({ parts, selections })),
  );
  if (alternatives.some(({ parts, selections }) => parts.length + selections.length === 0)) return undefined;
  return alternatives.length > 0 ? joinAlternatives(alternatives) : NEVER;
}

/** A set with few variables that agrees with this one on the machines in `assumed`. It depends on nothing else of it. */
export function simplified(set: MarkerSet, assumed: MarkerSet): MarkerSet {
  return anyOf(cover(and(set, assumed), without(assumed, set), isInhabited).map(allOf));
}

const covers = new Map<unknown, Map<string, Conjunction[]>>();

/** Alternatives that take in all of `needed` and none of `forbidden`. */
function cover(needed: MarkerSet, forbidden: MarkerSet, matters: (set: MarkerSet) => boolean): Conjunction[] {
  if (isEmpty(forbidden) && !isEmpty(needed)) return [[]];
  const known = covers.get(matters) ?? new Map<string, Conjunction[]>();
  const key = `${needed.id} ${forbidden.id}`;
  const result = known.get(key) ?? bounded(() => coverAnew(needed, forbidden, matters), stepsFor(needed));
  covers.set(matters, known.set(key, result));
  return result;
}

/** Each extra or group may be an alternative of its own, which is compared with all the others. */
function stepsFor(set: MarkerSet): number {
  const variables = nodesOf(set).map(({ variable }) => variable as Variable);
  return STEP_LIMIT + 100 * new Set(variables.filter(isSelection).map(({ rank }) => rank)).size ** 2;
}

function coverAnew(needed: MarkerSet, forbidden: MarkerSet, matters: (set: MarkerSet) => boolean): Conjunction[] {
  const found: { parts: Conjunction; left: MarkerSet }[] = [];
  for (let left = needed; !isEmpty(left); ) {
    const parts = widen(somePath(left), needed, forbidden);
    found.push({ parts, left });
    left = without(left, allOf(parts));
  }
  const kept: Conjunction[] = [];
  let later = NOWHERE;
  for (const { parts, left } of found.toReversed()) {
    if (!matters(without(and(allOf(parts), left), later))) continue;
    kept.unshift(parts);
    later = or(later, allOf(parts));
  }
  return kept;
}

/** As `toMarker`, as text; "" if the set holds on all of `assumed`. */
export function formatMarkerSet(set: MarkerSet, assumed = EVERYWHERE, matters = isInhabited): string {
  return formatAlternatives(toMarker(set, assumed, matters));
}

/** Has brackets around each alternative, so that nobody needs to know whether `and` or `or` binds tighter. */
export function formatAlternatives(marker: Marker | undefined): string {
  if (marker?.kind !== "or") return marker ? formatMarker(marker) : "";
  return marker.parts
    .map((part) => (part.kind === "and" ? `(${formatMarker(part)})` : formatMarker(part)))
    .join(" or ");
}

/** One branch of a node, as a set of its own. */
function onlyBranch({ variable, keys, children }: MarkerSet, chosen: number): MarkerSet {
  return branch(
    variable as Variable,
    keys,
    children.map((_, at) => (at === chosen ? EVERYWHERE : NOWHERE)),
  );
}

function branchesOf(single: MarkerSet): MarkerSet[] {
  return single.children.flatMap((child, at) => (child === NOWHERE ? [] : onlyBranch(single, at)));
}

function somePath(set: MarkerSet): Conjunction {
  if (!set.variable) return [];
  const at = set.children.findIndex((child) => child !== NOWHERE);
  return [onlyBranch(set, at), ...somePath(set.children[at] as MarkerSet)];
}

/** Drops the parts that are not needed to stay clear of `forbidden`, and lets the others take in all that they can. */
function widen(path: Conjunction, needed: MarkerSet, forbidden: MarkerSet): Conjunction {
  let parts = path;
  // A marker cannot always say "not" of a test, so those go first.
  const isDenial = ({ variable, children }: MarkerSet) => +(variable?.kind === "test" && children[0] === NOWHERE);
  const drop = (some: Conjunction) => {
    const dropped = new Set(some);
    const others = parts.filter((part) => !dropped.has(part));
    if (isEmpty(and(allOf(others), forbidden))) parts = others;
    else if (some.length > 1)
      for (const half of [some.slice(0, some.length >> 1), some.slice(some.length >> 1)]) drop(half);
  };
  drop(path.toReversed().sort((a, b) => isDenial(b) - isDenial(a)));
  for (const [at, { variable }] of parts.entries()) {
    if (variable?.kind === "test") continue;
    const others = allOf(parts.toSpliced(at, 1));
    const valuesIn = (set: MarkerSet) => project(and(others, set), ({ rank }) => rank === variable?.rank);
    const allowed = not(valuesIn(forbidden));
    const useful = and(valuesIn(needed), allowed);
    if (!allowed.variable) continue;
    const isFewValues = variable?.kind === "text" && useful.children.at(-1) === NOWHERE;
    const ranges = () => anyOf(branchesOf(allowed).filter((range) => !isEmpty(and(range, useful))));
    parts[at] = isFewValues ? useful : variable?.kind === "text" ? allowed : ranges();
  }
  return parts;
}

/** Alternatives that differ only in one extra or group share the rest: `('a' in extras or 'b' in extras) and …`. */
function joinAlternatives(alternatives: { parts: Conjunction; selections: Marker[] }[]): Marker {
  const groups = new Map<string, { selections: Marker[]; rest: Marker[] }>();
  for (const { parts, selections } of alternatives) {
    const isOn = ({ variable, children }: MarkerSet) => isSelection(variable as Variable) && children[0] === EVERYWHERE;
    const own = selections.length > 0 ? undefined : parts.findLast(isOn);
    const rest = parts.filter((part) => part !== own);
    const key = [!own && selections.length === 0, ...rest.map(({ id }) => id)].join();
    const group = groups.get(key) ?? { selections: [], rest: rest.map(describe) };
    group.selections.push(...(own ? [describe(own)] : selections));
    groups.set(key, group);
  }
  const inOrder = (markers: Marker[]) =>
    markers
      .map((marker) => ({ marker, text: formatMarker(marker) }))
      .sort((a, b) => (a.text < b.text ? -1 : 1))
      .map(({ marker }) => marker);
  const joined = [...groups.values()].map(({ selections, rest }) =>
    join("and", [...(selections.length > 0 ? [join("or", inOrder(selections))] : []), ...rest]),
  );
  return join("or", inOrder(joined));
}

function join(kind: "and" | "or", markers: Marker[]): Marker {
  const parts = markers.flatMap((marker) => (marker.kind === kind ? marker.parts : marker));
  return parts.length === 1 ? (parts[0] as Marker) : { kind, parts };
}

function compare(variable: string, operator: string, literal: string): Comparison {
  return { kind: "compare", left: { variable }, operator, right: { literal } };
}

/** The marker for a set of one variable. */
function describe(single: MarkerSet): Marker {
  const { name, kind, test } = single.variable as Variable;
  if (test) return single.children[0] === EVERYWHERE ? test : deny(test);
  if (kind === "version") return join("or", branchesOf(single).map(describeRange));
  const isOpen = single.children.at(-1) === EVERYWHERE;
  return join(
    isOpen ? "and" : "or",
    single.keys.map((key) => compare(name, isOpen ? "!=" : "==", String(key))),
  );
}

/** Whole minor versions are named by `python_version`, which also holds for their pre-releases. */
function describeRange({ keys, children }: MarkerSet): Marker {
  const [from, to] = (children[0] === EVERYWHERE ? [undefined, ...keys] : keys) as (number | undefined)[];
  const bound = (operator: string, python: number) =>
    python % MINOR === 0
      ? compare("python_version", operator, releaseOf(python).slice(0, 2).join("."))
      : compare("python_full_version", operator, releaseOf(python).join("."));
  if (from && to === from + (from % MINOR === 0 ? MINOR : 1)) return bound("==", from);
  return join("and", [...(from ? [bound(">=", from)] : []), ...(to ? [bound("<", to)] : [])]);
}

const OPPOSITES: Record<string, string> = {
  in: "not in",
  "==": "!=",
  "===": "!=",
  "!=": "==",
  "<": ">=",
  ">=": "<",
  ">": "<=",
  "<=": ">",
};

/** Exact except for a `platform_release` that is no version, for which a comparison and its opposite are both false. */
function deny(test: Comparison): Marker {
  const { operator, right } = test;
  if (operator !== "~=") return { ...test, operator: OPPOSITES[operator] as string };
  const series = "literal" in right ? { literal: right.literal.replace(/\.[^.]*$/, ".*") } : right;
  return join("or", [
    { ...test, operator: "<" },
    { ...test, operator: "!=", right: series },
  ]);
}
