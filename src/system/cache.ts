import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { cachePath, cacheRoot, FORMAT } from "../locate/places";
import type { Context } from "./context";
import { errorCode, isInside, makeFolder, unique } from "./files";
import { withMutex } from "./mutex";
import { keepAlive, ownedName } from "./owner";
import { startInBackground } from "./processes";
import { discardTree } from "./remove";

const CACHE_TAG = `Signature: 8a477f597d28d172789f06886806bc55
# py can make everything in this folder again, so backups may skip it.
`;

/** Makes the cache folder, marked so that backup tools and git skip it. A folder with other files in it is not marked whole. */
export function prepareCache(host: Host): void {
  const root = cacheRoot(host);
  const ours = join(root, FORMAT);
  if (existsSync(join(ours, ".gitignore")) && existsSync(join(ours, "CACHEDIR.TAG"))) return;
  makeFolder(ours);
  const isAllOurs = readdirSync(root).every((name) => name === FORMAT || name === "CACHEDIR.TAG");
  for (const folder of isAllOurs ? [root, ours] : [ours]) {
    writeFileSync(join(folder, "CACHEDIR.TAG"), CACHE_TAG);
    writeFileSync(join(folder, ".gitignore"), "*\n");
  }
  if (host.platform === "darwin") startInBackground("/usr/bin/tmutil", ["addexclusion", ours]);
}

export function mutexPath(host: Host, subject: string): string {
  return join(cachePath(host, "locks"), digest(subject));
}

/** Runs `work` as the only `py` at work on `subject`, a path or the like. */
export function exclusively<T>({ host, ui }: Context, subject: string, work: () => Promise<T> | T): Promise<T> {
  return withMutex(mutexPath(host, subject), work, () =>
    ui.note(`Waiting for another py, which is working on ${subject}`),
  );
}

/** The subject of the mutex that a prune holds while it chooses what to remove. */
export const PRUNING = "the cache";

const workFolders = new Map<string, Promise<string>>();
const troubles = new Map<string, PyError>();
const endings: (() => void)[] = [];

/**
 * This process's folder in the cache. It also tells a prune that the store is being read: a prune that starts later
 * leaves the store alone, and one under way is waited for.
 */
export function enterCache(context: Context): Promise<string> {
  const { host } = context;
  const enter = async () => {
    const folder = join(cachePath(host, "tmp"), ownedName());
    try {
      prepareCache(host);
      makeFolder(folder);
    } catch (error) {
      const trouble = new PyError(
        `the cache folder ${cacheRoot(host)} cannot be written (${errorCode(error)})`,
        "make room or allow writing there, or set PYLAUNCH_CACHE_DIR to another folder",
      );
      troubles.set(cacheRoot(host), trouble);
      throw trouble;
    }
    endings.push(keepAlive(folder), () => discardTree(folder));
    if (existsSync(mutexPath(host, PRUNING))) await exclusively(context, PRUNING, () => {});
    return folder;
  };
  const entered = workFolders.get(cacheRoot(host)) ?? enter();
  workFolders.set(cacheRoot(host), entered);
  return entered;
}

/** Commands go on without a cache that cannot be written, for as long as they can. This is why one then failed at `path`. */
export function cacheTroubleAt(path: string | undefined): PyError | undefined {
  return [...troubles].find(([root]) => path && (isInside(root, path) || isInside(path, join(root, FORMAT))))?.[1];
}

/** A path for a temporary file or folder, on the cache's file system. It goes when the process ends. */
export async function temporaryPath(context: Context): Promise<string> {
  return join(await enterCache(context), unique());
}

/** Removes the temporary files. True if the cache was worked in. */
export function leaveCache(): boolean {
  workFolders.clear();
  const due = endings.splice(0);
  for (const end of due) end();
  return due.length > 0;
}
