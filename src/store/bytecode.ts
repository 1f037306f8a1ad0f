import { join } from "node:path";
import { readJson } from "../system/files";
import { startInBackground } from "../system/processes";
import { discardTree } from "../system/remove";
import program from "./compile_bytecode.py?raw";
import { areIntact, type StoredWheel } from "./wheels";

/** A `.pyc` file's path below site-packages, its size, and its source's path. */
export type Compiled = [path: string, size: number, source: string];

export interface Compiler {
  executable: string;
  /** Names the bytecode format: the cache tag and the magic number. */
  bytecode: string;
}

/** Windows allows 32,767 characters on a command line. */
const WHEELS_PER_PROCESS = 150;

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
 */
export function compileLater(wheels: StoredWheel[], python: Compiler, sitePackages = ""): void {
  for (let at = 0; at < wheels.length; at += WHEELS_PER_PROCESS) {
    const folders = wheels.slice(at, at + WHEELS_PER_PROCESS).map((wheel) => wheel.folder);
    startInBackground(python.executable, [
      "-I",
      "-S",
      "-B",
      "-c",
      program,
      String(sitePackages ? process.ppid : process.pid),
      python.bytecode,
      sitePackages,
      ...folders,
    ]);
  }
}
