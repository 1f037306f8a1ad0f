import { createHash, type Hash } from "node:crypto";
import { closeSync, createReadStream, ftruncateSync, openSync, writeSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { PyError } from "../base/error";
import { HASH_NAMES } from "../standards/direct-url";
import { filenameOfUrl } from "../standards/filename";
import { errorCode } from "../system/files";
import { HttpError, interruption } from "./errors";
import type { HttpClient, Response } from "./http";

/** What a file must be. Hashes are `algorithm:hex`. */
export interface Expectation {
  url: string;
  /** Published with the file: each must match. */
  hashes: readonly string[];
  /** From the user's `--hash` options: one must match. */
  allowed?: readonly string[] | undefined;
  size?: number | undefined;
  /** The `file:` URL of a copy, which is read instead. */
  copy?: string | undefined;
  /** What to do if its hash is another. */
  mismatchHint?: string | undefined;
}

export interface Download {
  path: string;
  sha256: string;
  size: number;
}

/** Is called after each write to the file, and with 0 received if the download starts again. */
export type OnBytes = (received: number, total: number) => void;

const MISMATCH_HINT = "the file was damaged or changed after its hash was recorded; nothing was installed";

/** Fetches a file to `target` and verifies it. A local file is verified where it lies. */
export async function download(
  client: HttpClient,
  expected: Expectation,
  target: string,
  onBytes?: OnBytes,
): Promise<Download> {
  const { url, copy = url } = expected;
  if (copy.startsWith("file:")) return verifyLocal({ ...expected, url: copy });
  const transfer = new Transfer(expected, target, onBytes);
  try {
    const read = (response: Response) => transfer.receive(response);
    return await client.get(expected.url, () => transfer.headers(), read, { progress: () => transfer.received });
  } finally {
    transfer.close();
  }
}

async function verifyLocal(expected: Expectation): Promise<Download> {
  const path = fileURLToPath(expected.url);
  const verifier = new Verifier(expected);
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) verifier.update(chunk);
  } catch (error) {
    throw errorCode(error) === "ENOENT" ? new PyError(`there is no file ${path}`) : error;
  }
  return { path, ...verifier.finish() };
}

/** One file's download, over as many requests as it takes: each asks for what is still missing. */
class Transfer {
  private verifier: Verifier;
  private descriptor: number | undefined;
  /** The whole file's size as the server gave it; 0 if it gave none. */
  private total = 0;
  /** The file's ETag or date, by which the server tells that the rest would be of another file. */
  private validator: string | undefined;
  private mayResume = true;

  constructor(
    private readonly expected: Expectation,
    private readonly path: string,
    private readonly onBytes: OnBytes | undefined,
  ) {
    this.verifier = new Verifier(expected);
  }

  get received(): number {
    return this.verifier.size;
  }

  headers(): Record<string, string> {
    const rest = this.mayResume && this.received > 0 && { range: `bytes=${this.received}-` };
    return { "accept-encoding": "identity", ...rest, ...(rest && this.validator && { "if-range": this.validator }) };
  }

  async receive(response: Response): Promise<Download> {
    const { status, headers, body } = response;
    const isRest = this.received > 0 && [206, 416].includes(status);
    if (!isRest && status !== 200) throw new HttpError(this.expected.url, status);
    if (!isRest) this.begin(response);
    else if (!this.continues(response)) throw this.startOver();
    const total = this.total || this.expected.size || 0;
    for await (const chunk of body) {
      const position = this.received;
      this.verifier.update(chunk);
      for (let done = 0; done < chunk.length; )
        done += writeSync(this.descriptor as number, chunk, done, chunk.length - done, position + done);
      this.onBytes?.(this.received, total);
    }
    // A server may send less than the range asked for, and a body without a length ends wherever the connection does.
    const hasStatedEnd = !isRest && (this.total > 0 || !!headers["transfer-encoding"]);
    if (this.received < (hasStatedEnd ? this.total : total)) throw interruption();
    try {
      return { path: this.path, ...this.verifier.finish() };
    } catch (error) {
      throw isRest ? this.startOver() : error;
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }

  private begin({ headers }: Response): void {
    this.descriptor ??= openSync(this.path, "w");
    if (this.received > 0) {
      this.onBytes?.(0, this.total);
      ftruncateSync(this.descriptor);
      this.verifier = new Verifier(this.expected);
    }
    this.total = Number(headers["content-length"]) || 0;
    this.validator = headers.etag?.startsWith('"') ? headers.etag : headers["last-modified"];
  }

  private continues({ headers }: Response): boolean {
    const [, start, total] = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(headers["content-range"] ?? "") ?? [];
    this.total ||= Number(total) || 0;
    return Number(start) === this.received && (total === "*" || Number(total) === this.total);
  }

  /** The parts do not fit together, so the next request asks for the whole file. */
  private startOver(): Error {
    this.mayResume = false;
    return interruption();
  }
}

/** Checks a file's size and hashes as its bytes pass. */
class Verifier {
  size = 0;
  private readonly hashes: [algorithm: string, hash: Hash][];

  constructor(private readonly expected: Expectation) {
    const named = [...expected.hashes, ...(expected.allowed ?? [])].map(algorithmOf);
    const algorithms = HASH_NAMES.filter((name) => name === "sha256" || named.includes(name));
    this.hashes = algorithms.map((name) => [name, createHash(name)]);
  }

  update(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.size > (this.expected.size ?? this.size)) throw this.wrongSize("is larger");
    for (const [, hash] of this.hashes) hash.update(chunk);
  }

  finish(): { sha256: string; size: number } {
    const { url, hashes, allowed = [], size = this.size, mismatchHint = MISMATCH_HINT } = this.expected;
    if (this.size !== size) throw this.wrongSize(`has ${this.size}`);
    const actual = this.hashes.map(([algorithm, hash]) => `${algorithm}:${hash.digest("hex")}`);
    const wrong = hashes.filter((hash) => HASH_NAMES.includes(algorithmOf(hash)) && !actual.includes(hash));
    if (allowed.length > 0 && !allowed.some((hash) => actual.includes(hash))) wrong.push(...allowed);
    if (wrong.length === 0) return { sha256: sha256Of(actual) ?? "", size };
    const found = actual.find((hash) => algorithmOf(hash) === algorithmOf(wrong[0] ?? "")) ?? actual[0];
    const comparison = `  expected ${wrong.slice(0, 3).join("\n        or ")}\n       got ${found}`;
    throw new PyError(`the hash of ${filenameOfUrl(url)} does not match\n${comparison}`, mismatchHint);
  }

  private wrongSize(found: string): PyError {
    const { url, size } = this.expected;
    return new PyError(`${filenameOfUrl(url)} should have a size of ${size} bytes, but ${found}`, MISMATCH_HINT);
  }
}

export function algorithmOf(hash: string): string {
  return hash.slice(0, hash.indexOf(":"));
}

export function sha256Of(hashes: readonly string[]): string | undefined {
  return hashes.find((hash) => /^sha256:[0-9a-f]{64}$/.test(hash))?.slice("sha256:".length);
}
