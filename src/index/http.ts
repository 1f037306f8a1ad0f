import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import pLimit from "p-limit";
import { PyError } from "../base/error";
import { VERSION } from "../base/release";
import type { Context } from "../system/context";
import { memo, once } from "../system/memo";
import { formatSize } from "../system/reporter";
import type { Connections } from "./connection";
import { Credentials } from "./credentials";
import { classifyFailure, explainFailure, type FailureKind, HttpError, isTransient, Unreachable } from "./errors";
import type { PipSettings } from "./pip-settings";

export { HttpError, Unreachable };

export interface Response {
  status: number;
  /** After redirects. */
  url: string;
  headers: IncomingHttpHeaders;
  body: Readable;
}

export interface RequestOptions {
  /** The caller can do without an answer, so a server that has used up its retries is asked only once. */
  hasFallback?: boolean;
  /** For a download that resumes: how many bytes it holds. A try that gets further than any before is not counted. */
  progress?: () => number;
}

type Headers = Record<string, string>;

const MAX_REDIRECTS = 20;
/** pip's default, for `retries` and `resume-retries`. */
const RETRIES = 5;
/** A missing network rarely mends within seconds, and the cache may be able to stand in. */
const RETRIES_WITHOUT_ROUTE = 2;
const MAX_BACKOFF_SECONDS = 10;
const MAX_RETRY_AFTER_SECONDS = 60;
const PARALLEL_REQUESTS = 24;

/** Clients with the same settings for the network share their connections. */
const sharedConnections = new Map<string, Promise<Connections>>();

/** GET with redirects, credentials and retries. */
export class HttpClient {
  readonly credentials: Credentials;
  private readonly connections = once(() => this.findConnections());
  private readonly turn = pLimit(PARALLEL_REQUESTS);
  private readonly withoutRanges = new Set<string>();
  /** By origin: the servers that could not be connected to, and those that used up a request's retries in any way. */
  private readonly unreachable = new Map<string, Error>();
  private readonly failing = new Set<string>();

  constructor(
    private readonly context: Context,
    readonly pip: PipSettings,
    readonly offline: boolean,
    private readonly trustedHosts: string[] = [],
  ) {
    this.credentials = new Credentials(context, pip);
  }

  /** `consume` reads the answer, and is called again if the connection breaks while it does. */
  async get<T>(
    address: string,
    headers: Headers | (() => Headers),
    consume: (response: Response) => Promise<T>,
    options: RequestOptions = {},
  ): Promise<T> {
    const url = this.credentials.takeFrom(address);
    if (!/^https?:/i.test(url) || !URL.canParse(url)) throw new PyError(`${url} is not an http or https URL`);
    if (this.offline) throw new Unreachable(`${url} is not in the cache`, "run once without --offline");
    const tryOnce = async () => {
      const response = await this.follow(requestUrl(url), typeof headers === "function" ? headers() : headers);
      try {
        if (isTransient(response.status)) throw new HttpError(url, response.status, retryAfter(response.headers));
        return await consume(response);
      } finally {
        release(response);
      }
    };
    return this.turn(() => this.withRetries(url, tryOnce, options));
  }

  private async withRetries<T>(url: string, tryOnce: () => Promise<T>, options: RequestOptions): Promise<T> {
    const { origin } = new URL(url);
    let [failures, furthest] = [0, 0];
    for (;;) {
      if (this.unreachable.has(origin)) throw this.unreachable.get(origin);
      try {
        return await tryOnce();
      } catch (error) {
        const kind = classifyFailure(error);
        if (!kind) throw explainFailure(error, url);
        const received = options.progress?.() ?? 0;
        const isHopeless = options.hasFallback && this.failing.has(origin);
        const retries = isHopeless ? 0 : this.retriesFor(kind, received > 0);
        if (received > furthest && retries > 0) {
          [failures, furthest] = [0, received];
          this.context.ui.detail(`Resuming ${url} after ${formatSize(received)}`);
          continue;
        }
        if (failures >= retries) {
          const failure = explainFailure(error, url);
          this.failing.add(origin);
          if (kind === "no connection") this.unreachable.set(origin, failure);
          throw failure;
        }
        const backoff = Math.min(0.2 * 2 ** failures++, MAX_BACKOFF_SECONDS);
        const wait = Math.max(backoff, error instanceof HttpError ? error.retryAfter : 0);
        this.context.ui.detail(`Trying ${url} again in ${wait} s`);
        await new Promise((resolve) => setTimeout(resolve, wait * 1000));
      }
    }
  }

  private retriesFor(kind: FailureKind, isUnderWay: boolean): number {
    if (isUnderWay) return this.pip.number(Math.max(RETRIES, this.pip.number(0, "retries")), "resume-retries");
    return this.pip.number(kind === "no connection" ? RETRIES_WITHOUT_ROUTE : RETRIES, "retries");
  }

  /** Opens connections to the URL's server, for requests that are soon to come. */
  async connectAhead(url: string, count: number): Promise<void> {
    if (!this.offline) await (await this.connections()).connectAhead(new URL(url), count);
  }

