// From markers and Python ranges to sets. What a comparison means is never restated here: it is evaluated.
import { type Comparison, formatMarker, type Marker, type MarkerValues, markerHolds, type Selection } from "./marker";
import {
  allOf,
  anyOf,
  bounded,
  branch,
  childAt,
  EVERYWHERE,
  HOLDS,
  type MarkerSet,
  NOWHERE,
  not,
  rewrite,
  type Variable,
} from "./marker-set";
import { normalizeName } from "./name";
import { allows, type Specifier } from "./specifier";
import { parseVersion, type Version } from "./version";

/**
 * A Python is a number, 3_012_001 for 3.12.1, so that nothing lies between two releases. As for `Requires-Python`, a
 * pre-release of Python counts as its release.
 */
export const PYTHON: Variable = { rank: "0", name: "python_full_version", kind: "version" };
export const MINOR = 1000;
export const MAJOR = MINOR * 1000;

const TEXTS = [
  "sys_platform",
  "platform_system",
  "os_name",
  "platform_machine",
  "implementation_name",
  "platform_python_implementation",
  "platform_version",
];

/** Extras and groups come last, which keeps diagrams small however many there are. */
const SELECTIONS = ["extra", "extras", "dependency_groups"];

export function isSelection({ name }: Variable): boolean {
  return SELECTIONS.includes(name);
}

export function releaseOf(python: number): [number, number, number] {
  return [Math.floor(python / MAJOR), Math.floor(python / MINOR) % 1000, python % MINOR];
}

export function pythonNumber(release: readonly (number | bigint)[]): number {
  const [major = 0, minor = 0, patch = 0] = release.map((part) => Math.min(Number(part), 999));
  return major * MAJOR + minor * MINOR + patch;
}

export function pythonsFrom(python: number): MarkerSet {
  return python <= 0 ? EVERYWHERE : branch(PYTHON, [python], [NOWHERE, EVERYWHERE]);
}

/** The Pythons for which a test holds. Its answer can change only around the versions that it names. */
function pythonsWhere(named: Version[], holds: (release: number[]) => boolean): MarkerSet {
  const around = named.flatMap(({ release }) => {
    const python = pythonNumber(release);
    return [1, MINOR, MAJOR].flatMap((step) => [0, step].map((more) => python - (python % step) + more));
  });
  const keys = [...new Set(around)].filter((key) => key > 0).sort((a, b) => a - b);
  return branch(
    PYTHON,
    keys,
    [0, ...keys].map((python) => (holds(releaseOf(python)) ? EVERYWHERE : NOWHERE)),
  );
}

/** The Pythons that a `Requires-Python` allows. */
export function pythonsOf(range: Specifier): MarkerSet {
  const named = range.flatMap(({ version }) => version ?? []);
  return pythonsWhere(named, (release) => allows(range, { text: release.join("."), epoch: 0, release }));
}

export function textIs(name: string, value: string): MarkerSet {
  return branch({ rank: `1${TEXTS.indexOf(name)}`, name, kind: "text" }, [value], [EVERYWHERE, NOWHERE]);
}

/** The test of whether an extra or a group of a lock file is selected. */
export function selectionTest(name: string, among: "extras" | "dependency_groups"): Comparison {
  return { kind: "compare", left: { literal: name }, operator: "in", right: { variable: among } };
}

/** With `extra`, comparisons of a package's `extra` are decided; without, they stay in the set. */
export function markerSet(marker: Marker | undefined, extra?: string): MarkerSet {
  return markerSetWith(marker, (comparison) =>
    extra !== undefined && variableOf(comparison) === "extra"
      ? constant(markerHolds(comparison, NO_VALUES, { extra }))
      : undefined,
  );
}

/** Gives the machines on which a marker holds with this selection. */
export function machinesWith({ extra = "", extras = [], dependency_groups = [] }: Selection) {
  const on = {
    extras: new Set(extras.map(normalizeName)),
    dependency_groups: new Set(dependency_groups.map(normalizeName)),
  };
  return (marker: Marker | undefined): MarkerSet =>
    markerSetWith(marker, (comparison) => {
      const among = variableOf(comparison);
      if (among === "extra") return markerSet(comparison, extra);
      if (among !== "extras" && among !== "dependency_groups") return undefined;
      const name = normalizeName(literalOf(comparison) ?? "");
      return constant(markerHolds(comparison, NO_VALUES, { [among]: on[among].has(name) ? [name] : [] }));
    });
}

