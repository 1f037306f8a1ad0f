// A bundle takes some files just as they were published, where the rest of the cache has them only unpacked.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { digest } from "../base/digest";
import { download, type Expectation } from "../index/download";
import type { HttpClient } from "../index/http";
import { cachePath } from "../locate/places";
import type { Context } from "../system/context";
import { replaceAtomically, touch } from "../system/files";

/** The file from the cache if its hashes show it to be the same, else from `fetch`, and then it is kept. */
export async function keptFile(
  { host }: Context,
  client: HttpClient,
  expected: Expectation,
  fetch: () => Promise<string>,
): Promise<string> {
  if (expected.hashes.length === 0 || expected.url.startsWith("file:")) return fetch();
  const file = join(cachePath(host, "builds"), `${digest(expected.hashes.join())}.download`);
  const isKept = await download(client, { ...expected, url: pathToFileURL(file).href }, "").catch(() => undefined);
  if (!isKept) {
    const fetched = await fetch();
    replaceAtomically(file, (beside) => copyFileSync(fetched, beside));
  }
  touch(file);
  return file;
}
