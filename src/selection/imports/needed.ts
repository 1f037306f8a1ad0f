// What a program imports from outside itself. Its own modules are followed; their source is read, and never run.
import { dirname, join, resolve } from "node:path";
import { upward } from "../../locate/host";
import { findImports, type ImportStatement } from "../../locate/import-statements";
import { MODULE_LIMIT } from "../../locate/project-shape";
import type { MarkerValues } from "../../standards/marker";
import { isInEveryPython } from "../../standards/standard-library";
import type { Context } from "../../system/context";
import { type ImportTarget, likelihoodOf } from "./conditions";
import { ModuleFinder } from "./finder";
import { distributedPart, packageOfModule, prefixesOf } from "./table";

export interface Program {
  /** Code that is run as it stands: a script's, or a notebook's cells. The caller sees to it that a change is noticed. */
  code?: string | undefined;
  /** Modules that are imported from their files, as tests are. */
  files?: string[] | undefined;
  /** Files that may be run as scripts. */
  scripts?: string[] | undefined;
  /** Modules that are run by name, as with `-m`, and so are looked for in the working folder. */
  modules?: string[] | undefined;
  /** Where its own modules are. The first is the folder of `code`. */
  folders: string[];
  /** The modules of its own that it writes as it runs. */
  written?: string[] | undefined;
  /** A site-packages whose modules are followed too, and not witnessed. With it, only what is certain is looked for. */
  library?: string | undefined;
}

export interface NeededImport {
  /** As much of the dotted name as one distribution has. */
  module: string;
  /** The program cannot start without it. */
  isCertain: boolean;
}

interface Source {
  read(): string;
  folder: string;
  origin: string[];
  isMain: boolean;
  isCertain: boolean;
}

const MOST_FILES = 5000;
/** How many folders up a script that changes `sys.path` is taken to reach. */
const MOST_LEVELS_UP = 3;

export function importTargetOf(markers: MarkerValues): ImportTarget {
  return { python: markers.python_full_version, platform: markers.sys_platform };
}

/** In the order in which they are met. The standard library's modules are among them. */
export function neededImports({ host, inputs }: Context, program: Program, target: ImportTarget): NeededImport[] {
  const { code, folders, library } = program;
  const isWitnessed = (path: string) => !library || !path.startsWith(library);
  const own = new ModuleFinder(host, [...new Set([...program.folders, ...(library ? [library] : [])])]);
  const needed = new Map<string, boolean>();
  const sources: Source[] = [];
  /** Whether each file was certain to be run when it was last reached. */
  const reached = new Map<string, boolean>();
  const topNames = new Set<string>();
  let isPathKnown = true;

  const follow = (file: string, origin: string[], isCertain: boolean, isMain = false) => {
    if (reached.get(file) || reached.get(file) === isCertain || reached.size >= MOST_FILES) return;
    reached.set(file, isCertain);
    const read = () => {
      if (isWitnessed(file)) inputs.witnessShape("imports", file);
      if (isWitnessed(file) && origin.length > 0) inputs.witnessShape("entries", `${dirname(file)}\n.py`);
      return host.read(file, MODULE_LIMIT);
    };
    sources.push({ read, folder: dirname(file), origin, isMain, isCertain });
  };
  /** False if the module is not the program's own. */
  const followOwn = (module: string, isCertain: boolean, isMain = false) => {
    const found = prefixesOf(module).map((prefix) => own.source(prefix));
    if (isWitnessed(found[0]?.file ?? "")) topNames.add(module.split(".", 1)[0] ?? "");
    for (const each of found) if (each) follow(each.file, each.origin, isCertain, isMain && each === found.at(-1));
    // A folder without `__init__.py` gives way to an installed package, and may be only `docker/` or `yaml/`.
    const top = distributedPart(module);
    return found.some(Boolean) || (own.has(top) && !packageOfModule(top));
  };
  const visit = (statement: ImportStatement, origin: string[], isCertain: boolean) => {
    const base = absoluteName(statement.module, origin);
    if (base === undefined) return;
    const modules = statement.names.length > 0 ? statement.names.map((name) => `${base}.${name}`) : [base];
    const isOwn = modules.map((module) => followOwn(module, isCertain)).includes(true);
    if (isOwn || statement.module.startsWith(".") || program.written?.includes(base.split(".")[0] ?? "")) return;
    for (const part of modules.map(distributedPart)) needed.set(part, needed.get(part) || isCertain);
  };

  if (code) sources.push({ read: () => code, folder: folders[0] ?? "", origin: [], isMain: true, isCertain: true });
  for (const file of program.files ?? []) follow(file, packageOf(own, file), true);
  for (const file of program.scripts ?? []) follow(file, packageOf(own, file), true, true);
  for (const name of program.modules ?? [])
    followOwn(own.source(`${name}.__main__`) ? `${name}.__main__` : name, true, true);
  for (const source of sources) {
    const { imports, pathChanges } = findImports(source.read());
    const changes = isWitnessed(source.folder) ? pathChanges : [];
    for (const folder of changes.flatMap((change) => foldersMeant(change, source.folder, host.cwd))) {
      isPathKnown = false;
      if (!own.roots.includes(folder) && host.stat(folder).kind === "folder") own.roots.push(folder);
    }
    for (const statement of imports) {
      const likelihood = likelihoodOf(statement.guards, target, source.isMain);
      if (likelihood === "certain" || (likelihood === "possible" && !library))
        visit(statement, source.origin, source.isCertain && likelihood === "certain");
    }
  }
  if (!isPathKnown || program.modules?.length) inputs.witness("cwd");
  const names = [...topNames].filter((name) => !isInEveryPython(name));
  for (const root of names.length > 0 ? own.roots.filter(isWitnessed) : [])
    inputs.witnessShape("present", [root, ...names].join("\n"));
  // What the table does not know may be wherever the program has put on its path.
  return [...needed].map(([module, isCertain]) => ({
    module,
    isCertain: isCertain && (isPathKnown || !!packageOfModule(module)),
  }));
}

/** Nothing for a relative import that leaves the top package. */
function absoluteName(module: string, origin: string[]): string | undefined {
  const name = module.replace(/^\.+/, "");
  const dots = module.length - name.length;
  if (dots === 0) return name;
  return dots > origin.length
    ? undefined
    : [...origin.slice(0, origin.length + 1 - dots), name].filter(Boolean).join(".");
}

/** The dotted name of a file's folder, in parts, as seen from the outermost of the program's folders that holds it. */
function packageOf({ roots }: ModuleFinder, file: string): string[] {
  const folders = upward(dirname(file));
  const depth = folders.findLastIndex((folder) => roots.includes(folder));
  return depth <= 0 ? [] : dirname(file).split(/[\\/]/).slice(-depth);
}

/** The folders that a change of `sys.path` may add: those near the file, alone and with the statement's strings. */
function foldersMeant(change: string, folder: string, cwd: string): string[] {
  const strings = [...change.matchAll(/(["'])(.*?)\1/g)].map(([, , text = ""]) => text);
  const tails = [".", "src", ...strings, join(".", ...strings)];
  const bases = [...upward(folder).slice(0, MOST_LEVELS_UP + 1), cwd];
  return bases.flatMap((base) => tails.flatMap((tail) => [resolve(base, tail), join(base, tail)]));
}
