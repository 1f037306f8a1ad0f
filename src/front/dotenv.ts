// Files of variables, for `--env-file`. Only the front reads them, so their values reach neither engine nor cache.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import type { Host } from "../locate/host";
import type { Setting } from "./launch";

/** The value that a variable has in the real environment; nothing if it is unset, which is not the same as empty. */
export type Lookup = (name: string) => string | undefined;

/** line := [export] NAME "=" (single-quoted | double-quoted | bare) [comment]. Quoted values may span lines. */
const ASSIGNMENT =
  /^(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*=(?:[ \t]*('[^']*'|"(?:\\[\s\S]|[^"\\])*")[ \t]*(?:#.*)?|(?![ \t]*["'])(.*))(?:\n|$)/;
/** A comment, or a name with no value, which python-dotenv and Docker take to set nothing. */
const IDLE_LINE = /^(?:(?:export[ \t]+)?[A-Za-z_][\w.-]*(?:[ \t]+#.*)?[ \t]*|#.*)(?:\n|$)/;
/** Each line of `A=${A}${A}` doubles the value. No system starts a program with this much in its variables. */
const FILLED_IN_LIMIT = 4 * 1024 * 1024;
const ESCAPED = 'nrt"\\$';
const UNESCAPED = '\n\r\t"\\$';

/** Adds the file's variables to `values`, where a later one replaces an earlier. */
export function parseDotenv(text: string, file: string, real: Lookup, values: Map<string, string>): void {
  let rest = text.trimStart();
  // The line itself may hold a secret, so it is not shown.
  const failure = (problem: string): PyError =>
    new PyError(`${file}:${text.slice(0, text.length - rest.length).split("\n").length}: ${problem}`);
  let filledIn = 0;
  const lookup = (name: string): string => {
    const value = real(name) ?? values.get(name) ?? "";
    filledIn += value.length;
    if (filledIn > FILLED_IN_LIMIT) throw failure("filling in variables gives more than the limit of 4 MiB");
    return value;
  };
  while (rest !== "") {
    const match = rest.match(ASSIGNMENT);
    if (match === null && !IDLE_LINE.test(rest)) throw failure("this is not NAME=VALUE, or a quote is not closed");
    const value = match === null ? "" : decodeValue(match[2] ?? "", match[3] ?? "", lookup);
    if (value.includes("\ufffd")) throw failure("this value is not in UTF-8; save the file in that encoding");
    if (match !== null) values.set(match[1] ?? "", value);
    rest = rest.slice(match === null ? `${rest}\n`.indexOf("\n") : (match[0] ?? "").length).trimStart();
  }
}

function decodeValue(quoted: string, bare: string, lookup: (name: string) => string): string {
  const inner = quoted.slice(1, Math.max(1, quoted.length - 1));
  if (quoted.startsWith("'")) return inner;
  return quoted === "" ? expand(bare.replace(/\s#.*/, "").trim(), false, lookup) : expand(inner, true, lookup);
}

/** Fills in `${NAME}` and `${NAME:-default}`. A bare `$` stays, since passwords have them. */
export function expand(text: string, hasEscapes: boolean, lookup: (name: string) => string): string {
  let result = "";
  // Plain text is copied in runs: the native front's strings cannot hold half of a surrogate pair.
  let copied = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    const escaped = hasEscapes && character === "\\" ? ESCAPED.indexOf(text.charAt(at + 1)) : -1;
    const reference = character === "$" ? text.slice(at).match(/^\$\{([\w.-]+)(?::-([^}]*))?\}/) : null;
    if (escaped < 0 && reference === null) continue;
    result += text.slice(copied, at);
    result += reference === null ? UNESCAPED.charAt(escaped) : lookup(reference[1] ?? "") || (reference[2] ?? "");
    copied = at + (reference === null ? 2 : (reference[0] ?? "").length);
    at = copied - 1;
  }
  return result + text.slice(copied);
}

/** What the files set and the real environment does not; with `overrides`, all that they set. */
export function envFileSettings(host: Host, files: string[], overrides = false): Setting[] {
  const values = new Map<string, string>();
  const real: Lookup = (name) => (overrides && values.has(name) ? undefined : realVariable(host, name));
  for (const file of files) parseDotenv(readEnvFile(host, file), file, real, values);
  const settings: Setting[] = [];
  for (const [name, value] of values) if (real(name) === undefined) settings.push(assignment(name, value));
  return settings;
}

export function realVariable(host: Host, name: string): string | undefined {
  return host.variable(name) || process.env[name];
}

export function assignment(name: string, value: string): Setting {
  return { name, value, isEmpty: value === "" };
}

function readEnvFile(host: Host, file: string): string {
  const path = resolve(host.cwd, file);
  const { kind, size } = host.stat(path);
  if (kind === "absent" || kind === "folder") throw new PyError(`--env-file: there is no file ${file}`);
  // A pipe, as from `--env-file <(vault export)`.
  if (kind === "other") return decodeText(readFileSync(path));
  const text = host.read(path, size);
  if (text === "" && size > 3) throw new PyError(`--env-file: ${file} cannot be read`, "check its permissions");
  return text;
}
