import { normalizeName } from "./name";
import { Scanner } from "./scanner";
import { allows, parseClause } from "./specifier";
import { parseVersion } from "./version";

const VARIABLES = [
  "implementation_name",
  "implementation_version",
  "os_name",
  "platform_machine",
  "platform_python_implementation",
  "platform_release",
  "platform_system",
  "platform_version",
  "python_full_version",
  "python_version",
  "sys_platform",
] as const;

/** The machine and interpreter that markers are evaluated for. */
export type MarkerValues = Readonly<Record<(typeof VARIABLES)[number], string>>;

/** What was asked for: one `extra` of a package's metadata, or the sets of a lock file (PEP 751). */
export interface Selection {
  extra?: string;
  extras?: readonly string[];
  dependency_groups?: readonly string[];
}

export type Operand = { variable: string } | { literal: string };

export interface Comparison {
  kind: "compare";
  left: Operand;
  operator: string;
  right: Operand;
}

export type Marker = Comparison | { kind: "and" | "or"; parts: Marker[] };

const KNOWN = new Set<string>([...VARIABLES, "extra", "extras", "dependency_groups"]);
const VERSIONED = new Set(["implementation_version", "platform_release", "python_full_version", "python_version"]);
const MAX_NESTING = 100;

export function parseMarker(text: string): Marker {
  const scanner = new Scanner(text);
  const marker = scanMarker(scanner);
  return scanner.atEnd() ? marker : scanner.fail('expected "and", "or" or the end of the marker');
}

/** marker := all ("or" all)*;  all := atom ("and" atom)* */
export function scanMarker(scanner: Scanner, depth = 0): Marker {
  if (depth > MAX_NESTING) scanner.fail(`a marker may be nested at most ${MAX_NESTING} deep`);
  const series = (kind: "and" | "or", word: RegExp, next: () => Marker): Marker => {
    const first = next();
    const parts = [first];
    while (scanner.take(word)) parts.push(next());
    return parts.length === 1 ? first : { kind, parts };
  };
  return series("or", /or\b/y, () => series("and", /and\b/y, () => scanAtom(scanner, depth)));
}

/** atom := "(" marker ")" | operand operator operand */
function scanAtom(scanner: Scanner, depth: number): Marker {
  if (scanner.take(/\(/y)) {
    const inner = scanMarker(scanner, depth + 1);
    scanner.expect(/\)/y, 'a closing ")"');
    return inner;
  }
  const left = scanOperand(scanner);
  const operator = scanner.expect(/===|==|!=|~=|<=|>=|<|>|in\b|not[ \t]+in\b/y, "a comparison such as == or in");
  return { kind: "compare", left, operator: operator.replace(/\s+/, " "), right: scanOperand(scanner) };
}

/** operand := quoted-string | variable, with PEP 345's dotted spellings */
function scanOperand(scanner: Scanner): Operand {
  const quoted = scanner.take(/'[^']*'|"[^"]*"/y);
  if (quoted !== undefined) return { literal: quoted.slice(1, -1) };
  const start = scanner.at;
  const word = scanner.take(/[a-z_.]+/y)?.replaceAll(".", "_") ?? "";
  const variable = word === "python_implementation" ? "platform_python_implementation" : word;
  return KNOWN.has(variable) ? { variable } : scanner.fail("expected a marker variable or a quoted string", start);
}

export function formatMarker(marker: Marker): string {
  if (marker.kind !== "compare") {
    const part = (inner: Marker) => (inner.kind === "or" ? `(${formatMarker(inner)})` : formatMarker(inner));
    return marker.parts.map(part).join(` ${marker.kind} `);
  }
  const show = (operand: Operand) =>
    "variable" in operand
      ? operand.variable
      : operand.literal.includes("'")
        ? `"${operand.literal}"`
        : `'${operand.literal}'`;
  return `${show(marker.left)} ${marker.operator} ${show(marker.right)}`;
}

export function bothMarkers(a: Marker | undefined, b: Marker | undefined): Marker | undefined {
  return a && b ? { kind: "and", parts: [a, b] } : (a ?? b);
}

export function comparisons(marker: Marker): Comparison[] {
  return marker.kind === "compare" ? [marker] : marker.parts.flatMap(comparisons);
}

/** No marker always holds. A comparison that the standard leaves undefined is false, never an error. */
export function markerHolds(marker: Marker | undefined, values: MarkerValues, selection: Selection = {}): boolean {
  if (!marker) return true;
  if (marker.kind === "compare") return compare(marker, values, selection);
  const holds = (part: Marker) => markerHolds(part, values, selection);
  return marker.kind === "and" ? marker.parts.every(holds) : marker.parts.some(holds);
}

function compare({ left, operator, right }: Comparison, values: MarkerValues, selection: Selection): boolean {
  const key = "variable" in left ? left.variable : "variable" in right ? right.variable : "";
  const text = (operand: Operand): string => {
    if ("literal" in operand) return operand.literal;
    const value = operand.variable === "extra" ? selection.extra : values[operand.variable as keyof MarkerValues];
    // A Python built from an untagged commit calls itself 3.14.0+.
    return operand.variable === "python_full_version" && value?.endsWith("+") ? `${value}local` : (value ?? "");
  };
  if (key === "extras" || key === "dependency_groups") {
    const isMember = (selection[key] ?? []).some((name) => normalizeName(name) === normalizeName(text(left)));
    return operator === "in" ? isMember : operator === "not in" && !isMember;
  }
  const [a, b] = key === "extra" ? [normalizeName(text(left)), normalizeName(text(right))] : [text(left), text(right)];
  const clause = VERSIONED.has(key) ? parseClause(operator + b) : undefined;
  if (clause?.operator === "===") return a.toLowerCase() === clause.operand.toLowerCase();
  if (clause) {
    const version = parseVersion(a);
    return !!version && allows([clause], version);
  }
  if (operator.endsWith("in")) return b.includes(a) === (operator === "in");
  return operator === "!=" ? a !== b : ["==", "===", "<=", ">="].includes(operator) && a === b;
}
