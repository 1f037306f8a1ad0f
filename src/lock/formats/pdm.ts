// Reads `pdm.lock`. With the strategy `inherit_metadata` each package has its groups and marker; else it is a graph.
import { within } from "../../base/within";
import { parseLocation } from "../../standards/direct-url";
import { bothMarkers, type Marker } from "../../standards/marker";
import { type Name, normalizeName } from "../../standards/name";
import { BASE_GROUP, type LockedFile, type LockedPackage, type Pylock } from "../../standards/pylock";
import { parseLenientRequirement, type Requirement } from "../../standards/requirement";
import { formatSpecifier, parseLenientSpecifier, type Specifier } from "../../standards/specifier";
import { Table } from "../../standards/toml";
import { memo } from "../../system/memo";
import {
  allOf,
  anyOf,
  checkFormat,
  compared,
  emptyEntry,
  emptyLock,
  filenameAt,
  hashedBasis,
  hashesOf,
  isSelected,
  localOrRemote,
  lockedFile,
  markerReader,
  nameOf,
  namesOf,
  PROJECT_GRAPH,
  placeAt,
  type Reader,
  releaseFiles,
  replaceExtras,
  repositoryUrl,
  requiredString,
  type Surroundings,
} from "./common";

export const readPdmLock: Reader = (text, file, surroundings) => {
  const document = Table.parse(text, file);
  const metadata = document.table("metadata");
  const isNewer = checkFormat(metadata, "lock_version", requiredString(metadata, "lock_version"), 2, "4.5");
  const isFlat = metadata.strings("strategy").includes("inherit_metadata");
  const readMarker = markerReader(file, (marker) => replaceExtras(marker, () => undefined));
  const filesOf = fileReader(metadata);
  const packages = releasesOf(document).map((tables): LockedPackage => {
    const [first] = tables;
    const entry = emptyEntry(nameOf(first), first.string("version"));
    const requires = tables.flatMap(requirementsOf).filter(({ name }) => name !== entry.name);
    const extras = tables.flatMap((table) => table.strings("extras").map(normalizeName));
    const selecting = (table: Table) => bothMarkers(groupsMarker(table), readMarker(table.string("marker")));
    return {
      ...entry,
      ...sourceOf(first, filesOf(first), surroundings),
      marker: isFlat ? anyOf(tables.map(selecting)) : pythonsMarker(pythonsOf(first)),
      dependencies: namesOf(requires),
      requires,
      lacksExtra: (extra) => !extras.includes(extra),
    };
  });
  const sets = metadata.strings("groups").map(normalizeName);
  const groups = sets.filter((group) => group !== BASE_GROUP);
  const installsAll = metadata.has("groups");
  return {
    ...emptyLock(file, "pdm", { command: "pdm lock --update-reuse", installsAll, unnamedIndex: "project" }),
    graph: isFlat ? undefined : PROJECT_GRAPH,
    basis: hashedBasis(metadata.string("content_hash"), installsAll ? sets : undefined),
    ...targetsOf(metadata.tables("targets")),
    isNewer,
    groups,
    defaultGroups: groups,
    packages,
  };
};

/** A release has one table of its own, and one more for each set of its extras that something asks for. */
function releasesOf(document: Table): [Table, ...Table[]][] {
  const releases = new Map<string, Table[]>();
  for (const table of document.tables("package")) {
    const same = memo(releases, `${nameOf(table)} ${table.string("version")}`, () => []);
    if (table.has("extras")) same.push(table);
    else same.unshift(table);
  }
  // Of a package in `excludes`, PDM still writes the tables for its extras, though it installs none of it.
  const isExcluded = ([first]: [Table, ...Table[]]) =>
    first.has("extras") && requirementsOf(first).some(({ name }) => name === nameOf(first));
  return ([...releases.values()] as [Table, ...Table[]][]).filter((tables) => !isExcluded(tables));
}

/** PDM calls both extras and dependency groups "groups". */
function groupsMarker(table: Table): Marker | undefined {
  return anyOf(
    table
      .strings("groups")
      .flatMap((group) => [
        isSelected("dependency_groups", group),
        ...(group === BASE_GROUP ? [] : [isSelected("extras", group)]),
      ]),
  );
}

