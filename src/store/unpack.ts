import { createHash } from "node:crypto";
import { join } from "node:path";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import { headerPart, METADATA_LIMIT, parseHeaders } from "../standards/core-metadata";
import { parseEntryPoints, type ScriptEntry, scriptEntries } from "../standards/entry-points";
import { type Name, normalizeName } from "../standards/name";
import { parseRecord, type RecordRow } from "../standards/record";
import { ignoresCase, makeFolder } from "../system/files";
import { extractEntries, filesOf } from "./extract";
import { readEntry, type ZipEntry, ZipFile } from "./zip";

export type StoredFile = [path: string, size: number, hash: string];

/** What the store knows about an unpacked wheel. It is written last. */
export interface WheelContents {
  distInfo: string;
  /** Of the wheel's file. */
  size: number;
  /** METADATA without its description. */
  metadata: string;
  scripts: ScriptEntry[];
  /** When it was unpacked, in seconds. Every file is given this time, which a write through a hard link changes. */
  modified: number;
  files: StoredFile[];
  /** The paths of those that are executable. */
  executables: string[];
}

export interface UnpackJob {
  archive: string;
  target: string;
  name: Name | undefined;
  /** Which of how many shares of the files to write. */
  part: number;
  parts: number;
  /** The same for all parts. */
  modified: number;
  /** The `identityOf` each entry that is being written already. Those must all be in the wheel's directory. */
  early: string[];
}

export function identityOf({ name, headerOffset, deflated, crc, compressedSize, size }: ZipEntry): string {
  return `${headerOffset} ${deflated} ${crc} ${compressedSize} ${size} ${name}`;
}

/** Making a file takes about as long as inflating this many bytes. */
const BYTES_PER_FILE = 20_000;

/** The wheel's `.dist-info` folder. Its name may be spelled otherwise than the wheel's, and others may be vendored. */
export function findDistInfo(paths: Iterable<string>, name: Name | undefined): string {
  const folders = [...paths]
    .filter((path) => /^[^/]+\.dist-info\/METADATA$/.test(path))
    .map((path) => path.slice(0, -9));
  const own = folders.length === 1 ? folders : folders.filter((folder) => normalizeName(folder).startsWith(`${name}-`));
  if (own.length === 1 && own[0]) return own[0];
  throw new PyError(`it has ${folders.length === 0 ? "no" : "more than one"} .dist-info folder with a METADATA file`);
}

/** Where the file system ignores case, the later of two such entries overwrites the earlier under pip, so only it stays. */
function dropCaseTwins(entries: Map<string, ZipEntry>, folder: string): void {
  const latest = new Map([...entries.keys()].map((path) => [path.toLowerCase(), path]));
  if (latest.size === entries.size) return;
  makeFolder(folder);
  if (!ignoresCase(folder)) return;
  for (const path of entries.keys()) if (latest.get(path.toLowerCase()) !== path) entries.delete(path);
}

/** One of `parts` stretches of the entries that take equally long to write. */
function share(entries: [string, ZipEntry][], part: number, parts: number): [string, ZipEntry][] {
  const total = entries.reduce((sum, [, { size }]) => sum + size + BYTES_PER_FILE, 0);
  let before = 0;
  return entries.filter(([, { size }]) => {
    const owner = Math.floor((parts * before) / total);
    before += size + BYTES_PER_FILE;
    return owner === part;
  });
}

/**
 * Unpacks a part of a wheel to `target/files`. The result lists the files of that part, and in part 0 the early ones
 * too, with "" for a hash that RECORD does not give.
 */
export async function unpackWheel(job: UnpackJob): Promise<WheelContents> {
  const { archive, name, part, parts, modified } = job;
  const folder = join(job.target, "files");
  const zip = new ZipFile(archive);
  try {
    const entries = filesOf(zip);
    const distInfo = findDistInfo(entries.keys(), name);
    const text = (file: string) => readText(zip, entries.get(`${distInfo}/${file}`), file);
    const format = parseHeaders(text("WHEEL")).get("wheel-version")?.[0] ?? "1.0";
    if (!format.startsWith("1.")) throw new PyError(`it uses wheel format ${format}, which py does not know`);
    const recorded = new Map(parseRecord(text("RECORD")).map((row) => [row[0], row]));
    const metadata = headerPart(text("METADATA"));
    const scripts = scriptEntries(parseEntryPoints(text("entry_points.txt")));
    entries.delete(`${distInfo}/RECORD`);
    dropCaseTwins(entries, folder);

    const [early, rest] = splitOffEarly(entries, job.early);
    const describe = ([path, entry]: [string, ZipEntry]) => {
      const isExecutable = entry.mode & 0o111 || /^[^/]+\.data\/scripts\//.test(path);
      return { path, entry, mode: isExecutable ? 0o777 : 0o666, known: plausibleHash(recorded.get(path), entry) };
    };
    const own = share(rest, part, parts)
      .map(describe)
      .map((file) => ({ ...file, hash: file.known ? undefined : createHash("sha256") }));
    await extractEntries(zip, folder, own, modified);
    for (const file of own) file.known ||= `sha256=${file.hash?.digest("base64url")}`;
    const listed = [...(part === 0 ? early.map(describe) : []), ...own];
    const files = listed.map(({ path, entry, known }): StoredFile => [path, entry.size, known]);
    const executables = listed.filter(({ mode }) => mode === 0o777).map(({ path }) => path);
    return { distInfo, size: zip.size, metadata, scripts, modified, files, executables };
  } finally {
    zip.close();
  }
}

function readText(zip: ZipFile, entry: ZipEntry | undefined, label: string): string {
  if (entry && entry.size > METADATA_LIMIT)
    throw new PyError(`its ${label} is larger than the limit of ${METADATA_LIMIT >> 20} MiB`);
  return entry ? decodeText(readEntry(zip, entry)) : "";
}

/** The whole wheel has been verified, so RECORD's own hash is taken where it is plausible, as pip does. Else "". */
function plausibleHash(row: RecordRow | undefined, entry: ZipEntry): string {
  return row && /^sha256=[\w-]{43}$/.test(row[1]) && row[2] === String(entry.size) ? row[1] : "";
}

function splitOffEarly(entries: Map<string, ZipEntry>, identities: string[]) {
  const unmatched = new Set(identities);
  const early: [string, ZipEntry][] = [];
  const rest: [string, ZipEntry][] = [];
  for (const each of entries) (unmatched.size > 0 && unmatched.delete(identityOf(each[1])) ? early : rest).push(each);
  if (unmatched.size > 0) throw new PyError("its entries differ from its directory");
  return [early, rest] as const;
}
