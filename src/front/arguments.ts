import { usageError } from "../base/error";
import type { Criteria } from "../locate/choose";
import { digits } from "../locate/found-python";
import { scriptArgument } from "../locate/python-arguments";

export interface LaunchArguments {
  criteria: Criteria;
  /** A launcher option that is answered instead of starting Python, such as `--list`; else "". */
  query: string;
  /** The launcher's own words. */
  own: string[];
  /** Python's words, untouched. */
  rest: string[];
}

const QUERIES = ["--list", "--list-paths", "--list-venvs", "-0", "-0p"];
export const NO_VENV = ["--no-venv", "--ignore-venv", "--env"];

/** What `-3.12` or `-V:3.12` asks for, as a `--python` value; "" for any other word. */
export function versionFlag(word: string): string {
  const isVersion = word.startsWith("-V:") || (word.startsWith("-") && digits(word.charAt(1)) >= 0);
  return isVersion ? word.slice(1) : "";
}

/**
 * Takes the launcher's options off the front of the arguments. Under `py exec`, `--version` is one of them too, and
 * `--` ends them.
 */
export function parseLaunch(args: string[], exec: boolean): LaunchArguments {
  const criteria: Criteria = { venv: "", python: "", noVenv: false, script: "" };
  let query = "";
  let at = 0;
  for (; at < args.length; at++) {
    const word = args.at(at) ?? "";
    if (!word.startsWith("-")) break;
    const equals = word.indexOf("=");
    const name = equals < 0 ? word : word.slice(0, equals);
    if (QUERIES.includes(word) || (at === 0 && (word === "-h" || word === "--help"))) {
      query = word;
    } else if (NO_VENV.includes(word)) {
      criteria.noVenv = true;
    } else if (name === "--venv" || name === "--python" || (exec && name === "--version")) {
      if (equals < 0) at++;
      const value = equals < 0 ? (args.at(at) ?? "") : word.slice(equals + 1);
      if (value === "")
        throw usageError(`${name} needs a value`, `for example: ${name} ${name === "--venv" ? ".venv" : "3.12"}`);
      if (name === "--venv") criteria.venv = value;
      else setPython(criteria, value);
    } else if (versionFlag(word) !== "") {
      setPython(criteria, versionFlag(word));
    } else {
      if (exec && word === "--") at++;
      break;
    }
  }
  const rest = args.slice(at);
  if (query !== "" && rest.length > 0) throw usageError(`${query} takes no further arguments`);
  if (criteria.venv !== "" && (criteria.python !== "" || criteria.noVenv)) {
    throw usageError(`--venv cannot be combined with ${criteria.noVenv ? "--no-venv" : "a Python version"}`);
  }
  criteria.script = scriptArgument(rest);
  return { criteria, query, own: args.slice(0, at), rest };
}

function setPython(criteria: Criteria, value: string): void {
  if (criteria.python !== "" && criteria.python !== value) {
    throw usageError(`two Pythons were asked for: ${criteria.python} and ${value}`);
  }
  criteria.python = value;
}
