import { readFileSync } from "node:fs";
import type { IncomingHttpHeaders } from "node:http";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { digest } from "../base/digest";
import { decodeText } from "../base/text";
import { isFile } from "../locate/host";
import { cachePath } from "../locate/places";
import type { Context } from "../system/context";
import { DAY, touch, writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { type HttpClient, HttpError, type Response, readBody, Unreachable } from "./http";
import { ACCEPT, type IndexFile, parseHtmlPage, parseJsonPage } from "./simple-api";

const PAGE_LIMIT = 200_000_000;

export interface Page {
  /** None if the server does not have the page. */
  lines: string[];
  /** It is from the cache because the server is out of reach, so the files on it are too. */
  isOffline: boolean;
}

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
  }

  async get(url: string, condense: (files: IndexFile[]) => string[]): Promise<Page> {
    if (url.startsWith("file:")) return { lines: condense(await this.readLocal(url)), isOffline: false };
    const { host, ui } = this.context;
    const file = join(cachePath(host, "index"), `${digest(url)}.page`);
    const kept = readKept(file);
    if (kept && Date.now() - host.stat(file).modified > DAY) touch(file);
    if (kept && !this.revalidate && !this.client.offline && Date.now() < kept.validity.expires) {
      this.usedFreshCopy = true;
      this.note(file, kept.validity.expires);
      return { lines: kept.lines, isOffline: false };
    }
    const { etag, lastModified } = kept?.validity ?? {};
    const headers = {
      accept: ACCEPT,
      "accept-encoding": "gzip",
      ...(this.revalidate && { "cache-control": "max-age=0" }),
      // A date cannot tell two changes within a second apart, so --refresh does not rely on one.
      ...(etag ? { "if-none-match": etag } : lastModified && !this.revalidate && { "if-modified-since": lastModified }),
    };
    try {
      return await this.client.get(url, headers, async (response) => {
        const unchanged = response.status === 304 ? kept : undefined;
        const lines = unchanged?.lines ?? condense(await readPage(url, response));
        const expires = response.status >= 400 ? 0 : expiry(response.headers);
        const text = lines.join("\n");
        const validity: Validity = {
          etag: response.headers.etag ?? unchanged?.validity.etag,
          lastModified: settledDate(response.headers) ?? unchanged?.validity.lastModified,
          expires,
          length: text.length,
        };
        const isWorthKeeping = !/no-store/.test(response.headers["cache-control"] ?? "") && (!unchanged || expires > 0);
        if (isWorthKeeping) attempt(() => writeAtomically(file, `${JSON.stringify(validity)}\n${text}`), undefined);
        this.note(file, isWorthKeeping ? expires : 0);
        return { lines, isOffline: false };
      });
    } catch (error) {
      if (!(error instanceof Unreachable) || !(kept || this.client.offline)) throw error;
      if (!this.client.offline) ui.warn(`${new URL(url).origin} cannot be reached; going on with what is cached`);
      this.note(file, 0);
      return { lines: kept?.lines ?? [], isOffline: true };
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

function readKept(file: string): { validity: Validity; lines: string[] } | undefined {
  return attempt(() => {
    const text = readFileSync(file, "utf8");
    const [first = "", ...lines] = text.split("\n");
    const validity = JSON.parse(first) as Validity;
    return text.length === first.length + 1 + validity.length ? { validity, lines: lines.filter(Boolean) } : undefined;
  }, undefined);
}

async function readPage(url: string, response: Response): Promise<IndexFile[]> {
  const { status, headers } = response;
  // An index that is an S3 bucket, as PyTorch's is, says 403 for a project that it does not have.
  if (status === 404 || status === 410 || (status === 403 && headers.server === "AmazonS3")) return [];
  if (status !== 200) throw new HttpError(url, status);
  const text = decodeText(await readBody(response, PAGE_LIMIT));
  return /json/.test(headers["content-type"] ?? "")
    ? parseJsonPage(text, response.url)
    : parseHtmlPage(text, response.url);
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
