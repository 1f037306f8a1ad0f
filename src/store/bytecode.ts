import { spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { readJson } from "../system/files";
import { WINDOWS } from "../system/node-host";
import { discardTree } from "../system/remove";
import { checkSoon } from "./bulk";
import { queueJob, runJob } from "./compiler";
import type { CheckJob } from "./intact";
import type { StoredFile } from "./unpack";
import type { StoredWheel } from "./wheels";

/** A `.pyc` file's path below site-packages, its size, and its source's path. */
export type Compiled = [path: string, size: number, source: string];

export interface Compiler {
  executable: string;
  /** Names the bytecode format: the cache tag and the magic number. */
  bytecode: string;
}

const TINY_COUNT = 20;
const TINY_SOURCE = 20_000;
const TINY_JOB_TIMEOUT = 5000;
/** Python allows no more on Windows. */
const MOST_POOL_PROCESSES = 61;
const MOST_COMPILERS = 4;

/** A folder of a stored wheel with bytecode for one Python. */
export interface StoredBytecode extends CheckJob {
  files: Compiled[];
}

/** The names of such folders. The background compiler leaves out the modules in `tests` folders. */
export function bytecodeNames(python: Compiler, withTests: boolean): string[] {
  return withTests ? [python.bytecode, `${python.bytecode}-tests`] : [python.bytecode];
}

/** Those of the folders that have been compiled and are whole. */
export async function storedBytecode(wheel: StoredWheel, names: string[]): Promise<StoredBytecode[]> {
  const read = async (name: string) => {
    const folder = join(wheel.folder, name);
    const files = readJson<Compiled[]>(join(folder, "compiled.json"));
    const stored = Array.isArray(files) && { folder, files, modified: wheel.modified, isBytecode: true };
    if (stored && (await checkSoon(stored)).every((each) => each === "intact")) return [stored];
    discardTree(folder);
    return [];
  };
  return (await Promise.all(names.map(read))).flat();
}

/** The bytecode of all modules of each wheel. What the store lacks is compiled into it first, on all cores. */
export async function completeBytecode(
  host: Host,
  wheels: StoredWheel[],
  python: Compiler,
): Promise<StoredBytecode[][]> {
  const names = bytecodeNames(python, true);
  const readAll = () => Promise.all(wheels.map((wheel) => storedBytecode(wheel, names)));
  const stored = await readAll();
  const lacking = wheels.filter((_, at) => stored[at]?.length !== names.length).map(({ folder }) => folder);
  if (lacking.length === 0) return stored;
  const processes = Math.min(availableParallelism(), MOST_POOL_PROCESSES);
  const job = { python: python.executable, pid: process.pid, names, wheels: lacking, processes };
  runJob(host, job);
  return readAll();
}

/** Whether their modules take no longer to compile than Python takes to start. */
export function areTiny(wheels: StoredWheel[]): boolean {
  let [count, total] = [0, 0];
  const isTooMuch = ([path, size]: StoredFile) => {
    if (!path.endsWith(".py")) return false;
    total += size;
    return ++count >= TINY_COUNT || total >= TINY_SOURCE;
  };
  return !wheels.some(({ files }) => files.some(isTooMuch));
}

/**
 * Compiles at the lowest priority, after we have ended. Stored files and their links share one time, so the result is
 * valid in every environment. It is linked into `sitePackages` too, which must be of an environment that never changes.
 * False if there was so little that it is done already.
 */
export function compileLater(host: Host, wheels: StoredWheel[], python: Compiler, sitePackages = ""): boolean {
  if (wheels.length === 0) return false;
  const isTiny = areTiny(wheels);
  const job = {
    python: python.executable,
    // Our parent is about to become the program that runs from a cached environment.
    pid: sitePackages ? process.ppid : process.pid,
    bytecode: python.bytecode,
    wheels: wheels.map(({ folder }) => folder),
    site_packages: sitePackages,
  };
  if (isTiny) runJob(host, job, TINY_JOB_TIMEOUT);
  else queueJob(host, "wheels", job);
  return !isTiny;
}

/** Compiles every module in a site-packages that lacks current bytecode, on all cores. As in pip, syntax errors pass. */
export function compileAll(python: Compiler, sitePackages: string): void {
  const args = ["-I", "-S", "-W", "ignore", "-m", "compileall", "-q", "-j", "0", sitePackages];
  const { error, signal, stdout, stderr } = spawnSync(python.executable, args, {
    stdio: ["ignore", "pipe", "pipe"],
    encoding: "utf8",
    maxBuffer: Number.POSITIVE_INFINITY,
    windowsHide: true,
  });
  const unwritten = /^(Permission|OS)Error: .*/m.exec(stdout ?? "")?.[0];
  const crash = stderr?.includes("Traceback") && stderr.trim().split("\n").at(-1);
  const failure = error?.message ?? signal ?? unwritten ?? crash;
  if (failure) throw new PyError(`the packages are installed, but could not be compiled: ${failure}`);
}

/** Where a program's imports begin. */
export interface ProgramStart {
  /** Its source file, or "". */
  file: string;
  /** What `-m` names, or "". */
  module: string;
  /** What comes first on its `sys.path`. */
  folder: string;
  /** The files that it will import after its own modules, as pytest does. */
  tests: string[];
}

/**
 * Has the idle cores compile what our parent, which is about to become the program, will import from the `libraries`.
 * Not on Windows, where a process cannot be asked with a signal whether it still runs.
 */
export function compileAhead(host: Host, start: ProgramStart, python: Compiler, libraries: string[]): void {
  const processes = Math.min(availableParallelism() - 1, MOST_COMPILERS);
  if (WINDOWS || processes === 0) return;
  const { file: program, ...rest } = start;
  const job = { python: python.executable, pid: process.ppid, processes, program, libraries, ...rest };
  queueJob(host, "imports", job);
}
