// Which of a release's files is installed.
import { PyError } from "../base/error";
import { filenameOf, isWheel, type Origin } from "../distributions/origin";
import type { FoundVersion } from "../index/finder";
import type { IndexFile } from "../index/simple-api";
import type { Machine } from "../interpreters/machine";
import { buildHint, mayBuild } from "../requirements/build-permission";
import { cutoffOf } from "../requirements/cutoff";
import { covers, type Settings } from "../requirements/settings";
import type { Rejection } from "../resolver/provider";
import type { CoreMetadata } from "../standards/core-metadata";
import { parseWheelName, wheelTags } from "../standards/filename";
import type { Name } from "../standards/name";
import { allows, parseLenientSpecifier } from "../standards/specifier";
import type { TagRanking } from "../standards/tags";
import type { Version } from "../standards/version";
import { memo } from "../system/memo";
import { otherPythonsOf, pythonHint } from "./other-pythons";
import type { ResolveContext } from "./resolve-context";

/** Which releases a resolution can use, and which file of each. */
export interface FileSelector {
  /** The best of a release's files, or why none will do. */
  pick(name: Name, found: FoundVersion): IndexFile | Rejection;
  /** Why a Requires-Python rules a release out, if it does. */
  python(range: string): Rejection | undefined;
  /** A release's metadata, where that is not simply the picked file's. */
  metadata?(name: Name, found: FoundVersion, picked: IndexFile, read: ReadMetadata): Promise<CoreMetadata | Rejection>;
}

/** Parses and checks a file's METADATA, which is fetched unless its `text` is given. */
export type ReadMetadata = (file: IndexFile, text?: Promise<string> | string) => Promise<CoreMetadata | Rejection>;

/** The hashes that the user allows, for the packages that have any. */
export type AllowedHashes = ReadonlyMap<Name, readonly string[]>;

/** The wheel that fits best: by its tags, then by its build number. */
export function bestWheel<F>(files: readonly F[], nameOf: (file: F) => string, ranking: TagRanking): F | undefined {
  const build = (file: F) => parseWheelName(nameOf(file))?.build ?? -1;
  let best: { file: F; rank: number } | undefined;
  for (const file of files) {
    const tags = wheelTags(nameOf(file));
    const rank = tags === undefined ? undefined : ranking(tags);
    if (rank === undefined) continue;
    if (!best || rank < best.rank || (rank === best.rank && build(file) > build(best.file))) best = { file, rank };
  }
  return best?.file;
}

/** Fails for a wheel that was named by path or URL, and is for another machine. */
export function requireCompatible(machine: Machine, origin: Origin): void {
  const tags = parseWheelName(filenameOf(origin))?.tags;
  if (tags && machine.ranking(tags) === undefined)
    throw new PyError(`${filenameOf(origin)} is not a wheel for ${machine.label}`);
}

export function pythonCheck(python: Version): FileSelector["python"] {
  const known = new Map<string, Rejection | undefined>();
  return (range) =>
    memo(known, range, () => {
      if (allows(parseLenientSpecifier(range), python)) return undefined;
      return {
        text: `requires Python ${range}, not ${python.text}`,
        hint: "choose another Python with --python",
        requiresPython: range,
      };
    });
}

/** The files that the settings leave of a release, or the one that took the last. */
export function admissibleFiles(
  settings: Settings,
  name: Name,
  found: FoundVersion,
  hashes: AllowedHashes,
): IndexFile[] | Rejection {
  const cutoff = cutoffOf(settings, name, found.index);
  let files = found.files();
  if (files.length === 0) return { text: "has no file that can be fetched" };
  if (cutoff !== undefined) {
    const isUndated = files.every(({ uploaded }) => !uploaded);
    // A file on this machine was put there on purpose.
    files = files.filter(
      ({ uploaded = "", url }) => Date.parse(uploaded) <= cutoff || (!uploaded && url.startsWith("file:")),
    );
    if (files.length === 0)
      return {
        text: isUndated ? "has no upload time, which exclude-newer needs" : "is newer than exclude-newer allows",
      };
  }
  const allowed = hashes.get(name);
  const listed = allowed ? files.filter((file) => file.hashes.some((hash) => allowed.includes(hash))) : [];
  // With no listed file, the download shows both hashes, which says more than "no match".
  if (listed.length > 0) files = listed;
  const standing = files.filter(({ yanked }) => yanked === undefined);
  return standing.length > 0 && standing.length < files.length ? standing : files;
}

export function isBinaryRefused({ noBinary, onlyBinary }: Settings, name: Name): boolean {
  return noBinary.includes(name) || (covers(noBinary, name) && !onlyBinary.includes(name));
}

export function sdistAmong(files: IndexFile[]): IndexFile | undefined {
  const sdists = files.filter((file) => !isWheel(file));
  return sdists.find((file) => file.filename.endsWith(".tar.gz")) ?? sdists[0];
}

/** The release's sdist, unless the settings want only wheels. */
export function usableSdist(settings: Settings, name: Name, files: IndexFile[]): IndexFile | undefined {
  return covers(settings.onlyBinary, name) && !isBinaryRefused(settings, name) ? undefined : sdistAmong(files);
}

const NO_WHEEL = "has no wheel";

export function isForWantOfWheel({ text }: Rejection): boolean {
  return text.startsWith(NO_WHEEL);
}

/** A wheel if one fits, else the sdist if it may be built. */
export function pickFile(settings: Settings, machine: Machine, name: Name, files: IndexFile[]): IndexFile | Rejection {
  const wantsSource = isBinaryRefused(settings, name);
  const wheel = wantsSource ? undefined : bestWheel(files, (file) => file.filename, machine.ranking);
  if (wheel) return wheel;
  const sdist = usableSdist(settings, name, files);
  if (sdist && mayBuild(settings, name)) return sdist;
  if (wantsSource) return { text: "has no source archive" };
  const wheelsFor = otherPythonsOf(
    machine,
    files.map(({ filename }) => filename),
  );
  const hints = [...pythonHint(name, wheelsFor), ...(sdist ? [buildHint(name)] : [])];
  return {
    text: `${NO_WHEEL} for ${machine.label}${sdist ? ", only source" : ""}`,
    hint: hints.join("; or, ") || "if it has wheels for another Python, choose that with --python",
    ...(sdist && { needsBuild: true }),
    ...(wheelsFor.length > 0 && { wheelsFor }),
  };
}

/** For installing on this machine. */
export function machineSelector(
  { settings, machine, distributions }: ResolveContext,
  hashes: AllowedHashes,
): FileSelector {
  const python = pythonCheck(machine.python);
  return {
    python,
    pick(name, found) {
      const admissible = admissibleFiles(settings, name, found, hashes);
      if (!Array.isArray(admissible)) return admissible;
      const files = admissible.filter((file) => !python(file.requiresPython ?? ""));
      if (files.length === 0) return python(admissible[0]?.requiresPython ?? "") as Rejection;
      const picked = pickFile(settings, machine, name, files);
      if (!("url" in picked)) return picked;
      const file = { ...picked, allowed: hashes.get(name) };
      if (!found.isOffline || file.url.startsWith("file:") || distributions.storedWheel(file)) return file;
      return {
        text: "is not in the cache, and the index is out of reach",
        hint: "connect once, and do not pass --offline",
      };
    },
  };
}
