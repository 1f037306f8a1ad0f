import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { usageError } from "../base/error";
import type { Host } from "../locate/host";
import { homeFolder } from "../locate/places";
import type { Name } from "../standards/name";
import { compareVersions, parseVersion, type Version } from "../standards/version";
import { memo, once } from "../system/memo";
import { filesOfLine, type Listing, makeListing, versionOfLine } from "./listing";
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
  files: () => IndexFile[];
  isOffline: boolean;
}

/** A URL as it is, and a path as a `file:` URL. */
export function asUrl(host: Host, place: string, folder: string): string {
  if (/^(https?:\/\/|file:\/)/i.test(place)) {
    if (URL.canParse(place)) return place;
    throw usageError(`${place} is not a valid URL`);
  }
  const path = place.replace(/^file:/, "");
  return pathToFileURL(path.startsWith("~/") ? join(homeFolder(host), path.slice(2)) : resolve(folder, path)).href;
}

/** Finds the versions and files of a package. */
export class Finder {
  private readonly found = new Map<Name, Promise<FoundVersion[]>>();
  private readonly links = new Map<string, Promise<{ files: IndexFile[]; isOffline: boolean }>>();

  constructor(
    private readonly locations: IndexLocations,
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

  /** Oldest first. */
  versions(name: Name): Promise<FoundVersion[]> {
    return memo(this.found, name, async () => {
      for (const index of this.locations.first) {
        const page = await this.project(index, name);
        if (page.lines.length > 0) return merge([page]);
      }
      const linked = this.locations.findLinks.map(async (url) => {
        const { files, isOffline } = await this.linksAt(url);
        const initial = name.split("-", 1)[0] ?? "";
        return {
          lines: makeListing(
            name,
            files.filter((file) => file.filename.toLowerCase().startsWith(initial)),
          ),
          isOffline,
        };
      });
      return merge(
        await Promise.all([...linked, ...this.locations.pooled().map((index) => this.project(index, name))]),
      );
    });
  }

  private project(index: string, name: Name): Promise<Page> {
    const [path = "", query] = index.split("?");
    const url = `${path.replace(/\/$/, "")}/${name}/${query ? `?${query}` : ""}`;
    return this.pages.get(url, (files) => makeListing(name, files));
  }

  private linksAt(url: string) {
    return memo(this.links, url, async () => {
      // The fragment keeps this form of a page apart, in the cache, from its form as a project's page.
      const address = url.startsWith("file:") ? url.replace(/\/$/, "") : `${url}#links`;
      const { lines, isOffline } = await this.pages.get(address, (files) => files.map((file) => JSON.stringify(file)));
      return { files: lines.map((line) => JSON.parse(line) as IndexFile), isOffline };
    });
  }
}

function merge(pages: Page[]): FoundVersion[] {
  const entries = pages.flatMap(({ lines, isOffline }) =>
    lines.flatMap((line) => {
      const version = parseVersion(versionOfLine(line));
      return version ? { version, lines: [line] as Listing, isOffline } : [];
    }),
  );
  const merged: typeof entries = [];
  for (const entry of entries.sort((a, b) => compareVersions(a.version, b.version))) {
    const last = merged.at(-1);
    if (last && compareVersions(last.version, entry.version) === 0) last.lines.push(...entry.lines);
    else merged.push(entry);
  }
  return merged.map(({ version, lines, isOffline }) => ({
    version,
    isOffline,
    files: once(() => lines.flatMap(filesOfLine)),
  }));
}
