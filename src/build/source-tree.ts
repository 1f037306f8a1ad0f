// Gets a project's source into a folder, from an archive or a git repository.
import { writeFileSync } from "node:fs";
import { basename, delimiter, join, sep } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import { extractZip } from "../store/extract";
import { extractTar } from "../store/tar";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { makeFolder, rename } from "../system/files";
import { runProgram } from "../system/processes";
import { SOURCE_FOLDER } from "./tree-paths";

/** Node has neither bzip2 nor xz, and a few old releases use them. */
const DECOMPRESS =
  "import importlib,shutil,sys; shutil.copyfileobj(importlib.import_module(sys.argv[1]).open(sys.argv[2]), open(sys.argv[3], 'wb'))";

/**
 * Where to put a tree. The cache may lie inside a checkout, and backends look upward for a `.gitignore` to obey (Hatch,
 * maturin) and for a repository to take the version from; the two empty entries end their search.
 */
async function placeForTree(context: Context, name: string): Promise<string> {
  const parent = join(await temporaryPath(context), SOURCE_FOLDER);
  makeFolder(join(parent, ".git"));
  writeFileSync(join(parent, ".gitignore"), "");
  return join(parent, name.replace(/^\.*/, "") || "source");
}

/** The variables for a program that works in `folder`. If that is a fetched tree, git sees no repository but its own. */
export function environmentForTree(folder: string): NodeJS.ProcessEnv {
  const at = folder.lastIndexOf(sep + SOURCE_FOLDER + sep);
  if (at < 0) return process.env;
  // Inside a git hook these name the user's repository.
  const { GIT_DIR: _dir, GIT_WORK_TREE: _tree, GIT_INDEX_FILE: _index, ...env } = process.env;
  const ceilings = [join(folder.slice(0, at), SOURCE_FOLDER), env.GIT_CEILING_DIRECTORIES];
  return { ...env, GIT_CEILING_DIRECTORIES: ceilings.filter(Boolean).join(delimiter) };
}

/** Unpacks a source archive, and returns its top folder. `python` undoes the rarer compressions. */
export async function unpackSource(
  context: Context,
  archive: string,
  filename: string,
  python: string,
): Promise<string> {
  const { host } = context;
  const target = await temporaryPath(context);
  const start = host.read(archive, 6);
  if (start.startsWith("PK")) {
    await extractZip(archive, target).catch((error) =>
      within(filename, () => {
        throw error;
      }),
    );
  } else {
    const module = start.startsWith("BZh") ? "bz2" : start.includes("7zXZ") ? "lzma" : undefined;
    if (module) await runProgram(python, ["-I", "-c", DECOMPRESS, module, archive, `${target}.tar`]);
    within(filename, () => extractTar(module ? `${target}.tar` : archive, target));
  }
  const [top, other] = host.list(target, "");
  const unpacked = top && !other && host.stat(join(target, top)).kind === "folder" ? join(target, top) : target;
  const tree = await placeForTree(context, basename(unpacked));
  rename(unpacked, tree);
  return tree;
}

export function isCommit(revision: string | undefined): revision is string {
  return /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(revision ?? "");
}

/** Clones with the whole history, from which many projects take their version. */
export async function checkOut(
  context: Context,
  url: string,
  revision: string | undefined,
): Promise<{ tree: string; commit: string }> {
  if (revision?.startsWith("-")) throw new PyError(`"${revision}" is not a git revision`);
  const tree = await placeForTree(context, "checkout");
  const env = environmentForTree(tree);
  const tryGit = (...args: string[]) => runProgram("git", args[0] === "clone" ? args : ["-C", tree, ...args], { env });
  const git = async (...args: string[]) => {
    const { ok, stdout, output } = await tryGit(...args);
    if (ok) return stdout.trim();
    throw new PyError(`could not get ${url}${revision ? ` at ${revision}` : ""}: ${output.trim()}`);
  };
  context.ui.note(`Fetching ${url}`);
  // Without long paths git for Windows fails deep in the cache; other systems ignore the setting.
  await git("clone", "--quiet", "--config", "core.longpaths=true", "--filter=blob:none", "--", url, tree);
  if (revision && !(await tryGit("checkout", "--quiet", revision, "--")).ok) {
    // A pull request's ref, or a commit on no branch.
    await git("fetch", "--quiet", "origin", revision);
    await git("checkout", "--quiet", "FETCH_HEAD", "--");
  }
  if (context.host.stat(join(tree, ".gitmodules")).kind === "file")
    await git("submodule", "update", "--init", "--recursive", "--quiet");
  return { tree, commit: await git("rev-parse", "HEAD") };
}
