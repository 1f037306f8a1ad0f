import { chmodSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { FORMAT } from "../locate/places";
import { errorCode } from "./files";
import { attempt } from "./node-host";

/** What starts the name of a folder that `py` makes among the user's files, to fill or to empty it out of sight. */
export const SCRATCH = ".pylaunch-";

/**
 * The one routine that deletes trees. It takes only what lies in our own folders, or under a scratch name of ours, and
 * follows no link. A venv gets under such a name only through `buildVenv`, which first shows that it is nothing else.
 */
function removeTree(path: string): void {
  const parent = attempt(() => realpathSync.native(dirname(path)), "");
  if (parent === "") return;
  const isOurs =
    basename(path).startsWith(SCRATCH) || [parent, dirname(path)].some((at) => at.split(sep).includes(FORMAT));
  if (!isOurs) throw new Error(`refusing to delete ${path}, which py did not make`);
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 2 });
  } catch (error) {
    if (errorCode(error) !== "EACCES") throw error;
    unlockFolders(path);
    rmSync(path, { recursive: true, force: true });
  }
}

/** Source archives and builds can leave read-only folders. */
function unlockFolders(folder: string): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) unlockFolders(join(folder, entry.name));
  }
}

/** For clean-ups whose failure must not hide the result: what is left is removed by a later run. */
export function discardTree(path: string): void {
  attempt(() => removeTree(path), undefined);
}
