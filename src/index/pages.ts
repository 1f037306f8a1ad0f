import { join, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import { isFile } from "../locate/host";
import { cachePath } from "../locate/places";
import { filenameOfUrl, isSourceArchive } from "../standards/filename";
import type { Name } from "../standards/name";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { once } from "../system/memo";
import { HttpError, Unreachable } from "./errors";
import { type HttpClient, type Response, readBody } from "./http";
import { type Listing, listingOf, partsOfFiles, partsOfRawPage, withCommonPythons } from "./listing";
import { type FreshPage, readCachedPage, renewPage, storePage, type Validity } from "./page-cache";
import { pipRevalidates } from "./pip-options";
import { ACCEPT, type IndexFile, parseHtmlPage, parseJsonPage, readJsonFiles } from "./simple-api";

const PAGE_LIMIT = 200_000_000;

/** A JSON page of this many bytes is not parsed whole. */
const LARGE_PAGE = 32_768;

export interface Page extends Listing {
  /** It is from the cache because the server is out of reach or failing, so only cached files of it can be had. */
  isOffline: boolean;
}

/** With a `project`, its files by version; without, a line of JSON for each file. */
function linesOf(project: Name | undefined, files: IndexFile[]): Omit<Listing, "raw"> {
  return project ? listingOf(partsOfFiles(project, files)) : { lines: files.map((file) => JSON.stringify(file)) };
}

/** Fetches index pages through an HTTP cache. */
export class Pages {
  /** Some page was taken from the cache without asking, as its headers allowed. */
  usedFreshCopy = false;
  /** What must still hold for every page so far to be read again as it was, without asking. */
  readonly consulted: Inputs;
  private readonly folder = once(() => cachePath(this.context.host, "index"));

  constructor(
    private readonly context: Context,
    private readonly client: HttpClient,
    public revalidate: boolean,
  ) {
    this.consulted = new Inputs(context.host);
    for (const name of ["PIP_NO_CACHE_DIR", "PIP_REFRESH_PACKAGE"]) this.consulted.witness("variable", name);
  }

  /** A page that the server does not have has no lines. */
  async get(url: string, project?: Name): Promise<Page> {
    if (url.startsWith("file:")) return { ...linesOf(project, await this.readLocal(url)), isOffline: false };
    const { ui } = this.context;
    const { offline, pip } = this.client;
    // As in pip, `--find-links` may name one file in the place of a page.
    const filename = filenameOfUrl(url);
    if (!project && (filename.endsWith(".whl") || isSourceArchive(filename)))
      return { ...linesOf(project, readJsonFiles([{ url }], url)), isOffline: offline };
    const file = `${this.folder()}${sep}${digest(url)}.page`;
    const cached = readCachedPage(file, !!project);
    const isAlwaysAsked = pipRevalidates(pip, url.split("/").at(-2) ?? "");
    const revalidate = this.revalidate || isAlwaysAsked;
    if (isAlwaysAsked) this.consulted.volatile = true;
    if (cached && !revalidate && !offline && Date.now() < cached.header.expires) {
      this.usedFreshCopy = true;
      this.note(file, cached.header.expires);
      return { ...cached.listing, isOffline: false };
    }
    const fromCache = (): Page => {
      this.note(file, 0);
      return { lines: [], ...cached?.listing, isOffline: true };
    };
    if (offline) return fromCache();
    try {
      const headers = requestHeaders(cached?.header, revalidate);
      const read = async (response: Response): Promise<Page> => {
        if (response.status !== 304 || !cached)
          return { ...(await this.receive(url, project, response, file)), isOffline: false };
        this.note(file, renewPage(file, cached, response.headers));
        return { ...cached.listing, isOffline: false };
      };
      return await this.client.get(url, headers, read, { hasFallback: !!cached });
    } catch (error) {
      const isFailing = error instanceof HttpError && error.isTransient;
      if (!(isFailing || error instanceof Unreachable) || !cached) throw error;
      const trouble = isFailing ? `keeps answering with HTTP status ${error.status}` : "cannot be reached";
      ui.warn(`${new URL(url).origin} ${trouble}; going on with what is cached`);
      return fromCache();
    }
  }

  private async receive(url: string, project: Name | undefined, response: Response, file: string): Promise<Listing> {
    const bytes = await readPage(url, response);
    const octets = bytes?.toString("latin1") ?? "";
    // Logins are not cached, so a page whose links bring their own is fetched whole each time.
    const bringsLogins = octets.includes("@") && this.client.credentials.takeFromPage(decodeText(bytes as Buffer));
    const isLarge = isJson(response) && octets.length >= LARGE_PAGE && !bringsLogins;
    const scanned = project && isLarge ? partsOfRawPage(project, octets) : undefined;
    const sorted = scanned && listingOf(scanned);
    const page: FreshPage = sorted
      ? {
          ...sorted,
          lines: withCommonPythons(sorted.lines, octets),
          raw: { base: response.url, bytes: bytes as Buffer },
        }
      : linesOf(project, bytes ? await parsePage(url, response, decodeText(bytes)) : []);
    const { listing, expires } = storePage(file, page, bringsLogins ? {} : response.headers, !!bytes);
    this.note(file, expires);
    return listing;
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

/** Nothing if the server does not have the page. */
async function readPage(url: string, response: Response): Promise<Buffer | undefined> {
  const { status, headers } = response;
  // An index that is an S3 bucket, as PyTorch's is, says 403 for a project that it does not have.
  if (status === 404 || status === 410 || (status === 403 && headers.server === "AmazonS3")) return undefined;
  if (status !== 200) throw new HttpError(url, status);
  return readBody(response, PAGE_LIMIT);
}

function isJson({ headers }: Response): boolean {
  return /json/.test(headers["content-type"] ?? "");
}

async function parsePage(url: string, response: Response, text: string): Promise<IndexFile[]> {
  if (isJson(response)) return parseJsonPage(text, response.url);
  // Read as a page without files, it would hand the name over to the next index.
  if (/<input\b[^<>]{0,500}type=["']?password/i.test(text) && !/\.(whl|tar\.gz|zip)\b/.test(text))
    throw new PyError(`${url} answered with a login page`, "give the user and password, in the URL or in ~/.netrc");
  return parseHtmlPage(text, response.url);
}
