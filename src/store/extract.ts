import type { Hash } from "node:crypto";
import { closeSync, futimesSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { PyError } from "../base/error";
import { WINDOWS } from "../system/node-host";
import { inflateTogether } from "./inflate";
import { readDirectory, readEntry, type ZipEntry, ZipFile } from "./zip";

const WHOLE_ENTRY_LIMIT = 4 * 1024 * 1024;
const BATCH_SIZE = 300_000;
/** Nearly all names are like this, and need no closer look: no part is empty, or starts with a dot. */
const PLAIN_PATH = /^[\w+-][\w.+-]*(\/[\w+-][\w.+-]*)*$/;
const GIB = 1024 ** 3;

/** An archive may grow to 100 times its size or 1 GiB, whichever is more. The largest real wheels grow about 5 times. */
export function checkExpansion(packed: number, unpacked: number): void {
  if (unpacked <= Math.max(GIB, 100 * packed)) return;
  throw new PyError(
    `it would unpack to ${Math.ceil(unpacked / GIB)} GiB, past the limit of 1 GiB or 100 times its size`,
  );
}

/** An entry's name as a path below the target, with `/` between its parts. The one check that nothing leaves it. */
export function containedPath(name: string): string {
  if (PLAIN_PATH.test(name)) return name;
  const parts = name.split(/[/\\]/).filter((part) => part !== "" && part !== ".");
  const isOdd = /^[/\\]|^[a-z]:|[\0\n\r]/i.test(name) || (WINDOWS && /:|\.\. +([/\\]|$)/.test(name));
  if (isOdd || parts.length === 0 || parts.includes("..")) {
    throw new PyError(`its entry ${JSON.stringify(name)} would be written outside the target folder`);
  }
  return parts.join("/");
}

/** The archive's files by their checked paths. Of two entries with one name the later counts, as in Python. */
export function filesOf(zip: ZipFile): Map<string, ZipEntry> {
  const entries = readDirectory(zip).filter((entry) => !/[/\\]$/.test(entry.name));
  checkExpansion(
    zip.size,
    entries.reduce((sum, entry) => sum + entry.size, 0),
  );
  return new Map(entries.map((entry) => [containedPath(entry.name), entry]));
}

export interface Extraction {
  path: string;
  entry: ZipEntry;
  mode: number;
  /** Is given the content. */
  hash?: Hash | undefined;
}

/**
 * Writes entries into a new folder, with the time `modified` (in seconds) if one is given. Links in a zip become plain
 * files, so no write can be led elsewhere.
 */
export async function extractEntries(
  zip: ZipFile,
  target: string,
  files: Extraction[],
  modified?: number,
): Promise<void> {
  const folders = new Set<string>();
  const create = ({ path, mode }: Extraction) => {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    if (!folders.has(folder)) mkdirSync(`${target}/${folder}`, { recursive: true });
    folders.add(folder);
    return openSync(`${target}/${path}`, "w", mode);
  };
  const append = (descriptor: number, { hash }: Extraction, bytes: Buffer) => {
    writeFileSync(descriptor, bytes);
    hash?.update(bytes);
  };
  const date = (descriptor: number) => modified !== undefined && futimesSync(descriptor, modified, modified);

  for (const batch of batchesOf(files.filter((file) => room(file) <= WHOLE_ENTRY_LIMIT))) {
    const entries = batch.map(({ entry }) => entry);
    inflateTogether(zip, entries, (content, index) => {
      const file = batch[index] as Extraction;
      const descriptor = create(file);
      try {
        append(descriptor, file, content);
        date(descriptor);
      } finally {
        closeSync(descriptor);
      }
    });
    // Lets downloads go on.
    await new Promise(setImmediate);
  }
  for (const file of files.filter((each) => room(each) > WHOLE_ENTRY_LIMIT)) {
    const descriptor = create(file);
    try {
      for await (const chunk of zip.stream(file.entry)) append(descriptor, file, chunk);
      date(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
}

function room({ entry }: Extraction): number {
  return Math.max(entry.size, entry.compressedSize);
}

function batchesOf(files: Extraction[]): Extraction[][] {
  const batches: Extraction[][] = [];
  let size = BATCH_SIZE;
  for (const file of files) {
    if (size >= BATCH_SIZE) {
      batches.push([]);
      size = 0;
    }
    batches.at(-1)?.push(file);
    size += room(file);
  }
  return batches;
}

export interface ExtractJob {
  archive: string;
  target: string;
  files: Omit<Extraction, "hash">[];
  modified: number;
}

export async function extractFiles({ archive, target, files, modified }: ExtractJob): Promise<void> {
  const zip = new ZipFile(archive);
  try {
    await extractEntries(zip, target, files, modified);
  } finally {
    zip.close();
  }
}

export async function extractZip(archive: string, target: string): Promise<void> {
  const zip = new ZipFile(archive);
  try {
    const files = [...filesOf(zip)].map(([path, entry]) => ({ path, entry, mode: entry.mode & 0o111 ? 0o777 : 0o666 }));
    await extractEntries(zip, target, files);
  } finally {
    zip.close();
  }
}

/** The wanted files of a zip, in memory. */
export function readFromZip(archive: string, wanted: (name: string) => boolean): Map<string, Buffer> {
  const zip = new ZipFile(archive);
  try {
    const entries = readDirectory(zip).filter((entry) => wanted(entry.name) && entry.size <= 16 * WHOLE_ENTRY_LIMIT);
    return new Map(entries.map((entry) => [entry.name, readEntry(zip, entry)]));
  } finally {
    zip.close();
  }
}