/** `replace` gives the set that a comparison stands for, or nothing for its usual one. */
export function markerSetWith(
  marker: Marker | undefined,
  replace: (comparison: Comparison) => MarkerSet | undefined,
): MarkerSet {
  const visit = (part: Marker): MarkerSet =>
    part.kind === "compare"
      ? (replace(part) ?? lower(part))
      : (part.kind === "and" ? allOf : anyOf)(part.parts.map(visit));
  return marker ? bounded(() => visit(marker)) : EVERYWHERE;
}

const constant = (holds: boolean) => (holds ? EVERYWHERE : NOWHERE);
const NO_VALUES = {} as MarkerValues;
const lowered = new Map<string, MarkerSet>();

export function variableOf({ left, right }: Comparison): string {
  return "variable" in left ? left.variable : "variable" in right ? right.variable : "";
}

export function literalOf({ left, right }: Comparison): string | undefined {
  return "literal" in right ? right.literal : "literal" in left ? left.literal : undefined;
}

function lower(comparison: Comparison): MarkerSet {
  const text = formatMarker(comparison);
  const set = lowered.get(text) ?? lowerAnew(comparison);
  lowered.set(text, set);
  return set;
}

function lowerAnew(comparison: Comparison): MarkerSet {
  const name = variableOf(comparison);
  const literal = literalOf(comparison);
  const { operator, left, right } = comparison;
  const at = (values: Partial<MarkerValues>) => markerHolds(comparison, values as MarkerValues);
  if (name === "") return constant(at({}));
  if (operator === "not in") return not(lower({ ...comparison, operator: "in" }));
  if (literal === undefined) return opaque(comparison);
  if (name === "extras" || name === "dependency_groups")
    return operator === "in" && "literal" in left
      ? opaque({ ...comparison, left: { literal: normalizeName(literal) } })
      : NOWHERE;
  const isMinorList = name === "python_version" && "literal" in right;
  if (name.startsWith("python_") && (operator !== "in" || isMinorList)) {
    const named =
      operator === "in" ? versionsWithin(literal) : [parseVersion(literal.replace(/\.\*$/, "")) ?? []].flat();
    if (named.length > 0 || operator === "in")
      return pythonsWhere(named, (release) =>
        at({ [name]: release.slice(0, name === "python_version" ? 2 : 3).join(".") }),
      );
  }
  if (!TEXTS.includes(name) || operator === "in") return opaque(comparison);
  const equal = textIs(name, literal);
  return anyOf([at({ [name]: literal }) ? equal : NOWHERE, at({ [name]: `${literal}?` }) ? not(equal) : NOWHERE]);
}

/** `in` looks for a substring, so `'3.10'` also holds 3.1. */
function versionsWithin(list: string): Version[] {
  return [...list.matchAll(/(?=(\d)\.(\d)(\d?))/g)].flatMap(([, major, first, second]) =>
    [`${major}.${first}`, `${major}.${first}${second}`].flatMap((text) => parseVersion(text) ?? []),
  );
}

/** A comparison as a variable of its own. Those with the same `family` are next to each other in a diagram. */
export function opaque(test: Comparison, family = ""): MarkerSet {
  const name = variableOf(test);
  const rank = `${family ? `6 ${family}` : 3 + SELECTIONS.indexOf(name)} ${name} ${formatMarker(test)}`;
  return branch({ rank, name, kind: "test", test }, [HOLDS], [EVERYWHERE, NOWHERE]);
}

/** The set on the machines that have these values. What is not given stays open. */
export function restrict(set: MarkerSet, values: Partial<MarkerValues>, selection: Selection = {}): MarkerSet {
  const given: Record<string, unknown> = { ...values, ...selection };
  return rewrite(set, (node, { name, kind, test }, visit) => {
    const names = test ? [test.left, test.right].flatMap((side) => ("variable" in side ? side.variable : [])) : [name];
    if (names.some((each) => given[each] === undefined)) return undefined;
    if (test) return visit(childAt(node, markerHolds(test, values as MarkerValues, selection) ? HOLDS : ""));
    const value = String(given[name]);
    return visit(
      childAt(node, kind === "text" ? value : pythonNumber(value.split(".").map((part) => Number.parseInt(part, 10)))),
    );
  });
}
