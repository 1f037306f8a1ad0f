import { createHash } from "node:crypto";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import { sha256Of } from "../index/download";
import { Unreachable } from "../index/errors";
import type { HttpClient } from "../index/http";
import type { IndexFile } from "../index/simple-api";
import { METADATA_LIMIT } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { findDistInfo } from "./unpack";
import { readDirectory, readEntry, TAIL, ZipFile, type ZipSource } from "./zip";

const MAX_RANGES = 4;
const SPARE = 32 * 1024;

class MissingBytes {
  constructor(
    readonly offset: number,
    readonly length: number,
  ) {}
}

function metadataIn(source: ZipSource, name: Name): string {
  const entries = new Map(readDirectory(source).map((entry) => [entry.name, entry]));
  const entry = entries.get(`${findDistInfo(entries.keys(), name)}/METADATA`);
  if (!entry || Math.max(entry.size, entry.compressedSize) > METADATA_LIMIT) {
    throw new PyError(`its METADATA is larger than the limit of ${METADATA_LIMIT >> 20} MiB`);
  }
  return decodeText(readEntry(source, entry));
}

export function metadataOfLocalWheel(path: string, name: Name): string {
  const zip = new ZipFile(path);
  try {
    return metadataIn(zip, name);
  } finally {
    zip.close();
  }
}

/** A remote wheel's metadata, without downloading it. Nothing if neither shortcut works; the caller then downloads. */
export async function metadataOfRemoteWheel(
  client: HttpClient,
  file: IndexFile,
  name: Name,
): Promise<string | undefined> {
  const orNothing = (error: unknown) => {
    if (error instanceof Unreachable || !(error instanceof PyError)) throw error;
    return undefined;
  };
  return (await fromSideFile(client, file).catch(orNothing)) ?? (await fromRanges(client, file, name).catch(orNothing));
}

/** PEP 658. */
async function fromSideFile(client: HttpClient, { url, metadata }: IndexFile): Promise<string | undefined> {
  if (!metadata) return undefined;
  const bytes = await client.bytes(url.replace(/(\?|$)/, ".metadata$1"), METADATA_LIMIT);
  const expected = sha256Of(metadata);
  const text = decodeText(bytes);
  const isRight = expected ? createHash("sha256").update(bytes).digest("hex") === expected : /^name:/im.test(text);
  return isRight ? text : undefined;
}

/** Reads the zip from the pieces at hand, and fetches whichever it turns out to lack. */
async function fromRanges(client: HttpClient, { url, size }: IndexFile, name: Name): Promise<string | undefined> {
  const pieces: { offset: number; bytes: Buffer }[] = [];
  const read = (offset: number, length: number) => {
    const piece = pieces.find((each) => each.offset <= offset && offset + length <= each.offset + each.bytes.length);
    if (!piece) throw new MissingBytes(offset, length);
    return piece.bytes.subarray(offset - piece.offset, offset - piece.offset + length);
  };
  let range = size === undefined ? `-${TAIL}` : `${Math.max(0, size - TAIL)}-${size - 1}`;
  while (pieces.length < MAX_RANGES) {
    const piece = await client.range(url, range, 2 * METADATA_LIMIT);
    if (!piece) break;
    pieces.push(piece);
    try {
      return metadataIn({ size: piece.total, read }, name);
    } catch (error) {
      if (!(error instanceof MissingBytes)) throw error;
      range = `${error.offset}-${Math.min(piece.total, error.offset + error.length + SPARE) - 1}`;
    }
  }
  return undefined;
}
