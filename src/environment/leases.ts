// Every launch from a cached environment adds its process id to a file there. The file's time is the last use.
import { appendFileSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../system/node-host";
import { isAlive, runsOnWindows } from "../system/processes";

const SIZE_LIMIT = 256 * 1024;

export function leaseFile(prefix: string): string {
  return join(prefix, ".pylaunch-users");
}

export function takeLease(prefix: string, pid: number): void {
  attempt(() => appendFileSync(leaseFile(prefix), `${pid}\n`), undefined);
}

/**
 * Whether a program runs from the environment. `processes` (from `describeProcesses`) also shows those that outlived
 * the process that `py` started, or were started some other way.
 */
export function isInUse(prefix: string, processes: string): boolean {
  return processes.includes(prefix) || holders(prefix).length > 0 || runsOnWindows(prefix);
}

function holders(prefix: string): number[] {
  const pids = new Set(
    attempt(() => readFileSync(leaseFile(prefix), "latin1"), "")
      .split("\n")
      .map(Number),
  );
  return [...pids].filter((pid) => pid !== process.pid && isAlive(pid));
}

/** Drops the ended processes from a file that has grown long, and keeps its time. */
export function shortenLeases(prefix: string): void {
  const found = statSync(leaseFile(prefix), { throwIfNoEntry: false });
  if (!found || found.size < SIZE_LIMIT) return;
  writeFileSync(leaseFile(prefix), `${holders(prefix).join("\n")}\n`);
  utimesSync(leaseFile(prefix), found.atime, found.mtime);
}
