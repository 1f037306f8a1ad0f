// Reads zip files by position. The libraries for this either load the whole archive or await every entry; a wheel of
// thousands of small files wants neither, and its metadata must be readable from a few ranges of a remote file.
import { closeSync, createReadStream, fstatSync, openSync, readSync } from "node:fs";
import zlib from "node:zlib";
import { PyError } from "../base/error";

export interface ZipSource {
  size: number;
  /** The bytes may be overwritten by the next read. */
  read(offset: number, length: number): Buffer;
}

export interface ZipEntry {
  name: string;
  deflated: boolean;
  crc: number;
  compressedSize: number;
  size: number;
  headerOffset: number;
  /** Unix file type and permissions; 0 if the archive has none. */
  mode: number;
}

/** How far from the end the directory's locator can be: its own size, and the longest comment. */
export const TAIL = 22 + 65535 + 20 + 56;
const MAX_ENTRIES = 1_000_000;
const MAX_DIRECTORY = 256 * 1024 * 1024;
const OVERFLOW = 0xffffffff;

function damaged(detail: string): PyError {
  return new PyError(`it is not a valid zip file (${detail})`);
}

function exactly(source: ZipSource, offset: number, length: number): Buffer {
  if (offset < 0 || offset + length > source.size) throw damaged("it is cut off");
  return source.read(offset, length);
}

export function readDirectory(source: ZipSource): ZipEntry[] {
  const tailStart = Math.max(0, source.size - TAIL);
  const tail = source.read(tailStart, source.size - tailStart);
  const end = tail.length < 22 ? -1 : tail.lastIndexOf("PK\x05\x06", tail.length - 22, "latin1");
  if (end < 0) throw damaged("it has no directory");
  let length = tail.readUInt32LE(end + 12);
  let offset = tail.readUInt32LE(end + 16);
  let directoryEnd = tailStart + end;
  if (end >= 76 && tail.readUInt32LE(end - 20) === 0x07064b50 && tail.readUInt32LE(end - 76) === 0x06064b50) {
    length = Number(tail.readBigUInt64LE(end - 76 + 40));
    offset = Number(tail.readBigUInt64LE(end - 76 + 48));
    directoryEnd -= 76;
  }
  if (length > MAX_DIRECTORY) throw damaged("its directory is too large");
  // A zipapp has a shebang before the archive, which its offsets may not count.
  const shift = directoryEnd - length - offset;
  const directory = exactly(source, directoryEnd - length, length);
  const entries: ZipEntry[] = [];
  for (let at = 0; at < directory.length; ) {
    if (at + 46 > directory.length || directory.readUInt32LE(at) !== 0x02014b50)
      throw damaged("its directory is broken");
    if (entries.length === MAX_ENTRIES) throw new PyError(`it has more than the limit of ${MAX_ENTRIES} files`);
    const method = directory.readUInt16LE(at + 10);
    if (directory.readUInt16LE(at + 8) & 1 || (method !== 0 && method !== 8)) {
      throw new PyError("it is encrypted, or compressed with a method other than deflate");
    }
    const nameEnd = at + 46 + directory.readUInt16LE(at + 28);
    const extraEnd = nameEnd + directory.readUInt16LE(at + 30);
    const entry: ZipEntry = {
      name: directory.toString("utf8", at + 46, nameEnd),
      deflated: method === 8,
      crc: directory.readUInt32LE(at + 16),
      compressedSize: directory.readUInt32LE(at + 20),
      size: directory.readUInt32LE(at + 24),
      headerOffset: directory.readUInt32LE(at + 42),
      mode: directory.readUInt16LE(at + 40),
    };
    if (extraEnd > nameEnd) widen(entry, directory.subarray(nameEnd, extraEnd));
    entry.headerOffset += shift;
    entries.push(entry);
    at = extraEnd + directory.readUInt16LE(at + 32);
  }
  return entries;
}

/** Takes the numbers that overflowed from the zip64 field. */
function widen(entry: ZipEntry, extra: Buffer): void {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    let next = at + 4;
    for (const field of ["size", "compressedSize", "headerOffset"] as const) {
      if (entry[field] !== OVERFLOW || next + 8 > extra.length) continue;
      entry[field] = Number(extra.readBigUInt64LE(next));
      next += 8;
    }
  }
}

/** An entry as the header before its data describes it, which leaves out its mode. `end` is where the next one starts. */
export interface LocalEntry {
  entry: ZipEntry;
  end: number;
}

