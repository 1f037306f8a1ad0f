// The little of a project's code and folders that its build depends on. The front looks at it, so that other edits to
// the same files and folders need no engine.
import { join } from "node:path";
import { type Host, isFile } from "./host";

export const MODULE_LIMIT = 1024 * 1024;

/** Packages that backends leave out of a wheel. */
const NOT_SHIPPED = ["test", "tests", "doc", "docs", "example", "examples", "scripts", "tools", "benchmarks"];

/** The packages directly in a folder. */
export function packagesIn(host: Host, folder: string): string[] {
  const names = host.list(folder, "").filter((name) => !name.includes(".") && !NOT_SHIPPED.includes(name));
  return names.filter((name) => isFile(host, join(folder, name, "__init__.py"))).sort();
}

/** The entries of a folder that end in one of the suffixes, without the hidden ones that editors make. */
export function entriesEnding(host: Host, folder: string, suffixes: string[]): string[] {
  const names = host.list(folder, "").filter((name) => !name.startsWith("."));
  return names.filter((name) => suffixes.some((suffix) => name.endsWith(suffix))).sort();
}

/** The entries of a folder that may be modules or packages. */
export function modulesIn(host: Host, folder: string): string[] {
  const isModule = (name: string): boolean => name.endsWith(".py") || (!name.includes(".") && name !== "__pycache__");
  return host.list(folder, "").filter(isModule).sort();
}

/** Those of the names that are a module or a folder in `folder`. */
export function modulesAmong(host: Host, folder: string, names: string[]): string[] {
  return names.filter(
    (name) => isFile(host, join(folder, `${name}.py`)) || host.stat(join(folder, name)).kind === "folder",
  );
}

/** The names that a line gives a value: by assignment, `def`, `class` or `from … import`. */
export function namesBound(line: string): string[] {
  const text = line.trim();
  // Most lines that mention a name only use it, and patterns are slow in the front.
  if (!text.includes("=") && !["def ", "class ", "from "].some((word) => text.startsWith(word))) return [];
  const match =
    text.match(/^(?:def|class) +(\w+)/) ??
    text.match(/^from +[\w.]+ +import +\(?([\w, ]+)/) ??
    text.match(/^([\w, ]+?) *(?::[^=]+)?\+?=[^=]/);
  if (match === null) return [];
  return (match[1] ?? "")
    .split(",")
    .map((name) => name.trim().split(" ").at(-1) ?? "")
    .filter((name) => name !== "");
}

/**
 * The lines of a module that define the names: at the top level, or anywhere for `__version__`, which is often
 * set under `try`. `__doc__` stands for the docstring's start.
 */
export function definitions(source: string, names: string[]): string[] {
  const kept: string[] = [];
  // The indentation of the definition that is being read; -1 between two.
  let depth = -1;
  let wantsDocstring = names.includes("__doc__");
  for (const line of source.split("\n")) {
    if (depth < 0 && !wantsDocstring && !mentionsAny(line, names)) continue;
    const text = line.trim();
    if (text === "" || text.startsWith("#")) continue;
    const indent = line.length - line.trimStart().length;
    if (indent <= depth && !")]}".includes(text.charAt(0))) depth = -1;
    const isWanted = (name: string): boolean => names.includes(name) && (indent === 0 || name === "__version__");
    if (depth < 0 && mentionsAny(text, names) && namesBound(text).some(isWanted)) depth = indent;
    if (depth >= 0 || (wantsDocstring && text !== '"""')) kept.push(text);
    wantsDocstring = wantsDocstring && text === '"""';
  }
  return kept;
}

function mentionsAny(line: string, names: string[]): boolean {
  for (const name of names) if (line.includes(name)) return true;
  return false;
}

/** Whether `python -m NAME` would find something to run in the folder. */
export function isRunnableModule(host: Host, folder: string, name: string): boolean {
  return isFile(host, join(folder, `${name}.py`)) || isFile(host, join(folder, name, "__main__.py"));
}
