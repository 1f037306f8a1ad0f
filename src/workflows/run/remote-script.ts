import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../../base/digest";
import { PyError } from "../../base/error";
import { decodeText } from "../../base/text";
import { sha256Of } from "../../index/download";
import { Unreachable } from "../../index/http";
import { downloadClient } from "../../interpreters/obtain";
import { SCRIPT_LIMIT } from "../../locate/choose";
import { cachePath } from "../../locate/places";
import { parseLocation, withoutCredentials } from "../../standards/direct-url";
import { filenameOfUrl } from "../../standards/filename";
import { enterCache } from "../../system/cache";
import type { Context } from "../../system/context";
import { readJson, writeAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";

/** Downloads a script into the cache, and returns its path. Only one pinned by `#sha256=` is not fetched each time. */
export async function fetchScript(context: Context, target: string, offline: boolean): Promise<string> {
  const { host, ui, inputs } = context;
  const { url, hashes } = parseLocation(target);
  const pinned = sha256Of(hashes);
  if (!pinned && target.includes("#") && /sha\d|md5/i.test(target.slice(target.indexOf("#")))) {
    throw new PyError(`${target} is not pinned properly`, "end it with #sha256= and 64 hexadecimal digits");
  }
  await enterCache(context);
  const name =
    filenameOfUrl(url)
      .replace(/[^\w.-]/g, "_")
      .replace(/^\.*/, "")
      .slice(-100) || "script.py";
  const pathOf = (sha256: string) => join(cachePath(host, "scripts"), sha256, name);
  const hashOf = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex");
  const isKept = (sha256: string | undefined): sha256 is string =>
    !!sha256 && attempt(() => hashOf(readFileSync(pathOf(sha256))) === sha256, false);
  const latest = join(cachePath(host, "scripts"), `${digest(withoutCredentials(url))}.json`);

  const fetch = async () => {
    const bytes = await downloadClient(context, offline).bytes(url, SCRIPT_LIMIT);
    const sha256 = hashOf(bytes);
    if (pinned && sha256 !== pinned)
      throw new PyError(
        `the hash of ${url} does not match\n  expected sha256:${pinned}\n       got sha256:${sha256}`,
        "nothing was run",
      );
    if (/^\s*<(!doctype html|html)/i.test(decodeText(bytes.subarray(0, 1000))))
      throw new PyError(`${url} is a web page, not a script`, "use the address of the raw file");
    if (!isKept(sha256)) writeAtomically(pathOf(sha256), bytes);
    writeAtomically(latest, JSON.stringify(sha256));
    return sha256;
  };
  const fallBack = (error: unknown) => {
    const last = readJson<string>(latest);
    if (pinned || !(error instanceof Unreachable) || !isKept(last)) throw error;
    if (!offline) ui.warn(`${url} cannot be reached; running the copy from last time`);
    return last;
  };
  const path = pathOf(isKept(pinned) ? pinned : await fetch().catch(fallBack));
  inputs.witness("stamp", path);
  if (!pinned) inputs.volatile = true;
  return path;
}
