import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  statSync,
  symlinkSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { attempt, WINDOWS } from "./node-host";

export const DAY = 24 * 60 * 60 * 1000;
/** What even an empty file or folder is taken to occupy. */
const BLOCK_SIZE = 4096;

export function errorCode(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? "";
}

/** A part of a file name that no other process or call will choose. */
export function unique(pid = process.pid): string {
  return `${pid}-${Math.random().toString(36).slice(2, 10)}`;
}

export function isInside(folder: string, path: string): boolean {
  const fold = (text: string) => (WINDOWS ? text.toLowerCase() : text);
  return fold(resolve(path)).startsWith(fold(join(resolve(folder), sep)));
}

/** The relative path from a folder, with `/` between its parts on every system. */
export function slashedPath(folder: string, path: string): string {
  return relative(folder, path).replaceAll(sep, "/");
}

/** Whether names in the folder's file system match in any case. Its own name must have lower-case letters. */
export function ignoresCase(folder: string): boolean {
  return existsSync(join(dirname(folder), basename(folder).toUpperCase()));
}

/** Gives what turns all spellings of a path on the folder's disk into one. macOS also ignores how accents are encoded. */
export function pathKeyIn(folder: string): (path: string) => string {
  return ignoresCase(folder) ? (path) => path.normalize().toLowerCase() : (path) => path;
}

/** Whether `path` is a symbolic link that points into the folder. Further links are not followed. */
export function linksInto(path: string, folder: string): boolean {
  return isInside(
    folder,
    attempt(() => readlinkSync(path), sep),
  );
}

/** Makes a folder and its parents. Node's own `recursive` never returns where none can be made, as below /proc. */
export function makeFolder(path: string): void {
  if (existsSync(path)) return;
  if (dirname(path) !== path) makeFolder(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  }
}

/**
 * Makes a new folder for a venv. Its name is short, since Windows limits a path to 260 characters by default, and
 * JupyterLab's files need most of them.
 */
export function makeUniqueFolder(parent: string, prefix: string): string {
  makeFolder(parent);
  for (;;) {
    const folder = join(parent, `${prefix}-${Math.random().toString(36).slice(2, 7)}`);
    try {
      mkdirSync(folder);
      return folder;
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
    }
  }
}

/** On Windows, tries again for a moment: virus scanners keep new files open, which blocks renaming and deleting. */
function retryWhileHeld(attempts: number, action: () => void): void {
  for (let tries = 1; ; tries++) {
    try {
      action();
      return;
    } catch (error) {
      if (!WINDOWS || tries === attempts || !["EPERM", "EBUSY", "EACCES"].includes(errorCode(error))) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20 * tries);
    }
  }
}

export function rename(from: string, to: string): void {
  retryWhileHeld(12, () => renameSync(from, to));
}

/**
 * Deletes a file or a link, if there is one. Node's `rmSync` and `cpSync` are never used: on Windows, from Node 23 to
 * 24.13.0, they misread a path that is not ASCII, and `rmSync` then reports success.
 */
export function removeFile(path: string | Buffer): void {
  try {
    retryWhileHeld(3, () => unlinkSync(path));
  } catch (error) {
    if (!["ENOENT", "ENOTDIR"].includes(errorCode(error))) throw error;
  }
}

/** Copies a file, or a folder with all that is in it. Links are followed. `onEntry` hears each size beforehand. */
export function copyTree(from: string, to: string, onEntry?: (size: number) => void): void {
  const entry = statSync(from);
  onEntry?.(Math.max(entry.size, BLOCK_SIZE));
  if (entry.isDirectory()) {
    makeFolder(to);
    for (const name of readdirSync(from)) copyTree(join(from, name), join(to, name), onEntry);
  } else {
    copyFileSync(from, to);
  }
}

/** Has `make` create a file or link beside `path`, and renames it into place. */
export function replaceAtomically(path: string, make: (beside: string) => void): void {
  makeFolder(dirname(path));
  const beside = join(dirname(path), `.${basename(path).slice(0, 100)}.${unique()}.tmp`);
  try {
    make(beside);
    rename(beside, path);
  } catch (error) {
    removeFile(beside);
    throw error;
  }
}

/** For our own files; `writeUserFile` is for the user's. Readers see the old file or the new one, never a part. */
export function writeAtomically(path: string, content: string | Buffer, mode = 0o666): void {
  replaceAtomically(path, (beside) => writeFileSync(beside, content, { mode }));
}

/**
 * Points a link at `target`, replacing an older link. On Windows it is a junction, which needs no privilege but leads
 * only to a folder. False if the drive cannot hold one, or Windows distrusts it and will not follow it (error 448).
 */
export function linkAtomically(path: string, target: string): boolean {
  const link = (to: string) => replaceAtomically(path, (beside) => symlinkSync(to, beside, "junction")) ?? true;
  if (!WINDOWS) return link(target);
  attempt(() => unlinkSync(path), undefined);
  if (!attempt(() => link(resolve(dirname(path), target)), false)) return false;
  const isFollowed = attempt(() => statSync(path).isDirectory(), false);
  if (!isFollowed) attempt(() => unlinkSync(path), undefined);
  return isFollowed;
}

/** One of our own JSON files; nothing if it is missing or damaged, which callers treat alike. */
export function readJson<T>(path: string): T | undefined {
  return attempt(() => (JSON.parse(readFileSync(path, "utf8")) as T) ?? undefined, undefined);
}

/** Marks a cached file as used now. */
export function touch(path: string): void {
  attempt(() => utimesSync(path, new Date(), new Date()), undefined);
}
