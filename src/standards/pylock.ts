// Reads `pylock.toml` (PEP 751), from any tool.
import { PyError } from "../base/error";
import { within } from "../base/within";
import { HASH_NAMES } from "./direct-url";
import { filenameOfUrl } from "./filename";
import { type LockBasis, type LockTraits, STANDARD_TRAITS } from "./lock-traits";
import { type Marker, type MarkerValues, markerHolds, parseMarker } from "./marker";
import { isValidName, type Name, normalizeName } from "./name";
import { parseRequirement, type Requirement } from "./requirement";
import { allows, parseSpecifier } from "./specifier";
import type { Table } from "./toml";
import type { Version } from "./version";

/** `path` is relative to the lock file. A file that has neither it nor `url` is found on its package's index page. */
export interface Place {
  path: string | undefined;
  url: string | undefined;
  subdirectory: string | undefined;
}

export interface LockedFile extends Place {
  name: string;
  size: number | undefined;
  hashes: string[];
}

export interface LockedRequirement extends Requirement {
  /** The position in `packages` of the entry that it leads to, if the lock says. */
  readonly entry?: number | undefined;
}

export interface LockedPackage {
  name: Name;
  version: string | undefined;
  marker: Marker | undefined;
  requiresPython: string;
  /** The URL of the index that it was found on, if the lock says. */
  index: string | undefined;
  /** The names of the packages that it needs, on any machine and with any extra. */
  dependencies: Name[];
  /** As in its metadata, `extra` markers included, if the lock keeps that. */
  requires: LockedRequirement[] | undefined;
  wheels: LockedFile[];
  sdist: LockedFile | undefined;
  archive: LockedFile | undefined;
  directory: (Place & { editable: boolean }) | undefined;
  vcs: (Place & { type: string; commit: string; requestedRevision: string | undefined }) | undefined;
  /** Its `[packages.tool]`, in a pylock.toml. */
  tool?: Table;
  /** In a lock that names no files, the hashes of which the file must have one. */
  hashes?: string[];
  /** Only what it needs is installed. */
  isVirtual?: boolean;
  /** The dependency groups of a workspace member. */
  groups?: Map<Name, LockedRequirement[]>;
  /** Whether the lock seems to have been made without this extra of the package. */
  lacksExtra?(extra: Name): boolean;
}

/** The group that stands for the project's own dependencies in the markers of some locks. */
export const BASE_GROUP = "default" as Name;

/** Where the requirements of a lock start. With neither members nor `requirements`, only the project can tell. */
export interface LockGraph {
  /** The workspace's packages. */
  members: Name[];
  /** The member in the lock's own folder. */
  root: Name | undefined;
  /** What belongs to no package: a script's requirements, and the groups of a workspace's root. */
  requirements: Requirement[] | undefined;
  groups: Map<Name, Requirement[]>;
}

export interface Pylock {
  file: string;
  /** From a later minor version of the format, so parts of it may be unknown. */
  isNewer: boolean;
  createdBy: string;
  requiresPython: string;
  environments: Marker[];
  extras: Name[];
  /** With the default groups, which need not be listed twice. */
  groups: Name[];
  defaultGroups: Name[];
  /** Sets of extras and groups that cannot all be on, each member as `extra:NAME` or `group:NAME`. */
  conflicts: string[][];
  packages: LockedPackage[];
  tool: Table;
  traits: LockTraits;
  /** Set if the markers do not say what is installed, so that the requirements must be followed. */
  graph?: LockGraph | undefined;
  /** The indexes that it lists besides the default one, with their logins. */
  indexes: string[];
  basis?: LockBasis | undefined;
}

export function parsePylock(table: Table): Pylock {
  const version =
    table.string("lock-version") ?? table.fail("lock-version", "is missing, so this is not a PEP 751 lock file");
  if (!/^1(\.|$)/.test(version)) table.fail("lock-version", `is ${version}, and py reads only version 1`);
  const names = (key: string) => table.strings(key).map(normalizeName);
  return {
    file: table.file,
    isNewer: !/^1(\.0)?$/.test(version),
    createdBy: table.string("created-by") ?? "",
    requiresPython: table.string("requires-python") ?? "",
    environments: within(`${table.file}: environments`, () => table.strings("environments").map(parseMarker)),
    extras: names("extras"),
    groups: [...new Set([...names("dependency-groups"), ...names("default-groups")])],
    defaultGroups: names("default-groups"),
    conflicts: parseConflicts(table.table("tool").table("pylaunch")),
    packages: table.tables("packages").map(parsePackage),
    tool: table.table("tool"),
    traits: STANDARD_TRAITS,
    indexes: [],
  };
}

function parseConflicts(table: Table): string[][] {
  const sets = table.values.conflicts ?? [];
  const isSet = (set: unknown) => Array.isArray(set) && set.every((member) => typeof member === "string");
  return Array.isArray(sets) && sets.every(isSet)
    ? sets
    : table.fail("conflicts", "must be a list of lists of strings");
}

