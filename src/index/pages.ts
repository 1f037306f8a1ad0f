import { readFileSync } from "node:fs";
import type { IncomingHttpHeaders } from "node:http";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import { isFile } from "../locate/host";
import { cachePath } from "../locate/places";
import type { Context } from "../system/context";
import { DAY, touch, writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { HttpError, Unreachable } from "./errors";
import { type HttpClient, type Response, readBody } from "./http";
import { pipRevalidates } from "./pip-options";
import { ACCEPT, type IndexFile, parseHtmlPage, parseJsonPage } from "./simple-api";

const PAGE_LIMIT = 200_000_000;

export interface Page {
  /** None if the server does not have the page. */
  lines: string[];
  /** It is from the cache because the server is out of reach or failing, so only cached files of it can be had. */
  isOffline: boolean;
}

type Condense = (files: IndexFile[]) => string[];

interface Validity {
  etag?: string | undefined;
  lastModified?: string | undefined;
  expires: number;
  /** The size of the lines, which shows a cut-off file. */
  length: number;
}

/** Fetches index pages through an HTTP cache. A page is kept as the lines that the caller condenses it to. */
export class Pages {
  /** Some page was taken from the cache without asking, as its headers allowed. */
  usedFreshCopy = false;
  /** What must still hold for every page so far to be read again as it was, without asking. */
  readonly consulted: Inputs;

  constructor(
    private readonly context: Context,
    private readonly client: HttpClient,
    public revalidate: boolean,
  ) {
    this.consulted = new Inputs(context.host);
    for (const name of ["PIP_NO_CACHE_DIR", "PIP_REFRESH_PACKAGE"]) this.consulted.witness("variable", name);
  }

  async get(url: string, condense: Condense): Promise<Page> {
    if (url.startsWith("file:")) return { lines: condense(await this.readLocal(url)), isOffline: false };
    const { host, ui } = this.context;
    const { offline, pip } = this.client;
    const file = join(cachePath(host, "index"), `${digest(url)}.page`);
    const cached = readCached(file);
    if (cached && Date.now() - host.stat(file).modified > DAY) touch(file);
    const isAlwaysAsked = pipRevalidates(pip, url.split("/").at(-2) ?? "");
    const revalidate = this.revalidate || isAlwaysAsked;
    if (isAlwaysAsked) this.consulted.volatile = true;
    if (cached && !revalidate && !offline && Date.now() < cached.validity.expires) {
      this.usedFreshCopy = true;
      this.note(file, cached.validity.expires);
      return { lines: cached.lines, isOffline: false };
    }
    try {
      const headers = requestHeaders(cached?.validity, revalidate);
      const read = async (response: Response) => {
        const unchanged = response.status === 304 ? cached : undefined;
        const text = unchanged ? undefined : await readPage(url, response);
        const lines = unchanged?.lines ?? condense(text === undefined ? [] : await parsePage(url, response, text));
        // Logins are not cached, so a page whose links bring their own is fetched whole each time.
        const bringsLogins = !!text && this.client.credentials.takeFromPage(text);
        const caching = bringsLogins ? { ...response, headers: {} } : response;
        this.note(file, writeCached(file, caching, lines, unchanged?.validity));
        return { lines, isOffline: false };
      };
      return await this.client.get(url, headers, read, { hasFallback: !!cached });
    } catch (error) {
      const isFailing = error instanceof HttpError && error.isTransient;
      if (!(isFailing || error instanceof Unreachable) || !(cached || offline)) throw error;
      const trouble = isFailing ? `keeps answering with HTTP status ${error.status}` : "cannot be reached";
      if (!offline) ui.warn(`${new URL(url).origin} ${trouble}; going on with what is cached`);
      this.note(file, 0);
      return { lines: cached?.lines ?? [], isOffline: true };
    }
  }

  private note(file: string, expires: number): void {
    this.consulted.witness("written", file);
    if (this.consulted.witness("before", String(expires)) === "no") this.consulted.volatile = true;
  }

  /** A page on disk, a folder with an `index.html`, or a folder of files. */
  private async readLocal(url: string): Promise<IndexFile[]> {
    const { host } = this.context;
    const path = fileURLToPath(url);
    const page = url.endsWith("/") ? join(path, "index.html") : path;
    for (const each of [path, page]) this.consulted.witness("stamp", each);
    if (/\.html?$/i.test(page) && isFile(host, page)) return parseHtmlPage(host.read(page, PAGE_LIMIT), url);
    const paths = isFile(host, path)
      ? [path]
      : host
          .list(path, "")
          .sort()
          .map((name) => join(path, name));
    return paths.map((each) => ({
      filename: each.split(/[/\\]/).at(-1) ?? "",
      url: pathToFileURL(each).href,
      hashes: [],
    }));
  }
}

function requestHeaders(validity: Validity | undefined, revalidate: boolean): Record<string, string> {
  const { etag, lastModified } = validity ?? {};
  return {
    accept: ACCEPT,
    "accept-encoding": "gzip",
    ...(revalidate && { "cache-control": "max-age=0" }),
    // A date cannot tell two changes within a second apart, so --refresh does not rely on one.
    ...(etag ? { "if-none-match": etag } : lastModified && !revalidate && { "if-modified-since": lastModified }),
  };
}

/** Caches a page if its headers allow. `before` is given if it has not changed. Returns until when it may be used. */
function writeCached(file: string, { status, headers }: Response, lines: string[], before?: Validity): number {
  const expires = status >= 400 ? 0 : expiry(headers);
  if (/no-store/.test(headers["cache-control"] ?? "") || (before && expires === 0)) return 0;
  const text = lines.join("\n");
  const validity: Validity = {
    etag: headers.etag ?? before?.etag,
    lastModified: settledDate(headers) ?? before?.lastModified,
    expires,
    length: text.length,
  };
  attempt(() => writeAtomically(file, `${JSON.stringify(validity)}\n${text}`), undefined);
  return expires;
}

function readCached(file: string): { validity: Validity; lines: string[] } | undefined {
  return attempt(() => {
    const text = readFileSync(file, "utf8");
    const [first = "", ...lines] = text.split("\n");
    const validity = JSON.parse(first) as Validity;
    return text.length === first.length + 1 + validity.length ? { validity, lines: lines.filter(Boolean) } : undefined;
  }, undefined);
}

/** Nothing if the server does not have the page. */
async function readPage(url: string, response: Response): Promise<string | undefined> {
  const { status, headers } = response;
  // An index that is an S3 bucket, as PyTorch's is, says 403 for a project that it does not have.
  if (status === 404 || status === 410 || (status === 403 && headers.server === "AmazonS3")) return undefined;
  if (status !== 200) throw new HttpError(url, status);
  return decodeText(await readBody(response, PAGE_LIMIT));
}

async function parsePage(url: string, response: Response, text: string): Promise<IndexFile[]> {
  if (/json/.test(response.headers["content-type"] ?? "")) return parseJsonPage(text, response.url);
  // Read as a page without files, it would hand the name over to the next index.
  if (/<input\b[^<>]{0,500}type=["']?password/i.test(text) && !/\.(whl|tar\.gz|zip)\b/.test(text))
    throw new PyError(`${url} answered with a login page`, "give the user and password, in the URL or in ~/.netrc");
  return parseHtmlPage(text, response.url);
}

/** Last-Modified, unless it is so recent that the page could change again within its second (RFC 9110, 8.8.2.2). */
function settledDate(headers: IncomingHttpHeaders): string | undefined {
  const modified = headers["last-modified"];
  return modified && Date.parse(headers.date ?? "") - Date.parse(modified) > 1000 ? modified : undefined;
}

/** Until when the page may be used without asking (RFC 9111); 0 if never. */
function expiry(headers: IncomingHttpHeaders): number {
  const control = headers["cache-control"] ?? "";
  const seconds = Number(/(?:^|[ ,])max-age=(\d+)/.exec(control)?.[1] ?? 0) - (Number(headers.age) || 0);
  return /no-cache/.test(control) || seconds <= 0 ? 0 : Date.now() + seconds * 1000;
}
