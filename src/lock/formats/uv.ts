// Reads `uv.lock` and `SCRIPT.py.lock`: a graph whose edges carry the markers.
import { withoutCredentials } from "../../standards/direct-url";
import { bothMarkers, type Marker } from "../../standards/marker";
import { type Name, normalizeName } from "../../standards/name";
import type { LockedFile, LockedPackage, LockedRequirement } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import { memo } from "../../system/memo";
import { switchName } from "../conflicts";
import {
  anyOf,
  checkFormat,
  compared,
  emptyEntry,
  emptyLock,
  filenameAt,
  hashesOf,
  isSelected,
  lockedFile,
  markerReader,
  nameOf,
  namesOf,
  placeAt,
  type Reader,
  replaceExtras,
  requiredString,
  type Surroundings,
} from "./common";
import { listsOf, recordedBasis, repositoryOf, statedRequirement } from "./uv-basis";

type ReadMarker = ReturnType<typeof markerReader>;

export const readUvLock: Reader = (text, file, surroundings) => {
  const document = Table.parse(text, file);
  const version = document.number("version") ?? document.fail("version", "is missing, so this is no lock of uv's");
  checkFormat(document, "version", String(version), 1, "1");
  // The first releases of the format called them distributions.
  const tables = document.tables(document.has("distribution") ? "distribution" : "package");
  const manifest = document.table("manifest");
  const rootTable = tables.find((table) =>
    ["editable", "virtual"].some((key) => table.table("source").string(key) === "."),
  );
  const root = rootTable && nameOf(rootTable);
  const readMarker = markerReader(file, (marker) => withSwitches(marker, root));
  const readFork = markerReader(file, (marker) => replaceExtras(marker, () => undefined));
  const readEdge = edgeReader(tables, readMarker);
  const askedExtras = extrasAskedFor(tables, manifest);
  const packages = tables.map((table): LockedPackage => {
    const name = nameOf(table);
    const requires = requirementsOf(table, readEdge);
    return {
      ...emptyEntry(name, table.string("version")),
      ...sourceOf(table, surroundings),
      marker: anyOf(table.strings("resolution-markers").map(readFork)),
      dependencies: namesOf(requires),
      requires,
      groups: groupsOf(table, readEdge),
      lacksExtra: (extra) => !askedExtras.has(`${name}[${extra}]`) && !extrasOf(table).includes(extra),
    };
  });
  const stated = (table: Table) => statedRequirement(table, readMarker);
  const members = manifest.has("members") ? manifest.strings("members").map(normalizeName) : root ? [root] : [];
  const groups = listsOf(manifest.table("dependency-groups"), stated);
  const graph = { members, root, groups, requirements: manifest.tables("requirements").map(stated) };
  const own = tables.filter((table) => members.includes(nameOf(table)));
  const command = file.endsWith("uv.lock") ? "uv lock" : "uv lock --script";
  return {
    ...emptyLock(file, "uv", { command }),
    graph,
    basis: recordedBasis(tables, manifest),
    requiresPython: document.string("requires-python") ?? "",
    environments: document.strings("supported-markers").flatMap((marker) => readFork(marker) ?? []),
    extras: [...new Set(own.flatMap(extrasOf))],
    groups: [...new Set([...groups.keys(), ...own.flatMap((table) => [...groupsOf(table, readEdge).keys()])])],
    conflicts: conflictsOf(document, root),
    packages,
  };
};

function sourceOf(table: Table, { isDefaultIndex }: Surroundings): Partial<LockedPackage> {
  const source = table.table("source");
  const wheels = table.tables("wheels");
  const registry = source.string("registry");
  if (registry !== undefined) {
    const file = (each: Table) => registryFile(each, registry);
    return {
      index: placeAt(registry).url && !isDefaultIndex(registry) ? withoutCredentials(registry) : undefined,
      wheels: wheels.map(file),
      sdist: table.has("sdist") ? file(table.table("sdist")) : undefined,
    };
  }
  const repository = source.string("git");
  if (repository !== undefined) {
    const vcs = repositoryOf(repository);
    return vcs.commit ? { vcs } : source.fail("git", "names no commit");
  }
  const archive = source.string("url") ?? source.string("path");
  if (archive !== undefined) {
    const place = placeAt(archive, source.string("subdirectory"));
    return { archive: lockedFile(filenameAt(place), hashesOf(wheels[0] ?? table.table("sdist")), place) };
  }
  const kind =
    ["editable", "directory", "virtual"].find((key) => source.has(key)) ??
    table.fail("source", "is of a kind that py does not know");
  const directory = { ...placeAt(requiredString(source, kind)), editable: kind === "editable" };
  return { directory, isVirtual: kind === "virtual" };
}

