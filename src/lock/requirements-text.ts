// A lock's selection as a requirements.txt for every machine.
import { dirname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { FLAT } from "../index/finder";
import { isDefaultIndex } from "../index/public-index";
import type { Settings } from "../requirements/settings";
import { formatLocation, withoutCredentials } from "../standards/direct-url";
import { isPossible } from "../standards/marker-feasibility";
import { machinesWith, markerSet, pythonsOf } from "../standards/marker-lowering";
import { formatMarkerSet } from "../standards/marker-printing";
import { and, anyOf, EVERYWHERE, type MarkerSet, NOWHERE, not, or } from "../standards/marker-set";
import type { LockedPackage, Place, Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { parseSpecifier } from "../standards/specifier";
import { slashedPath } from "../system/files";
import { isDirect } from "./coverage";
import { comparable } from "./places";
import { filesOf } from "./release-files";
import { type LockRequest, selectEntries } from "./selection";
import type { Logic } from "./walk";

export interface ExportStyle {
  hashes: boolean;
  editable: boolean;
  /** Where relative paths start. */
  folder: string;
  /** These and `declared` give the indexes and the pages of links, where the lock does not. */
  settings: Settings;
  declared: Requirement[];
}

/** The entries that some machine needs, each with its marker; "" if all need it. */
export function selectEverywhere(lock: Pylock, request: LockRequest): Map<LockedPackage, string> {
  const environments =
    lock.environments.length > 0 ? anyOf(lock.environments.map((each) => markerSet(each))) : EVERYWHERE;
  const served = and(pythonsOf(parseSpecifier(lock.requiresPython)), environments);
  const logic: Logic<MarkerSet> = {
    always: EVERYWHERE,
    never: NOWHERE,
    of: (marker, selection) => machinesWith(selection)(marker),
    and,
    or,
    not,
    isNever: (set) => !isPossible(and(set, served)),
  };
  return new Map([...selectEntries(lock, request, logic)].map(([entry, set]) => [entry, formatMarkerSet(set, served)]));
}

/** pip takes the hashes that it can compute quickly and trusts. */
export function exportedHashes({ wheels, sdist, archive, hashes = [] }: LockedPackage): string[] {
  const all = [...hashes, ...[sdist, archive, ...wheels].flatMap((file) => file?.hashes ?? [])];
  return [...new Set(all.filter((hash) => /^sha(256|384|512):/.test(hash)))].sort();
}

export function requirementsText(lock: Pylock, entries: Map<LockedPackage, string>, style: ExportStyle): string {
  const relative = (path: string) => {
    const found = slashedPath(style.folder, resolve(dirname(lock.file), path));
    return found === "" ? "." : found.startsWith("../") || isAbsolute(found) ? found : `./${found}`;
  };
  const sorted = [...entries].sort(
    ([a], [b]) => +!a.directory - +!b.directory || (a.name < b.name ? -1 : +(a.name > b.name)),
  );
  const lines = sorted.map(([entry, marker]) => {
    // pip takes no marker after -e.
    const head = headOf(entry, relative, style.editable && marker === "");
    const hashes = style.hashes ? exportedHashes(entry).map((hash) => ` \\\n    --hash=${hash}`) : [];
    return `${head}${marker && ` ; ${marker}`}${hashes.join("")}`;
  });
  return [...locationLines(lock, [...entries.keys()], style, relative), ...lines].map((line) => `${line}\n`).join("");
}

function headOf(entry: LockedPackage, relative: (path: string) => string, mayBeEditable: boolean): string {
  const { name, version, vcs, directory, archive } = entry;
  const named = ({ url = "", path, subdirectory }: Place, more = {}) =>
    `${name} @ ${formatLocation({ url: url ? withoutCredentials(url) : fileUrl(relative(path ?? "")), subdirectory, ...more })}`;
  if (vcs) return named(vcs, { vcs: "git", revision: vcs.commit });
  if (directory?.path !== undefined) {
    const path = forPip(relative(join(directory.path, directory.subdirectory ?? "")));
    // Only an option's value is split into words.
    return directory.editable && mayBeEditable ? `-e ${quoted(path)}` : path;
  }
  if (archive?.path !== undefined && !archive.subdirectory) return forPip(relative(archive.path));
  const place = directory ?? archive;
  return place ? named(place) : `${name}${version ? `==${version}` : ""}`;
}

/** In a path, pip takes ` -` for the start of options, ` #` for a comment, `;` for a marker, and so on. A URL is safe. */
function forPip(path: string): string {
  return /\s[-#]|[;[$]|[\s\\]$|[\n\r]/.test(path) ? fileUrl(path) : path;
}

function fileUrl(path: string): string {
  return `file:${path
    .split("/")
    .map(encodeURIComponent)
    .join("/")
    .replace(/^(\w)%3A/, "/$1:")}`;
}

function quoted(word: string): string {
  return /^[\w./:@%+-]+$/.test(word) ? word : `"${word.replace(/["\\]/g, "\\$&")}"`;
}

/** The options without which pip would not find the files. */
function locationLines(
  lock: Pylock,
  entries: LockedPackage[],
  { settings, declared }: ExportStyle,
  relative: (path: string) => string,
): string[] {
  const releases = entries.filter((entry) => !isDirect(entry));
  const paths = releases.flatMap((entry) => filesOf(entry).flatMap(({ path }) => path ?? []));
  const remote = releases.filter((entry) => filesOf(entry).every(({ path }) => path === undefined));
  const ties = declared.flatMap(({ index }) => index ?? []);
  const pages = [...settings.findLinks.map((url) => `${url}${FLAT}`), ...ties.filter((url) => url.endsWith(FLAT))];
  // Some locks name a page of links as if it were an index.
  const named = remote.flatMap(({ index }) =>
    index && !isDefaultIndex(index) ? (pages.find((page) => comparable(page) === comparable(index)) ?? index) : [],
  );
  const hasOthers = remote.length > named.length;
  const configured = [
    ...settings.indexes,
    ...(settings.indexUrl ? [settings.indexUrl] : []),
    ...settings.extraIndexUrls,
    ...(lock.traits.unnamedIndex === "default" ? [] : ties.filter((url) => !isDefaultIndex(url))),
    ...pages,
  ];
  const places = [...new Set([...named, ...(hasOthers ? configured : []), ...lock.indexes].map(withoutCredentials))];
  const indexes = places.filter((url) => !url.endsWith(FLAT));
  const links = places
    .filter((url) => url.endsWith(FLAT))
    .map((url) => url.slice(0, -FLAT.length))
    .map((url) => (url.startsWith("file:") ? forPip(relative(fileURLToPath(url))) : url));
  const hasNoIndex = indexes.length === 0 && (settings.noIndex || settings.noPypi);
  return [
    ...(hasNoIndex && settings.findLinks.length > 0 ? ["--no-index"] : []),
    ...indexes.map((url, at) => `${at === 0 && !hasOthers ? "--index-url" : "--extra-index-url"} ${quoted(url)}`),
    ...[...new Set([...paths.map((path) => forPip(relative(dirname(path)))), ...links])].map(
      (place) => `--find-links ${quoted(place)}`,
    ),
  ];
}
