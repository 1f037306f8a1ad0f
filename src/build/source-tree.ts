// Gets a project's source into a folder, from an archive or a git repository.
import { join, resolve } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import { extractZip } from "../store/extract";
import { extractTar } from "../store/tar";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { isInside } from "../system/files";
import { runProgram } from "../system/processes";

/** Node has neither bzip2 nor xz, and a few old releases use them. */
const DECOMPRESS =
  "import importlib,shutil,sys; shutil.copyfileobj(importlib.import_module(sys.argv[1]).open(sys.argv[2]), open(sys.argv[3], 'wb'))";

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
  return top && !other && host.stat(join(target, top)).kind === "folder" ? join(target, top) : target;
}

export function subfolder(tree: string, subdirectory: string | undefined): string {
  const folder = resolve(tree, subdirectory ?? ".");
  if (folder === resolve(tree) || isInside(tree, folder)) return folder;
  throw new PyError(`the subdirectory ${subdirectory} is outside the project`);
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
  const tree = await temporaryPath(context);
  // Inside a git hook these name the user's repository, which the commands below would then change.
  const { GIT_DIR: _dir, GIT_WORK_TREE: _tree, GIT_INDEX_FILE: _index, ...env } = process.env;
  const tryGit = (...args: string[]) => runProgram("git", args[0] === "clone" ? args : ["-C", tree, ...args], { env });
  const git = async (...args: string[]) => {
    const { ok, stdout, output } = await tryGit(...args);
    if (ok) return stdout.trim();
    throw new PyError(`could not get ${url}${revision ? ` at ${revision}` : ""}: ${output.trim()}`);
  };
  context.ui.note(`Fetching ${url}`);
  await git("clone", "--quiet", "--filter=blob:none", "--", url, tree);
  if (revision && !(await tryGit("checkout", "--quiet", revision, "--")).ok) {
    // A pull request's ref, or a commit on no branch.
    await git("fetch", "--quiet", "origin", revision);
    await git("checkout", "--quiet", "FETCH_HEAD", "--");
  }
  if (context.host.stat(join(tree, ".gitmodules")).kind === "file")
    await git("submodule", "update", "--init", "--recursive", "--quiet");
  return { tree, commit: await git("rev-parse", "HEAD") };
}
