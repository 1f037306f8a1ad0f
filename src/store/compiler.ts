// Each cache has a queue of jobs for the bytecode compiler, and at most one process that works through it.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Host } from "../locate/host";
import { cacheRoot, FORMAT } from "../locate/places";
import { mutexPath } from "../system/cache";
import { makeFolder, removeFile, unique, writeAtomically } from "../system/files";
import { tryMutex } from "../system/mutex";
import { attempt } from "../system/node-host";
import { isOwnerAlive, ownedName } from "../system/owner";
import { startInBackground } from "../system/processes";
import aheadSource from "./compile_ahead.py?raw";
import wheelsSource from "./compile_bytecode.py?raw";
import mainSource from "./compiler.py?raw";

/** compiler.py describes the other fields. */
interface Job {
  python: string;
  pid: number;
}

/** What `ps` shows. */
const PROGRAM = "pylaunch-bytecode-compiler.py";
const SOURCES = { [PROGRAM]: mainSource, "compile_ahead.py": aheadSource, "compile_bytecode.py": wheelsSource };
const ISOLATED = ["-I", "-S", "-B"];

function compilerFolder(host: Host): string {
  return join(cacheRoot(host), FORMAT, "compiler");
}

/** Writes this build's compiler into the cache, if it is not there, and returns its path. */
function compilerProgram(host: Host): string {
  for (const [name, source] of Object.entries(SOURCES)) {
    const file = join(compilerFolder(host), name);
    if (attempt(() => readFileSync(file, "utf8"), "") !== source) writeAtomically(file, source);
  }
  return join(compilerFolder(host), PROGRAM);
}

/** Does a job before returning. Nothing depends on stored bytecode, so here and in `queueJob` a failure is passed over. */
export function runJob(host: Host, job: Job, timeout?: number): void {
  const options = { input: JSON.stringify(job), timeout, windowsHide: true };
  attempt(() => spawnSync(job.python, [...ISOLATED, compilerProgram(host)], options), undefined);
}

/** Leaves a job for the background compiler, and starts that unless it is running. */
export function queueJob(host: Host, kind: "wheels" | "imports", job: Job): void {
  if (host.variable("PYLAUNCH_BACKGROUND") === "never") return;
  attempt(() => {
    writeAtomically(join(compilerFolder(host), "jobs", `${kind}-${Date.now()}-${unique()}`), JSON.stringify(job));
    // Whoever holds the mutex is about to see to it.
    const release = tryMutex(mutexPath(host, PROGRAM));
    try {
      if (release) startUnlessRunning(host, job.python);
    } finally {
      release?.();
    }
  }, undefined);
}

function startUnlessRunning(host: Host, python: string): void {
  const running = join(compilerFolder(host), "running");
  for (const name of host.list(running, "")) {
    if (isOwnerAlive(running, name)) return;
    removeFile(join(running, name));
  }
  makeFolder(running);
  const pid = startInBackground(python, [...ISOLATED, compilerProgram(host), python]);
  if (pid) writeFileSync(join(running, ownedName(pid)), "");
}
