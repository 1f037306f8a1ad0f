import { PyError } from "../base/error";
import { HASH_NAMES, withoutCredentials } from "../standards/direct-url";
import { filenameOfUrl } from "../standards/filename";

/** A file on an index's page (PEP 503, 592, 658, 691, 700). */
export interface IndexFile {
  filename: string;
  /** Absolute, with no fragment. */
  url: string;
  /** As `algorithm:hex`. */
  hashes: string[];
  requiresPython?: string | undefined;
  /** The reason, perhaps "", if it was yanked. */
  yanked?: string | undefined;
  /** The hashes, perhaps none, of its `.metadata` file, if it has one. */
  metadata?: string[] | undefined;
  size?: number | undefined;
  uploaded?: string | undefined;
}

export const ACCEPT = "application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html;q=0.2, text/html;q=0.1";

/** Absolute, and with no login or `+`. */
const PLAIN_LINK = /^https?:\/\/[\w./:%~-]+$/;

/** Resolves links against a page's address. `new URL` is the slowest step of reading a page, so absolute links skip it. */
function linkResolver(base: string): (link: string) => string | undefined {
  const isLocal = base.startsWith("file:");
  return (link) => {
    if (PLAIN_LINK.test(link)) return link;
    if (/^https?:\/\/[!-~]+$/.test(link)) return cleanLink(link);
    if (!URL.canParse(link, base)) return undefined;
    const { href } = new URL(link, base);
    if (/^https?:/.test(href)) return cleanLink(href);
    // A remote page may not point at this machine's files.
    return isLocal && href.startsWith("file:") ? href : undefined;
  };
}

/** S3 and its like read a bare `+` in a path as a space, so it is escaped, as pip does. */
function cleanLink(link: string): string {
  const bare = withoutCredentials(link);
  return bare.includes("+") ? bare.replace(/^[^?]*/, (path) => path.replaceAll("+", "%2B")) : bare;
}

function hashesIn(text: string): string[] {
  const found = text.split("&").map((pair) => pair.toLowerCase().replace("=", ":"));
  return found.filter((hash) => HASH_NAMES.includes(hash.split(":", 1)[0] ?? "") && !hash.endsWith(":"));
}

export function parseJsonPage(text: string, base: string): IndexFile[] {
  let page: { meta?: Record<string, unknown>; files?: Record<string, unknown>[] } | null = null;
  try {
    page = JSON.parse(text);
  } catch {
    // Reported below.
  }
  if (!Array.isArray(page?.files)) throw new PyError(`${base} is not a valid index page`);
  if (Number.parseInt(String(page.meta?.["api-version"]), 10) > 1)
    throw new PyError(`${base} uses a newer index format than py knows`);
  return readJsonFiles(page.files, base);
}

function asText(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}

function hashesOfTable(table: unknown): string[] {
  let hashes: string[] = [];
  for (const name in table as object) {
    const hex = (table as Record<string, unknown>)[name];
    if (!hex || !HASH_NAMES.includes(name.toLowerCase())) continue;
    const hash = `${name}:${hex}`.toLowerCase();
    // An array that is pushed to gets room for 17.
    hashes = hashes.length === 0 ? [hash] : [...hashes, hash];
  }
  return hashes;
}

/** The members of a JSON page's `files`. A lock reads thousands, so this makes few objects on the way. */
export function readJsonFiles(members: Record<string, unknown>[], base: string): IndexFile[] {
  const absolute = linkResolver(base);
  const files: IndexFile[] = [];
  for (const file of members) {
    const link = asText(file?.url) ?? "";
    const fragment = link.includes("#") ? link.split("#") : undefined;
    const address = fragment ? fragment[0] : link;
    const url = address && absolute(address);
    if (!url) continue;
    const metadata = file["core-metadata"] ?? file["dist-info-metadata"] ?? file["data-dist-info-metadata"];
    const hashes = hashesOfTable(file.hashes);
    files.push({
      filename: asText(file.filename) ?? filenameOfUrl(url),
      url,
      hashes: fragment?.[1] ? [...new Set([...hashes, ...hashesIn(fragment[1])])] : hashes,
      requiresPython: asText(file["requires-python"]),
      yanked: file.yanked ? (asText(file.yanked) ?? "") : undefined,
      metadata: metadata ? hashesOfTable(metadata) : undefined,
      size: typeof file.size === "number" && file.size > 0 ? file.size : undefined,
      uploaded: asText(file["upload-time"]),
    });
  }
  return files;
}

export async function parseHtmlPage(text: string, base: string): Promise<IndexFile[]> {
  const { Parser } = await import("htmlparser2");
  const files: IndexFile[] = [];
  let absolute = linkResolver(base);
  const onopentag = (tag: string, attributes: Record<string, string | undefined>) => {
    const [link, fragment = ""] = attributes.href?.trim().split("#") ?? [];
    const url = link && absolute(link);
    if (url && tag === "base") absolute = linkResolver(url);
    if (!url || tag !== "a") return;
    const metadata = attributes["data-core-metadata"] ?? attributes["data-dist-info-metadata"];
    files.push({
      filename: filenameOfUrl(url),
      url,
      hashes: hashesIn(fragment),
      requiresPython: attributes["data-requires-python"],
      yanked: attributes["data-yanked"],
      metadata: metadata === undefined || metadata === "false" ? undefined : hashesIn(metadata),
      uploaded: attributes["data-upload-time"],
    });
  };
  new Parser({ onopentag }).end(text);
  return files;
}
