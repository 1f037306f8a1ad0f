// Names for files that a process owns, by which others can tell when that process is dead.
import { readlinkSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { digest } from "../base/digest";
import { touch, unique } from "./files";
import { attempt } from "./node-host";
import { isAlive, programName, startTime } from "./processes";

const HEARTBEAT_MS = 5000;
const SILENCE_MS = 60_000;
let thisMachine: string | undefined;

/** Names the machine or container in which our process id is valid. Several may share one cache. */
function machine(): string {
  thisMachine ??= digest(hostname() + attempt(() => readlinkSync("/proc/self/ns/pid"), "")).slice(0, 8);
  return thisMachine;
}

/** A new file name that identifies a process as its owner: id, random part, start time and machine. */
export function ownedName(pid = process.pid): string {
  return `${unique(pid)}-${startTime(pid)}-${machine()}`;
}

/** Whether the owner of an `ownedName` still runs. One on another machine shows it by touching the path. */
export function isOwnerAlive(folder: string, name: string): boolean {
  const [pid, , started, where] = name.split("-").slice(-4);
  const wasTouchedLately = () => Date.now() - attempt(() => statSync(join(folder, name)).mtimeMs, 0) < SILENCE_MS;
  if (where !== machine()) return wasTouchedLately();
  if (!isAlive(Number(pid))) return false;
  if (started !== "") return startTime(Number(pid)) === started;
  // With no start time, the id may have gone to another program, as it soon does on Windows. A silent owner may also
  // just be suspended, so it counts as dead only if that program is neither the engine nor one of its Python helpers.
  return wasTouchedLately() || /^$|node|py/i.test(programName(Number(pid)));
}

/** Keeps an owned path looking alive until the returned function is called. */
export function keepAlive(path: string): () => void {
  const timer = setInterval(() => touch(path), HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}
