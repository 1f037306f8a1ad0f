// A short marker for a set: a few alternatives, each as wide as it can be.
import { type Comparison, formatMarker, type Marker } from "./marker";
import { isSelection, MINOR, releaseOf } from "./marker-lowering";
import {
  allOf,
  and,
  anyOf,
  branch,
  EVERYWHERE,
  isEmpty,
  type MarkerSet,
  NOWHERE,
  not,
  project,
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
  const needed = and(set, assumed);
  if (needed === assumed) return undefined;
  if (!matters(needed)) return NEVER;
  return joinAlternatives(cover(needed, without(assumed, set), matters));
}

/** A set with few variables that agrees with this one on the machines in `assumed`. It depends on nothing else of it. */
export function simplified(set: MarkerSet, assumed: MarkerSet): MarkerSet {
  return anyOf(cover(and(set, assumed), without(assumed, set), isInhabited).map(allOf));
}

/** Alternatives that take in all of `needed` and none of `forbidden`. */
function cover(needed: MarkerSet, forbidden: MarkerSet, matters: (set: MarkerSet) => boolean): Conjunction[] {
  let alternatives: Conjunction[] = [];
  for (let left = needed; !isEmpty(left); ) {
    const widest = widen(somePath(left), needed, forbidden);
    alternatives.push(widest);
    left = without(left, allOf(widest));
  }
  for (const each of alternatives.toReversed()) {
    const others = alternatives.filter((other) => other !== each);
    if (!matters(without(and(allOf(each), needed), anyOf(others.map(allOf))))) alternatives = others;
  }
  return alternatives;
}

/** As `toMarker`, as text; "" if the set holds on all of `assumed`. */
export function formatMarkerSet(set: MarkerSet, assumed = EVERYWHERE, matters = isInhabited): string {
  const marker = toMarker(set, assumed, matters);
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
  for (const part of path.toReversed().sort((a, b) => isDenial(b) - isDenial(a))) {
    const others = parts.filter((other) => other !== part);
    if (isEmpty(and(allOf(others), forbidden))) parts = others;
  }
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
function joinAlternatives(alternatives: Conjunction[]): Marker {
  const groups = new Map<string, { selections: Marker[]; rest: Marker[] }>();
  for (const parts of alternatives) {
    const selection = parts.findLast(
      ({ variable, children }) => isSelection(variable as Variable) && children[0] === EVERYWHERE,
    );
    const rest = parts.filter((part) => part !== selection);
    const key = [!selection, ...rest.map(({ id }) => id)].join();
    const group = groups.get(key) ?? { selections: [], rest: rest.map(describe) };
    if (selection) group.selections.push(describe(selection));
    groups.set(key, group);
  }
  const inOrder = (markers: Marker[]) => markers.toSorted((a, b) => (formatMarker(a) < formatMarker(b) ? -1 : 1));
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
