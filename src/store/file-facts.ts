// What pip would record and set for a file. For the main thread only.
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { once } from "../system/memo";

/** Reading it clears it for a moment, so that is done at once, before any thread makes files. */
export const UMASK = process.umask();
const readingSpace = once(() => Buffer.allocUnsafe(1 << 20));

/** The mode that a new file of this process gets. */
export function ordinaryMode(isExecutable: boolean): number {
  return (isExecutable ? 0o777 : 0o666) & ~UMASK;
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
