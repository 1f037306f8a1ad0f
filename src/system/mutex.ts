import { readdirSync, renameSync, rmdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, makeFolder, removeFile } from "./files";
import { attempt } from "./node-host";
import { isOwnerAlive, keepAlive, ownedName } from "./owner";
import { discardTree } from "./remove";

/**
 * A mutex is a folder that holds one file, named for its holder. It is taken by renaming such a folder into place, which
 * fails while another is there. A dead holder's file is deleted by its exact name, which cannot remove a new holder's.
 */
export function tryMutex(path: string): (() => void) | undefined {
  const name = ownedName();
  const prepared = join(dirname(path), name);
  for (const holder of attempt(() => readdirSync(path), [])) {
    if (isOwnerAlive(path, holder)) return undefined;
    removeFile(join(path, holder));
  }
  attempt(() => rmdirSync(path), undefined);
  makeFolder(prepared);
  try {
    writeFileSync(join(prepared, name), "");
    renameSync(prepared, path);
  } catch (error) {
    discardTree(prepared);
    if (["ENOTEMPTY", "EEXIST", "EPERM"].includes(errorCode(error))) return undefined;
    throw error;
  }
  const stop = keepAlive(join(path, name));
  return () => {
    stop();
    removeFile(join(path, name));
    attempt(() => rmdirSync(path), undefined);
  };
}

/** Runs `work` as the only holder. `onWait` is called once if the wait becomes noticeable. */
export async function withMutex<T>(path: string, work: () => Promise<T> | T, onWait?: () => void): Promise<T> {
  for (let tries = 0; ; tries++) {
    const release = tryMutex(path);
    if (release) {
      try {
        return await work();
      } finally {
        release();
      }
    }
    if (tries === 30) onWait?.();
    await new Promise((resolve) => setTimeout(resolve, Math.min(10 + 4 * tries, 150)));
  }
}
