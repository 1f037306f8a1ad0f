// The parser that gives places in a TOML text takes about a kilobyte for each token, so it is spared the long lists.
import { PyError } from "../../base/error";

/** A list with more tokens than this is data of some other tool's, and no list of requirements. */
export const LIST_LIMIT = 20_000;
const FILE_LIMIT = 60_000;
/** It passes a string's characters as the arguments of one call, which overflows the stack. */
const STRING_LIMIT = 50_000;

const STRING = /"""(?:[^\\]|\\.)*?"{3,5}|'''.*?'{3,5}|"(?:[^"\\]|\\.)*"|'[^']*'/s;
const TOKEN = new RegExp(`${STRING.source}|#[^\\n]*|[[\\]{},=]|[^\\s[\\]{},="'#]+`, "gs");

/** A valid TOML text with the insides of its longest lists and strings blanked. Everything keeps its place. */
export function outlineOf(text: string, file: string): { outline: string; blanked: Set<number> } {
  const spans: [start: number, end: number][] = [];
  let [depth, start, tokens, tokensBefore] = [0, 0, 0, 0];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    tokens++;
    if (token === "[" && depth++ === 0) [start, tokensBefore] = [index, tokens];
    if (token.length > STRING_LIMIT && /^["']/.test(token)) spans.push([index, index + token.length]);
    if (token === "]" && --depth === 0 && tokens - tokensBefore > LIST_LIMIT) {
      while ((spans.at(-1)?.[0] ?? -1) > start) spans.pop();
      spans.push([start, index + 1]);
      tokens = tokensBefore;
    }
  }
  if (tokens > FILE_LIMIT) throw tooLong(file, FILE_LIMIT);
  let outline = "";
  for (const [from, to] of spans) outline += `${text.slice(outline.length, from)}[${" ".repeat(to - from - 2)}]`;
  return { outline: outline + text.slice(outline.length), blanked: new Set(spans.map(([from]) => from)) };
}

export function tooLong(what: string, limit: number): PyError {
  return new PyError(
    `${what} is too long for py to edit: the limit is ${limit.toLocaleString("en")} keys, values and signs`,
    "make the change in an editor",
  );
}
