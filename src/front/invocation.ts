import { dirname, join, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { DEFINITIONS } from "../cli/definitions";
import { spellings, takesNextWord } from "../cli/options";
import { SCRIPT_LIMIT } from "../locate/choose";
import { type Host, isFile } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import { NO_VENV, versionFlag } from "./arguments";
import { commandsIn, moduleCommands } from "./commands";

export type TargetKind =
  | "script"
  | "stream"
  | "input"
  | "url"
  | "folder"
  | "archive"
  | "notebook"
  | "module"
  | "name"
  | "interpreter"
  | "tool";

/** A `py run` or `py x` without the program's own arguments: all that the engine is told. */
export interface Invocation {
  command: "run" | "x";
  options: string[];
  kind: TargetKind;
  /** As typed. */
  target: string;
  /** The file or folder to read metadata from; "" if there is none. */
  path: string;
  /** The commands and modules that it starts, whose packages have to be there. */
  commands: string[];
}

export interface SplitRun {
  invocation: Invocation;
  /** The program's arguments. */
  rest: string[];
  envFiles: string[];
}

/** Our options end at the target; everything after it is the program's. */
export function splitRun(host: Host, command: "run" | "x", args: string[]): SplitRun {
  const options: string[] = [];
  const envFiles: string[] = [];
  const at = takeOptions(command, args, options, envFiles);
  const word = args.at(at) ?? "";
  const isOption = at === 0 || args.at(at - 1) !== "--";
  if (isOption && word.startsWith("-m")) {
    const module = word === "-m" ? (args.at(at + 1) ?? "") : word.slice(2);
    if (module === "") throw usageError("-m needs a module's name", "for example: py run -m http.server");
    const rest = args.slice(word === "-m" ? at + 2 : at + 1);
    const commands = moduleCommands([module].concat(rest));
    return { invocation: { command, options, kind: "module", target: module, path: "", commands }, rest, envFiles };
  }
  const isJoined = isOption && word.startsWith("--script=");
  const target = isJoined ? word.slice("--script=".length) : word;
  const invocation: Invocation = { command, options, kind: "tool", target, path: "", commands: [] };
  if (command === "x" && isScriptTarget(host, invocation.target)) invocation.command = "run";
  if (invocation.command === "run") classify(host, invocation);
  if (invocation.kind === "name") invocation.commands = commandsIn(args.slice(at));
  if (isJoined || invocation.options.includes("--script")) {
    if (invocation.kind === "interpreter") throw usageError("--script needs a file");
    if (invocation.kind === "name") throw new PyError(`there is no file ${invocation.target}`);
    invocation.options = invocation.options.filter((option) => option !== "--script");
  }
  return { invocation, rest: args.slice(at + 1), envFiles };
}

/** Fills the two lists, and returns the place of the target. */
function takeOptions(command: string, args: string[], options: string[], envFiles: string[]): number {
  for (let at = 0; at < args.length; at++) {
    const word = args.at(at) ?? "";
    if (word === "--") return at + 1;
    if (word === "-" || !word.startsWith("-")) return at;
    if (command === "run" && (word.startsWith("-m") || word.startsWith("--script="))) return at;
    const value = takesValue(word) ? args.slice(at + 1, at + 2) : [];
    at += value.length;
    const files = optionValues([word].concat(value), "--env-file");
    if (files.includes("")) throw usageError("--env-file needs a file", "for example: py run --env-file .env app.py");
    for (const file of files) envFiles.push(file);
    if (files.length > 0) continue;
    // The launcher's own spellings work here too.
    options.push(
      NO_VENV.includes(word) ? "--isolated" : versionFlag(word) === "" ? word : `--python=${versionFlag(word)}`,
    );
    for (const each of value) options.push(each);
  }
  return args.length;
}

/** The values of a long option, written as `--name VALUE` or `--name=VALUE`. */
export function optionValues(options: string[], name: string): string[] {
  const values: string[] = [];
  for (let at = 0; at < options.length; at++) {
    const word = options.at(at) ?? "";
    if (word === name) values.push(options.at(at + 1) ?? "");
    if (word.startsWith(`${name}=`)) values.push(word.slice(name.length + 1));
  }
  return values;
}

/** The last of them; "" if there is none. */
export function optionValue(options: string[], name: string): string {
  return optionValues(options, name).at(-1) ?? "";
}

/** `py x SCRIPT` is `py run SCRIPT`, so the options of both count. */
function takesValue(word: string): boolean {
  return DEFINITIONS.some(
    (definition) =>
      (definition.name === "run" || definition.name === "x") &&
      definition.options.some(
        (option) => option.flags.includes(word) && takesNextWord(option) && spellings(option.flags).includes(word),
      ),
  );
}

function isUrl(target: string): boolean {
  return target.toLowerCase().startsWith("http://") || target.toLowerCase().startsWith("https://");
}

function hasSuffix(name: string, suffixes: string[]): boolean {
  return suffixes.some((suffix) => name.toLowerCase().endsWith(suffix));
}

const RUNNABLE = [".py", ".pyw", ".pyz", ".ipynb"];

export function isNotebook(file: string): boolean {
  return hasSuffix(file, [".ipynb"]);
}

function isScriptTarget(host: Host, target: string): boolean {
  const name = (target.split("#").at(0) ?? "").split("?").at(0) ?? "";
  if (hasSuffix(name, [".whl", ".tar.gz", ".tgz", ".zip"])) return false;
  if (isUrl(target)) return true;
  // A package may be called `web.py`, so a bare name is a script only if the file is there.
  const isPath = target.includes("/") || target.includes("\\");
  const exists = isFile(host, resolve(host.cwd, target));
  return hasSuffix(target, RUNNABLE) ? exists || isPath : exists && isPath;
}

function classify(host: Host, invocation: Invocation): void {
  const { target } = invocation;
  if (target === "" || target === "-" || isUrl(target)) {
    invocation.kind = target === "" ? "interpreter" : target === "-" ? "input" : "url";
    return;
  }
  const path = resolve(host.cwd, target);
  const kind = host.stat(path).kind;
  const isPath = target.includes("/") || target.includes("\\") || target.startsWith(".");
  // /dev/stdin may be a regular file, but reading it would use it up on macOS, and its folder says nothing.
  if (kind === "other" || (kind === "file" && (path === "/dev/stdin" || dirname(path) === "/dev/fd"))) {
    invocation.kind = "stream";
  } else if (kind === "file" && isNotebook(target)) {
    invocation.kind = "notebook";
    invocation.path = path;
  } else if (kind === "file") {
    invocation.kind = hasSuffix(target, [".pyz", ".zip"]) || host.read(path, 4) === "PK\x03\x04" ? "archive" : "script";
    invocation.path = path;
  } else if (kind === "folder" && isRunnableFolder(host, path, isPath)) {
    invocation.kind = "folder";
    invocation.path = path;
  } else if (isPath && kind === "folder") {
    throw new PyError(`the folder ${target} has no __main__.py to run`);
  } else if (isPath || hasSuffix(target, RUNNABLE)) {
    throw new PyError(`there is no file ${target}`);
  } else {
    invocation.kind = "name";
  }
}

/** A package given by its bare name runs as a command or with `-m`: run as a folder, its relative imports fail. */
function isRunnableFolder(host: Host, folder: string, isPath: boolean): boolean {
  const main = join(folder, "__main__.py");
  if (!isFile(host, main)) return false;
  return (
    isPath || !isFile(host, join(folder, "__init__.py")) || findInlineMetadata(host.read(main, SCRIPT_LIMIT)).line > 0
  );
}

/** The words that name the target to Python, for the kinds whose plan does not already. */
export function targetArguments(invocation: Invocation): string[] {
  if (invocation.kind === "module") return ["-m", invocation.target];
  if (["url", "notebook", "name", "interpreter", "tool"].includes(invocation.kind)) return [];
  return invocation.target.startsWith("-") && invocation.kind !== "input"
    ? ["--", invocation.target]
    : [invocation.target];
}
