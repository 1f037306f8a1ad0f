import { GrammarError } from "./scanner";
import { comparePublic, compareRelease, compareVersions, isPreRelease, parseVersion, type Version } from "./version";

/** One comparison of PEP 440. Only `===` may lack a version. */
export interface Clause {
  readonly operator: string;
  readonly operand: string;
  readonly version: Version | undefined;
  readonly wildcard: boolean;
}

/** All clauses must hold; none allows every version. */
export type Specifier = readonly Clause[];

/** clause := "===" text | ("==" | "!=") (release ".*" | version) | ("~=" | "<=" | ">=" | "<" | ">") public-version */
export function parseClause(text: string): Clause | undefined {
  const [, operator, operand] = /^(===|==|!=|~=|<=|>=|<|>)\s*([^\s;)]*)$/.exec(text.trim()) ?? [];
  if (operator === undefined || operand === undefined) return undefined;
  if (operator === "===") return { operator, operand, version: parseVersion(operand), wildcard: false };
  const wildcard = operand.endsWith(".*");
  const version = parseVersion(wildcard ? operand.slice(0, -2) : operand);
  if (!version) return undefined;
  const isEquality = operator === "==" || operator === "!=";
  const isBare = !isPreRelease(version) && version.post === undefined && !version.local;
  if ((wildcard && !(isEquality && isBare)) || (version.local && !isEquality)) return undefined;
  if (operator === "~=" && version.release.length < 2) return undefined;
  return { operator, operand, version, wildcard };
}

/** specifier := [clause] ("," [clause])* */
export function parseSpecifier(text: string): Specifier {
  const clauses: Clause[] = [];
  let at = 0;
  for (const part of text.split(",")) {
    const clause = parseClause(part);
    if (clause) clauses.push(clause);
    else if (part.trim() !== "") throw new GrammarError("expected a version comparison such as >=1.2", text, at);
    at += part.length + 1;
  }
  return clauses;
}

/** Lower bounds from before PEP 440: every pandas up to 0.23 requires `pytz>=2011k`, and Celery 4 `pytz>dev`. */
function withoutLetters(clause: string): string {
  return clause.replace(/^>=? ?(?:(\d+(?:\.\d+)*)[.-]?[a-z]\w*|dev)$/i, (_, release = "0") => `>=${release}`);
}

/** Rewrites slips that old releases were published with, and that pip long accepted. */
export function repairSpecifier(text: string): string {
  return text
    .replace(/['"]/g, "")
    .replace(/([\d*]) {0,8}(?=[<>]|[!~=]=)/g, "$1,")
    .split(",")
    .map((part) =>
      part
        .trim()
        .replace(/\.$/, "")
        .replace(/\.x$/i, ".*")
        .replace(/(\d)\*$/, "$1.*")
        .replace(/^([<>]=?|~=)([^*+]*)(\.\*|\+.*)$/, "$1$2")
        .replace(/^~= ?(\d+)$/, "~=$1.0")
        .replace(/^=?(?=\d)/, "=="),
    )
    .map((part) => (parseClause(part) ? part : withoutLetters(part)))
    .join(",");
}

/** A published `Requires-Python`. As in pip, one that cannot be understood rules nothing out. */
export function parseLenientSpecifier(text: string): Specifier {
  const attempt = (candidate: string) =>
    candidate
      .split(",")
      .filter((part) => part.trim())
      .map(parseClause);
  const strict = attempt(text);
  const clauses = strict.every(Boolean) ? strict : attempt(repairSpecifier(text));
  return clauses.every((clause) => clause !== undefined) ? clauses : [];
}

export function formatSpecifier(specifier: Specifier): string {
  return specifier.map((clause) => clause.operator + clause.operand).join(",");
}

/** Pre-releases are compared like any version; whether one is wanted is the resolver's business. */
export function allows(specifier: Specifier, version: Version): boolean {
  for (const clause of specifier) if (!holds(clause, version)) return false;
  return true;
}

/** Whether it names one version, which is what lets a yanked file be used (PEP 592). */
export function isExactPin(specifier: Specifier): boolean {
  return specifier.some((clause) => clause.operator.startsWith("==") && !clause.wildcard);
}

function holds({ operator, operand, version: bound, wildcard }: Clause, version: Version): boolean {
  if (operator === "===" || !bound) return operand.toLowerCase() === version.text;
  if (operator === "==" || operator === "!=") {
    const difference = wildcard
      ? compareRelease(version, bound, bound.release.length)
      : (bound.local ? compareVersions : comparePublic)(version, bound);
    return (difference === 0) === (operator === "==");
  }
  const order = comparePublic(version, bound);
  switch (operator) {
    case ">=":
      return order >= 0;
    case "<=":
      return order <= 0;
    case "~=":
      return order >= 0 && compareRelease(version, bound, bound.release.length - 1) === 0;
    case "<":
      // <2 does not let in the pre-releases of 2.
      return order < 0 && (isPreRelease(bound) || comparePublic(version, { ...bound, dev: 0 }) < 0);
    default: {
      // >2 does not let in the post-releases of 2.
      const isPostOfBound =
        version.post !== undefined && comparePublic({ ...version, post: undefined, dev: undefined }, bound) === 0;
      return order > 0 && !isPostOfBound;
    }
  }
}
