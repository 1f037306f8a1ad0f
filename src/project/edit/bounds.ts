// Moves a requirement's bounds up to newer versions, in the style that they were written in.
import { allows, type Clause, parseClause } from "../../standards/specifier";
import { compareVersions, isPreRelease, parseVersion, type Version } from "../../standards/version";

/** A comparison in the text of a specifier: its operator, the blanks after that, and its operand. */
const CLAUSE = /(===|==|!=|~=|<=|>=|<|>)(\s*)([^\s,;)]+)/g;

function withoutLocal(version: Version): string {
  return version.text.split("+", 1)[0] as string;
}

function spell({ epoch }: Version, numbers: bigint[]): string {
  return `${epoch ? `${epoch}!` : ""}${numbers.join(".")}`;
}

/** Its first `length` numbers, filled up with zeros. */
function numbersOf({ release }: Version, length: number): bigint[] {
  return Array.from({ length }, (_, at) => BigInt(release[at] ?? 0));
}

/** The version with as many numbers as `model`. A pre-release would fall short of that, so it keeps its end. */
function asPreciseAs(version: Version, model: Version): string {
  const { length } = model.release;
  if (!isPreRelease(version)) return spell(version, numbersOf(version, length));
  const needed = version.release.findLastIndex((number) => BigInt(number) > 0n) + 1;
  const end = withoutLocal(version).replace(/^[\d!]+(\.\d+)*/, "");
  return spell(version, numbersOf(version, Math.max(length, needed))) + end;
}

/** `<2.0` stops at a major version and `<0.28` at a minor one; so does the result. */
function capAbove(version: Version, cap: Version): string {
  const level = Math.max(
    cap.release.findLastIndex((number) => BigInt(number) > 0n),
    0,
  );
  const numbers = numbersOf(version, cap.release.length);
  return spell(
    version,
    numbers.map((number, at) => (at < level ? number : at === level ? number + 1n : 0n)),
  );
}

/** What the specifier's text says, without anything that would keep a newer version out. */
export function withoutUpperBounds(specifier: string): string {
  const open = ({ operator, version, wildcard }: Clause) =>
    version && !operator.startsWith("<") ? `>=${withoutLocal(version)}${wildcard ? ".dev0" : ""}` : [];
  return [...specifier.matchAll(CLAUSE)]
    .flatMap(([text]) => {
      const clause = parseClause(text);
      return !clause || ["!=", ">", ">="].includes(clause.operator) ? text : open(clause);
    })
    .join(",");
}

/** The new operator and operand; nothing if the clause stays. */
function raisedClause(clause: Clause, oldest: Version, newest: Version): [string, string] | undefined {
  const { operator, version: bound, wildcard } = clause;
  if (!bound || operator === "!=") return undefined;
  if (operator.startsWith("<")) {
    if (allows([clause], newest)) return undefined;
    return [operator, operator === "<" ? capAbove(newest, bound) : withoutLocal(newest)];
  }
  const operand = wildcard
    ? spell(oldest, numbersOf(oldest, bound.release.length))
    : operator.startsWith("==")
      ? operator === "===" || bound.local
        ? oldest.text
        : withoutLocal(oldest)
      : asPreciseAs(oldest, bound);
  if (compareVersions(parseVersion(operand) as Version, bound) <= 0) return undefined;
  return [operator === ">" ? ">=" : operator, operand + (wildcard ? ".*" : "")];
}

/**
 * `versions` are those that the package got without upper bounds: several, if machines differ. Lower bounds and pins
 * go to the oldest, which all machines can have, and caps above the newest.
 */
export function raisedBounds(specifier: string, versions: Version[]): string {
  const ordered = versions.toSorted(compareVersions);
  const [oldest, newest] = [ordered[0], ordered.at(-1)];
  if (!oldest || !newest) return specifier;
  return specifier.replace(CLAUSE, (text, _operator, blanks: string) => {
    const clause = parseClause(text);
    return (clause && raisedClause(clause, oldest, newest))?.join(blanks) ?? text;
  });
}
