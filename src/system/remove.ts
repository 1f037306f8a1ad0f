import { accessSync, chmodSync, constants, lstatSync, readdirSync, realpathSync, rmdirSync } from "node:fs";
import { basename, dirname, sep, toNamespacedPath } from "node:path";
import { FORMAT } from "../locate/places";
import { removeFile } from "./files";
import { attempt } from "./node-host";

/** What starts the name of a folder that `py` makes among the user's files, to fill or to empty it out of sight. */
export const SCRATCH = ".pylaunch-";

/**
 * The one routine that deletes trees. It takes only what lies in our own folders, or under a scratch name of ours, and
 * follows no link. A user's venv is first renamed to such a name, by code that has checked that it is only a venv.
 */
function removeTree(path: string): void {
  const parent = attempt(() => realpathSync.native(dirname(path)), "");
  if (parent === "") return;
  const isOurs =
    basename(path).startsWith(SCRATCH) || [parent, dirname(path)].some((at) => at.split(sep).includes(FORMAT));
  if (!isOurs) throw new Error(`refusing to delete ${path}, which py did not make`);
  removeEntry(Buffer.from(toNamespacedPath(path)));
}

/** Paths are bytes here, since a build can leave names that are not UTF-8. */
function removeEntry(path: Buffer): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) removeFolder(path);
  else removeFile(path);
}

/** Deletes all that it can: one file in use does not keep the others. */
function removeFolder(folder: Buffer): void {
  try {
    accessSync(folder, constants.R_OK | constants.W_OK | constants.X_OK);
  } catch {
    // Source archives and builds can leave read-only folders.
    chmodSync(folder, 0o700);
  }
  for (const name of readdirSync(folder, "buffer")) {
    attempt(() => removeEntry(Buffer.concat([folder, Buffer.from(sep), name])), undefined);
  }
  rmdirSync(folder);
}

/** For clean-ups whose failure must not hide the result: what is left is removed by a later run. */
export function discardTree(path: string): void {
  attempt(() => removeTree(path), undefined);
}
