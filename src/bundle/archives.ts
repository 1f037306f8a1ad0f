// Archives whose bytes depend on nothing but their contents: one order, one time, no owner, two modes.
import { createReadStream, statSync } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { Header, Pax } from "tar";
import { ZipFile } from "yazl";
import { usageError } from "../base/error";
import type { Host } from "../locate/host";
import { type Contents, type Entry, sorted } from "./contents";

type WriteArchive = (contents: Contents, time: Date, output: NodeJS.WritableStream) => Promise<void>;

const USUAL_TIME = Date.UTC(2000, 0, 1);
/** A zip file can hold no earlier time. */
const EARLIEST_TIME = Date.UTC(1980, 0, 1);
const BLOCK = 512;
/** Where a gzip header names the system that wrote it. */
const [SYSTEM_OFFSET, UNIX] = [9, 3];

/** The time of every file in an archive. */
export function archiveTime(host: Host): Date {
  const seconds = host.variable("SOURCE_DATE_EPOCH");
  if (!/^\d{0,10}$/.test(seconds))
    throw usageError(`SOURCE_DATE_EPOCH is "${seconds}"`, "set it to the seconds since 1970, or unset it");
  return new Date(seconds === "" ? USUAL_TIME : Math.max(Number(seconds) * 1000, EARLIEST_TIME));
}

function modeOf(entry: Entry | undefined): number {
  return !entry || "link" in entry || entry.isExecutable ? 0o755 : 0o644;
}

/** Each folder comes before what it holds, and has no entry. Python finds a namespace package in a zip only by that. */
function withFolders(contents: Contents): [path: string, entry: Entry | undefined][] {
  const all = new Map<string, Entry | undefined>();
  for (const [path, entry] of sorted(contents)) {
    for (const { index } of path.matchAll(/\//g)) all.set(path.slice(0, index + 1), undefined);
    all.set(path, entry);
  }
  return [...all];
}

async function* tarBlocks(contents: Contents, mtime: Date): AsyncGenerator<Buffer> {
  for (const [path, entry] of withFolders(contents)) {
    const size = !entry || "link" in entry ? 0 : "bytes" in entry ? entry.bytes.length : statSync(entry.source).size;
    const link = entry && "link" in entry ? { linkpath: entry.link } : undefined;
    const type = !entry ? "Directory" : link ? "SymbolicLink" : "File";
    const header = new Header({ path, size, mtime, mode: modeOf(entry), uid: 0, gid: 0, type, ...link });
    const needsPax = header.encode();
    if (needsPax) yield new Pax({ path, size, mtime, ...link }).encode();
    yield header.block as Buffer;
    if (entry && "bytes" in entry) yield entry.bytes;
    if (entry && "source" in entry) yield* createReadStream(entry.source);
    yield Buffer.alloc(-size & (BLOCK - 1));
  }
  yield Buffer.alloc(2 * BLOCK);
}

async function* markedAsUnix(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let isFirst = true;
  for await (const chunk of chunks) {
    if (isFirst) chunk[SYSTEM_OFFSET] = UNIX;
    isFirst = false;
    yield chunk;
  }
}

const writeTarGz: WriteArchive = (contents, time, output) =>
  pipeline(Readable.from(tarBlocks(contents, time), { objectMode: false }), createGzip(), markedAsUnix, output);

export const writeZip: WriteArchive = (contents, time, output) => {
  const [FOLDER, FILE, LINK] = [0o040000, 0o100000, 0o120000];
  const zip = new ZipFile();
  const packed = zip.outputStream as Readable;
  zip.on("error", (error) => packed.destroy(error));
  // A zip file's times are local ones, so the same fields are given in every time zone.
  const mtime = new Date(time.toISOString().slice(0, -1));
  for (const [path, entry] of withFolders(contents)) {
    const mode = (!entry ? FOLDER : "link" in entry ? LINK : FILE) | modeOf(entry);
    const options = { mtime, forceDosTimestamp: true, mode };
    if (!entry) zip.addEmptyDirectory(path, options);
    else if ("source" in entry) zip.addFile(entry.source, path, options);
    else zip.addBuffer("link" in entry ? Buffer.from(entry.link) : entry.bytes, path, options);
  }
  zip.end();
  return pipeline(packed, output);
};

/** Nothing for the name of a folder. */
export function archiveWriterFor(path: string): WriteArchive | undefined {
  return /\.zip$/i.test(path) ? writeZip : /\.(tar\.gz|tgz)$/i.test(path) ? writeTarGz : undefined;
}
