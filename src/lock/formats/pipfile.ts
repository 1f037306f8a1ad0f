// Reads `Pipfile.lock`: for each category, a flat list of versions with hashes but no file names.
import { PyError } from "../../base/error";
import { parseLocation, withoutCredentials } from "../../standards/direct-url";
import { bothMarkers, type Marker } from "../../standards/marker";
import { isValidName, type Name, normalizeName } from "../../standards/name";
import { BASE_GROUP, type LockedPackage } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import { memo } from "../../system/memo";
import { isPinned } from "../release-files";
import {
  allOf,
  anyOf,
  checkableHash,
  checkFormat,
  emptyEntry,
  emptyLock,
  hashedBasis,
  isSelected,
  localOrRemote,
  markerReader,
  placeAt,
  type Reader,
  replaceExtras,
  repositoryUrl,
  requiredString,
  type Surroundings,
} from "./common";

/** A package may have these as keys of their own, each with the rest of a comparison. */
const MARKER_KEYS = ["os_name", "sys_platform", "platform_machine", "platform_system", "python_version"];

export const readPipfileLock: Reader = (text, file, surroundings) => {
  const document = parseJson(text, file);
  const meta = document.table("_meta");
  if (!document.has("_meta")) document.fail("_meta", "is missing, so this is no lock of Pipenv's");
  // The first releases of Pipenv wrote no version.
  checkFormat(meta, "pipfile-spec", String(meta.number("pipfile-spec") ?? 1), 1, "6");
  const sources = sourcesOf(meta, surroundings);
  const readMarker = markerReader(file, (marker) => replaceExtras(marker, () => undefined));
  const categories = [...new Set(["default", ...document.keys()])].filter((key) => key !== "_meta");
  const listed = new Map<Name, Listed[]>();
  for (const category of categories) {
    const section = document.table(category);
    for (const key of section.keys()) {
      if (!isValidName(key)) section.fail(key, "is not a valid package name");
      const name = normalizeName(key);
      const version = section.values[key];
      const table =
        typeof version === "string" ? new Table({ version }, file, `${category}.${key}.`) : section.table(key);
      const written = MARKER_KEYS.filter((each) => table.has(each)).map((each) => `${each} ${table.string(each)}`);
      const marker = allOf([table.string("markers"), table.string("os_markers"), ...written].map(readMarker));
      const entry = entryOf(name, table, sources, surroundings);
      // Pipenv does not resolve a package whose marker fails on the machine that locks, and copies its range instead.
      if (!marker && !isPinned(entry)) table.fail("version", "names no one version");
      memo(listed, name, () => []).push({ entry, group: groupOf(category), marker });
    }
  }
  const indexes = [...sources.values()].filter((url) => url !== undefined);
  return {
    ...emptyLock(file, "pipenv", { command: "pipenv lock", isIndexHint: true, revisions: "none" }),
    indexes,
    basis: hashedBasis(meta.table("hash").string("sha256")),
    groups: categories.map(groupOf).filter((group) => group !== BASE_GROUP),
    packages: [...listed.values()].flatMap(merged),
  };
};

interface Listed {
  entry: LockedPackage;
  group: Name;
  marker: Marker | undefined;
}

function parseJson(text: string, file: string): Table {
  try {
    return new Table({ ...JSON.parse(text) }, file);
  } catch (error) {
    throw new PyError(`${file}: this is not valid JSON: ${(error as Error).message}`);
  }
}

function groupOf(category: string): Name {
  return normalizeName(category === "develop" ? "dev" : category);
}

function expand(text: string, { variable }: Surroundings): string {
  return text.replace(/\$(?:\{(\w+)\}|(\w+))/g, (whole, braced, bare) => variable(braced ?? bare) || whole);
}

/** The URL of each source by its name, the first being the main one; nothing for the default index. */
function sourcesOf(meta: Table, surroundings: Surroundings): Map<string, string | undefined> {
  return new Map(
    meta.tables("sources").map((source) => {
      const url = expand(requiredString(source, "url"), surroundings);
      return [source.string("name") ?? url, surroundings.isDefaultIndex(url) ? undefined : url];
    }),
  );
}

function entryOf(
  name: Name,
  table: Table,
  sources: Map<string, string | undefined>,
  surroundings: Surroundings,
): LockedPackage {
  const extras = table.strings("extras").map(normalizeName);
  const entry = {
    ...emptyEntry(name, /^===?\s*([^*,]+)$/.exec(table.string("version") ?? "")?.[1]),
    lacksExtra: (extra: Name) => !extras.includes(extra),
  };
  const hashes = table.strings("hashes").map((hash) => checkableHash(table, "hashes", hash));
  const type = ["git", "hg", "svn", "bzr"].find((key) => table.has(key));
  if (type) {
    const written = repositoryUrl(expand(requiredString(table, type), surroundings));
    const { url, revision, subdirectory = table.string("subdirectory") } = parseLocation(`git+${written}`);
    const commit = table.string("ref") ?? revision ?? "HEAD";
    return { ...entry, vcs: { type, url, path: undefined, subdirectory, commit, requestedRevision: undefined } };
  }
  const location = table.string("path") ?? table.string("file");
  if (location !== undefined) {
    const { url, subdirectory = table.string("subdirectory") } = parseLocation(expand(location, surroundings));
    const place = placeAt(url.replace(/^file:(?!\/)/, ""), subdirectory);
    return { ...entry, ...localOrRemote(place, table.boolean("editable") ?? false), hashes };
  }
  const named = table.string("index") ?? "";
  const index = sources.has(named) ? sources.get(named) : [...sources.values()][0];
  return { ...entry, hashes, index: index && withoutCredentials(index) };
}

/** One entry for each version of a package. Where categories disagree, the earlier wins, as `default` does in Pipenv. */
function merged(listed: Listed[]): LockedPackage[] {
  const keyOf = ({ entry }: Listed) => JSON.stringify([entry.version, entry.vcs, entry.directory, entry.archive]);
  const versions = new Map<string, Listed[]>();
  for (const each of listed) memo(versions, keyOf(each), () => []).push(each);
  const earlier: Marker[] = [];
  return [...versions.values()].map((same) => {
    const where = anyOf(same.map(({ group, marker }) => bothMarkers(isSelected("dependency_groups", group), marker)));
    const marker = allOf([where, ...earlier]);
    earlier.push(...same.map(({ group }) => isSelected("dependency_groups", group, false)));
    const lacksExtra = (extra: Name) => same.every(({ entry }) => entry.lacksExtra?.(extra));
    return { ...(same[0] as Listed).entry, marker, lacksExtra };
  });
}