  /** Whether the URL's server has been seen to ignore a Range header. */
  lacksRanges(url: string): boolean {
    return this.withoutRanges.size > 0 && this.withoutRanges.has(new URL(url).origin);
  }

  /** A part of a file, and where it lies; nothing if the server does not serve parts. */
  range(
    url: string,
    bytes: string,
    limit: number,
  ): Promise<{ offset: number; total: number; bytes: Buffer } | undefined> {
    if (this.lacksRanges(url)) return Promise.resolve(undefined);
    return this.get(url, { range: `bytes=${bytes}`, "accept-encoding": "identity" }, async (response) => {
      const [, start, total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(response.headers["content-range"] ?? "") ?? [];
      if (response.status === 206 && total)
        return { offset: Number(start), total: Number(total), bytes: await readBody(response, limit) };
      this.withoutRanges.add(new URL(url).origin);
      return undefined;
    });
  }

  /** The whole body of a successful answer. */
  bytes(url: string, limit: number): Promise<Buffer> {
    return this.get(url, { "accept-encoding": "gzip" }, (response) => {
      if (response.status !== 200) throw new HttpError(url, response.status);
      return readBody(response, limit);
    });
  }

  private async follow(first: URL, headers: Headers): Promise<Response> {
    let url = first;
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const response = await this.sendWithLogin(url, first, headers);
      const { location } = response.headers;
      if (![301, 302, 303, 307, 308].includes(response.status) || !location) return response;
      release(response);
      const next = URL.canParse(location, url.href)
        ? new URL(this.credentials.takeFrom(new URL(location, url).href))
        : undefined;
      if (!next || !/^https?:$/.test(next.protocol))
        throw new PyError(`${url.href} redirects to ${location}, which is not an http or https URL`);
      url = next;
    }
    throw new PyError(`${first.href} redirects more than ${MAX_REDIRECTS} times`);
  }

  private async sendWithLogin(url: URL, first: URL, headers: Headers): Promise<Response> {
    const authorization = this.credentials.headerFor(url, first);
    const response = await this.send(url, headers, authorization);
    // Some servers take a user without a password for a wrong login, not for a missing one.
    const wantsLogin = response.status === 401 || (response.status === 403 && this.credentials.lacksPassword(url));
    if (!wantsLogin) return response;
    release(response);
    const isFound = await this.credentials.askKeyring(url);
    const better = this.credentials.headerFor(url, first);
    return isFound && better !== authorization ? this.send(url, headers, better) : response;
  }

  private async send(url: URL, headers: Headers, authorization: string | undefined): Promise<Response> {
    const { ui } = this.context;
    ui.detail(`GET ${url.origin}${url.pathname}`);
    const all = { "user-agent": `pylaunch/${VERSION}`, ...headers, ...(authorization && { authorization }) };
    return { ...(await (await this.connections()).send(url, all)), url: url.href };
  }

  private findConnections(): Promise<Connections> {
    const { context, pip } = this;
    const trusted = [...this.trustedHosts, ...pip.list("trusted-host")];
    const settings = ["cert", "client-cert", "proxy", "no-proxy-env", "timeout", "default-timeout"];
    const key = JSON.stringify([trusted, settings.map((name) => pip.text(name))]);
    return memo(
      sharedConnections,
      key,
      async () => new (await import("./connection")).Connections(context.host, pip, trusted),
    );
  }
}

/** Object stores read a bare `+` as a space, and a lock or a requirement may have one in a file's name. */
function requestUrl(address: string): URL {
  const url = new URL(address);
  if (url.pathname.includes("+")) url.pathname = url.pathname.replace(/\+(?=[^/]*$)/g, "%2B");
  return url;
}

/** A short unread body is drained, which keeps the connection; a long one is cut off. */
function release({ body, headers }: Response): void {
  body.on("error", () => {});
  if (("complete" in body && body.complete) || Number(headers["content-length"]) < 65536) body.resume();
  else body.destroy();
}

function retryAfter({ "retry-after": header = "" }: IncomingHttpHeaders): number {
  const seconds = /^\d+$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return Math.min(seconds || 0, MAX_RETRY_AFTER_SECONDS);
}

/** The body, unzipped if need be. Past `limit` bytes it is refused. */
export async function readBody({ body, headers, url }: Response, limit: number): Promise<Buffer> {
  const tooLarge = () => new PyError(`${url} is larger than the limit of ${formatSize(limit)}`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    chunks.push(chunk as Buffer);
  }
  const bytes = Buffer.concat(chunks);
  if (headers["content-encoding"] !== "gzip" || size === 0) return bytes;
  const { gunzip } = await import("node:zlib");
  // A gzip stream ends with its unzipped size. With room for all of it, another thread does the work in one step.
  const chunkSize = Math.min(size < 4 ? 0 : bytes.readUInt32LE(size - 4), limit, 1032 * size) + 64;
  return new Promise((resolve, reject) =>
    gunzip(bytes, { chunkSize, maxOutputLength: limit }, (error, unzipped) => {
      if (error) reject(error instanceof RangeError ? tooLarge() : error);
      else resolve(unzipped);
    }),
  );
}