function pythonsMarker(range: Specifier): Marker | undefined {
  return allOf(range.map(({ operator, operand }) => compared("python_full_version", operator, operand)));
}

function pythonsOf(table: Table): Specifier {
  return parseLenientSpecifier(table.string("requires_python") ?? "");
}

function requirementsOf(table: Table): Requirement[] {
  const asked = anyOf(table.strings("extras").map((extra) => compared("extra", "==", extra)));
  return table.strings("dependencies").flatMap((line) => {
    // An editable or unnamed one is written as for pip.
    const egg = /[#&]egg=([\w.-]+(?:\[[^\]]*\])?)/.exec(line)?.[1];
    if (!egg && /^(-e |[./]|[\w+]+:\/\/)/.test(line)) return [];
    const requirement = within(`${table.file}: what ${nameOf(table)} requires`, () =>
      parseLenientRequirement(egg ?? line.replace(/^-e\s+/, "")),
    );
    return { ...requirement, url: undefined, marker: bothMarkers(requirement.marker, asked) };
  });
}

/** Before lock_version 4.3 the files are at the end, under "NAME VERSION". */
function fileReader(metadata: Table): (table: Table) => LockedFile[] {
  const lists = metadata.table("files");
  const keyOf = (name: Name, version = "") => `${name} ${version}`;
  const keys = new Map(
    lists.keys().map((key) => [keyOf(normalizeName(key.split(/[ []/, 1)[0] ?? ""), key.split(" ").at(-1)), key]),
  );
  const read = (file: Table) => {
    const place = file.has("url") ? placeAt(requiredString(file, "url")) : undefined;
    return lockedFile(place ? filenameAt(place) : requiredString(file, "file"), hashesOf(file), place);
  };
  return (table) =>
    (table.has("files")
      ? table.tables("files")
      : lists.tables(keys.get(keyOf(nameOf(table), table.string("version"))) ?? "")
    ).map(read);
}

function sourceOf(table: Table, files: LockedFile[], { variable }: Surroundings): Partial<LockedPackage> {
  const expand = (text: string) =>
    text
      .replace(/^(file:\/\/\/?\$\{PROJECT_ROOT\}|\{root:uri\})(.*)/, (_, _root, path) => `.${decodeURI(path)}`)
      .replace(/\$\{(\w+)\}/g, (whole, name) => variable(name) || whole);
  const subdirectory = table.string("subdirectory");
  const type = ["git", "hg", "svn", "bzr"].find((key) => table.has(key));
  if (type) {
    const requestedRevision = table.string("ref");
    // An editable checkout is locked without its commit.
    const commit = table.string("revision") ?? requestedRevision ?? "HEAD";
    const url = repositoryUrl(expand(requiredString(table, type)));
    return { vcs: { type, url, path: undefined, subdirectory, commit, requestedRevision } };
  }
  const location = table.string("path") ?? table.string("url");
  if (location === undefined) return releaseFiles(files);
  const place = placeAt(parseLocation(expand(location)).url, subdirectory);
  const source = localOrRemote(place, table.boolean("editable") ?? false);
  const hashes = files.find(({ name }) => name === source.archive?.name)?.hashes ?? [];
  return source.archive ? { archive: { ...source.archive, hashes } } : source;
}

const SYSTEMS = { linux: /linux|alpine/, win32: /^win/, darwin: /^macos/ };

/** What a lock for named platforms has left out cannot be told, so it serves only those. */
function targetsOf(targets: Table[]): Pick<Pylock, "requiresPython" | "environments"> {
  const markerOf = (target: Table) => {
    const system = Object.entries(SYSTEMS).find(([, pattern]) => pattern.test(target.string("platform") ?? ""))?.[0];
    return allOf([pythonsMarker(pythonsOf(target)), system ? compared("sys_platform", "==", system) : undefined]);
  };
  const ranges = new Set(targets.map((target) => formatSpecifier(pythonsOf(target))));
  const isPlain = ranges.size <= 1 && !targets.some((target) => target.has("platform"));
  return {
    requiresPython: ranges.size === 1 ? [...ranges].join() : "",
    environments: isPlain ? [] : [anyOf(targets.map(markerOf)) ?? []].flat(),
  };
}
