import { join } from "node:path";
import { VERSION } from "../base/release";
import type { FoundPython } from "./found-python";
import { type Host, stamp } from "./host";
import { cachePath } from "./places";

export const PROBE_LIMIT = 1024 * 1024;

/** Where the answer of this interpreter is kept. The name changes with the executable, so no answer goes stale. */
export function probeFile(host: Host, path: string): string {
  // The stamp tells executables apart, and this sum the links to one. Loading SHA-256 would be a sixth of `py list`.
  let sum = 0;
  for (let at = 0; at < path.length; at++) sum = (sum * 257 + path.charCodeAt(at)) % 34359738337;
  return join(cachePath(host, "interpreters"), `${VERSION}-${stamp(host.stat(path)).split(":").join("-")}-${sum}.json`);
}

/** The first line of a kept answer is the part that a launch needs. */
export function parseProbed(text: string): FoundPython | undefined {
  try {
    const python = JSON.parse(text.split("\n").at(0) ?? "") as FoundPython;
    return python.minor >= 0 ? python : undefined;
  } catch {
    return undefined;
  }
}
