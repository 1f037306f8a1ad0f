// A project's files by version. A resolution looks at one or two versions out of hundreds, and parses only those.
import { PyError } from "../base/error";
import { parseWheelName, sdistVersion } from "../standards/filename";
import type { Name } from "../standards/name";
import { type IndexFile, readJsonFiles } from "./simple-api";

/** This is also the cached form. A version may have several lines. */
export interface Listing {
  /** Each is `VERSION TAB JSON`; or with `raw`, `VERSION TAB START TAB END`. */
  lines: string[];
  raw?: RawPage | undefined;
}

/** A JSON page as the server sent it. */
export interface RawPage {
  /** What its links are relative to. */
  base: string;
  read(start: number, end: number): Buffer;
}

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

export function linesOfFiles(name: Name, files: IndexFile[]): string[] {
  const versionOf = versionReader(name);
  const byVersion = new Map<string, IndexFile[]>();
  for (const file of files) {
    const version = versionOf(file.filename);
    if (!version) continue;
    const known = byVersion.get(version);
    if (known) known.push(file);
    else byVersion.set(version, [file]);
  }
  return [...byVersion].map(([version, same]) => `${version}\t${JSON.stringify(same)}`);
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const FLAT = `[^{}"]*(?:${STRING}[^{}"]*)*`;
/** From a member of an object to its closing brace, over objects one level deep. */
const REST_OF_OBJECT = new RegExp(String.raw`${FLAT}(?:\{${FLAT}\}${FLAT})*\}`, "y");

/**
 * The lines of a JSON page, found by scanning for the file names: parsing all of numpy's page would take ten times as
 * long. `text` has one character for each byte. Nothing if the page is not of the usual shape.
 */
export function linesOfRawPage(name: Name, text: string): string[] | undefined {
  const opening = /"files"\s*:\s*\[/.exec(text);
  const isWhole = /^\s*\{/.test(text) && /\}\s*$/.test(text.slice(-100));
  if (!opening || !isWhole || !/"api-version"\s*:\s*"1\./.test(text.slice(0, 4096) + text.slice(-65536)))
    return undefined;
  const versionOf = versionReader(name);
  const lines: string[] = [];
  let run = {
    start: opening.index + opening[0].length,
    last: -1,
    version: undefined as string | undefined,
    prefix: "\0",
  };
  const endOfRun = () => {
    REST_OF_OBJECT.lastIndex = run.last;
    if (!REST_OF_OBJECT.test(text)) return undefined;
    if (run.version) lines.push(`${run.version}\t${run.start}\t${REST_OF_OBJECT.lastIndex}`);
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
  return end !== undefined && /^\s*\]/.test(text.slice(end, end + 100)) ? lines : undefined;
}

export function versionOfLine(line: string): string {
  return line.slice(0, line.indexOf("\t"));
}

export function filesOfLine(name: Name, line: string, raw: RawPage | undefined): IndexFile[] {
  if (!raw) return JSON.parse(line.slice(line.indexOf("\t") + 1));
  const [version, start, end] = line.split("\t");
  const versionOf = versionReader(name);
  const members = raw.read(Number(start), Number(end)).toString().replace(/^\s*,/, "");
  const usual = `${name.replaceAll("-", "_")}-${version}-`;
  const isOwn = ({ filename }: IndexFile) =>
    (filename.startsWith(usual) && USUAL.test(filename)) || versionOf(filename) === version;
  try {
    return readJsonFiles(JSON.parse(`[${members}]`), raw.base).filter(isOwn);
  } catch {
    throw new PyError(`${raw.base} is not a valid index page`, "--refresh fetches it again");
  }
}
