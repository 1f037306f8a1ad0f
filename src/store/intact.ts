// Installed files are hard links to stored ones, and writable as pip's are. So the store is checked before each use.
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync, type Stats, statSync } from "node:fs";
import { once } from "../system/memo";
import { attempt, WINDOWS } from "../system/node-host";

/** Reading it clears it for a moment, so that is done at once, before any thread makes files. */
const UMASK = process.umask();
const readingSpace = once(() => Buffer.allocUnsafe(1 << 20));

/** The mode that a new file of this process gets. */
export function ordinaryMode(isExecutable: boolean): number {
  return (isExecutable ? 0o777 : 0o666) & ~UMASK;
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

/** As RECORD writes it. */
export function hashOfFile(path: string): string {
  const [hash, descriptor, space] = [createHash("sha256"), openSync(path, "r"), readingSpace()];
  try {
    for (let size = readSync(descriptor, space); size > 0; size = readSync(descriptor, space))
      hash.update(space.subarray(0, size));
    return `sha256=${hash.digest("base64url")}`;
  } finally {
    closeSync(descriptor);
  }
}
