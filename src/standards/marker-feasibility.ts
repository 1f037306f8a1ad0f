// Which sets hold a machine that can exist. No Linux calls itself "nt", and no release is both below 20 and above 21.
import { isSelection, literalOf, restrict, textIs } from "./marker-lowering";
import { allOf, and, bounded, EVERYWHERE, isEmpty, type MarkerSet, nodesOf, not, or, without } from "./marker-set";

/** Each row's comparisons hold together or not at all. */
const SYNONYMS: Record<string, string>[] = [
  { sys_platform: "linux", platform_system: "Linux" },
  { sys_platform: "darwin", platform_system: "Darwin" },
  { sys_platform: "win32", platform_system: "Windows", os_name: "nt" },
  { implementation_name: "cpython", platform_python_implementation: "CPython" },
  { implementation_name: "pypy", platform_python_implementation: "PyPy" },
];

let coherent: MarkerSet | undefined;
const known = new Map<MarkerSet, boolean>();

/** The machines whose variables do not contradict each other. */
export function coherentMachines(): MarkerSet {
  if (coherent) return coherent;
  const rows = SYNONYMS.map((row) => Object.entries(row).map(([name, value]) => textIs(name, value)));
  const unix = or(textIs("sys_platform", "linux"), textIs("sys_platform", "darwin"));
  coherent = allOf([
    ...rows.map((row) => or(allOf(row), allOf(row.map(not)))),
    or(not(unix), textIs("os_name", "posix")),
  ]);
  return coherent;
}

export function isPossible(set: MarkerSet): boolean {
  if (!set.variable) return set === EVERYWHERE;
  const answer = known.get(set) ?? bounded(() => hasMachine(and(set, coherentMachines())));
  known.set(set, answer);
  return answer;
}

/** Comparisons that the diagram cannot relate are tried with the values that they name, and some beside those. */
function hasMachine(set: MarkerSet): boolean {
  const nodes = nodesOf(set);
  const name = nodes.find(
    ({ variable }) =>
      variable?.test &&
      !isSelection(variable) &&
      literalOf(variable.test) !== undefined &&
      !variable.name.startsWith("python_"),
  )?.variable?.name;
  if (name === undefined) return !isEmpty(set);
  const named = nodes
    .filter(({ variable }) => variable?.name === name)
    .flatMap(({ variable, keys }) =>
      variable?.test ? (literalOf(variable.test) ?? "").split(/[\s,]+/) : keys.map(String),
    )
    .map((value) => value.replace(/\.\*$/, ""));
  const values = new Set([...named, ...named.map((value) => `${value}.0.0.1`), "0", "99999"]);
  return [...values].some((value) => hasMachine(restrict(set, { [name]: value })));
}

/**
 * Whether a marker can say "everywhere else". For a `platform_release` that is no version, as Linux's mostly is, a
 * comparison and its opposite are both false.
 */
export function hasExactComplement(set: MarkerSet): boolean {
  const comparesRelease = ({ variable }: MarkerSet) =>
    variable?.name === "platform_release" && variable.test?.operator !== "in";
  return !nodesOf(set).some(comparesRelease) || contains(textIs("sys_platform", "darwin"), set);
}

export function overlaps(a: MarkerSet, b: MarkerSet): boolean {
  return isPossible(and(a, b));
}

/** Whether every possible machine of `inner` is in `outer`. */
export function contains(outer: MarkerSet, inner: MarkerSet): boolean {
  return !isPossible(without(inner, outer));
}
