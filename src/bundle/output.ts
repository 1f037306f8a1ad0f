// Writes a bundle beside its place and renames it there, so that a failure leaves what was there before.
import {
  chmodSync,
  constants,
  copyFileSync,
  createWriteStream,
  existsSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { PyError, usageError } from "../base/error";
import type { Host } from "../locate/host";
import { ordinaryMode } from "../store/file-facts";
import { createFile } from "../store/link";
import { makeFolder, readJson, rename } from "../system/files";
import { attempt } from "../system/node-host";
import { withScratch } from "../system/scratch";
import { archiveTime, archiveWriterFor } from "./archives";
import { below, type Contents, folderContents, sorted, textEntry } from "./contents";

/** Lists the files of a bundle's folder, which shows that a later bundle may take its place. */
export const FILE_LIST = ".pylaunch-bundle.json";

/** Refuses a place where the user's files would be lost. It is asked before the work, and again after it. */
export function checkOutput(host: Host, path: string): void {
  const { kind } = host.stat(path);
  if (archiveWriterFor(path)) {
    archiveTime(host);
    if (kind === "folder") throw new PyError(`${path} is a folder`, "name another archive with -o");
    return;
  }
  if (/\.(tar|gz|bz2|xz|zst|7z|pyz|whl|exe)$/i.test(path))
    throw usageError(`py bundle cannot make a file like ${path}`, "-o takes a folder, a .tar.gz or a .zip");
  if (kind === "absent") return;
  if (kind !== "folder") throw new PyError(`${path} is not a folder`, "-o takes a folder, a .tar.gz or a .zip");
  const listed = readJson<{ files?: unknown }>(join(path, FILE_LIST))?.files;
  const ours = new Set([FILE_LIST, ".DS_Store", ...(Array.isArray(listed) ? listed : [])]);
  const other = listed
    ? [...folderContents(path).keys()].find((file) => !ours.has(file))
    : host.list(path, "").find((file) => !ours.has(file));
  if (other)
    throw new PyError(
      `${path} holds ${other}, which py bundle did not put there`,
      "name a new or empty folder with -o, or move that away",
    );
}

/** In an archive, all goes below `top`, which is "" or ends in `/`. */
export async function writeOutput(host: Host, named: string, contents: Contents, top: string): Promise<void> {
  const path = host.real(named);
  const write = archiveWriterFor(named);
  const pack = (file: string) => write?.(below(top, contents), archiveTime(host), createWriteStream(file));
  const earlier = statSync(path, { throwIfNoEntry: false });
  if (write && earlier && !earlier.isFile()) return pack(path);
  makeFolder(dirname(path));
  await withScratch(dirname(path), async (scratch) => {
    const [made, replaced] = [join(scratch, "made"), join(scratch, "replaced")];
    if (write) await pack(made);
    else writeFolder(made, contents);
    if (earlier) attempt(() => chmodSync(made, earlier.mode), undefined);
    checkOutput(host, named);
    if (!write && earlier) rename(path, replaced);
    try {
      rename(made, path);
    } catch (error) {
      if (existsSync(replaced)) rename(replaced, path);
      throw error;
    }
  });
}

/** Files are copied and never linked, so that a `chmod -R` of the bundle cannot reach the cache. */
function writeFolder(root: string, contents: Contents): void {
  const entries = sorted(contents);
  entries.push([FILE_LIST, textEntry(`${JSON.stringify({ files: entries.map(([path]) => path) })}\n`)]);
  const folders = new Set<string>();
  for (const [path, entry] of entries) {
    createFile(root, path, folders, (file) => {
      if ("link" in entry) return symlinkSync(entry.link, file);
      if ("bytes" in entry) writeFileSync(file, entry.bytes, { flag: "wx" });
      else copyFileSync(entry.source, file, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
      attempt(() => chmodSync(file, ordinaryMode(!!entry.isExecutable)), undefined);
    });
  }
}
