import { fromExecutableName } from "./found-python";

export interface Shebang {
  /** The program as written, after `env` and its options. */
  program: string;
  /** What it asks for, such as `3.12` or `pypy3`; "" for any Python. */
  version: string;
  args: string[];
  isPython: boolean;
}

/** The first line's `#!`, or nothing. `#!/usr/bin/env py -3.12` asks for that version; it never starts `py` again. */
export function parseShebang(source: string): Shebang | undefined {
  if (!source.startsWith("#!")) return undefined;
  const end = source.indexOf("\n");
  let words = splitWords(source.slice(2, end < 0 ? source.length : end));
  if (programName(words.at(0) ?? "") === "env") words = afterEnv(words.slice(1));
  const program = words.at(0) ?? "";
  const name = programName(program);
  const args = words.slice(1);
  if (name === "py") {
    const version = /^-\d/.test(args.at(0) ?? "") ? (args.at(0) ?? "").slice(1) : "";
    return { program: name, version, args: [], isPython: version !== "" };
  }
  // py.exe's shebangs may end in an architecture: python3.12-32.
  const plain = name.replace(/-(32|64|arm64)$/, "");
  if (fromExecutableName(plain, "", "") === undefined) return { program, version: "", args, isPython: false };
  return { program, version: name.startsWith("python") ? name.slice("python".length) : name, args, isPython: true };
}

function programName(program: string): string {
  const name = program.split("\\").join("/").split("/").at(-1) ?? "";
  return name.toLowerCase().endsWith(".exe") ? name.slice(0, name.length - 4).toLowerCase() : name;
}

/** Drops env's own options and assignments. `-S` may be joined to the command. */
function afterEnv(words: string[]): string[] {
  for (let at = 0; at < words.length; at++) {
    const word = words.at(at) ?? "";
    const joined = word.replace(/^(-[iv]*S|--split-string=)/, "");
    if (word === "-u" || word === "-C") at++;
    else if (joined !== "" && !joined.startsWith("-") && !joined.includes("="))
      return [joined].concat(words.slice(at + 1));
  }
  return [];
}

/** Splits at blanks outside quotes. A word that starts with `#` begins a comment, such as an editor's mode line. */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  let word = "";
  let quote = "";
  for (const character of `${line} `.split("")) {
    if (quote === "" && word === "" && character === "#") break;
    if (character === quote) quote = "";
    else if (quote === "" && (character === '"' || character === "'")) quote = character;
    else if (quote !== "" || character.trim() !== "") word += character;
    else if (word !== "") {
      words.push(word);
      word = "";
    }
  }
  return words;
}
