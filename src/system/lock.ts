import { readdirSync, readlinkSync, renameSync, rmdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { digest } from "../base/digest";
import { errorCode, makeFolder, touch, unique } from "./files";
import { attempt } from "./node-host";
import { isAlive, startTime } from "./processes";
import { discardTree } from "./remove";

const HEARTBEAT_MS = 5000;
const SILENCE_MS = 60_000;
let thisMachine: string | undefined;

/** Where our process id means something: containers that share a cache each have their own. */
function machine(): string {
  thisMachine ??= digest(hostname() + attempt(() => readlinkSync("/proc/self/ns/pid"), "")).slice(0, 8);
  return thisMachine;
}

/** A name that says which process made it. */
export function ownedName(): string {
  return `${unique()}-${startTime(process.pid)}-${machine()}`;
}

/** Whether the maker of an `ownedName` still runs. One on another machine shows it by touching the path. */
export function isOwnerAlive(folder: string, name: string): boolean {
  const [pid, , started, where] = name.split("-").slice(-4);
  if (where === machine()) return isAlive(Number(pid)) && startTime(Number(pid)) === started;
  return Date.now() - attempt(() => statSync(join(folder, name)).mtimeMs, 0) < SILENCE_MS;
}

/** Keeps an owned path looking alive until the returned function is called. */
export function keepAlive(path: string): () => void {
  const timer = setInterval(() => touch(path), HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}

/**
 * A lock is a folder that holds one file, named for its holder. It is taken by renaming such a folder into place, which
 * fails while another is there. A dead holder's file is deleted by its own name, so a live one can never be hit.
 */
export function tryLock(path: string): (() => void) | undefined {
  const name = ownedName();
  const prepared = join(dirname(path), name);
  for (const holder of attempt(() => readdirSync(path), [])) {
    if (isOwnerAlive(path, holder)) return undefined;
    rmSync(join(path, holder), { force: true });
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
    rmSync(join(path, name), { force: true });
    attempt(() => rmdirSync(path), undefined);
  };
}

/** Runs `work` as the only holder. `onWait` is called once if the wait becomes noticeable. */
export async function withLock<T>(path: string, work: () => Promise<T> | T, onWait?: () => void): Promise<T> {
  for (let tries = 0; ; tries++) {
    const release = tryLock(path);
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
