import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { usageError } from "../base/error";
import type { Host } from "../locate/host";
import { homeFolder } from "../locate/places";
import type { Name } from "../standards/name";
import { Releases } from "../standards/releases";
import type { Version } from "../standards/version";
import { memo, once } from "../system/memo";
import { attempt } from "../system/node-host";
import { byVersion, commonPythonOf, filesOfLine, listingOf, partsOfFiles, versionOfLine } from "./listing";
import type { Page, Pages } from "./pages";
import type { IndexFile } from "./simple-api";

/** Where packages are looked for. All are URLs without credentials. */
export interface IndexLocations {
  /** Asked in order; the first that has a name is the only one used for it. */
  first: string[];
  /** Otherwise these indexes and the pages of links are searched together, as pip does. */
  pooled: () => string[];
  findLinks: string[];
}

export interface FoundVersion {
  version: Version;
  files(): IndexFile[];
  /** The `Requires-Python` of all its files, if that is known without parsing them. Then none of them is yanked. */
  commonPython?: string | undefined;
  isOffline: boolean;
  /** The first index that has it; none if it is only on a page of links. */
  index: string | undefined;
}

type IndexPage = Page & { index?: string };

/** An index's URL that ends in this is one page or folder of files, not a page for each project. */
export const FLAT = "#links";

/** A URL as it is, and a path as a `file:` URL. */
export function asUrl(host: Host, place: string, folder: string): string {
  if (/^(https?:\/\/|file:\/)/i.test(place)) {
    if (URL.canParse(place)) return place;
    throw usageError(`${place} is not a valid URL`);
  }
  const path = /^file:/i.test(place) ? attempt(() => decodeURIComponent(place.slice(5)), place.slice(5)) : place;
  return pathToFileURL(path.startsWith("~/") ? join(homeFolder(host), path.slice(2)) : resolve(folder, path)).href;
}

/** Finds the versions and files of a package. */
export class Finder {
  private readonly found = new Map<string, Promise<Releases<FoundVersion>>>();
  private readonly links = new Map<string, Promise<{ files: IndexFile[]; isOffline: boolean }>>();

  constructor(
    readonly locations: IndexLocations,
    readonly pages: Pages,
  ) {}

  describe(): string {
    const { first, pooled, findLinks } = this.locations;
    return [...first, ...pooled(), ...findLinks].join(", ");
  }

  /** Forgets the pages that were taken from the cache on trust, in case a release is newer. False if none was. */
  distrustCache(): boolean {
    if (!this.pages.usedFreshCopy || this.pages.revalidate) return false;
    this.pages.revalidate = true;
    this.found.clear();
    this.links.clear();
    return true;
  }

  /** With `index`, only those on that one. */
  versions(name: Name, index?: string): Promise<Releases<FoundVersion>> {
    return memo(this.found, `${name} ${index ?? ""}`, async () => {
      if (index?.endsWith(FLAT)) return this.versionsAt(index.slice(0, -FLAT.length), name);
      if (index) return merge(name, [await this.project(index, name)]);
      for (const first of this.locations.first) {
        const found = await this.versions(name, first);
        if (found.length > 0) return found;
      }
      return this.pooledVersions(name);
    });
  }

  /** Those in one folder or on one page of links. */
  async versionsAt(url: string, name: Name): Promise<Releases<FoundVersion>> {
    return merge(name, [await this.linked(url, name)]);
  }

  /** Those in the places that are searched together, whatever the first indexes have. */
  pooledVersions(name: Name): Promise<Releases<FoundVersion>> {
    const { findLinks, pooled } = this.locations;
    return memo(this.found, name, async () =>
      merge(
        name,
        await Promise.all([
          ...findLinks.map((url) => this.linked(url, name)),
          ...pooled().map((index) => this.project(index, name)),
        ]),
      ),
    );
  }

  private async project(index: string, name: Name): Promise<IndexPage> {
    const [path = "", query] = index.split("?");
    const url = `${path.replace(/\/$/, "")}/${name}/${query ? `?${query}` : ""}`;
    return { ...(await this.pages.get(url, name)), index };
  }

  private async linked(url: string, name: Name): Promise<IndexPage> {
    const { files, isOffline } = await this.linksAt(url);
    const initial = name.split("-", 1)[0] ?? "";
    const own = files.filter((file) => file.filename.toLowerCase().startsWith(initial));
    return { ...listingOf(partsOfFiles(name, own)), isOffline };
  }

  private linksAt(url: string) {
    return memo(this.links, url, async () => {
      // The fragment keeps this form of a page apart, in the cache, from its form as a project's page.
      const address = url.startsWith("file:") ? url.replace(/\/$/, "") : url + FLAT;
      const { lines, isOffline } = await this.pages.get(address);
      return { files: lines.map((line) => JSON.parse(line) as IndexFile), isOffline };
    });
  }
}

function releasesOn(
  name: Name,
  { lines, preReleases = "0", raw, isOffline, index }: IndexPage,
): Releases<FoundVersion> {
  const versions: Version[] = new Array(lines.length);
  const versionAt = (at: number) => {
    versions[at] ??= versionOfLine(lines[at] as string);
    return versions[at];
  };
  return new Releases(lines.length, BigInt(`0x${preReleases}`), versionAt, (at) => ({
    version: versionAt(at),
    files: once(() => filesOfLine(name, lines[at] as string, raw)),
    commonPython: raw && commonPythonOf(lines[at] as string),
    isOffline,
    index,
  }));
}

/** A release has its files from all the pages, and belongs to the first that has it. */
function merge(name: Name, pages: IndexPage[]): Releases<FoundVersion> {
  const lists = pages.filter(({ lines }) => lines.length > 0).map((page) => releasesOn(name, page));
  if (lists[0] && lists.length === 1) return lists[0];
  const merged = byVersion(lists.flatMap((list) => list.all()));
  const together = (same: [FoundVersion, ...FoundVersion[]]): FoundVersion => {
    const { version, isOffline, index } = same[0];
    return { version, isOffline, index, files: once(() => same.flatMap((each) => each.files())) };
  };
  return Releases.of(merged.map((same) => (same.length > 1 ? together(same) : same[0])));
}
