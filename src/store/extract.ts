import { createHash } from "node:crypto";
import { closeSync, futimesSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { PyError } from "../base/error";
import { WINDOWS } from "../system/node-host";
import { readDirectory, readEntry, type ZipEntry, ZipFile } from "./zip";

const WHOLE_ENTRY_LIMIT = 4 * 1024 * 1024;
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

export interface Writing {
  mode: number;
  /** In seconds. */
  modified?: number;
  wantsHash?: boolean;
}

/** Writes entries into a new folder. Links in a zip become plain files, so no write can be led elsewhere. */
export class Extractor {
  private readonly folders = new Set<string>();

  constructor(
    private readonly zip: ZipFile,
    private readonly target: string,
  ) {}

  /** Returns the hash for RECORD, if it is wanted. */
  async write(path: string, entry: ZipEntry, { mode, modified, wantsHash }: Writing): Promise<string> {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    if (!this.folders.has(folder)) mkdirSync(`${this.target}/${folder}`, { recursive: true });
    this.folders.add(folder);
    const hash = wantsHash ? createHash("sha256") : undefined;
    const file = openSync(`${this.target}/${path}`, "w", mode);
    const put = (chunk: Buffer) => {
      writeFileSync(file, chunk);
      hash?.update(chunk);
    };
    try {
      if (Math.max(entry.size, entry.compressedSize) <= WHOLE_ENTRY_LIMIT) put(readEntry(this.zip, entry));
      else for await (const chunk of this.zip.stream(entry)) put(chunk);
      if (modified !== undefined) futimesSync(file, modified, modified);
    } finally {
      closeSync(file);
    }
    return hash ? `sha256=${hash.digest("base64url")}` : "";
  }
}

export async function extractZip(archive: string, target: string): Promise<void> {
  const zip = new ZipFile(archive);
  try {
    const extractor = new Extractor(zip, target);
    for (const [path, entry] of filesOf(zip))
      await extractor.write(path, entry, { mode: entry.mode & 0o111 ? 0o777 : 0o666 });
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
