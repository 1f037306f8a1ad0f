// Which file an installed release came from. Two indexes, or two builds, can give different code under one version.
import { basename, join } from "node:path";
import { digest } from "../base/digest";
import { type Installed, listedFiles, SOURCE_FILE, type SourceFile } from "../environment/installed";
import { algorithmOf, sha256Of } from "../index/download";
import { isFile, SMALL_FILE } from "../locate/host";
import { withoutCredentials } from "../standards/direct-url";
import { isSameVersion } from "../standards/version";
import { hashOfFile } from "../store/file-facts";
import { describedWheel, type StoredWheel, wheelsWith } from "../store/wheels";
import type { Context } from "../system/context";
import { readJson } from "../system/files";
import type { FetchContext } from "./fetch-context";
import { filenameOf, isWheel, localPath, type Origin } from "./origin";
import { storedHash } from "./wheel-pointers";

/** What is kept in a release's `.dist-info`. It names no path and no URL, since venvs get copied and shipped. */
export function describeSource(fetching: FetchContext, origin: Origin, wheel: StoredWheel): SourceFile {
  const known = isWheel(origin) ? [`sha256:${wheel.sha256}`, ...origin.hashes] : hashesOf(fetching, origin);
  return {
    filename: filenameOf(origin),
    hashes: [...new Set(known.length > 0 ? known : origin.allowed)],
    address: addressOf(origin),
  };
}

/**
 * Whether the package is this version, from one of these files. A file whose place is not known has "" as its URL.
 * Where nothing tells which file was installed, as with another installer's packages, the version decides.
 */
export function isInstalledFrom(
  fetching: FetchContext,
  installed: Installed,
  version: string,
  files: readonly Origin[],
): boolean {
  if (installed.directUrl || !isSameRelease(installed.version, version)) return false;
  const isExact = isSameVersion(installed.version, version);
  const source = readJson<SourceFile>(join(installed.path, SOURCE_FILE));
  if (!Array.isArray(source?.hashes)) return isExact && !isOtherStoredWheel(fetching.context, installed, files);
  return files.some((file) => isSameFile(fetching, source, file) ?? isExact);
}

/** Some wheels have a local version such as `+cu12` in their name, and not in their metadata. */
export function isSameRelease(a: string, b: string): boolean {
  return isSameVersion(a.replace(/\+.*/, ""), b.replace(/\+.*/, ""));
}

/** Hashes decide where both have some of one kind, and else the name and the address. Nothing if none is known. */
function isSameFile(fetching: FetchContext, source: SourceFile, file: Origin): boolean | undefined {
  const filename = filenameOf(file);
  if (filename !== "" && filename !== source.filename) return false;
  const kinds = source.hashes.map(algorithmOf);
  const comparable = [hashesOf(fetching, file), file.allowed ?? []]
    .map((hashes) => hashes.filter((hash) => kinds.includes(algorithmOf(hash))))
    .filter((hashes) => hashes.length > 0);
  if (comparable.length > 0) return comparable.every((hashes) => hashes.some((hash) => source.hashes.includes(hash)));
  return filename === "" ? undefined : file.url === "" || addressOf(file) === source.address;
}

/** A folder of wheels lists no hashes, and its files get rebuilt under the same names, so those are read. */
export function hashesOf(fetching: FetchContext, file: Origin): readonly string[] {
  const { host, inputs } = fetching.context;
  const path = file.hashes.length === 0 && localPath(file);
  if (!path || inputs.witness("stamp", path) === "absent" || !isFile(host, path)) return file.hashes;
  const read = () => Buffer.from(hashOfFile(path).slice("sha256=".length), "base64url").toString("hex");
  return [`sha256:${(isWheel(file) && storedHash(fetching, file)) || read()}`];
}

/** The query is left out, as some servers sign their addresses anew for each request. */
function addressOf({ url }: Origin): string | undefined {
  return /^https?:/i.test(url) ? digest(withoutCredentials(url).replace(/[?#].*/, "")) : undefined;
}

/** Releases 0.1 and 0.2 did not record the file, but the store may still have the wheel that they installed. */
function isOtherStoredWheel(context: Context, { path }: Installed, files: readonly Origin[]): boolean {
  const { host } = context;
  const wanted = files.filter(isWheel).flatMap(({ hashes }) => sha256Of(hashes) ?? []);
  if (wanted.length === 0 || host.read(join(path, "INSTALLER"), SMALL_FILE).trim() !== "pylaunch") return false;
  const recorded = new Set(listedFiles(host, path).values());
  // Scripts get another first line when they are installed.
  const isInstalled = (wheel: StoredWheel | undefined) =>
    !!wheel?.files.every(([name, , hash]) => recorded.has(hash) || name.includes(".data/scripts/"));
  if (wanted.some((sha256) => isInstalled(describedWheel(context, sha256)))) return false;
  return wheelsWith(context, basename(path)).some((wheel) => !wanted.includes(wheel.sha256) && isInstalled(wheel));
}
