import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { PyError } from "../base/error";
import { VERSION } from "../base/release";
import type { Context } from "../system/context";
import { errorCode } from "../system/files";
import { limiter } from "../system/memo";
import { formatSize } from "../system/reporter";
import type { Connections } from "./connection";
import { Credentials } from "./credentials";
import type { PipSettings } from "./pip-settings";

export interface Response {
  status: number;
  /** After redirects. */
  url: string;
  headers: IncomingHttpHeaders;
  body: IncomingMessage;
}

/** The server could not be reached, or `--offline` forbade trying. What is cached may stand in. */
export class Unreachable extends PyError {}

/** An answer that is final, and not what was wanted. */
export class HttpError extends PyError {
  constructor(url: string, status: number) {
    const hint = status === 401 || status === 403 ? "check the user and password, in the URL or in ~/.netrc" : "";
    super(`${url} answered with HTTP status ${status}`, hint);
  }
}

const MAX_REDIRECTS = 20;
const MAX_WAIT_SECONDS = 60;
const PARALLEL_REQUESTS = 24;
const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504, 520, 522, 524, 527];
const BROKEN = /^(ECONNRESET|EPIPE|ERR_STREAM_PREMATURE_CLOSE|Z_BUF_ERROR|HPE_\w+)$/;
const NO_ROUTE = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ENETUNREACH|EHOSTUNREACH|EADDRNOTAVAIL|ETIMEDOUT)$/;

/** GET with redirects, credentials and retries. */
export class HttpClient {
  readonly credentials: Credentials;
  private connections: Promise<Connections> | undefined;
  private readonly turn = limiter(PARALLEL_REQUESTS);
  private readonly withoutRanges = new Set<string>();
  private readonly down = new Map<string, Unreachable>();

  constructor(
    private readonly context: Context,
    private readonly pip: PipSettings,
    readonly offline: boolean,
    private readonly trustedHosts: string[] = [],
  ) {
    this.credentials = new Credentials(context.host);
  }

  /** `consume` reads the answer, and is called again if the connection breaks while it does. */
  get<T>(address: string, headers: Record<string, string>, consume: (response: Response) => Promise<T>): Promise<T> {
    const url = this.credentials.takeFrom(address);
    if (!/^https?:/i.test(url) || !URL.canParse(url))
      return Promise.reject(new PyError(`${url} is not an http or https URL`));
    if (this.offline)
      return Promise.reject(new Unreachable(`${url} is not in the cache`, "run once without --offline"));
    return this.turn(async () => {
      const retries = this.pip.number(4, "retries");
      for (let tries = 0; ; tries++) {
        const { origin } = new URL(url);
        if (this.down.has(origin)) throw this.down.get(origin);
        let wait = 0.2 * 2 ** tries;
        let response: Response | undefined;
        try {
          response = await this.follow(new URL(url), headers);
          if (!TRANSIENT_STATUSES.includes(response.status)) return await consume(response);
          if (tries >= retries) throw new HttpError(url, response.status);
          wait = Math.max(wait, retryAfter(response.headers["retry-after"]));
        } catch (error) {
          const isNoRoute = NO_ROUTE.test(errorCode(error));
          if (!isNoRoute && !BROKEN.test(errorCode(error))) throw explainTls(error, url);
          // A missing network rarely mends within seconds, and the cache may be able to stand in.
          if (tries >= (isNoRoute ? Math.min(retries, 2) : retries)) {
            const reason = isNoRoute ? (error as Error).message || errorCode(error) : "the connection was cut off";
            const failure = new Unreachable(
              `could not fetch ${url}: ${reason}`,
              "check the network and the proxy settings",
            );
            if (isNoRoute && !response) this.down.set(origin, failure);
            throw failure;
          }
        } finally {
          if (response) release(response.body);
        }
        this.context.ui.detail(`Trying ${url} again in ${wait} s`);
        await new Promise((resolve) => setTimeout(resolve, Math.min(wait, MAX_WAIT_SECONDS) * 1000));
      }
    });
  }

  /** Whether the URL's server has been seen to ignore a Range header. */
  lacksRanges(url: string): boolean {
    return this.withoutRanges.has(new URL(url).origin);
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

  private async follow(first: URL, headers: Record<string, string>): Promise<Response> {
    const { host, ui } = this.context;
    const trusted = [...this.trustedHosts, ...this.pip.list("trusted-host")];
    this.connections ??= import("./connection").then(({ Connections }) => new Connections(host, this.pip, trusted));
    let url = first;
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const authorization = this.credentials.headerFor(url, first);
      ui.detail(`GET ${url.origin}${url.pathname}`);
      const all = { "user-agent": `pylaunch/${VERSION}`, ...headers, ...(authorization && { authorization }) };
      const body = await (await this.connections).send(url, all);
      const status = body.statusCode ?? 0;
      const { location } = body.headers;
      if (![301, 302, 303, 307, 308].includes(status) || !location)
        return { status, url: url.href, headers: body.headers, body };
      release(body);
      const next = URL.canParse(location, url.href)
        ? new URL(this.credentials.takeFrom(new URL(location, url).href))
        : undefined;
      if (!next || !/^https?:$/.test(next.protocol))
        throw new PyError(`${url.href} redirects to ${location}, which is not an http or https URL`);
      url = next;
    }
    throw new PyError(`${first.href} redirects more than ${MAX_REDIRECTS} times`);
  }
}

/** A short unread body is drained, which keeps the connection; a long one is cut off. */
function release(body: IncomingMessage): void {
  body.on("error", () => {});
  if (body.complete || Number(body.headers["content-length"]) < 65536) body.resume();
  else body.destroy();
}

function retryAfter(header = ""): number {
  return (/^\d+$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000) || 0;
}

function explainTls(error: unknown, url: string): unknown {
  if (!/CERT|SSL|TLS|SIGNATURE|EPROTO/.test(errorCode(error))) return error;
  return new PyError(
    `could not make a secure connection for ${url}: ${(error as Error).message.trim()}`,
    "if your network has a certificate authority of its own, name its file in SSL_CERT_FILE or pip's `cert`",
  );
}

/** The body, unzipped if need be. Past `limit` bytes it is refused. */
export async function readBody({ body, headers, url }: Response, limit: number): Promise<Buffer> {
  let stream: NodeJS.ReadableStream = body;
  if (headers["content-encoding"] === "gzip") {
    const [{ createGunzip }, { pipeline }] = await Promise.all([import("node:zlib"), import("node:stream")]);
    stream = pipeline(body, createGunzip(), () => {});
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > limit) throw new PyError(`${url} is larger than the limit of ${formatSize(limit)}`);
    chunks.push(chunk as Buffer);
  }
  return Buffer.concat(chunks);
}