/** The files of an index in a folder are named relative to it. */
function registryFile(table: Table, registry: string): LockedFile {
  const path = table.string("path");
  const isRelative = path !== undefined && !/^([a-z]:)?[/\\]/i.test(path);
  const place = placeAt(isRelative ? `${registry}/${path}` : (path ?? requiredString(table, "url")));
  return lockedFile(table.string("filename") ?? filenameAt(place), hashesOf(table), place, table.number("size"));
}

/** An edge gives a version and a source only where the name alone would fit several entries. */
function edgeReader(tables: Table[], readMarker: ReadMarker): (edge: Table) => LockedRequirement {
  const positions = new Map<Name, number[]>();
  for (const [at, table] of tables.entries()) memo(positions, nameOf(table), () => []).push(at);
  return (edge) => {
    const name = nameOf(edge);
    const agrees = (at: number, key: string) =>
      !edge.has(key) || JSON.stringify(edge.values[key]) === JSON.stringify(tables[at]?.values[key]);
    const entry =
      positions.get(name)?.find((at) => agrees(at, "version") && agrees(at, "source")) ??
      edge.fail("name", `is ${name}, which has no such entry; the file may have been merged wrongly`);
    const extras = edge.strings("extra").map(normalizeName);
    return { name, extras, specifier: [], marker: readMarker(edge.string("marker")), entry };
  };
}

function requirementsOf(table: Table, readEdge: (edge: Table) => LockedRequirement): LockedRequirement[] {
  const optional = [...listsOf(table.table("optional-dependencies"), readEdge)].flatMap(([extra, edges]) =>
    edges.map((edge) => ({ ...edge, marker: bothMarkers(edge.marker, compared("extra", "==", extra)) })),
  );
  return [...table.tables("dependencies").map(readEdge), ...optional];
}

/** A group without edges is named only in the metadata. */
function groupsOf(table: Table, readEdge: (edge: Table) => LockedRequirement): Map<Name, LockedRequirement[]> {
  const named = table.table("metadata").table("requires-dev").keys();
  return new Map([
    ...named.map((group): [Name, LockedRequirement[]] => [normalizeName(group), []]),
    ...listsOf(table.table(table.has("dependency-groups") ? "dependency-groups" : "dev-dependencies"), readEdge),
  ]);
}

function extrasOf(table: Table): Name[] {
  const provided = table.table("metadata").strings("provides-extras");
  return [...provided, ...table.table("optional-dependencies").keys()].map(normalizeName);
}

/** Each `name[extra]` that a local package asked for. An extra that adds nothing leaves no other trace. */
function extrasAskedFor(tables: Table[], manifest: Table): Set<string> {
  const grouped = (lists: Table) => lists.keys().flatMap((key) => lists.tables(key));
  const stated = tables
    .map((table) => table.table("metadata"))
    .flatMap((metadata) => [...metadata.tables("requires-dist"), ...grouped(metadata.table("requires-dev"))]);
  return new Set(
    [...stated, ...manifest.tables("requirements"), ...grouped(manifest.table("dependency-groups"))].flatMap((each) =>
      each.strings("extras").map((extra) => `${nameOf(each)}[${normalizeName(extra)}]`),
    ),
  );
}

/** uv tests what is switched on as `extra == 'KIND-LENGTH-PACKAGE-NAME'`, where LENGTH is that of PACKAGE. */
function withSwitches(marker: Marker, root: Name | undefined): Marker | undefined {
  return replaceExtras(marker, (encoded, isOn) => {
    const [, kind = "extra", length, rest = encoded] = /^(extra|group|project)-(\d+)-(.*)$/.exec(encoded) ?? [];
    const owner = length ? normalizeName(rest.slice(0, Number(length))) : root;
    return isSelected("extras", switchName(kind, length ? rest.slice(Number(length) + 1) : rest, owner, root), isOn);
  });
}

/** No two of one of uv's sets go together. */
function conflictsOf(document: Table, root: Name | undefined): string[][] {
  const sets = document.values.conflicts ?? [];
  if (!Array.isArray(sets)) return document.fail("conflicts", "must be a list");
  return sets.flatMap((conflicts) => {
    const items = new Table({ conflicts }, document.file).tables("conflicts").map((item) => {
      const kind = ["extra", "group"].find((key) => item.has(key)) ?? "project";
      const owner = item.string("package");
      return switchName(kind, normalizeName(item.string(kind) ?? ""), owner ? normalizeName(owner) : root, root);
    });
    return items.flatMap((first, at) => items.slice(at + 1).map((second) => [first, second]));
  });
}
