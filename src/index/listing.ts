// A project's files by version. A resolution looks at one or two versions out of hundreds, and parses only those.
import { PyError } from "../base/error";
import { parseWheelName, sdistVersion } from "../standards/filename";
import type { Name } from "../standards/name";
import { bitsWhere } from "../standards/releases";
import { compareVersions, isPreRelease, parseVersion, type Version } from "../standards/version";
import { memo } from "../system/memo";
import { attempt } from "../system/node-host";
import { type IndexFile, readJsonFiles } from "./simple-api";

/** This is also the cached form. */
export interface Listing {
  /**
   * One for each release, oldest first. A line has a part for each stretch of the page with files of the release:
   * `VERSION TAB JSON`, or with `raw`, `VERSION TAB START TAB END`. Such a line may end in a `Requires-Python`.
   */
  lines: string[];
  /** A hexadecimal number, whose bit n is set if the nth line is a pre-release's. */
  preReleases?: string | undefined;
  raw?: RawPage | undefined;
}

/** A JSON page as the server sent it. */
export interface RawPage {
  /** What its links are relative to. */
  base: string;
  read(start: number, end: number): Buffer;
}

/** JSON has no bare control characters. */
const BETWEEN_PARTS = "\x1f";
const BEFORE_PYTHON = "\x1e";

/** Most files are named like this, and their version needs no parsing. */
const USUAL = /^(\w+)-((?:0|[1-9]\d{0,8})(?:\.(?:0|[1-9]\d{0,8}))*)(?:-[^-]+-[^-]+-[^-]{1,160}\.whl|\.tar\.gz)$/;

/** Gives the version in a file's name; nothing for a file that is not the project's. */
function versionReader(name: Name): (filename: string) => string | undefined {
  const spelling = name.replaceAll("-", "_");
  return (filename) => {
    const usual = USUAL.exec(filename);
    if (usual?.[1] === spelling) return usual[2];
    const wheel = parseWheelName(filename);
    return (wheel?.name === name ? wheel.version : sdistVersion(filename, name))?.text;
  };
}

export function partsOfFiles(name: Name, files: IndexFile[]): string[] {
  const versionOf = versionReader(name);
  const filesByVersion = new Map<string, IndexFile[]>();
  for (const file of files) {
    const version = versionOf(file.filename);
    if (!version) continue;
    const known = filesByVersion.get(version);
    if (known) known.push(file);
    else filesByVersion.set(version, [file]);
  }
  return [...filesByVersion].map(([version, same]) => `${version}\t${JSON.stringify(same)}`);
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const FLAT = `[^{}"]*(?:${STRING}[^{}"]*)*`;
/** From a member of an object to its closing brace, over objects one level deep. */
const REST_OF_OBJECT = new RegExp(String.raw`${FLAT}(?:\{${FLAT}\}${FLAT})*\}`, "y");

/**
 * The parts of a JSON page, found by scanning for the file names: parsing all of numpy's page would take ten times as
 * long. `text` has one character for each byte. Nothing if the page is not of the usual shape.
 */
export function partsOfRawPage(name: Name, text: string): string[] | undefined {
  const opening = /"files"\s*:\s*\[/.exec(text);
  const isWhole = /^\s*\{/.test(text) && /\}\s*$/.test(text.slice(-100));
  if (!opening || !isWhole || !/"api-version"\s*:\s*"1\./.test(text.slice(0, 4096) + text.slice(-65536)))
    return undefined;
  const versionOf = versionReader(name);
  const parts: string[] = [];
  let run = {
    start: opening.index + opening[0].length,
    last: -1,
    version: undefined as string | undefined,
    prefix: "\0",
  };
  const endOfRun = () => {
    REST_OF_OBJECT.lastIndex = run.last;
    if (!REST_OF_OBJECT.test(text)) return undefined;
    if (run.version) parts.push(`${run.version}\t${run.start}\t${REST_OF_OBJECT.lastIndex}`);
    return REST_OF_OBJECT.lastIndex;
  };
  const filenames = /"filename"\s*:\s*"([^"]*)"/g;
  filenames.lastIndex = run.start;
  for (let found = filenames.exec(text); found; found = filenames.exec(text)) {
    const filename = found[1] as string;
    if (!filename.startsWith(run.prefix)) {
      if (filename.includes("\\")) return undefined;
      const version = versionOf(filename);
      if (version !== run.version) {
        const start = run.last < 0 ? run.start : endOfRun();
        if (start === undefined || start > found.index) return undefined;
        run = { start, last: -1, version, prefix: "\0" };
      }
      // The wheels of a release mostly follow each other, and start alike.
      if (version && filename.endsWith(".whl"))
        run.prefix = filename.slice(0, filename.indexOf("-", filename.indexOf("-") + 1) + 1);
    }
    run.last = found.index;
  }
  const end = run.last < 0 ? undefined : endOfRun();
  return end !== undefined && /^\s*\]/.test(text.slice(end, end + 100)) ? parts : undefined;
}

