import { formatMarker, type Marker, scanMarker } from "./marker";
import { type Name, normalizeName } from "./name";
import { GrammarError, Scanner } from "./scanner";
import { type Clause, formatSpecifier, parseClause, repairSpecifier, type Specifier } from "./specifier";

/** A PEP 508 requirement, with what a requirements file can add to one. */
export interface Requirement {
  readonly name: Name;
  readonly extras: readonly Name[];
  readonly specifier: Specifier;
  readonly url?: string | undefined;
  readonly marker?: Marker | undefined;
  /** The URL of the only index that the package may come from. */
  readonly index?: string | undefined;
  readonly editable?: boolean | undefined;
  /** As `algorithm:hex`; the file must match one. */
  readonly hashes?: readonly string[] | undefined;
  /** It stands for a conda package, which somebody wrote down or `conda env export` listed. */
  readonly translated?: "written" | "exported" | undefined;
}

const IDENTIFIER = /[a-z0-9](?:[a-z0-9._-]*[a-z0-9])?/iy;

/** requirement := name [extras] ("@" url | ["("] specifier [")"]) [";" marker] */
export function parseRequirement(text: string): Requirement {
  const scanner = new Scanner(text.trim());
  const name = normalizeName(scanner.expect(IDENTIFIER, "a package name"));
  const extras = scanExtras(scanner);
  const url = scanner.skip("@") ? scanner.expect(/[^ \t]+/y, "a URL") : undefined;
  const specifier = url ? [] : scanSpecifier(scanner);
  const marker = scanner.skip(";") ? scanLastMarker(scanner) : undefined;
  if (!scanner.atEnd()) {
    scanner.fail(marker ? "expected the end of the marker" : 'expected a comparison such as ==1.2, a ";" or the end');
  }
  return { name, extras, specifier, url, marker };
}

/** Most of a package's requirements share a few markers, such as `extra == "test"`. */
const markers = new Map<string, Marker>();

function scanLastMarker(scanner: Scanner): Marker {
  const rest = scanner.text.slice(scanner.at);
  const known = markers.get(rest);
  if (known) scanner.at = scanner.text.length;
  const marker = known ?? scanMarker(scanner);
  if (!known && scanner.atEnd()) markers.set(rest, marker);
  return marker;
}

/** extras := "[" [name ("," name)*] "]" */
function scanExtras(scanner: Scanner): Name[] {
  if (!scanner.skip("[") || scanner.skip("]")) return [];
  const extras = new Set<Name>();
  do extras.add(normalizeName(scanner.expect(IDENTIFIER, "the name of an extra")));
  while (scanner.skip(","));
  scanner.expect(/\]/y, 'a closing "]"');
  return [...extras].sort();
}

function scanSpecifier(scanner: Scanner): Specifier {
  const bracketed = scanner.skip("(");
  const clauses: Clause[] = [];
  do {
    const text = scanner.take(/(?:===|==|!=|~=|<=|>=|<|>)[ \t]*[^\s,;)]*/y);
    if (text === undefined) break;
    clauses.push(parseClause(text) ?? scanner.fail("expected a valid version comparison", scanner.at - text.length));
  } while (scanner.skip(","));
  if (bracketed) scanner.expect(/\)/y, 'a closing ")"');
  return clauses;
}

/** A published `Requires-Dist`, whose specifier may be sloppy. */
export function parseLenientRequirement(text: string): Requirement {
  try {
    return parseRequirement(text);
  } catch (error) {
    const [, head, specifier, marker] = /^([^<>=!~(;@]+)\(?([^;)]*)\)?\s*(;.*)?$/.exec(text.slice(0, 2000)) ?? [];
    if (!(error instanceof GrammarError) || head === undefined) throw error;
    return parseRequirement(`${head}${repairSpecifier(specifier ?? "")}${marker ?? ""}`);
  }
}

export function formatRequirement({ name, extras, specifier, url, marker }: Requirement): string {
  const head = `${name}${extras.length > 0 ? `[${extras.join(",")}]` : ""}`;
  const body = url ? ` @ ${url}${marker ? " " : ""}` : formatSpecifier(specifier);
  return `${head}${body}${marker ? `; ${formatMarker(marker)}` : ""}`;
}
