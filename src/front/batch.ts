// Thousands of calls on files, as one text for syscalls.c to carry out on several threads.
//
// An entry is a letter and three fields, each of which ends in NUL. A thread takes a group's entries in order.
//
//   g FROM INTO TIME     starts a group. INTO is below the batch's root, and is made. TIME is in microseconds; 0 is now.
//   f NAME SIZE MODE     puts a file of FROM into INTO, unless one is there. Clones and copies get the time.
//                        With no INTO, fails unless FROM has that file, with that time and its folder's owner.
//   t NAME               marks a file of FROM as used
//   w NAME TEXT MODE     writes a new file into INTO
//   s NAME TARGET        makes a symbolic link in INTO

/** How the engine hands a batch to the native front: `py __batch ROOT LINK_MODE`, with the text as input. */
export const BATCH_COMMAND = "__batch";

/** Gives the first failure's errno, or 0. `method` counts in `METHODS`. */
export type RunBatch = (text: string, root: string, method: number) => number;

const METHODS = ["clone", "hardlink", "copy"];
/** ENOENT and ENOSPC, which are no faults of a method. */
const HOPELESS = [2, 28];

/** Where a link mode is not possible, the next is used. With "" for one, nothing is tried twice. */
export function carryOut(run: RunBatch, text: string, root: string, linkMode: string): boolean {
  for (let method = linkMode === "" ? 2 : METHODS.indexOf(linkMode); method < METHODS.length; method++) {
    const error = run(text, root, method);
    if (error === 0 || HOPELESS.includes(error)) return error === 0;
  }
  return false;
}

export function group(from: string, into: string, seconds: number): string {
  return `g${from}\0${into}\0${Math.round(seconds * 1e6)}\0`;
}

/** Files that follow each other in one folder. Its path ends in a slash, or is "". */
export interface Folder {
  path: string;
  entries: string;
}

/** A mode is taken less the umask. With 0, any will do. */
export function fileEntry(name: string, size: number, mode: number): string {
  return `f${name}\0${size}\0${mode === 0 ? "" : mode}\0`;
}

/** `entry` is given a file's name, and the index of its path. */
export function byFolder(paths: string[], entry: (name: string, at: number) => string): Folder[] {
  const folders: Folder[] = [];
  let folder: Folder = { path: "\0", entries: "" };
  for (let at = 0; at < paths.length; at++) {
    const path = paths[at] as string;
    const start = path.lastIndexOf("/") + 1;
    if (path.slice(0, start) !== folder.path) {
      folder = { path: path.slice(0, start), entries: "" };
      folders.push(folder);
    }
    folder.entries += entry(path.slice(start), at);
  }
  return folders;
}

/** `from` ends in a slash. */
export function checks(from: string, seconds: number, folders: Folder[]): string {
  return folders.map((each) => group(from + each.path, "", seconds) + each.entries).join("");
}

/** So does `into`, unless it is the root. */
export function puts(from: string, into: string, seconds: number, folders: Folder[]): string {
  const head = (path: string): string => group(from + path, `./${into}${path}`.slice(0, -1), seconds);
  return folders.map((each) => head(each.path) + each.entries).join("");
}

export function touches(name: string): string {
  return `t${name}\0\0\0`;
}

/** A group of one entry, for a path below the root. */
function single(letter: string, path: string, first: string, second: string): string {
  const slash = path.lastIndexOf("/");
  return `${group("", slash < 0 ? "." : path.slice(0, slash), 0)}${letter}${path.slice(slash + 1)}\0${first}\0${second}\0`;
}

export function writes(path: string, text: string, mode: number): string {
  return single("w", path, text, `${mode}`);
}

export function symlinks(path: string, target: string): string {
  return single("s", path, target, "");
}
