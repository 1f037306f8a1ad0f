import { existsSync, linkSync, lstatSync, realpathSync, statSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { extract, type ReadEntry } from "tar";
import { PyError } from "../base/error";
import { copyTree, errorCode, isInside, makeFolder, removeFile } from "../system/files";
import { attempt, WINDOWS } from "../system/node-host";
import { checkExpansion, containedPath } from "./extract";

interface Link {
  path: string;
  /** As the archive has it. */
  to: string;
  /** The absolute path that `to` names. */
  source: string;
  isHard: boolean;
}

/**
 * Unpacks a tar file, gzipped or not, into a new folder. Links are made last, so no file is ever written through one,
 * and none may lead out of `inside`, a subfolder of the target or the target itself.
 */
export function extractTar(archive: string, target: string, inside = ""): void {
  makeFolder(target);
  const realTarget = realpathSync.native(target);
  const root = join(realTarget, inside);
  const links = extractFiles(archive, realTarget, root);
  // Folders first, so that making one never passes through a link either.
  for (const { path } of links) makeFolder(dirname(path));
  for (const link of links) checkLink(link, root);
  // A symbolic link takes a privilege on Windows.
  if (WINDOWS) copyInPlaceOfLinks(links, sizeCounter(archive));
  else makeLinks(links, root);
}

function leadsOutside(name: string): PyError {
  return new PyError(`its entry ${JSON.stringify(name)} leads outside the target folder`);
}

function isWithin(root: string, path: string): boolean {
  return path === root || isInside(root, path);
}

/** Unpacks the files and folders, and returns the links. */
function extractFiles(archive: string, target: string, root: string): Link[] {
  const links: Link[] = [];
  const count = sizeCounter(archive);
  const filter = (name: string, stats: unknown): boolean => {
    const { type, size, linkpath: to = "" } = stats as ReadEntry;
    if (/^\.\/?$/.test(name)) return false;
    const path = join(target, containedPath(name));
    if (!isWithin(root, path)) throw leadsOutside(name);
    count(size);
    if (type === "Link") links.push({ path, to, source: join(target, containedPath(to)), isHard: true });
    if (type === "SymbolicLink") links.push({ path, to, source: resolve(dirname(path), to), isHard: false });
    return ["File", "OldFile", "ContiguousFile", "Directory"].includes(type);
  };
  try {
    extract({
      file: archive,
      cwd: target,
      sync: true,
      strict: true,
      preserveOwner: false,
      maxReadSize: 1 << 20,
      filter,
    });
  } catch (error) {
    if (!/^(TAR_|Z_)/.test(errorCode(error))) throw error;
    throw new PyError(`it is not a valid tar archive (${(error as Error).message})`);
  }
  return links;
}

/** Adds up the bytes that come out of an archive, and stops one that expands beyond reason. */
function sizeCounter(archive: string): (size: number) => void {
  const packed = statSync(archive).size;
  let unpacked = 0;
  return (size) => {
    unpacked += size;
    checkExpansion(packed, unpacked);
  };
}

function checkLink({ path, to, source }: Link, root: string): void {
  const isOverFolder = lstatSync(path, { throwIfNoEntry: false })?.isDirectory();
  if (isAbsolute(to) || !isWithin(root, source) || isOverFolder) throw leadsOutside(relative(root, path));
}

function makeLinks(links: Link[], root: string): void {
  const realPath = (path: string, fallback: string) => attempt(() => realpathSync.native(path), fallback);
  for (const { path, to, source, isHard } of links) {
    removeFile(path);
    if (isHard && !isWithin(root, realPath(source, ""))) throw leadsOutside(to);
    if (isHard) linkSync(source, path);
    else symlinkSync(to, path);
  }
  // A chain of links, each harmless as text, can still climb out.
  for (const { path } of links) if (!isWithin(root, realPath(path, root))) throw leadsOutside(relative(root, path));
}

/**
 * A link is copied once all the links on its way, or inside the folder that it names, have been. One that leads nowhere,
 * in a circle, or to a folder around itself has no copy, and is left out.
 */
function copyInPlaceOfLinks(links: Link[], count: (size: number) => void): void {
  const pending = new Set(links.filter(({ path, source }) => !isWithin(source, path)));
  const waits = ({ source }: Link) => [...pending].some(({ path }) => isWithin(source, path) || isWithin(path, source));
  for (let before = -1; pending.size !== before; ) {
    before = pending.size;
    for (const link of pending) {
      if (waits(link)) continue;
      pending.delete(link);
      removeFile(link.path);
      if (existsSync(link.source)) copyTree(link.source, link.path, count);
    }
  }
}
