// What the readers of other tools' locks share.
import { within } from "../../base/within";
import { parsePoetryMarker } from "../../project/formats/poetry-constraint";
import { HASH_NAMES } from "../../standards/direct-url";
import { filenameOfUrl, isSourceArchive, parseWheelName, sdistVersion } from "../../standards/filename";
import { type HashedBasis, type LockTraits, STANDARD_TRAITS } from "../../standards/lock-traits";
import type { Comparison, Marker } from "../../standards/marker";
import { isValidName, type Name, normalizeName } from "../../standards/name";
import type { LockedFile, LockedPackage, LockGraph, Place, Pylock } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import { isSameVersion } from "../../standards/version";
import { memo } from "../../system/memo";

/** What a reader needs to know of the world outside its file. */
export interface Surroundings {
  isDefaultIndex(url: string): boolean;
  variable(name: string): string;
}

export type Reader = (text: string, file: string, surroundings: Surroundings) => Pylock;

/** What the tools' own formats have in common. */
const NATIVE_TRAITS: LockTraits = {
  ...STANDARD_TRAITS,
  followsProject: true,
  marksBase: true,
  statesSelections: false,
  permitsBuilds: true,
  omitsAddresses: true,
  unnamedIndex: "default",
};

/** For a lock whose requirements only the project can start. */
export const PROJECT_GRAPH: LockGraph = { members: [], root: undefined, requirements: undefined, groups: new Map() };

export function emptyLock(file: string, createdBy: string, traits: Partial<LockTraits>): Pylock {
  return {
    file,
    isNewer: false,
    createdBy,
    requiresPython: "",
    environments: [],
    extras: [],
    groups: [],
    defaultGroups: [],
    conflicts: [],
    packages: [],
    tool: new Table({}, file),
    traits: { ...NATIVE_TRAITS, ...traits },
    indexes: [],
  };
}

export function emptyEntry(name: Name, version: string | undefined): LockedPackage {
  return {
    name,
    version,
    marker: undefined,
    requiresPython: "",
    index: undefined,
    dependencies: [],
    requires: undefined,
    wheels: [],
    sdist: undefined,
    archive: undefined,
    directory: undefined,
    vcs: undefined,
  };
}

export function requiredString(table: Table, key: string): string {
  return table.string(key) ?? table.fail(key, "is missing");
}

export function nameOf(table: Table): Name {
  const name = requiredString(table, "name");
  return isValidName(name) ? normalizeName(name) : table.fail("name", "is not a valid package name");
}

/** Fails unless the format's major version is known, and tells whether its minor one is later than `newest`. */
export function checkFormat(table: Table, key: string, written: string, oldest: number, newest: string): boolean {
  const [major = Number.NaN, minor = 0] = written.split(".").map(Number);
  const [lastMajor = 0, lastMinor = 0] = newest.split(".").map(Number);
  const known = oldest === lastMajor ? `version ${oldest}` : `versions ${oldest} to ${lastMajor}`;
  if (!(major >= oldest && major <= lastMajor)) table.fail(key, `is ${written}, and py reads only ${known}`);
  return major === lastMajor && minor > lastMinor;
}

export function placeAt(location: string, subdirectory?: string): Place {
  const isUrl = /^([a-z][a-z0-9+.-]+:\/\/|file:)/i.test(location);
  return { path: isUrl ? undefined : location, url: isUrl ? location : undefined, subdirectory };
}

/** A file without a place is known by its name alone. */
export function lockedFile(name: string, hashes: string[], place?: Place, size?: number): LockedFile {
  return { name, path: place?.path, url: place?.url, subdirectory: place?.subdirectory, size, hashes };
}

export function filenameAt({ path, url = "" }: Place): string {
  return path?.split(/[/\\]/).at(-1) ?? filenameOfUrl(url);
}

/** The `hash` of a file's table, as a list. One that cannot be checked must not pass for checked. */
export function hashesOf(table: Table): string[] {
  const hash = table.string("hash");
  return hash ? [checkableHash(table, "hash", hash)] : [];
}

