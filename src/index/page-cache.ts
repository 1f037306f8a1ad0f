// Index pages in the cache: a header line and the listing's lines, and for a large page its bytes in a second file.

import { createHash } from "node:crypto";
import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import type { IncomingHttpHeaders } from "node:http";
import { DAY, touch, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { type Listing, listingOf, type RawPage } from "./listing";

export interface Validity {
  etag?: string | undefined;
  lastModified?: string | undefined;
  expires: number;
}

interface Header extends Validity {
  /** The size of the lines, which shows a cut-off file. Earlier versions take a page without `length` for damaged. */
  characters?: number;
  preReleases?: string | undefined;
  /** The second file's name ends in `suffix`, which changes with the lines, so those never point into another page. */
  raw?: { suffix: string; base: string; size: number; length?: number } | undefined;
  /** Version 0.2 had this, or that of `raw`, for `characters`. Its lines are parts, in the page's order. */
  length?: number;
}

export interface CachedPage {
  header: Header;
  listing: Listing;
}

/** A page that has just arrived. `raw` is set if its lines point into it. */
export interface FreshPage extends Omit<Listing, "raw"> {
  raw?: { base: string; bytes: Buffer };
}

function rawPageIn(path: string, base: string): RawPage {
  const read = (start: number, end: number) => {
    const bytes = Buffer.allocUnsafe(end - start);
    const descriptor = openSync(path, "r");
    try {
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
    } finally {
      closeSync(descriptor);
    }
  };
  return { base, read };
}

export function readCachedPage(file: string, isOfProject: boolean): CachedPage | undefined {
  return attempt(() => {
    const text = readFileSync(file, "utf8");
    const start = text.indexOf("\n") + 1;
    const header = JSON.parse(text.slice(0, start)) as Header;
    const { raw, preReleases, characters } = header;
    if (text.length - start !== (characters ?? (raw ?? header).length)) return undefined;
    for (const path of raw ? [file, file + raw.suffix] : [file]) {
      const { size, mtimeMs } = statSync(path);
      if (path !== file && size !== raw?.size) return undefined;
      if (Date.now() - mtimeMs > DAY) touch(path);
    }
    const lines = start < text.length ? text.slice(start).split("\n") : [];
    const listing = isOfProject && preReleases === undefined ? listingOf(lines) : { lines, preReleases };
    return { header, listing: { ...listing, raw: raw && rawPageIn(file + raw.suffix, raw.base) } };
  }, undefined);
}

function mayStore(headers: IncomingHttpHeaders): boolean {
  return !/no-store/.test(headers["cache-control"] ?? "");
}

function writeLines(file: string, { etag, lastModified, expires, raw }: Header, listing: Omit<Listing, "raw">): void {
  const text = listing.lines.join("\n");
  const header: Header = {
    etag,
    lastModified,
    expires,
    characters: text.length,
    preReleases: listing.preReleases,
    raw: raw && { suffix: raw.suffix, base: raw.base, size: raw.size },
  };
  writeAtomically(file, `${JSON.stringify(header)}\n${text}`);
}

/** Caches a page if its headers allow. `expires` is until when it may be used without asking. */
export function storePage(
  file: string,
  { raw, ...listing }: FreshPage,
  headers: IncomingHttpHeaders,
  isFound: boolean,
): { listing: Listing; expires: number } {
  const inMemory = {
    ...listing,
    raw: raw && { base: raw.base, read: (start: number, end: number) => raw.bytes.subarray(start, end) },
  };
  if (!mayStore(headers)) return { listing: inMemory, expires: 0 };
  const validity = { etag: headers.etag, lastModified: settledDate(headers), expires: isFound ? expiry(headers) : 0 };
  const store = (): Listing => {
    const suffix = raw ? `-${createHash("sha1").update(listing.lines.join("\n")).digest("hex")}` : "";
    if (raw) writeAtomically(file + suffix, raw.bytes);
    writeLines(file, { ...validity, raw: raw && { suffix, base: raw.base, size: raw.bytes.length } }, listing);
    // Read from the file, it takes no memory.
    return { ...listing, raw: raw && rawPageIn(file + suffix, raw.base) };
  };
  return { listing: attempt(store, inMemory), expires: validity.expires };
}

/** Notes that the server has said that the page is unchanged. Returns until when it may be used without asking. */
export function renewPage(file: string, { header, listing }: CachedPage, headers: IncomingHttpHeaders): number {
  const expires = mayStore(headers) ? expiry(headers) : 0;
  const renewed = {
    ...header,
    etag: headers.etag ?? header.etag,
    lastModified: settledDate(headers) ?? header.lastModified,
    expires,
  };
  if (expires > 0) attempt(() => writeLines(file, renewed, listing), undefined);
  return expires;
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
