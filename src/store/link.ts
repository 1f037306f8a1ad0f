// Puts stored files into a folder that nothing else uses yet.
import { chmodSync, constants, copyFileSync, linkSync, lstatSync, mkdirSync, utimesSync } from "node:fs";
import { PyError } from "../base/error";
import { errorCode } from "../system/files";
import { attempt } from "../system/node-host";
import type { Tree } from "./tree";

/** Where one is not possible, the next is used. */
export const LINK_MODES = ["clone", "hardlink", "copy"] as const;

export type LinkMode = (typeof LINK_MODES)[number];

/** Files that have the same path below `from` and `to`, and get there in the same way. */
export interface Links {
  /** Both end in `/`, or are empty. */
  from: string;
  to: string;
  paths: string[];
  /** Set if the paths are a tree's. */
  tree?: Tree | undefined;
  linkMode: LinkMode;
  /** The time, in seconds, for clones and copies; 0 for the present. */
  modified: number;
  /** Their permissions, where the stored files' are not right. */
  mode: number | undefined;
}

export interface LinkJob extends Links {
  /** What `to` is relative to. */
  root: string;
}

/** For each root and wanted mode, the first mode that has not failed. */
const workingModes = new Map<string, LinkMode>();

function link(source: string, target: string, linkMode: LinkMode, { modified, mode }: Links): void {
  if (linkMode === "hardlink") {
    linkSync(source, target);
    return;
  }
  const cloning = linkMode === "clone" ? constants.COPYFILE_FICLONE_FORCE : 0;
  copyFileSync(source, target, constants.COPYFILE_EXCL | cloning);
  // Some mounted folders of virtual machines refuse modes and times.
  if (mode !== undefined) attempt(() => chmodSync(target, mode), undefined);
  const time = modified || Date.now() / 1000;
  attempt(() => utimesSync(target, time, time), undefined);
}

export function linkFiles(job: LinkJob): void {
  const { root, from, to, paths } = job;
  const folders = new Set<string>();
  const key = `${job.linkMode} ${root}`;
  let linkMode = workingModes.get(key) ?? job.linkMode;
  const linkWithFallback = (source: string, target: string): void => {
    try {
      link(source, target, linkMode, job);
    } catch (error) {
      if (linkMode === "copy" || ["EEXIST", "ENOENT", "ENOSPC"].includes(errorCode(error))) throw error;
      linkMode = linkMode === "clone" ? "hardlink" : "copy";
      workingModes.set(key, linkMode);
      linkWithFallback(source, target);
    }
  };
  for (const path of paths) createFile(root, to + path, folders, (target) => linkWithFallback(from + path, target));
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
    // Otherwise two names differ only in a way that the file system ignores, such as how an accent is encoded.
    if (lstatSync(`${root}/${path}`).isDirectory()) throw clash(path);
  }
}