export function checkableHash(table: Table, key: string, written: string): string {
  // Poetry once left out the algorithm.
  const hash = (written.includes(":") ? written : `sha256:${written}`).toLowerCase();
  if (HASH_NAMES.includes(hash.slice(0, hash.indexOf(":")))) return hash;
  return table.fail(key, `is of no kind that py can check (${HASH_NAMES.join(", ")})`);
}

/** Sorts a release's files into wheels and source. Eggs and installers are left out. */
export function releaseFiles(files: LockedFile[]): Pick<LockedPackage, "wheels" | "sdist"> {
  const sources = files.filter(({ name }) => isSourceArchive(name));
  return {
    wheels: files.filter(({ name }) => name.endsWith(".whl")),
    sdist: sources.find(({ name }) => name.endsWith(".tar.gz")) ?? sources[0],
  };
}

export function isOfRelease(file: LockedFile, { name, version = "" }: LockedPackage): boolean {
  const own = parseWheelName(file.name)?.version ?? sdistVersion(file.name, name);
  return !!own && isSameVersion(own.text, version);
}

/** A folder or an archive, where only the name tells which. */
export function localOrRemote(place: Place, editable: boolean): Partial<LockedPackage> {
  const name = filenameAt(place);
  const isFile = name.endsWith(".whl") || isSourceArchive(name) || /^https?:/i.test(place.url ?? "");
  return isFile ? { archive: lockedFile(name, [], place) } : { directory: { ...place, editable } };
}

/** `git@host:path`, as the URL that it stands for. */
export function repositoryUrl(written: string): string {
  const url = written.replace(/^git\+/, "");
  return url.includes("://") ? url : url.replace(/^([^/:]+@[^/:]+):\/?/, "ssh://$1/");
}

/** Parses each distinct marker of a file once, as a large lock repeats a few many times. Poetry's spellings do no harm elsewhere. */
export function markerReader(file: string, translate: (marker: Marker) => Marker | undefined = (marker) => marker) {
  const known = new Map<string, Marker | undefined>();
  return (text: string | undefined): Marker | undefined =>
    memo(known, text ?? "", () => {
      const marker = within(`${file}: a marker`, () => parsePoetryMarker(text ?? ""));
      return marker && translate(marker);
    });
}

/** Nothing stands for a marker that always holds. */
export function anyOf(markers: (Marker | undefined)[]): Marker | undefined {
  const parts = [...new Set(markers)];
  if (parts.length === 0 || !parts.every((part) => part !== undefined)) return undefined;
  return parts.length === 1 ? parts[0] : { kind: "or", parts };
}

export function allOf(markers: (Marker | undefined)[]): Marker | undefined {
  const parts = markers.filter((part) => part !== undefined);
  return parts.length > 1 ? { kind: "and", parts } : parts[0];
}

export function compared(variable: string, operator: string, literal: string): Marker {
  return { kind: "compare", left: { variable }, operator, right: { literal } };
}

export function isSelected(set: "extras" | "dependency_groups", name: string, isIn = true): Marker {
  return { kind: "compare", left: { literal: name }, operator: isIn ? "in" : "not in", right: { variable: set } };
}

/** Rewrites each `extra == NAME` and `extra != NAME`. Where `replace` gives nothing, the comparison holds. */
export function replaceExtras(
  marker: Marker,
  replace: (name: string, isEqual: boolean) => Marker | undefined,
): Marker | undefined {
  if (marker.kind !== "compare")
    return (marker.kind === "and" ? allOf : anyOf)(marker.parts.map((part) => replaceExtras(part, replace)));
  const name = extraOf(marker);
  return name === undefined ? marker : replace(name, marker.operator === "==");
}

export function extraOf({ left, right }: Comparison): string | undefined {
  const [variable, literal] = "variable" in left ? [left, right] : [right, left];
  return "variable" in variable && variable.variable === "extra" && "literal" in literal ? literal.literal : undefined;
}

export function hashedBasis(contentHash: string | undefined, sets?: Name[]): HashedBasis | undefined {
  return contentHash ? { contentHash: contentHash.replace(/^sha256:/, ""), sets } : undefined;
}

export function namesOf(requirements: { name: Name }[]): Name[] {
  return [...new Set(requirements.map(({ name }) => name))];
}
