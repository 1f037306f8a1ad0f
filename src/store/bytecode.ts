import { spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { readJson } from "../system/files";
import { WINDOWS } from "../system/node-host";
import { startInBackground } from "../system/processes";
import { discardTree } from "../system/remove";
import aheadProgram from "./compile_ahead.py?raw";
import storeProgram from "./compile_bytecode.py?raw";
import { areIntact, type StoredWheel } from "./wheels";

/** A `.pyc` file's path below site-packages, its size, and its source's path. */
export type Compiled = [path: string, size: number, source: string];

export interface Compiler {
  executable: string;
  /** Names the bytecode format: the cache tag and the magic number. */
  bytecode: string;
}

/** So little source takes no longer than Python's start, and nothing need be left running. */
const NOT_WORTH_A_BACKGROUND = 20_000;
/** Windows allows 32,767 characters in a variable. */
const WHEELS_PER_PROCESS = 150;
const ISOLATED = ["-I", "-S", "-B", "-c"];
const MOST_COMPILERS = 4;

/** The wheel's bytecode for this Python, if it has been compiled and is whole. */
export function storedBytecode(
  wheel: StoredWheel,
  python: Compiler,
): { folder: string; files: Compiled[] } | undefined {
  const folder = join(wheel.folder, python.bytecode);
  const files = readJson<Compiled[]>(join(folder, "compiled.json"));
  if (files && areIntact(folder, files, wheel.modified)) return { folder, files };
  discardTree(folder);
  return undefined;
}

/**
 * Compiles at the lowest priority, after we have ended. Stored files and their links share one time, so the result is
 * valid in every environment. It is linked into `sitePackages` too, which must be of an environment that never changes.
 * False if there was so little that it is done already.
 */
export function compileLater(wheels: StoredWheel[], python: Compiler, sitePackages = ""): boolean {
  const sources = wheels.flatMap(({ files }) => files.filter(([path]) => path.endsWith(".py")));
  const isTiny = sources.length < 20 && sources.reduce((sum, [, size]) => sum + size, 0) < NOT_WORTH_A_BACKGROUND;
  for (let at = 0; at < wheels.length; at += WHEELS_PER_PROCESS) {
    const folders = wheels.slice(at, at + WHEELS_PER_PROCESS).map((wheel) => wheel.folder);
    // Not on the command line, where a prune would take the path for a sign that the environment is in use.
    const job = {
      PYLAUNCH_JOB: JSON.stringify([
        isTiny ? 0 : sitePackages ? process.ppid : process.pid,
        python.bytecode,
        sitePackages,
        folders,
      ]),
    };
    const args = [...ISOLATED, storeProgram];
    if (isTiny) spawnSync(python.executable, args, { env: { ...process.env, ...job }, stdio: "ignore", timeout: 5000 });
    else startInBackground(python.executable, args, job);
  }
  return !isTiny;
}

/** Where a program's imports begin. */
export interface ProgramStart {
  /** Its source file, or "". */
  file: string;
  /** What `-m` names, or "". */
  module: string;
  /** What comes first on its `sys.path`. */
  folder: string;
}

/**
 * Has the idle cores compile what our parent, which is about to become the program, will import from the `libraries`.
 * Not on Windows, where a process cannot be asked with a signal whether it still runs.
 */
export function compileAhead({ file, module, folder }: ProgramStart, python: Compiler, libraries: string[]): void {
  const processes = Math.min(availableParallelism() - 1, MOST_COMPILERS);
  if (WINDOWS || processes === 0) return;
  const job = { PYLAUNCH_JOB: JSON.stringify([process.ppid, processes, file, module, folder, libraries]) };
  startInBackground(python.executable, [...ISOLATED, aheadProgram], job);
}
