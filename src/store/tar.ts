import { linkSync, lstatSync, realpathSync, statSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { extract, type ReadEntry } from "tar";
import { PyError } from "../base/error";
import { errorCode, isInside, makeFolder, removeFile } from "../system/files";
import { attempt } from "../system/node-host";
import { checkExpansion, containedPath } from "./extract";

/**
 * Unpacks a tar file, gzipped or not, into a new folder. Links are made last, so no file is ever written through one,
 * and none may lead out of `inside`, a subfolder of the target or the target itself.
 */
export function extractTar(archive: string, target: string, inside = ""): void {
  makeFolder(target);
  const root = join(realpathSync(target), inside);
  const packed = statSync(archive).size;
  const links: { path: string; to: string; isHard: boolean }[] = [];
  const escapes = (name: string) => new PyError(`its entry ${JSON.stringify(name)} leads outside the target folder`);
  const isWithin = (path: string) => path === root || isInside(root, path);
  const place = (name: string) => join(realpathSync(target), containedPath(name));
  let unpacked = 0;
  const filter = (name: string, stats: unknown): boolean => {
    const entry = stats as ReadEntry;
    if (/^\.\/?$/.test(name)) return false;
    if (inside !== "" && !isWithin(place(name))) throw escapes(name);
    containedPath(name);
    unpacked += entry.size;
    checkExpansion(packed, unpacked);
    if (entry.type === "SymbolicLink" || entry.type === "Link") {
      links.push({ path: place(name), to: entry.linkpath ?? "", isHard: entry.type === "Link" });
    }
    return ["File", "OldFile", "ContiguousFile", "Directory"].includes(entry.type);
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
  // Folders first, so that making one never passes through a link either.
  for (const { path } of links) makeFolder(dirname(path));
  for (const { path, to, isHard } of links) {
    const source = isHard ? place(to) : resolve(dirname(path), to);
    if (isAbsolute(to) || !isWithin(source) || lstatSync(path, { throwIfNoEntry: false })?.isDirectory())
      throw escapes(path.slice(root.length + 1));
    removeFile(path);
    if (isHard && !isWithin(attempt(() => realpathSync.native(source), ""))) throw escapes(to);
    if (isHard) linkSync(source, path);
    else symlinkSync(to, path);
  }
  // A chain of links, each harmless as text, can still climb out.
  for (const { path } of links) {
    if (!isWithin(attempt(() => realpathSync.native(path), root))) throw escapes(path.slice(root.length + 1));
  }
}
