// Poetry's version constraints, in the terms of PEP 440 and PEP 508.
import { PyError } from "../../base/error";
import { type Marker, parseMarker } from "../../standards/marker";
import { allows, type Clause, parseClause, parseSpecifier, type Specifier } from "../../standards/specifier";
import { compareVersions, parseVersion, type Version } from "../../standards/version";
import { NEVER } from "../ties";

/** A gap between alternatives is spelled out as at most this many `!=` clauses. */
const MAX_EXCLUSIONS = 60;

/** constraint := all (("||" | "|") all)*;  all := term (("," | " ") term)*. A version must fit one of the results. */
export function parsePoetryConstraint(text: string): Specifier[] {
  return text.split(/\|\|?/).map((alternative) =>
    alternative
      .replace(/([<>=!~^])\s+/g, "$1")
      .split(/[\s,]+/)
      .filter(Boolean)
      .flatMap((term) => clausesOf(term) ?? fail(text)),
  );
}

function fail(text: string): never {
  throw new PyError(`"${text}" is not a version constraint`, 'write it like "^1.2", "~1.2", ">=1.2,<2" or "*"');
}

/** term := "*" | ("^" | "~" | "~=" | comparison | "") version [".*"] */
function clausesOf(term: string): Clause[] | undefined {
  if (/^(==?)?v?[x*](\.[x*])*$/i.test(term)) return [];
  const [, sign = "", written = ""] = /^(\^|~=?|===?|!=|<>|[<>]=?|=|)(.*)$/.exec(term) ?? [];
  const bare = written.replace(/(\.[x*])+$/i, "");
  const version = parseVersion(bare);
  if (!version) return undefined;
  const release = version.release.map(Number);
  const upTo = (place: number) => {
    const limit = [...release.slice(0, place), (release[place] ?? 0) + 1].join(".");
    return [...parseSpecifier(`>=${bare.split("+")[0]},<${version.epoch ? `${version.epoch}!` : ""}${limit}`)];
  };
  if (sign === "^") {
    const last = Math.min(release.length, 3) - 1;
    return upTo(release.findIndex((number, at) => number > 0 || at === last));
  }
  if (sign === "~" || (sign === "~=" && release.length === 1)) return upTo(Math.min(release.length - 1, 1));
  const operator = sign === "" || sign === "=" ? "==" : sign === "<>" ? "!=" : sign;
  const clause = parseClause(operator + bare + (bare !== written && /^[=!]=$/.test(operator) ? ".*" : ""));
  return clause && [clause];
}

/** Poetry has spellings of its own for a marker that always holds, and for one that never does. */
export function parsePoetryMarker(text: string): Marker | undefined {
  if (text.trim() === "<empty>") return NEVER;
  return ["", "*"].includes(text.trim()) ? undefined : parseMarker(text);
}

/** The Pythons that a constraint allows, as a marker; nothing if it allows all. */
export function pythonMarker(alternatives: Specifier[]): Marker | undefined {
  if (alternatives.some((clauses) => clauses.length === 0)) return undefined;
  const comparison = ({ operator, operand, version, wildcard }: Clause): Marker => {
    // To Poetry a bare `3.9` is every 3.9.x, but `>3.9` takes in 3.9.1, and `<=3.9` does not.
    const isSeries = (version?.release.length ?? 3) < 3 && !wildcard && operator !== ">" && operator !== "<=";
    const left = { variable: isSeries ? "python_version" : "python_full_version" };
    return { kind: "compare", left, operator, right: { literal: operand } };
  };
  const series = (kind: "and" | "or", parts: Marker[]) => (parts.length === 1 ? (parts[0] as Marker) : { kind, parts });
  return series(
    "or",
    alternatives.map((clauses) => series("and", clauses.map(comparison))),
  );
}

/**
 * One specifier that allows all that the alternatives do. PEP 440 has no "or", so it spans them and excludes the
 * release series in between; where that cannot say all, it allows more and is not exact.
 */
