// Installed files are hard links to stored ones, and writable as pip's are. So the store is checked before each use.
import { type Stats, statSync } from "node:fs";
import { once } from "../system/memo";
import { attempt, WINDOWS } from "../system/node-host";

const umask = once(() => process.umask());

/** The mode that a new file of this process gets. */
export function ordinaryMode(isExecutable: boolean): number {
  return (isExecutable ? 0o777 : 0o666) & ~umask();
}

/** Archives, image layers and some file systems keep only whole seconds, or every second one. */
export function hasTime({ mtimeMs }: Stats, seconds: number): boolean {
  return Math.abs(mtimeMs - seconds * 1000) < (mtimeMs % 1000 === 0 ? 2000 : 1);
}

/** Compares files with the size and time that they were stored with, and with the modes that they would get now. */
export function checkFiles(
  folder: string,
  files: readonly (readonly [path: string, size: number, ...unknown[]])[],
  modified: number,
  executables: readonly string[] = [],
): "intact" | "other modes" | "changed" {
  const executable = new Set(executables);
  return attempt(() => {
    let hasOtherModes = false;
    for (const [path, size] of files) {
      const found = statSync(`${folder}/${path}`);
      if (found.size !== size || !hasTime(found, modified)) return "changed";
      hasOtherModes ||= !WINDOWS && (found.mode & 0o777) !== ordinaryMode(executable.has(path));
    }
    return hasOtherModes ? "other modes" : "intact";
  }, "changed");
}
