// A lock's selection as a requirements.txt for every machine.
import { dirname, isAbsolute, join, resolve } from "node:path";
import { isDefaultIndex } from "../index/public-index";
import { formatLocation, withoutCredentials } from "../standards/direct-url";
import { isPossible } from "../standards/marker-feasibility";
import { machinesWith, markerSet, pythonsOf } from "../standards/marker-lowering";
import { formatMarkerSet } from "../standards/marker-printing";
import { and, anyOf, EVERYWHERE, type MarkerSet, NOWHERE, not, or } from "../standards/marker-set";
import type { LockedPackage, Place, Pylock } from "../standards/pylock";
import { parseSpecifier } from "../standards/specifier";
import { slashedPath } from "../system/files";
import { type LockRequest, selectEntries } from "./selection";
import type { Logic } from "./walk";

export interface ExportStyle {
  hashes: boolean;
  editable: boolean;
  /** Where relative paths start. */
  folder: string;
  /** What the project's settings add, for a lock that does not name its indexes. */
  indexes: string[];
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
    `${name} @ ${formatLocation({ url: url ? withoutCredentials(url) : `file:${relative(path ?? "")}`, subdirectory, ...more })}`;
  if (vcs) return named(vcs, { vcs: "git", revision: vcs.commit });
  if (directory?.path !== undefined) {
    const path = relative(join(directory.path, directory.subdirectory ?? ""));
    // Only an option's value is split into words.
    return directory.editable && mayBeEditable ? `-e ${quoted(path)}` : path;
  }
  if (archive?.path !== undefined && !archive.subdirectory) return relative(archive.path);
  const place = directory ?? archive;
  return place ? named(place) : `${name}${version ? `==${version}` : ""}`;
}

function quoted(word: string): string {
  return /^[\w./:@%+-]+$/.test(word) ? word : `"${word.replace(/["\\]/g, "\\$&")}"`;
}

/** The options without which pip would not find the files. */
function locationLines(
  lock: Pylock,
  entries: LockedPackage[],
  style: ExportStyle,
  relative: (path: string) => string,
): string[] {
  const releases = entries.filter(({ vcs, directory, archive }) => !(vcs ?? directory ?? archive));
  const folders = releases.flatMap(({ wheels, sdist }) =>
    [...wheels, sdist].flatMap((file) => (file?.path === undefined ? [] : relative(dirname(file.path)))),
  );
  const own = releases.map(({ index }) => (index && !isDefaultIndex(index) ? index : ""));
  const unnamed = own.includes("") ? style.indexes : [];
  const indexes = [...new Set([...own, ...unnamed, ...(lock.foreign?.indexes ?? [])].map(withoutCredentials))].filter(
    Boolean,
  );
  return [
    ...indexes.map(
      (url, at) => `${at === 0 && !own.includes("") ? "--index-url" : "--extra-index-url"} ${quoted(url)}`,
    ),
    ...[...new Set(folders)].map((folder) => `--find-links ${quoted(folder)}`),
  ];
}
