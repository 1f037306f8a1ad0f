// Which modules some files would fail to import in a venv. Their source is read, and never run.
import { dirname, join } from "node:path";
import type { Host } from "../locate/host";
import type { Inputs } from "../system/inputs";
import { memo } from "../system/memo";

/** A module's name, in parts. */
type Module = string[];

const SOURCE_LIMIT = 1 << 20;
const MOST_FILES = 5000;
const LONG_STRING = /"""[\s\S]*?"""|'''[\s\S]*?'''/g;
/** What follows this in a test's file may never run. */
const MAY_SKIP = /importorskip|allow_module_level|raise [\w.]*SkipTest/;
/** Only at the margin: any other import is under some condition. */
const IMPORT = /^(?:import +([\w., ]+)|from +(\.*)([\w.]*) +import +(\([^()]*\)|.*))/gm;

/** The modules that a source imports in any case, or that may be modules. Relative ones start from `origin`. */
function importsOf(source: string, origin: Module): Module[] {
  const code = source.split(MAY_SKIP, 1)[0]?.replace(LONG_STRING, "") ?? "";
  const namesIn = (list: string) => [...list.matchAll(/(?:^|[,(\n]) *([\w.]+)/g)].map(([, name = ""]) => name);
  return [...code.matchAll(IMPORT)].flatMap(([, plain, dots = "", from = "", names = ""]) => {
    if (plain) return namesIn(plain).map((name) => name.split("."));
    if (dots.length > origin.length) return [];
    const base = [
      ...(dots ? origin.slice(0, origin.length + 1 - dots.length) : []),
      ...from.split(".").filter(Boolean),
    ];
    return [base, ...namesIn(names).map((name) => [...base, name])];
  });
}

/** Finds modules' sources in a list of folders, as `sys.path` is. */
class ModuleFinder {
  private readonly listings = new Map<string, Set<string>>();

  constructor(
    private readonly host: Host,
    private readonly roots: string[],
  ) {}

  /** Also as a compiled module, or as a folder with no `__init__.py`. */
  has(name: string): boolean {
    const isIt = (entry: string) => entry === name || entry.startsWith(`${name}.`);
    return this.roots.some((root) => [...this.names(root)].some(isIt));
  }

  /** Its file, and the package that the file's relative imports start from. */
  source(module: Module): [file: string, origin: Module] | undefined {
    const [parent, name = ""] = [module.slice(0, -1), module.at(-1)];
    for (const folder of this.roots.map((root) => join(root, ...parent))) {
      if (this.names(folder).has(name) && this.names(join(folder, name)).has("__init__.py"))
        return [join(folder, name, "__init__.py"), module];
      if (this.names(folder).has(`${name}.py`)) return [join(folder, `${name}.py`), parent];
    }
    return undefined;
  }

  private names(folder: string): Set<string> {
    return memo(this.listings, folder, () => new Set(this.host.list(folder, "")));
  }
}

export interface ImportPlaces {
  host: Host;
  project: string;
  /** site-packages, and then the folders of local projects. */
  roots: string[];
  standardLibrary: string;
}

/** The top-level modules that `files` import, also through others, and that none of the places has. */
export function missingImports(inputs: Inputs, files: string[], places: ImportPlaces): string[] {
  const { host, project, roots, standardLibrary } = places;
  const installed = new ModuleFinder(host, [project, join(project, "src"), ...roots]);
  const others = new ModuleFinder(host, [standardLibrary, ...new Set(files.map((file) => dirname(file)))]);
  const sources = files.map((file): [string, Module] => [file, []]);
  const seen = new Set<string>();
  const missing: string[] = [];
  const visit = (module: Module) => {
    const name = module.join(".");
    if (name === "" || seen.has(name)) return;
    seen.add(name);
    visit(module.slice(0, -1));
    const found = installed.source(module);
    if (found && sources.length < MOST_FILES) sources.push(found);
    if (!found && module.length === 1 && !installed.has(name) && !others.has(name)) missing.push(name);
  };
  for (const [file, origin] of sources) importsOf(host.read(file, SOURCE_LIMIT), origin).forEach(visit);
  inputs.witnessFiles(sources.map(([file]) => file).filter((file) => !file.startsWith(roots[0] ?? "")));
  return missing;
}
