// The user's code that no wheel brings: a script with the modules beside it, or a project that is no package.
import { basename, dirname, join } from "node:path";
import { within } from "../base/within";
import { type Host, isFile } from "../locate/host";
import { findImports } from "../locate/import-statements";
import { isVenv } from "../locate/venv";
import { type ScriptEntry, scriptEntries } from "../standards/entry-points";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { isInside } from "../system/files";
import { runProgram } from "../system/processes";
import { type Contents, type FileEntry, fileEntry } from "./contents";
import { FILE_LIST } from "./output";

export interface OwnCode {
  /** By their paths from the folder that is imported from. */
  contents: Contents;
  /** The files that are run as commands. */
  programs: { name: string; path: string }[];
  /** The commands that a pyproject.toml declares. */
  entries: ScriptEntry[];
}

export const NO_CODE: OwnCode = { contents: new Map(), programs: [], entries: [] };

const SOURCE_LIMIT = 1 << 22;
/** Hidden files are where secrets are kept, as in `.env`. */
const NEVER = /^\.|^(__pycache__|node_modules)$|\.(pyc|egg-info)$/;
/** What lies at the top of a project for its developers' sake. */
const FOR_DEVELOPERS =
  /^(build|dist|docs?|tests?|(conftest|noxfile|setup|test_.*)\.py|pylock.*\.toml|Pipfile|.*\.(lock|zip|tgz|tar\.gz|whl))$/;
const MAIN_GUARD = /^if\s+__name__\s*==\s*["']__main__["']/m;

/** A file, or all in a folder, from its name on. Links are followed, since they may lead out of the bundle. */
function copyOf(host: Host, path: string, above: string[] = []): [string, FileEntry][] {
  const [name, real] = [basename(path), host.real(path)];
  if (NEVER.test(name) || above.includes(real)) return [];
  const { kind } = host.stat(path);
  if (kind === "file") return [[name, fileEntry(path)]];
  if (kind !== "folder" || isVenv(host, path) || isFile(host, join(path, FILE_LIST))) return [];
  return host
    .list(path, "")
    .flatMap((inner) => copyOf(host, join(path, inner), [...above, real]))
    .map(([inner, entry]) => [`${name}/${inner}`, entry]);
}

export function codeOfScript({ host }: Context, script: string): OwnCode {
  const [folder, path] = [dirname(script), basename(script)];
  const files = new Map([[path, fileEntry(script)]]);
  const seen = new Set([""]);
  for (const [name, entry] of files) {
    if (!("source" in entry) || !(name === path || name.endsWith(".py"))) continue;
    for (const statement of findImports(host.read(entry.source, SOURCE_LIMIT)).imports) {
      const module = statement.module.split(".", 1)[0] ?? "";
      if (seen.has(module)) continue;
      seen.add(module);
      const found = [module, `${module}.py`].map((each) => copyOf(host, join(folder, each)));
      for (const file of found.filter((each) => each.some(([inner]) => inner.endsWith(".py"))).flat())
        files.set(...file);
    }
  }
  return { contents: files, programs: [{ name: path.replace(/\.pyw?$/, ""), path }], entries: [] };
}

/** Nothing outside a repository, or without git. A folder that is ignored as a whole is taken to be outside. */
async function ignoredByGit(folder: string): Promise<string[]> {
  const args = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
  const { ok, stdout } = await runProgram("git", ["-c", "core.fsmonitor=", ...args], { cwd: folder });
  return (ok ? stdout.split("\0") : [])
    .filter((path) => path !== "" && path !== "./")
    .map((path) => join(folder, path));
}

function declaredEntries({ inputs }: Context, file: string): ScriptEntry[] {
  const project = Table.parse(inputs.isFile(file) ? inputs.read(file) : "", file).table("project");
  const points = Object.entries({ scripts: "console_scripts", "gui-scripts": "gui_scripts" }).flatMap(
    ([key, group]) => {
      const table = project.table(key);
      return table.keys().map((name) => ({ group, name, value: table.string(name) ?? "" }));
    },
  );
  return within(file, () => scriptEntries(points));
}

/** Without declared commands, each module at the top that can be run is one, and `main.py` gets the project's name. */
export async function codeOfProject(context: Context, folder: string, name: string): Promise<OwnCode> {
  const { host } = context;
  const ignored = await ignoredByGit(folder);
  const isIgnored = (entry: FileEntry) =>
    "source" in entry && ignored.some((path) => path === entry.source || isInside(path, entry.source));
  const copies = (from: string) =>
    host
      .list(from, "")
      .filter((each) => !FOR_DEVELOPERS.test(each))
      .flatMap((each) => copyOf(host, join(from, each), [host.real(from)]))
      .filter(([, entry]) => !isIgnored(entry));
  const all = copies(folder);
  // Where modules at the top import from `src`, it is a package. Otherwise it is the folder to import from.
  const isTopModule = (path: string) => /^[^/]+\.pyw?$/.test(path);
  const hasSrcLayout =
    !all.some(([path]) => isTopModule(path) || path === "src/__init__.py") &&
    all.some(([path]) => /^src\/.*\.py$/.test(path));
  const root = hasSrcLayout ? join(folder, "src") : folder;
  const contents = new Map(hasSrcLayout ? copies(root) : all);
  const entries = declaredEntries(context, join(folder, "pyproject.toml"));
  const isMain = (path: string) => /^(main|__main__)\.pyw?$/.test(path);
  const programs = [...contents.keys()]
    .filter((path) => entries.length === 0 && isTopModule(path))
    .filter((path) => isMain(path) || MAIN_GUARD.test(host.read(join(root, path), SOURCE_LIMIT)))
    .sort()
    .map((path) => ({ name: isMain(path) ? name : path.replace(/\.pyw?$/, ""), path }));
  return { contents, programs, entries };
}