export function joinAlternatives(alternatives: Specifier[]): { specifier: Specifier; isExact: boolean } {
  const [only = []] = alternatives;
  if (alternatives.length === 1) return { specifier: only, isExact: true };
  const spans = alternatives
    .map(spanOf)
    .sort((a, b) => compareVersions(a.from, b.from) || b.start.length - a.start.length);
  const { from, start } = spans[0] as Span;
  let last = spans[0] as Span;
  let isExact = !alternatives.flat().some(({ operator }) => operator === "!=");
  const gaps: string[] = [];
  for (const span of spans.slice(1)) {
    if (!last.to) break;
    if (compareVersions(last.to, span.from) <= 0) {
      const gap = seriesBetween(last.to.release.map(Number), span.from.release.map(Number));
      const isTaken = (series: string) => alternatives.some((each) => allows(each, parseVersion(series) as Version));
      gaps.push(...gap.series.filter((series) => !isTaken(series)).map((series) => `!=${series}.*`));
      if (span.start === ">" && !isTaken(span.from.text)) gaps.push(`!=${span.from.text}`);
      isExact &&= gap.isWhole && (last.end === "<" || compareVersions(last.to, span.from) === 0);
    }
    const order = span.to ? compareVersions(span.to, last.to) : 1;
    if (order > 0 || (order === 0 && span.end === "<=")) last = span;
  }
  const lower = from === LOWEST ? [] : [`${start}${from.text}`];
  const upper = last.to ? [`${last.end}${last.to.text}`] : [];
  return { specifier: parseSpecifier([...lower, ...gaps, ...upper].join(",")), isExact };
}

interface Span {
  start: string;
  from: Version;
  end: string;
  to: Version | undefined;
}

const LOWEST = parseVersion("0") as Version;

function spanOf(clauses: Specifier): Span {
  const span: Span = { start: ">=", from: LOWEST, end: "<", to: undefined };
  const limit = (end: string, to: Version) => {
    if (!span.to || (compareVersions(to, span.to) || -(end === "<")) < 0) Object.assign(span, { end, to });
  };
  for (const { operator, version, wildcard } of clauses) {
    if (!version || operator === "!=") continue;
    const bound = parseVersion(version.text.split("+")[0] ?? "") as Version;
    if (operator.startsWith("<")) limit(operator, bound);
    else if ((compareVersions(bound, span.from) || +(operator === ">")) > 0)
      Object.assign(span, { start: operator === ">" ? ">" : ">=", from: bound });
    const series = operator === "~=" ? version.release.slice(0, -1) : wildcard ? version.release : undefined;
    if (series) limit("<", parseVersion([...series.slice(0, -1), Number(series.at(-1)) + 1].join(".")) as Version);
    else if (operator.startsWith("==")) limit("<=", bound);
  }
  return span;
}

/** The release series, such as `3.0` and `3.1`, that lie wholly at or above `from` and below `to`. */
function seriesBetween(from: number[], to: number[]): { series: string[]; isWhole: boolean } {
  const at = [...from, ...to].findIndex((_, place) => (from[place] ?? 0) !== (to[place] ?? 0));
  if (at < 0) return { series: [], isWhole: true };
  // From 2.8 to 3.0 there is no end of series: 2.8, 2.9, 2.10…
  const isAligned = from.slice(at + 1).every((number) => number === 0);
  const series: string[] = [];
  for (let place = at; place < to.length; place++) {
    const first = place === at ? (from[at] ?? 0) + (isAligned ? 0 : 1) : 0;
    for (let number = first; number < (to[place] ?? 0) && series.length < MAX_EXCLUSIONS; number++)
      series.push([...to.slice(0, place), number].join("."));
  }
  return { series, isWhole: isAligned && series.length < MAX_EXCLUSIONS };
}

/** A constraint on Python as a `requires-python`. Poetry takes a bare `3.11` for every 3.11.x. */
export function pythonRange(text: string): Specifier {
  const series = text.replace(/(^|[|,]\s*)(?:==?\s*)?(\d+(?:\.\d+)?)(?=\s*($|[|,]))/g, "$1$2.*");
  return joinAlternatives(parsePoetryConstraint(series)).specifier;
}
