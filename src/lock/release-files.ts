// What the files of a locked release tell, and which of an index's files are the locked ones.
import type { IndexFile } from "../index/simple-api";
import { wheelTags } from "../standards/filename";
import type { LockedFile, LockedPackage } from "../standards/pylock";
import { lockedFile } from "./formats/common";

export type Files = Pick<LockedPackage, "wheels" | "sdist">;

/** Every file that the entry names. */
export function filesOf({ wheels, sdist, archive }: LockedPackage): LockedFile[] {
  return [...wheels, sdist, archive].filter((file) => file !== undefined);
}

/** False for an entry that only names a package, and leaves its version open. */
export function isPinned(entry: LockedPackage): boolean {
  return entry.version !== undefined || !!(entry.vcs ?? entry.directory) || filesOf(entry).length > 0;
}

export function hasHashes(entry: LockedPackage): boolean {
  return !!entry.hashes?.length || filesOf(entry).some(({ hashes }) => hashes.length > 0);
}

/** A file that the lock names keeps the lock's hash, so a changed one fails as a mismatch. A later upload is left out. */
export function lockedAmong(entry: LockedPackage, files: IndexFile[]): LockedFile[] {
  const { hashes = [] } = entry;
  const named = new Map(filesOf(entry).map((file) => [file.name, file]));
  const agrees = (file: IndexFile) => {
    const kinds = hashes.map((hash) => hash.split(":", 1)[0]);
    const comparable = file.hashes.filter((hash) => kinds.includes(hash.split(":", 1)[0]));
    return comparable.length === 0 || comparable.some((hash) => hashes.includes(hash));
  };
  return files.flatMap((file) => {
    const place = { url: file.url, path: undefined, subdirectory: undefined };
    const locked = named.get(file.filename);
    if (named.size > 0) return locked ? { ...locked, ...place } : [];
    return agrees(file) ? lockedFile(file.filename, [...file.hashes], place, file.size) : [];
  });
}

/** An old release may have a wheel for Python 2 alone, and is built wherever it is used today. */
export function isForPython3({ name }: LockedFile): boolean {
  return /^[^-]*[a-z]3/.test(wheelTags(name) ?? "");
}
