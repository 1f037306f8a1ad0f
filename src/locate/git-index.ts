// Whether git tracks a path, read from its index (gitformat-index(5)): starting git would take longer than a launch may.
import { closeSync, mkdirSync, openSync, readSync, writeFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { digest } from "../base/digest";
import { type Host, SMALL_FILE, stamp, upward } from "./host";
import { cachePath } from "./places";

/** Entries are sorted, and `.venv` comes early, so the start of an index usually tells. */
const FIRST_PART = 32 * 1024;
const HEADER_SIZE = 12;
const STAT_SIZE = 40;
const LONG_NAME = 0xfff;
const DOT = 0x2e;

type Verdict = "tracked" | "untracked" | "unknown";

/** The folder with a checkout's index and HEAD; "" if `folder` is not the top of one. A worktree or submodule names it in a file. */
export function gitFolderOf(host: Host, folder: string): string {
  const marker = join(folder, ".git");
  const { kind } = host.stat(marker);
  if (kind !== "file") return kind === "folder" ? marker : "";
  return resolve(folder, host.read(marker, SMALL_FILE).slice("gitdir:".length).trim());
}

/** Whether git tracks the file, or anything in the folder other than hidden files such as a `.gitignore`. */
export function isTracked(host: Host, path: string): boolean {
  for (const top of upward(path)) {
    const git = gitFolderOf(host, top);
    if (git === "") continue;
    // A venv can be a submodule.
    const below = top === path ? "pyvenv.cfg" : path.slice(top.endsWith(sep) ? top.length : top.length + 1);
    const name = below.split(sep).join("/");
    return ["index"].concat(host.list(git, "sharedindex.")).some((file) => isInIndex(host, join(git, file), name));
  }
  return false;
}

function isInIndex(host: Host, index: string, name: string): boolean {
  const entry = host.stat(index);
  if (entry.kind !== "file") return false;
  const early = search(readStart(index, Math.min(entry.size, FIRST_PART)), name);
  if (early !== "unknown" || entry.size <= FIRST_PART) return early === "tracked";
  const memory = join(cachePath(host, "interpreters"), `${digest(`${index}\n${name}`)}.untracked`);
  if (host.read(memory, SMALL_FILE) === stamp(entry)) return false;
  if (search(readStart(index, entry.size), name) === "tracked") return true;
  try {
    for (const folder of upward(dirname(memory)).reverse()) if (host.stat(folder).kind === "absent") mkdirSync(folder);
    writeFileSync(memory, stamp(entry));
  } catch {
    // Without a cache the index is read each time.
  }
  return false;
}

function readStart(path: string, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  try {
    const file = openSync(path, "r");
    readSync(file, bytes, 0, size, 0);
    closeSync(file);
  } catch {
    // Zeros are no index.
  }
  return bytes;
}

/** Nothing in the header says whether objects are named by SHA-1 or SHA-256, but only one fits the first entry. */
function hashSize(bytes: Buffer, version: number): number {
  const flagsAt = HEADER_SIZE + STAT_SIZE + 20;
  if (bytes.length < flagsAt + 2) return 20;
  const flags = bytes.readUInt16BE(flagsAt);
  const nameAt = flagsAt + 2 + ((flags & 0x4000) === 0 ? 0 : 2) + (version === 4 ? 1 : 0);
  return endOfText(bytes, nameAt) - nameAt === (flags & LONG_NAME) ? 20 : 32;
}

function endOfText(bytes: Buffer, start: number): number {
  let end = start;
  while (end < bytes.length && bytes.readUInt8(end) !== 0) end++;
  return end;
}

/**
 * entry := stat hash flags [more-flags] name NUL padding; in version 4 the name is how much to drop from the end of the
 * one before, then what to add. Names are never put together: it is enough to know how far each agrees with `name/`.
 */
function search(bytes: Buffer, name: string): Verdict {
  if (bytes.length < HEADER_SIZE || bytes.subarray(0, 4).toString("utf8") !== "DIRC") return "untracked";
  const wanted = Buffer.from(`${name}/`);
  const version = bytes.readUInt32BE(4);
  const fixedSize = STAT_SIZE + hashSize(bytes, version) + 2;
  let start = HEADER_SIZE;
  let length = 0;
  let agreed = 0;
  for (let left = bytes.readUInt32BE(8); left > 0; left--) {
    if (start + fixedSize + 4 > bytes.length) return "unknown";
    const flags = bytes.readUInt16BE(start + fixedSize - 2);
    let at = start + fixedSize + ((flags & 0x4000) === 0 ? 0 : 2);
    let kept = 0;
    if (version === 4) {
      let dropped = -1;
      for (let isLast = false; !isLast && at < bytes.length; at++) {
        dropped = (dropped + 1) * 128 + (bytes.readUInt8(at) & 0x7f);
        isLast = bytes.readUInt8(at) < 0x80;
      }
      kept = Math.max(0, length - dropped);
    }
    const end = (flags & LONG_NAME) < LONG_NAME ? at + (flags & LONG_NAME) - kept : endOfText(bytes, at);
    if (end >= bytes.length || end < at) return "unknown";
    length = kept + end - at;
    start = version === 4 ? end + 1 : start + ((end - start + 8) & ~7);
    if (kept > agreed) continue;

    for (agreed = kept; agreed < wanted.length && bytes.readUInt8(at) === wanted.readUInt8(agreed); agreed++) at++;
    if (agreed === wanted.length ? bytes.readUInt8(at) !== DOT : agreed === length && length === wanted.length - 1)
      return "tracked";
    if (agreed < wanted.length && bytes.readUInt8(at) > wanted.readUInt8(agreed)) return "untracked";
  }
  return "untracked";
}
