// Editors, prompts and hooks call some commands often, so their output is replayed like a plan, for as long as its
// witnesses hold: that of `py list`, and the silence of a `py ready` or `py lock` with nothing to do.
import { join } from "node:path";
import { digest } from "../base/digest";
import { buildId } from "../locate/build-id";
import type { Host } from "../locate/host";
import { cachePath } from "../locate/places";
import { registryIdentity } from "../locate/system-identity";
import { stillHold, type Witness } from "../locate/witness";

export interface CachedOutput {
  output: string;
  witnesses: Witness[];
}

const LIMIT = 4 * 1024 * 1024;

/** With one of these, a command may do or print something else, even if no input has changed. */
const NEVER_THE_SAME = /^(-[Uv]|--(upgrade|refresh|reinstall|verbose|watch|force|dry-run))/;

/** `words` is the whole command line. */
export function mayBeReplayed(words: string[]): boolean {
  const first = words.at(0) ?? "";
  if (first === "ready" && words.some((word) => word.startsWith("--script"))) return false;
  return (first === "ready" || first === "lock") && !words.some((word) => NEVER_THE_SAME.test(word));
}

/** Whether the command can have nothing to do. */
export function mayBeIdle(words: string[]): boolean {
  return mayBeReplayed(words) && !words.includes("--compile-bytecode");
}

export function cachedOutputFile(host: Host, words: string[]): string {
  const key = [buildId(host), registryIdentity(host), host.cwd, `${host.user}`].concat(words);
  return join(cachePath(host, "plans"), `${digest(key.join("\0"))}.cached`);
}

/** Nothing if there is none that still holds. */
export function cachedOutput(host: Host, words: string[]): string | undefined {
  if (words.at(0) !== "list" && !mayBeIdle(words)) return undefined;
  try {
    const cached = JSON.parse(host.read(cachedOutputFile(host, words), LIMIT)) as CachedOutput;
    return stillHold(host, host.cwd, cached.witnesses) ? cached.output : undefined;
  } catch {
    return undefined;
  }
}
