// Puts stored files into a folder that nothing else uses yet.
import { constants, copyFileSync, linkSync, lstatSync, mkdirSync, utimesSync } from "node:fs";
import { PyError } from "../base/error";
import { errorCode } from "../system/files";

/** Files that have the same path below `from` and `to`. Both end in `/`, or are empty. */
export interface Links {
  from: string;
  to: string;
  paths: string[];
}

export interface LinkJob extends Links {
  /** What `to` is relative to. */
  root: string;
  /** The stored files' time, in seconds. Their bytecode is tied to it, so copies get it too. */
  modified: number;
}

/** The best way that has not failed for a root. */
const methods = new Map<string, "link" | "copy">();

/** A clone, else a hard link, else a copy. */
function link(source: string, target: string, { root, modified }: LinkJob): void {
  for (;;) {
    const method = methods.get(root);
    try {
      if (method === "link") {
        linkSync(source, target);
      } else {
        copyFileSync(source, target, constants.COPYFILE_EXCL | (method ? 0 : constants.COPYFILE_FICLONE_FORCE));
        utimesSync(target, modified, modified);
      }
      return;
    } catch (error) {
      if (method === "copy" || ["EEXIST", "ENOENT", "ENOSPC"].includes(errorCode(error))) throw error;
      methods.set(root, method ? "copy" : "link");
    }
  }
}

/** Has `create` make a new file below `root`, after its folder, unless that is among the `known`. */
export function createFile(root: string, path: string, known: Set<string>, create: (target: string) => void): void {
  const clash = (name: string) => new PyError(`${name} is a file in one package, and a folder in another`);
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  try {
    if (!known.has(folder)) mkdirSync(`${root}/${folder}`, { recursive: true });
  } catch (error) {
    throw ["EEXIST", "ENOTDIR"].includes(errorCode(error)) ? clash(folder.slice(0, -1)) : error;
  }
  known.add(folder);
  try {
    create(`${root}/${path}`);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
    // Otherwise two names differ only in case, on a file system that ignores it.
    if (lstatSync(`${root}/${path}`).isDirectory()) throw clash(path);
  }
}

export function linkFiles(job: LinkJob): void {
  const folders = new Set<string>();
  const { root, from, to, paths } = job;
  for (const path of paths) createFile(root, to + path, folders, (target) => link(from + path, target, job));
}
