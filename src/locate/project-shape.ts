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

function indentOf(line: string): number {
  return line.length - line.trimStart().length;
}

/** The names that a line gives a value: by assignment, `def`, `class` or `from … import`. */
export function namesBound(line: string): string[] {
  const text = line.trim();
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
 * The lines of a module that define the names: at the top level, or anywhere for one like `__version__`, which is often
 * set under `try`. `__doc__` stands for the docstring's start.
 */
export function definitions(source: string, names: string[]): string[] {
  const kept: string[] = [];
  const docstring = names.includes("__doc__") ? source.indexOf('"""') : -1;
  if (docstring >= 0)
    kept.push(
      source
        .slice(docstring + 3, docstring + 500)
        .trim()
        .split("\n")
        .at(0) ?? "",
    );
  const starts = names.flatMap((name) => linesWith(source, name)).sort((a, b) => a - b);
  let done = 0;
  for (const start of starts) {
    if (start < done) continue;
    const first = lineAt(source, start);
    const depth = indentOf(first);
    if (!namesBound(first).some((name) => names.includes(name) && (depth === 0 || name.startsWith("__")))) continue;
    kept.push(first.trim());
    for (done = start + first.length + 1; done < source.length; ) {
      const line = lineAt(source, done);
      const text = line.trim();
      if (text !== "" && indentOf(line) <= depth && !")]}".includes(text.charAt(0))) break;
      if (text !== "" && !text.startsWith("#")) kept.push(text);
      done += line.length + 1;
    }
  }
  return kept;
}

/** Where the lines start that hold the word. */
function linesWith(source: string, word: string): number[] {
  const starts: number[] = [];
  for (let at = source.indexOf(word); at >= 0; at = source.indexOf(word, at + word.length)) {
    let start = at;
    while (start > 0 && source.charAt(start - 1) !== "\n") start--;
    starts.push(start);
  }
  return starts;
}

function lineAt(source: string, start: number): string {
  const end = source.indexOf("\n", start);
  return source.slice(start, end < 0 ? source.length : end);
}
