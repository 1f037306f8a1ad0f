import { digits } from "./found-python";

/**
 * The part of PEP 440 that a Python version needs, small enough for the native front. As in pip, only the release
 * numbers of an interpreter count: 3.14.0rc1 satisfies `>=3.14`.
 */
export interface Clause {
  operator: string;
  release: number[];
  wildcard: boolean;
  /** -1 if a pre-release suffix puts the bound just below its release, 1 if `.postN` puts it just above. */
  offset: number;
}

const OPERATORS = ["===", "==", "!=", "<=", ">=", "~=", "<", ">"];

/** range := clause ("," clause)*; nothing if the text is not one. */
export function parseRange(text: string): Clause[] | undefined {
  const clauses: Clause[] = [];
  for (const written of text.split(",")) {
    if (written.trim() === "") continue;
    const clause = parseClause(written.trim());
    if (clause === undefined) return undefined;
    clauses.push(clause);
  }
  return clauses;
}

/** clause := operator number ("." number)* [".*" | suffix] */
function parseClause(text: string): Clause | undefined {
  const operator = OPERATORS.find((known) => text.startsWith(known));
  if (operator === undefined) return undefined;
  const version = text.slice(operator.length).trim();
  let end = 0;
  while (digits(version.charAt(end)) >= 0 || (version.charAt(end) === "." && digits(version.charAt(end + 1)) >= 0))
    end++;
  const release = version.slice(0, end).split(".").map(digits);
  const suffix = version.slice(end);
  if (release.includes(-1) || (operator === "~=" && release.length < 2)) return undefined;
  if (suffix === "" || suffix === ".*") return { operator, release, wildcard: suffix !== "", offset: 0 };
  if (!/^[._-]?(a|b|c|rc|alpha|beta|dev|post)[._-]?\d*$/.test(suffix)) return undefined;
  return { operator, release, wildcard: false, offset: suffix.includes("post") ? 1 : -1 };
}

function compare(version: number[], bound: number[], length: number): number {
  for (let at = 0; at < length; at++) {
    const difference = (version.at(at) ?? 0) - (bound.at(at) ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

function holds(clause: Clause, version: number[]): boolean {
  const { operator, release } = clause;
  const order = compare(version, release, Math.max(3, release.length)) || -clause.offset;
  if (operator === ">=") return order >= 0;
  if (operator === "<=") return order <= 0;
  if (operator === ">") return order > 0;
  if (operator === "<") return order < 0;
  if (operator === "~=") return order >= 0 && compare(version, release, release.length - 1) === 0;
  const equal = clause.wildcard ? compare(version, release, release.length) === 0 : order === 0;
  return operator === "!=" ? !equal : equal;
}

export function rangeAllows(clauses: Clause[], major: number, minor: number, patch: number): boolean {
  return clauses.every((clause) => holds(clause, [major, minor, patch]));
}

/** Whether the range allows all patch releases of a minor version, none, or only some. */
export function rangeCovers(clauses: Clause[], major: number, minor: number): "all" | "none" | "some" {
  const telling = [0];
  for (const clause of clauses) telling.push(clause.release.at(2) ?? 0, (clause.release.at(2) ?? 0) + 1);
  const allowed = telling.filter((patch) => rangeAllows(clauses, major, minor, patch)).length;
  return allowed === 0 ? "none" : allowed === telling.length ? "all" : "some";
}

/** Whether the range allows no Python from 3.`minor` on. */
export function allowsOnlyBefore(clauses: Clause[], minor: number): boolean {
  const telling = [minor];
  for (const clause of clauses) telling.push(clause.release.at(1) ?? 0, (clause.release.at(1) ?? 0) + 1);
  return telling.every((each) => each < minor || rangeCovers(clauses, 3, each) === "none");
}

/** A range that allows the same releases, with each clause once. */
export function formatRange(clauses: Clause[]): string {
  const texts = clauses.map((clause) => {
    const suffix = clause.wildcard ? ".*" : clause.offset < 0 ? "a0" : clause.offset > 0 ? ".post0" : "";
    return clause.operator + clause.release.join(".") + suffix;
  });
  return texts.filter((text, at) => texts.indexOf(text) === at).join(",");
}
