// Editors and prompts call `py list` often, so its output is replayed like a plan, for as long as its witnesses hold.
import { join } from "node:path";
import { digest } from "../base/digest";
import { buildId } from "../locate/build-id";
import type { Host } from "../locate/host";
import { cachePath } from "../locate/places";
import { stillHold, type Witness } from "../locate/witness";

export interface CachedOutput {
  output: string;
  witnesses: Witness[];
}

const LIMIT = 4 * 1024 * 1024;

/** `words` is the whole command line. */
export function cachedOutputFile(host: Host, words: string[]): string {
  return join(
    cachePath(host, "plans"),
    `${digest([buildId(host), host.cwd, `${host.user}`].concat(words).join("\0"))}.cached`,
  );
}

/** "" if there is none that still holds. */
export function cachedOutput(host: Host, words: string[]): string {
  try {
    const cached = JSON.parse(host.read(cachedOutputFile(host, words), LIMIT)) as CachedOutput;
    return stillHold(host, "", cached.witnesses) ? cached.output : "";
  } catch {
    return "";
  }
}
