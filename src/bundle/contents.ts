// What a bundle holds, as data. Nothing is written until all of it is known.
import { readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { join } from "node:path";

/** A file on this machine, given bytes, or a symbolic link. */
export type Entry = (({ source: string } | { bytes: Buffer }) & { isExecutable?: boolean }) | { link: string };

export type FileEntry = Exclude<Entry, { link: string }>;

/** By path, with `/` between its parts. Folders are implied. */
export type Contents = Map<string, Entry>;

export function textEntry(text: string, isExecutable = false): FileEntry {
  return { bytes: Buffer.from(text), isExecutable };
}

export function bytesOf(entry: FileEntry): Buffer {
  return "bytes" in entry ? entry.bytes : readFileSync(entry.source);
}

export function fileEntry(source: string): FileEntry {
  return { source, isExecutable: (statSync(source).mode & 0o100) !== 0 };
}

/** `prefix` is "" or ends in `/`. */
export function below(prefix: string, contents: Contents): Contents {
  return new Map([...contents].map(([path, entry]) => [prefix + path, entry]));
}

/** In an order that depends neither on the disk nor on the locale. */
export function sorted(contents: Contents): [path: string, entry: Entry][] {
  return [...contents].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** All in a folder but bytecode. Links stay links. */
export function folderContents(folder: string): Contents {
  const entries = readdirSync(folder, { withFileTypes: true }).flatMap((found): [string, Entry][] => {
    const path = join(folder, found.name);
    if (found.isSymbolicLink()) return [[found.name, { link: readlinkSync(path) }]];
    if (!found.isDirectory()) return [[found.name, fileEntry(path)]];
    return found.name === "__pycache__" ? [] : [...below(`${found.name}/`, folderContents(path))];
  });
  return new Map(entries);
}
