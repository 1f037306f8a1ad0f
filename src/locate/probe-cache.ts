import { join } from "node:path";
import { digest } from "../base/digest";
import { VERSION } from "../base/release";
import type { Candidate } from "./candidate";
import { type Host, stamp } from "./host";
import { cachePath } from "./places";

export const PROBE_LIMIT = 1024 * 1024;

/** Where the answer of this interpreter is kept. The name changes with the executable, so no answer goes stale. */
export function probeFile(host: Host, path: string): string {
  return join(cachePath(host, "interpreters"), `${digest(`${VERSION}\n${path}\n${stamp(host.stat(path))}`)}.json`);
}

/** The first line of a kept answer is the part that a launch needs. */
export function parseProbed(text: string): Candidate | undefined {
  try {
    const candidate = JSON.parse(text.split("\n").at(0) ?? "") as Candidate;
    return candidate.minor >= 0 ? candidate : undefined;
  } catch {
    return undefined;
  }
}
