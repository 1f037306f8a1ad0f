// Conda's way of asking for a package (a match spec), and its selectors, in the terms of PEP 440 and PEP 508.
import { PyError } from "../../base/error";
import { type Marker, parseMarker } from "../../standards/marker";
import { parseClause, parseSpecifier, repairSpecifier, type Specifier } from "../../standards/specifier";
import { compareVersions, parseVersion } from "../../standards/version";
import { attempt } from "../../system/node-host";

export interface CondaSpec {
  /** In lower case, without the channel. */
  name: string;
  /** In conda's syntax, with `1.2.*` for a prefix and a bare `1.2` for that very version; "" for any. */
  version: string;
  /** Such as `py311h64a7726_0`; "" for any. */
  build: string;
}

/** spec := [channel "::"] name [version [("=" | " ") build]] ["[" key "=" value ("," key "=" value)* "]"] */
export function parseCondaSpec(written: string): CondaSpec {
  const [, head = "", keys = ""] = /^([^[]*)(?:\[(.*)\])?$/s.exec(written.trim()) ?? [];
  const [, name, rest = ""] = /^(?:.*::)?(\w[\w.+-]*)(?![^\s=<>!~])\s*(.*)$/s.exec(head.trim()) ?? [];
  const compact = rest.replace(/\s*([,|])\s*/g, "$1").replace(/([=<>~])\s+/g, "$1");
  const parts = /^(.*?)(?:(?:\s+|(?<=[\w*])=)([\w.*+]+))?$/s.exec(compact);
  if (!name || !parts || /[^\w.*+!=<>~,|()-]/.test(parts[1] ?? ""))
    throw new PyError(`"${written}" is not a conda package`, "write it like numpy, numpy=1.24 or numpy>=1.24");
  const keyed = (key: string) =>
    new RegExp(`\\b${key}\\s*=\\s*(?:'([^']*)'|"([^"]*)"|([^,\\s]*))`).exec(keys)?.slice(1).join("");
  const build = keyed("build") ?? parts[2] ?? "";
  // One `=` asks for a prefix, unless a build follows.
  const version = (keyed("version") ?? parts[1] ?? "").replace(/^=([\w.+!-]+)$/, parts[2] ? "$1" : "$1.*");
  return { name: name.toLowerCase(), version: version.replace(/^=(?!=)/, ""), build };
}

/** Nothing for a version that PEP 440 cannot express, such as `1.1.1w`. Of alternatives (`1.2|1.3`) the newest counts. */
export function specifierOf(version: string): Specifier | undefined {
  const lowest = (text: string) => parseVersion(/\d+(\.\d+)*/.exec(text)?.[0] ?? "0");
  const isNewer = (a: string, b: string) => {
    const [first, second] = [lowest(a), lowest(b)];
    return !!first && !!second && compareVersions(first, second) > 0;
  };
  const newest = version
    .replace(/[()\s]/g, "")
    .split("|")
    .reduce((best, each) => (isNewer(best, each) ? best : each));
  const clauses = newest
    .split(",")
    .filter((text) => !/^(==)?\*?$/.test(text))
    .map((text) => repairSpecifier(text.replace(/(\.\*)+$/, ".*")))
    // PEP 440 has no prefix of a pre-release or a post-release.
    .map((text) => (parseClause(text) ? text : text.replace(/\.\*$/, "")));
  return clauses.every(parseClause) ? parseSpecifier(clauses.join(",")) : undefined;
}

const platform = (name: string) => ["sys_platform", "==", name];
const machine = (name: string) => ["platform_machine", "==", name];

/** Each word of a selector as one comparison. The words for 64 bits count as their system. */
const SELECTOR_WORDS = new Map(
  Object.entries({
    win: platform("win32"),
    win64: platform("win32"),
    linux: platform("linux"),
    linux64: platform("linux"),
    osx: platform("darwin"),
    osx64: platform("darwin"),
    unix: ["sys_platform", "!=", "win32"],
    arm64: machine("arm64"),
    aarch64: machine("aarch64"),
    ppc64le: machine("ppc64le"),
    x86_64: ["platform_machine", "in", "x86_64 AMD64"],
    py2k: ["python_version", "<", "3"],
    py3k: ["python_version", ">=", "3"],
  }),
);
const OPPOSITES: Record<string, string> = { "==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">" };

/** Nothing for text that is no selector, and so an ordinary comment. */
export function selectorMarker(selector: string): Marker | undefined {
  const tokens = selector.replace(/\s*([<>=!]=?)\s*/g, "$1").match(/[()]|[^\s()]+/g) ?? [];
  const take = (token: string) => tokens[0] === token && !!tokens.shift();
  // selector := all ("or" all)*;  all := term ("and" term)*. Markers have no "not", so it moves down to the comparisons.
  const joined = (word: "or" | "and", isNegated: boolean): string => {
    const parts: string[] = [];
    do parts.push(word === "or" ? joined("and", isNegated) : term(isNegated));
    while (take(word));
    return `(${parts.join((word === "and") === isNegated ? " or " : " and ")})`;
  };
  // term := "not" term | "(" selector ")" | word | "py" [comparison] digits
  const term = (isNegated: boolean): string => {
    if (take("not")) return term(!isNegated);
    if (take("(")) return joined("or", isNegated) + (take(")") ? "" : "?");
    const word = tokens.shift() ?? "";
    const [, sign = "==", major, minor] = /^py([<>]=?|[=!]=)?(\d)(\d+)$/.exec(word) ?? [];
    const [variable = "?", operator = "", value] = major
      ? ["python_version", sign, `${major}.${minor}`]
      : (SELECTOR_WORDS.get(word) ?? []);
    return `${variable} ${isNegated ? (OPPOSITES[operator] ?? "not in") : operator} "${value}"`;
  };
  return attempt(() => parseMarker(joined("or", false) + tokens.join("?")), undefined);
}