function parsePlace(table: Table): Place {
  if (!table.has("path") && !table.has("url")) table.fail("url", "or a path is needed");
  return { path: table.string("path"), url: table.string("url"), subdirectory: table.string("subdirectory") };
}

/** Nearly all of a lock's thousands of files are like this, and need no more checks. */
function usualFile({ name, url, path, subdirectory, size, hashes }: Record<string, unknown>): LockedFile | undefined {
  const sha256 = (hashes as { sha256?: unknown } | undefined)?.sha256;
  if (typeof url !== "string" || typeof sha256 !== "string" || Object.keys(hashes as object).length > 1)
    return undefined;
  if (path !== undefined || subdirectory !== undefined) return undefined;
  if ((name !== undefined && typeof name !== "string") || (size !== undefined && typeof size !== "number"))
    return undefined;
  return {
    path,
    url,
    subdirectory,
    name: name ?? filenameOfUrl(url),
    size,
    hashes: [`sha256:${sha256}`.toLowerCase()],
  };
}

function parseFile(table: Table): LockedFile {
  const usual = usualFile(table.values);
  if (usual) return usual;
  const place = parsePlace(table);
  const listed = table.table("hashes");
  const hashes = listed.keys().map((algorithm) => `${algorithm}:${listed.string(algorithm)}`.toLowerCase());
  if (hashes.length > 0 && !hashes.some((hash) => HASH_NAMES.includes(hash.split(":", 1)[0] ?? ""))) {
    table.fail("hashes", `has none that py can check (${HASH_NAMES.join(", ")})`);
  }
  const name = table.string("name") ?? place.path?.split(/[/\\]/).at(-1) ?? filenameOfUrl(place.url ?? "");
  return { ...place, name, size: table.number("size"), hashes };
}

function parsePackage(table: Table): LockedPackage {
  const name = normalizeName(table.string("name") ?? table.fail("name", "is missing"));
  if (!isValidName(name)) table.fail("name", "is not a valid package name");
  const part = <T>(key: string, parse: (inner: Table) => T) => (table.has(key) ? parse(table.table(key)) : undefined);
  const marker = table.string("marker");
  const own = table.table("tool").table("pylaunch");
  const sources = [
    table.has("vcs"),
    table.has("directory"),
    table.has("archive"),
    table.has("sdist") || table.has("wheels"),
  ];
  if (sources.filter(Boolean).length > 1) throw new PyError(`${table.file}: ${name} has more than one kind of source`);
  return {
    name,
    version: table.string("version"),
    marker:
      marker === undefined ? undefined : within(`${table.file}: the marker of ${name}`, () => parseMarker(marker)),
    requiresPython: table.string("requires-python") ?? "",
    index: table.string("index"),
    dependencies: table
      .tables("dependencies")
      .flatMap((each) => (each.has("name") ? normalizeName(each.string("name") ?? "") : [])),
    requires: own.has("requires")
      ? within(`${table.file}: what ${name} requires`, () => own.strings("requires").map(parseRequirement))
      : undefined,
    tool: table.table("tool"),
    wheels: table.tables("wheels").map(parseFile),
    sdist: part("sdist", parseFile),
    archive: part("archive", parseFile),
    directory: part("directory", (inner) => ({ ...parsePlace(inner), editable: inner.boolean("editable") ?? false })),
    vcs: part("vcs", (inner) => ({
      ...parsePlace(inner),
      type: inner.string("type") ?? inner.fail("type", "is missing"),
      commit: inner.string("commit-id") ?? inner.fail("commit-id", "is missing"),
      requestedRevision: inner.string("requested-revision"),
    })),
  };
}

/** Why the lock was not made for this machine; "" if it was. */
export function machineMismatch(lock: Pylock, markers: MarkerValues, python: Version): string {
  const isListed = lock.environments.length === 0 || lock.environments.some((marker) => markerHolds(marker, markers));
  const machine = `Python ${python.text} on ${markers.sys_platform}, ${markers.platform_machine}`;
  return (
    pythonMismatch(lock, "it", lock.requiresPython, python) ||
    (isListed ? "" : `none of its environments is this one (${machine})`)
  );
}

/** Fails unless the entries can be installed together on this Python, by the standard's steps. */
export function requireInstallable(lock: Pylock, entries: LockedPackage[], python: Version): void {
  const names = new Set<Name>();
  for (const { name, requiresPython } of entries) {
    const mismatch = pythonMismatch(lock, name, requiresPython, python);
    if (mismatch) throw new PyError(`${lock.file}: ${mismatch}`);
    if (names.has(name)) throw new PyError(`${lock.file}: two entries for ${name} apply to this environment`);
    names.add(name);
  }
}

function pythonMismatch({ file }: Pylock, who: string, range: string, python: Version): string {
  const specifier = within(file, () => parseSpecifier(range));
  return allows(specifier, python) ? "" : `${who} requires Python ${range}, and this is ${python.text}`;
}
