import { createHash } from "node:crypto";
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { PyError } from "../base/error";
import { HASH_NAMES } from "../standards/direct-url";
import { filenameOfUrl } from "../standards/filename";
import { errorCode } from "../system/files";
import { type HttpClient, HttpError } from "./http";

/** What a file must be. Hashes are `algorithm:hex`. */
export interface Expectation {
  url: string;
  /** Published with the file: each must match. */
  hashes: readonly string[];
  /** From the user's `--hash` options: one must match. */
  allowed?: readonly string[] | undefined;
  size?: number | undefined;
}

export interface Download {
  path: string;
  sha256: string;
  size: number;
}

export type OnBytes = (received: number, total: number) => void;

/** Fetches a file to `target` and verifies it. A local file is verified where it lies. */
export async function download(
  client: HttpClient,
  expected: Expectation,
  target: string,
  onBytes?: OnBytes,
): Promise<Download> {
  const { url } = expected;
  if (url.startsWith("file:")) {
    const path = fileURLToPath(url);
    try {
      return { path, ...(await verify(expected, createReadStream(path, { highWaterMark: 1 << 20 }), () => {})) };
    } catch (error) {
      throw errorCode(error) === "ENOENT" ? new PyError(`there is no file ${path}`) : error;
    }
  }
  return client.get(url, { "accept-encoding": "identity" }, async ({ status, headers, body }) => {
    if (status !== 200) throw new HttpError(url, status);
    const total = Number(headers["content-length"]) || expected.size || 0;
    const file = openSync(target, "w");
    try {
      const write = (chunk: Buffer, received: number) => {
        writeFileSync(file, chunk);
        onBytes?.(received, total);
      };
      return { path: target, ...(await verify(expected, body, write)) };
    } finally {
      closeSync(file);
    }
  });
}

async function verify(
  expected: Expectation,
  chunks: AsyncIterable<Buffer>,
  each: (chunk: Buffer, received: number) => void,
) {
  const { hashes, allowed = [] } = expected;
  const algorithmOf = (hash: string) => hash.slice(0, hash.indexOf(":"));
  const names = HASH_NAMES.filter(
    (name) => name === "sha256" || [...hashes, ...allowed].some((hash) => algorithmOf(hash) === name),
  );
  const running = names.map((name) => createHash(name));
  const name = filenameOfUrl(expected.url);
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (expected.size !== undefined && size > expected.size) break;
    for (const hash of running) hash.update(chunk);
    each(chunk, size);
  }
  const hint = "the file was damaged or changed after its hash was recorded; nothing was installed";
  if (expected.size !== undefined && size !== expected.size) {
    const found = size > expected.size ? "is larger" : `has ${size}`;
    throw new PyError(`${name} should have a size of ${expected.size} bytes, but ${found}`, hint);
  }
  const actual = running.map((hash, at) => `${names[at]}:${hash.digest("hex")}`);
  const wrong = hashes.filter((hash) => names.includes(algorithmOf(hash)) && !actual.includes(hash));
  if (allowed.length > 0 && !allowed.some((hash) => actual.includes(hash))) wrong.push(...allowed);
  if (wrong.length > 0) {
    const found = actual.find((hash) => algorithmOf(hash) === algorithmOf(wrong[0] ?? "")) ?? actual[0];
    throw new PyError(
      `the hash of ${name} does not match\n  expected ${wrong.slice(0, 3).join("\n        or ")}\n       got ${found}`,
      hint,
    );
  }
  return { sha256: sha256Of(actual) ?? "", size };
}

export function sha256Of(hashes: readonly string[]): string | undefined {
  return hashes.find((hash) => /^sha256:[0-9a-f]{64}$/.test(hash))?.slice("sha256:".length);
}
