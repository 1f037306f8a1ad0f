// The commits and indexes that a new lock keeps.

import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { cameFrom, originOf } from "../../distributions/origin";
import type { Installed } from "../../environment/installed";
import { sha256Of } from "../../index/download";
import type { FoundVersion } from "../../index/finder";
import { isDefaultIndex } from "../../index/public-index";
import type { IndexFile } from "../../index/simple-api";
import { covers } from "../../requirements/settings";
import type { ResolveContext } from "../../resolution/resolve-context";
import { formatLocation, isSameIndex, parseLocation } from "../../standards/direct-url";
import type { Name } from "../../standards/name";
import type { LockedFile, LockedPackage, Pylock } from "../../standards/pylock";
import type { Releases } from "../../standards/releases";
import type { Requirement } from "../../standards/requirement";
import { parseVersion } from "../../standards/version";
import { isDirect } from "../coverage";
import { isAt } from "../places";
import { recordOf } from "../record";
import { byName } from "./reach";

/** Keeps packages at the places that they came from. */
export class KeptSources {
  private readonly entries: Map<Name, LockedPackage[]>;

  constructor(
    private readonly resolving: ResolveContext,
    private readonly previous: Pylock | undefined,
    private readonly installed: Installed[],
  ) {
    this.entries = byName(previous?.packages ?? []);
  }

  /** A repository stays at its commit, as other packages stay at their versions. */
  redirect(requirement: Requirement): Requirement {
    const { name, url = "" } = requirement;
    const location = parseLocation(url);
    if (!location.vcs || covers(this.resolving.settings.upgrade, name)) return requirement;
    const { previous } = this;
    const commit = previous
      ? this.entries.get(name)?.find((entry) => isAt(previous, entry, url))?.vcs?.commit
      : this.installed.find((each) => each.name === name && cameFrom(each, originOf(requirement)))?.directUrl?.vcs_info
          ?.commit_id;
    return commit ? { ...requirement, url: formatLocation({ ...location, revision: commit }) } : requirement;
  }

  /** A package's versions, from the index that it was locked from unless the user has since named another. */
  async lookUp(name: Name, tied: string | undefined): Promise<Releases<FoundVersion>> {
    const { finder } = this.resolving;
    const entries = this.entries.get(name)?.filter((entry) => !isDirect(entry)) ?? [];
    if (tied || !this.previous || this.previous.traits.followsProject || entries.length === 0)
      return finder.versions(name, tied);
    const [index] = entries.flatMap((entry) => (entry.index && this.stillHolds(name, entry.index) ? entry.index : []));
    const unnamed = entries.filter((entry) => !entry.index);
    if (!index) return this.withLockedFiles(await finder.versions(name), unnamed);
    for (const added of this.addedIndexes()) {
      const found = await finder.versions(name, added);
      if (found.length > 0) return found;
    }
    const configured = this.configured(index);
    if (!configured)
      this.resolving.context.ui.warn(
        `${this.previous.file} has packages from ${index}, which is not configured here; they stay with it`,
      );
    const isPooled = configured && !finder.locations.first.includes(configured);
    return isPooled ? finder.pooledVersions(name) : finder.versions(name, configured ?? index);
  }

  private configured(index: string): string | undefined {
    const { first, pooled } = this.resolving.finder.locations;
    return [...first, ...pooled()].find((each) => isSameIndex(each, index));
  }

  /** An index is given up if the project no longer names it, or if it was only somebody's default. */
  private stillHolds(name: Name, index: string): boolean {
    const { projectIndexes, givenIndexes } = recordOf(this.previous as Pylock);
    if (this.configured(index) || givenIndexes.includes(index)) return true;
    return !projectIndexes.includes(index) && !isDefaultIndex(index) && !covers(this.resolving.settings.upgrade, name);
  }

  private addedIndexes(): string[] {
    const { projectIndexes, givenIndexes } = recordOf(this.previous as Pylock);
    const known = [...projectIndexes, ...givenIndexes];
    return this.resolving.finder.locations.first.filter(
      (index) => !index.startsWith("file:") && !known.some((each) => isSameIndex(each, index)),
    );
  }

  /** An entry that names no index, as none of the first release's does, is kept by its files. */
  private withLockedFiles(found: Releases<FoundVersion>, entries: LockedPackage[]): Releases<FoundVersion> {
    let all = found;
    for (const entry of entries) {
      const version = parseVersion(entry.version ?? "");
      const files = [...entry.wheels, ...(entry.sdist ? [entry.sdist] : [])].flatMap((file) => this.indexFile(file));
      if (!version || files.length === 0 || covers(this.resolving.settings.upgrade, entry.name)) continue;
      const isLocked = ({ url, hashes }: IndexFile) =>
        files.some((file) => file.url === url || file.hashes.includes(`sha256:${sha256Of(hashes)}`));
      if (all.find(version)?.files().some(isLocked)) continue;
      all = all.with({ version, files: () => files, isOffline: false, index: undefined });
    }
    return all;
  }

  private indexFile({ name, path, url, hashes, size }: LockedFile): IndexFile[] {
    const local = path === undefined ? undefined : resolve(dirname((this.previous as Pylock).file), path);
    if (local)
      return this.resolving.context.host.stat(local).kind === "file"
        ? [{ filename: name, url: pathToFileURL(local).href, hashes: [] }]
        : [];
    return url ? [{ filename: name, url, hashes, size }] : [];
  }
}