/** Most version numbers are those of many packages. */
const versions = new Map<string, Version | undefined>();

function versionOfPart(part: string): Version | undefined {
  const text = part.slice(0, part.indexOf("\t"));
  return memo(versions, text, () => parseVersion(text));
}

export function versionOfLine(line: string): Version {
  return versionOfPart(line) as Version;
}

/** Puts the items in the order of their versions, and those of one version together. */
export function byVersion<T extends { version: Version }>(items: T[]): [T, ...T[]][] {
  const groups: [T, ...T[]][] = [];
  for (const item of items.sort((a, b) => compareVersions(a.version, b.version))) {
    const last = groups.at(-1);
    if (last && compareVersions(last[0].version, item.version) === 0) last.push(item);
    else groups.push([item]);
  }
  return groups;
}

/** The lines that these parts make. Sorting is most of the work of reading a page, so it is done before caching it. */
export function listingOf(parts: string[]): Omit<Listing, "raw"> {
  const readable = parts.filter(versionOfPart);
  const releases = byVersion(readable.map((part) => ({ part, version: versionOfLine(part) })));
  return {
    lines: releases.map((same) => (same.length > 1 ? same.map(({ part }) => part).join(BETWEEN_PARTS) : same[0].part)),
    preReleases: bitsWhere(releases, ([{ version }]) => isPreRelease(version)).toString(16),
  };
}

export function filesOfLine(name: Name, line: string, raw: RawPage | undefined): IndexFile[] {
  if (!line.includes(BETWEEN_PARTS)) return filesOfPart(name, line, raw);
  return line.split(BETWEEN_PARTS).flatMap((part) => filesOfPart(name, part, raw));
}

function filesOfPart(name: Name, part: string, raw: RawPage | undefined): IndexFile[] {
  if (!raw) return JSON.parse(part.slice(part.indexOf("\t") + 1));
  const version = part.slice(0, part.indexOf("\t"));
  const versionOf = versionReader(name);
  const usual = `${name.replaceAll("-", "_")}-${version}-`;
  const isOwn = ({ filename }: IndexFile) =>
    (filename.startsWith(usual) && USUAL.test(filename)) || versionOf(filename) === version;
  const members = raw
    .read(...rangeOf(part))
    .toString()
    .replace(/^\s*,/, "");
  try {
    return readJsonFiles(JSON.parse(`[${members}]`), raw.base).filter(isOwn);
  } catch {
    throw new PyError(`${raw.base} is not a valid index page`, "--refresh fetches it again");
  }
}

/** The releases that a resolution passes over for their Python are the newest, and searching the whole page would be slow. */
const NEWEST = 64;

/** Adds to the newest lines what `commonPythonOf` gives. `text` is the raw page, with one character for each byte. */
export function withCommonPythons(lines: string[], text: string): string[] {
  const withPython = (line: string) => {
    const members = line.split(BETWEEN_PARTS).map((part) => text.slice(...rangeOf(part)));
    const range = commonPythonIn(members.join(""));
    return range === undefined ? line : `${line}${BEFORE_PYTHON}${range}`;
  };
  return [...lines.slice(0, -NEWEST), ...lines.slice(-NEWEST).map(withPython)];
}

function commonPythonIn(members: string): string | undefined {
  const [stated, range] = /"requires-python"\s*:\s*("[ !#-~]*")/.exec(members) ?? [];
  if (!stated || !range || /"yanked"\s*:(?!\s*false)/.test(members)) return undefined;
  const isCommon = members.split(stated).length === members.split('"filename"').length;
  // Some servers write `>` as an escape.
  const text = isCommon ? attempt(() => JSON.parse(range) as string, undefined) : undefined;
  return text !== undefined && /^[ -~]*$/.test(text) ? text : undefined;
}

/** The `Requires-Python` of a release whose files all state the same, and of which none is yanked; if the line tells. */
export function commonPythonOf(line: string): string | undefined {
  const at = line.indexOf(BEFORE_PYTHON);
  return at < 0 ? undefined : line.slice(at + 1);
}

function rangeOf(part: string): [start: number, end: number] {
  const [, start = "", end = ""] = part.split("\t");
  return [Number.parseInt(start, 10), Number.parseInt(end, 10)];
}
