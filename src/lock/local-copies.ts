// A lock's files on this machine: those that it names by path, and copies in a `--find-links` folder.

import { dirname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import { hashesOf } from "../distributions/installed-file";
import { download, sha256Of } from "../index/download";
import type { ResolveContext } from "../resolution/resolve-context";
import type { LockedFile, LockedPackage, Pylock } from "../standards/pylock";
import { isSameVersion } from "../standards/version";
import { releaseFiles } from "./formats/common";
import { type Files, filesOf, lockedAmong } from "./release-files";

/** Why the lock has to be made again, to follow its name, if a file that it names by path has changed. */
export function changedLocalFile({ distributions }: ResolveContext, lock: Pylock): string | undefined {
  const isChanged = ({ path, hashes }: LockedFile) => {
    if (path === undefined || !sha256Of(hashes)) return false;
    const url = pathToFileURL(resolve(dirname(lock.file), path)).href;
    return hashesOf(distributions.fetching, { url, hashes: [] }).some((hash) => !hashes.includes(hash));
  };
  const changed = lock.packages.flatMap(filesOf).find(isChanged);
  return changed && `is out of date: the hash of ${changed.path} does not match`;
}

/**
 * The copy that `choose` takes among those whose hash is the lock's; nothing if it takes none. A file without a hash in
 * the lock has no copies, since a name alone proves nothing.
 */
export async function localCopy(
  { context, finder, distributions }: ResolveContext,
  entry: LockedPackage,
  choose: (files: Files) => LockedFile | undefined,
): Promise<LockedFile | undefined> {
  const folders = finder.locations.findLinks.filter((url) => url.startsWith("file:"));
  if (folders.length === 0 || filesOf(entry).some(({ path }) => path !== undefined)) return undefined;
  const releases = await Promise.all(folders.map((url) => finder.versionsAt(url, entry.name)));
  const offered = releases
    .flatMap((each) => each.all())
    .filter(({ version }) => filesOf(entry).length > 0 || isSameVersion(version.text, entry.version ?? ""))
    .flatMap((release) => release.files())
    .filter(({ url }) => url.startsWith("file:"));
  let copies = lockedAmong(entry, offered).filter(({ hashes }) => hashes.length > 0 || entry.hashes?.length);
  for (let copy = choose(releaseFiles(copies)); copy; copy = choose(releaseFiles(copies))) {
    const expected = { url: copy.url ?? "", hashes: copy.hashes, allowed: entry.hashes };
    try {
      await download(distributions.fetching.client, expected, "");
      return copy;
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      context.ui.warn(`${fileURLToPath(expected.url)} is not used: its hash is not the one in the lock`);
      copies = copies.filter((each) => each !== copy);
    }
  }
  return undefined;
}
