// Reading files in the native fronts. Both C files have the calls that are declared here.
import { closeSync, readSync, realpathSync } from "node:fs";
import { decodeText } from "../base/text";
import { ABSENT, type Entry, isDesktopLitter } from "../locate/host";

declare function sysStat(path: string, follow: boolean): number;
declare function sysStatField(index: number): number;
declare function sysList(folder: string, prefix: string, each: (name: string) => void): void;
declare function sysOpen(path: string): number;

export function stat(path: string): Entry {
  const mode = sysStat(path, true);
  if (mode < 0) return ABSENT;
  const type = mode & 0o170000;
  return {
    kind: type === 0o100000 ? "file" : type === 0o040000 ? "folder" : "other",
    executable: (mode & 0o111) !== 0,
    owner: sysStatField(0),
    size: sysStatField(1),
    device: sysStatField(2),
    inode: sysStatField(3),
    modified: sysStatField(4),
    changed: sysStatField(5),
  };
}

export function linkOwner(path: string): number {
  return sysStat(path, false) < 0 ? -1 : sysStatField(0);
}

export function list(folder: string, prefix: string): string[] {
  const names: string[] = [];
  sysList(folder, prefix, (name: string) => {
    if (!isDesktopLitter(name)) names.push(name);
  });
  return names;
}

export function open(path: string): number {
  return sysOpen(path);
}

export function read(path: string, limit: number): string {
  const entry = stat(path);
  const file = entry.kind === "file" ? sysOpen(path) : -1;
  if (file < 0) return "";
  try {
    const bytes = Buffer.alloc(Math.min(entry.size, limit));
    return decodeText(bytes.subarray(0, readSync(file, bytes, 0, bytes.length, 0)));
  } catch {
    return "";
  } finally {
    closeSync(file);
  }
}

/** A search resolves the chosen interpreter's path several times, and each folder of a path is a system call. */
const realPaths = new Map<string, string>();

export function real(path: string): string {
  const known = realPaths.get(path);
  if (known !== undefined) return known;
  try {
    const found = realpathSync(path);
    realPaths.set(path, found);
    return found;
  } catch {
    return path;
  }
}
