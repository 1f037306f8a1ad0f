// Names for files that a process owns, by which others can tell when that process is dead.
import { readlinkSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { digest } from "../base/digest";
import { touch, unique } from "./files";
import { attempt } from "./node-host";
import { isAlive, startTime } from "./processes";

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
