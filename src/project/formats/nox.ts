// What the sessions of a noxfile.py install, as far as the file says it in literal arguments. It is never run.
import { pipInstallLines } from "../../requirements/pip-arguments";

export interface NoxSession {
  name: string;
  /** As in a requirements file. */
  lines: string[];
}

/** A logical line of Python, without its comments. */
interface Statement {
  indent: number;
  tokens: string[];
}

const TOKEN =
  /#.*|\w{0,2}(?:"""(?:\\[\s\S]|[^\\])*?"""|'''(?:\\[\s\S]|[^\\])*?'''|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|\\\n|\n[ \t]*|[\w.]+|\S/g;

/** A name that is meant for another index may be a stranger's on the usual one. */
const OTHER_SOURCE = /^(-[if]|--((extra-)?index|find-links|no-index))/;

export function noxSessions(source: string): NoxSession[] {
  const constants = new Map<string, (string | undefined)[]>();
  const sessions: NoxSession[] = [];
  let decorators: string[] = [];
  let current: { session: NoxSession; parameter: string | undefined } | undefined;
  // The indentation of the `if` or the loop that is being read. Its lines may rule each other out, so none is taken.
  let branch = Number.POSITIVE_INFINITY;
  for (const { indent, tokens } of statements(source)) {
    const [first = "", second = ""] = tokens;
    if (indent > branch) continue;
    branch = /^(if|elif|else|for|while|except|match)$/.test(first) ? indent : Number.POSITIVE_INFINITY;
    if (indent === 0) current = undefined;
    if (first === "@") {
      decorators.push(...tokens);
    } else if (first === "def") {
      if (decorators.some((token) => /(^|\.)session$/.test(token))) {
        const given = decorators.includes("name") ? literal(decorators[decorators.indexOf("name") + 2]) : undefined;
        current = { session: { name: given ?? second, lines: [] }, parameter: tokens[3] };
        sessions.push(current.session);
      }
      decorators = [];
    } else if (second === "=") {
      const isList = tokens[2] === "[" || tokens[2] === "(";
      constants.set(first, isList ? values(tokens.slice(3, -1), constants) : values(tokens.slice(2), constants));
    } else if (current && first === `${current.parameter}.install` && second === "(") {
      const words = values(tokens.slice(2, -1), constants);
      if (!words.some((word) => OTHER_SOURCE.test(word ?? ""))) current.session.lines.push(...pipInstallLines(words));
    }
  }
  return sessions.filter(({ lines }) => lines.length > 0);
}

function depthChange(token: string): number {
  return "([{".includes(token) ? 1 : ")]}".includes(token) ? -1 : 0;
}

function statements(source: string): Statement[] {
  const all: Statement[] = [];
  let depth = 0;
  for (const [token] of `\n${source}`.matchAll(TOKEN)) {
    depth += depthChange(token);
    if (token.startsWith("\n") && depth <= 0) all.push({ indent: token.length - 1, tokens: [] });
    else if (!/^[#\n\\]/.test(token)) all.at(-1)?.tokens.push(token);
  }
  return all.filter(({ tokens }) => tokens.length > 0);
}

function literal(token = ""): string | undefined {
  return /^[ru]?(["'])(.*)\1$/i.exec(token)?.[2]?.replace(/\\(["'])/g, "$1");
}

/** The values of a list of expressions: strings, and names that were given strings. Any other is undefined. */
function values(tokens: string[], constants: Map<string, (string | undefined)[]>): (string | undefined)[] {
  const expressions: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += depthChange(token);
    if (token === "," && depth === 0) expressions.push([]);
    else expressions.at(-1)?.push(token);
  }
  return expressions.flatMap((expression) => {
    const [only = "", ...more] = expression[0] === "*" ? expression.slice(1) : expression;
    return more.length > 0 ? [undefined] : (constants.get(only) ?? [literal(only)]);
  });
}
