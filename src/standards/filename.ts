import { type Name, normalizeName } from "./name";
import { parseVersion, type Version } from "./version";

export interface WheelName {
  name: Name;
  version: Version;
  /** The number that leads the build tag; -1 without one. */
  build: number;
  /** `python-abi-platform`, each part perhaps a dotted set. */
  tags: string;
}

const MAX_LENGTH = 255;
const SOURCE_SUFFIX = /\.(tar\.gz|tgz|tar|zip|tar\.bz2|tar\.xz)$/i;

/** wheel := name "-" version ["-" build] "-" python "-" abi "-" platform ".whl" */
export function parseWheelName(filename: string): WheelName | undefined {
  if (!filename.endsWith(".whl") || filename.length > MAX_LENGTH) return undefined;
  const parts = filename.slice(0, -4).split("-");
  const [name = "", written = "", build = ""] = parts;
  // Old tools wrote the "-" of 1.0-1 as "_".
  const version = parseVersion(written) ?? parseVersion(written.replaceAll("_", "-"));
  if (!version || !(parts.length === 5 || (parts.length === 6 && /^\d/.test(build)))) return undefined;
  const tags = parts.slice(-3).join("-");
  return { name: normalizeName(name), version, build: parts.length === 6 ? Number.parseInt(build, 10) : -1, tags };
}

/** Just the tags of a wheel's name, which is much quicker; nothing for another file. */
export function wheelTags(filename: string): string | undefined {
  if (!filename.endsWith(".whl")) return undefined;
  let dash = filename.length;
  for (let parts = 0; parts < 3; parts++) dash = filename.lastIndexOf("-", dash - 1);
  return filename.slice(dash + 1, -4);
}

export function isSourceArchive(filename: string): boolean {
  return SOURCE_SUFFIX.test(filename);
}

/** The version in an sdist's name. Old ones have dashes in both parts, so the project must be known. */
export function sdistVersion(filename: string, project: Name): Version | undefined {
  if (!isSourceArchive(filename) || filename.length > MAX_LENGTH) return undefined;
  const stem = filename.replace(SOURCE_SUFFIX, "");
  for (let at = stem.indexOf("-"); at >= 0; at = stem.indexOf("-", at + 1)) {
    if (normalizeName(stem.slice(0, at)) === project) return parseVersion(stem.slice(at + 1));
  }
  return undefined;
}

/** The last part of a URL's path. */
export function filenameOfUrl(url: string): string {
  const path = url.split(/[?#]/, 1)[0] ?? "";
  const name = path.slice(path.lastIndexOf("/") + 1);
  try {
    return name.includes("%") ? decodeURIComponent(name) : name;
  } catch {
    return name;
  }
}
