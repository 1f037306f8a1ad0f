// Whether a lock's entry comes from the URL or the index that a requirement names.
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isDefaultIndex } from "../index/public-index";
import { parseLocation, withoutCredentials } from "../standards/direct-url";
import type { LockedPackage, Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { attempt } from "../system/node-host";

/** The URL without what tools spell differently. */
export function comparable(url: string): string {
  return withoutCredentials(url)
    .replace(/:\/\/[^/]*@/, "://")
    .replace(/(\.git)?\/*(#links)?$/, "")
    .replace(/%2B/gi, "+")
    .toLowerCase();
}

export function isOnIndex({ index }: LockedPackage, declared: string, mirror: string): boolean {
  if (index !== undefined) return comparable(index) === comparable(declared);
  return isDefaultIndex(declared) || comparable(declared) === comparable(mirror) || declared.startsWith("file:");
}

/** For choosing among the entries of one name. An index that none of them names stands for the default one. */
export function isPlacedAs(lock: Pylock, entry: LockedPackage, { url, index }: Requirement): boolean {
  if (url) return isAt(lock, entry, url);
  if (!index) return true;
  const isNamed = (each: LockedPackage) => each.index !== undefined && isOnIndex(each, index, "");
  if (entry.index !== undefined) return isNamed(entry);
  const isRelease = !(entry.vcs ?? entry.directory ?? entry.archive);
  return isRelease && !lock.packages.some((each) => each.name === entry.name && isNamed(each));
}

/** Whether the entry was locked from what the URL names. */
export function isAt(lock: Pylock, entry: LockedPackage, declared: string): boolean {
  const { url, vcs, revision, subdirectory = "" } = parseLocation(declared);
  const place = vcs ? entry.vcs : (entry.directory ?? entry.archive);
  if (!place) return false;
  const folder = dirname(lock.file);
  const local = place.path ?? attempt(() => fileURLToPath(place.url ?? ""), undefined);
  if (!vcs && local !== undefined)
    return (
      url.startsWith("file:") &&
      resolve(folder, local, place.subdirectory ?? "") === resolve(fileURLToPath(url), subdirectory)
    );
  if (comparable(place.url ?? "") !== comparable(url) || resolve(place.subdirectory ?? "") !== resolve(subdirectory))
    return false;
  if (!entry.vcs) return true;
  const { requestedRevision, commit } = entry.vcs;
  const { revisions } = lock.traits;
  // A branch or a tag cannot be compared with a bare commit.
  if (revisions === "none" && !/^[0-9a-f]{40}$/.test(revision ?? "")) return true;
  if (revision === undefined) return requestedRevision === undefined || revisions === "resolved";
  return revision === requestedRevision || commit.startsWith(revision);
}
