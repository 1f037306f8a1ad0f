// Finds modules in a list of folders, as Python does in `sys.path`, by their names alone.
import { join, resolve } from "node:path";
import { type Host, SMALL_FILE } from "../../locate/host";
import { memo } from "../../system/memo";

export interface ModuleSource {
  file: string;
  /** The package that the file's relative imports start from. */
  origin: string[];
}

export class ModuleFinder {
  private readonly listings = new Map<string, Set<string>>();

  constructor(
    private readonly host: Host,
    readonly roots: string[],
  ) {}

  /** Also as a compiled module, or as a folder with no `__init__.py`. */
  has(module: string): boolean {
    const { folders, name } = this.placesOf(module);
    const isCompiled = (entry: string) => entry.startsWith(`${name}.`) && /\.(so|pyd|pyc|pyx)$/.test(entry);
    return folders.some((folder) => {
      const names = this.names(folder);
      if (names.has(name) && this.host.stat(join(folder, name)).kind === "folder") return true;
      return names.has(`${name}.py`) || [...names].some(isCompiled);
    });
  }

  source(module: string): ModuleSource | undefined {
    const { folders, name } = this.placesOf(module);
    const parts = module.split(".");
    for (const folder of folders) {
      if (this.names(folder).has(name) && this.names(join(folder, name)).has("__init__.py"))
        return { file: join(folder, name, "__init__.py"), origin: parts };
      if (this.names(folder).has(`${name}.py`)) return { file: join(folder, `${name}.py`), origin: parts.slice(0, -1) };
    }
    return undefined;
  }

  private placesOf(module: string): { folders: string[]; name: string } {
    const parts = module.split(".");
    return { folders: this.roots.map((root) => join(root, ...parts.slice(0, -1))), name: parts.at(-1) ?? "" };
  }

  private names(folder: string): Set<string> {
    return memo(this.listings, folder, () => new Set(this.host.list(folder, "")));
  }
}

/** The folders that the `.pth` files of a site-packages add, as those of editable projects are. */
export function addedFolders(host: Host, sitePackages: string): string[] {
  return host
    .list(sitePackages, "")
    .filter((name) => name.endsWith(".pth"))
    .flatMap((name) => host.read(join(sitePackages, name), SMALL_FILE).split("\n"))
    .filter((line) => line.trim() !== "" && !/^(#|import[ \t])/.test(line))
    .map((line) => resolve(sitePackages, line.trim()));
}