/**
 * Reads the entry at the start of `header`, which lies at `offset` in the archive. Nothing if more bytes are needed;
 * "end" at the directory, or at an entry that only the directory describes in full.
 */
export function readLocalHeader(header: Buffer, offset: number): LocalEntry | "end" | undefined {
  if (header.length < 30) return undefined;
  const [flags, method] = [header.readUInt16LE(6), header.readUInt16LE(8)];
  // Bit 0 marks encryption, and bit 3 sizes that follow the data.
  if (header.readUInt32LE(0) !== 0x04034b50 || flags & 0b1001 || (method !== 0 && method !== 8)) return "end";
  const nameEnd = 30 + header.readUInt16LE(26);
  const extraEnd = nameEnd + header.readUInt16LE(28);
  if (header.length < extraEnd) return undefined;
  const entry: ZipEntry = {
    name: header.toString("utf8", 30, nameEnd),
    deflated: method === 8,
    crc: header.readUInt32LE(14),
    compressedSize: header.readUInt32LE(18),
    size: header.readUInt32LE(22),
    headerOffset: offset,
    mode: 0,
  };
  if (extraEnd > nameEnd) widen(entry, header.subarray(nameEnd, extraEnd));
  return { entry, end: offset + extraEnd + entry.compressedSize };
}

function dataOffset(source: ZipSource, entry: ZipEntry): number {
  const header = exactly(source, entry.headerOffset, 30);
  if (header.readUInt32LE(0) !== 0x04034b50) throw damaged(`${entry.name} is misplaced`);
  return entry.headerOffset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
}

export function packedBytes(source: ZipSource, entry: ZipEntry): Buffer {
  return exactly(source, dataOffset(source, entry), entry.compressedSize);
}

/** Node has had a CRC since 20.15. */
const crc32: ((data: Buffer, start?: number) => number) | undefined = zlib.crc32;

/** Has zlib write into one buffer, and stop past the size. */
export function outputOf(size: number): zlib.ZlibOptions {
  return { maxOutputLength: size + 1, chunkSize: Math.max(64, size + 1) };
}

/** An entry that is small enough to hold. It may not inflate past the size that it declares. */
export function readEntry(source: ZipSource, entry: ZipEntry): Buffer {
  const stored = packedBytes(source, entry);
  let content: Buffer;
  try {
    content = entry.deflated ? zlib.inflateRawSync(stored, outputOf(entry.size)) : Buffer.from(stored);
  } catch {
    throw damaged(`${entry.name} is corrupt`);
  }
  if (content.length !== entry.size || (crc32 && content.length > 0 && crc32(content) !== entry.crc))
    throw damaged(`${entry.name} is corrupt`);
  return content;
}

export class ZipFile implements ZipSource {
  readonly size: number;
  private readonly descriptor: number;
  private space = Buffer.alloc(0);
  private window = this.space;
  private windowStart = 0;

  constructor(private readonly path: string) {
    this.descriptor = openSync(path, "r");
    this.size = fstatSync(this.descriptor).size;
  }

  /** Entries lie in order, so one read serves many. */
  read(offset: number, length: number): Buffer {
    if (offset < this.windowStart || offset + length > this.windowStart + this.window.length) {
      const wanted = Math.min(Math.max(length, 1 << 17), this.size - offset);
      if (this.space.length < wanted) this.space = Buffer.allocUnsafe(wanted);
      this.window = this.space.subarray(0, readSync(this.descriptor, this.space, 0, wanted, offset));
      this.windowStart = offset;
    }
    return this.window.subarray(offset - this.windowStart, offset - this.windowStart + length);
  }

  /** An entry of any size, piece by piece. */
  async *stream(entry: ZipEntry): AsyncIterable<Buffer> {
    const start = dataOffset(this, entry);
    const stored = createReadStream(this.path, {
      start,
      end: start + entry.compressedSize - 1,
      highWaterMark: 1 << 18,
    });
    const content = entry.deflated ? stored.pipe(zlib.createInflateRaw({ chunkSize: 1 << 18 })) : stored;
    let [size, crc] = [0, 0];
    try {
      for await (const chunk of content) {
        size += chunk.length;
        if (size > entry.size) break;
        crc = crc32?.(chunk, crc) ?? entry.crc;
        yield chunk;
      }
    } catch {
      throw damaged(`${entry.name} is corrupt`);
    } finally {
      stored.destroy();
    }
    if (size !== entry.size || crc !== entry.crc) throw damaged(`${entry.name} is corrupt`);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
