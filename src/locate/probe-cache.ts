import { join } from "node:path";
import { VERSION } from "../base/release";
import type { FoundPython } from "./found-python";
import { type Host, stamp } from "./host";
import { cachePath } from "./places";
import { systemIdentity } from "./system-identity";

export const PROBE_LIMIT = 1024 * 1024;

/** Where an interpreter's probe is cached. The name changes with the executable and the system, so none goes stale. */
export function probeFile(host: Host, path: string): string {
  // The path counts too, since links to one executable may belong to different venvs. A plain checksum serves, and
  // loading SHA-256 would take a sixth of the time of `py list`.
  const text = `${path}\n${systemIdentity(host)}`;
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum = (sum * 257 + text.charCodeAt(at)) % 34359738337;
  return join(cachePath(host, "interpreters"), `${VERSION}-${stamp(host.stat(path)).split(":").join("-")}-${sum}.json`);
}

/** The cached probe of an interpreter. Without one, `askEngine` is used to have it probed. */
export function probeThroughEngine(
  host: Host,
  path: string,
  askEngine: (args: string[]) => string,
): FoundPython | undefined {
  return parseProbed(host.read(probeFile(host, path), PROBE_LIMIT)) ?? parseProbed(askEngine(["__probe", path]));
}

/** The first line of a cached probe is the part that a launch needs. */
function parseProbed(text: string): FoundPython | undefined {
  try {
    const python = JSON.parse(text.split("\n").at(0) ?? "") as FoundPython;
    return python.minor >= 0 ? python : undefined;
  } catch {
    return undefined;
  }
}
