// Poetry's table. In Poetry 1 it is the whole project; from Poetry 2 on it may only add to [project].
import { PyError } from "../../base/error";
import { mergeSettings } from "../../requirements/settings";
import type { CoreMetadata } from "../../standards/core-metadata";
import { bothMarkers, type Marker } from "../../standards/marker";
import { isPossible } from "../../standards/marker-feasibility";
import { markerSet } from "../../standards/marker-lowering";
import { type Name, normalizeName } from "../../standards/name";
import { statedMetadata, UNKNOWN_VERSION } from "../../standards/pyproject";
import type { Requirement } from "../../standards/requirement";
import { formatSpecifier } from "../../standards/specifier";
import { Table } from "../../standards/toml";
import { parseVersion } from "../../standards/version";
import { type Declaration, joinGroups, ownSets } from "../declaration";
import type { Reading } from "../reading";
import { extraMarker, extrasIn, tiesOf } from "../ties";
import { poetryHash } from "./content-hash";
import { pythonRange } from "./poetry-constraint";
import { type PoetryDependency, readPoetryDependencies } from "./poetry-dependency";
import { readPoetrySources } from "./poetry-sources";
import { moduleFiles, setupFiles } from "./setuptools";
import { NAMELESS } from "./standard";

const MAIN = normalizeName("main");

export function withPoetry(reading: Reading, document: Table, declared: Declaration): Declaration {
  const table = document.table("tool").table("poetry");
  const { indexes, settings } = readPoetrySources(reading, table);
  const read = (dependencies: Table) => readPoetryDependencies(reading, dependencies, indexes);
  const written = table.table("group");
  const own = [table, written.table(MAIN)].flatMap((each) => read(each.table("dependencies")));
  const groups = reading.options.isDependency ? declared.groups : readGroups(table, declared.groups, read);
  const optional = written.keys().filter((key) => written.table(key).boolean("optional"));
  const [python] = table.table("dependencies").parsed("python", (text) => formatSpecifier(pythonRange(text)));
  const requiresPython = [...new Set([declared.requiresPython, python])].filter(Boolean).join(",");
  const isVirtual = table.boolean("package-mode") === false;
  const isOthers = !isVirtual && isAnotherBackends(reading, document);
  const metadata = isOthers ? undefined : metadataOf(reading, document, own);
  // An entry that nothing selects still says where its package comes from.
  const placed = [...own, ...(metadata?.requires ?? []), ...[...groups.values()].flat()];
  const omits = metadata ? [] : ownSets(declared);
  const hashes = [
    { value: poetryHash(document, true), omits },
    { value: poetryHash(document, false), omits: [...omits, ...declared.groups.keys()] },
  ];
  return {
    ...declared,
    lockInputs: { hashes, constraints: [] },
    requiresPython,
    settings: mergeSettings(declared.settings, settings),
    dependencies: isOthers ? own.filter(({ isOptional }) => !isOptional) : [],
    groups,
    defaultGroups: [...groups.keys()].filter((name) => !optional.map(normalizeName).includes(name)),
    package: {
      metadata: metadata && { ...metadata, requiresPython: metadata.requiresPython || requiresPython },
      isInstalled: isOthers || (!isVirtual && canInstall(reading, document, metadata?.name)),
      isVirtual,
    },
    commands: [...declared.commands, ...table.table("scripts").keys()],
    constraints: [...declared.constraints, ...tiesOf(placed.filter(({ marker }) => extrasIn(marker).length === 0))],
  };
}

/** Poetry only manages the environment, and the package is declared to another backend, as in a setup.py. */
function isAnotherBackends(reading: Reading, document: Table): boolean {
  if (document.has("project") || isBuiltByPoetry(document)) return false;
  return document.table("build-system").has("build-backend") || setupFiles(reading).length > 0;
}

/** Nothing if another backend computes the dependencies. */
function metadataOf(reading: Reading, document: Table, own: PoetryDependency[]): CoreMetadata | undefined {
  const table = document.table("tool").table("poetry");
  const project = document.table("project");
  const dynamic = project.strings("dynamic");
  const name = project.string("name") || table.string("name") || NAMELESS;
  const isPoetrys = table.has("dependencies") || isBuiltByPoetry(document) || !document.has("build-system");
  const standard = new Table(
    { project: { ...project.values, name, ...(isPoetrys && { dynamic: [] }) } },
    document.file,
  );
  const stated = statedMetadata(standard, reading.requirement, false);
  if (!stated) return undefined;
  const hasStandardList = (extra: boolean) =>
    stated.requires.some(({ marker }) => extrasIn(marker).length > 0 === extra);
  const extras = table.table("extras");
  const inExtras = extras.keys().flatMap((extra) => {
    const names = extras.strings(extra).map((text) => normalizeName(/^[\w.-]*/.exec(text.trim())?.[0] ?? ""));
    return own
      .filter((each) => each.isOptional && names.includes(each.name))
      .map((each) => ({ ...each, marker: bothMarkers(each.marker, extraMarker(normalizeName(extra))) }));
  });
  const always = own.filter(({ isOptional }) => !isOptional);
  // Beside a standard list, Poetry's entries only add to the ones there, unless the other list is declared dynamic.
  const standsAlone = (field: string, isExtra: boolean) =>
    stated.requires.length === 0 || (dynamic.includes(field) && !hasStandardList(isExtra));
  const isVersionComputed = document.table("tool").table("poetry-dynamic-versioning").boolean("enable");
  const version = project.has("version") ? stated.version : parseVersion(table.string("version") ?? "");
  return {
    ...stated,
    version: (!isVersionComputed && version) || UNKNOWN_VERSION,
    requires: [
      ...enriched(stated.requires, own),
      ...(standsAlone("dependencies", false) ? always : []),
      ...(standsAlone("optional-dependencies", true) ? inExtras : []),
    ],
    extras: [...new Set([...stated.extras, ...extras.keys().map(normalizeName)])],
  };
}

/** Standard requirements with what Poetry's entries of the same name add: a source, a narrower range, `develop`. */
function enriched(requirements: Requirement[], entries: Requirement[]): Requirement[] {
  return requirements.flatMap((requirement) => {
    // An entry adds nothing to a requirement that it never holds together with.
    const matching = entries.filter(
      ({ name, marker }) =>
        name === requirement.name && (!marker || holdsSomewhere(bothMarkers(requirement.marker, marker))),
    );
    if (matching.length === 0) return requirement;
    return matching.map((entry) => {
      const url = requirement.url ?? entry.url;
      return {
        ...requirement,
        url,
        index: url ? undefined : entry.index,
        editable: entry.editable,
        specifier: url ? [] : [...requirement.specifier, ...entry.specifier],
        marker: bothMarkers(requirement.marker, entry.marker),
      };
    });
  });
}

function holdsSomewhere(marker: Marker | undefined): boolean {
  return ["", ...extrasIn(marker)].some((extra) => isPossible(markerSet(marker, normalizeName(extra))));
}

function readGroups(
  table: Table,
  standard: Map<Name, Requirement[]>,
  read: (dependencies: Table) => Requirement[],
): Map<Name, Requirement[]> {
  const written = new Map(
    table
      .table("group")
      .keys()
      .filter((key) => key !== MAIN)
      .map((key) => [normalizeName(key), table.table("group").table(key)]),
  );
  const own = new Map(standard);
  for (const [name, group] of written) {
    const [entries, listed = []] = [read(group.table("dependencies")), standard.get(name)];
    own.set(name, listed.length > 0 ? enriched(listed, entries) : entries);
  }
  const legacy = table.has("dev-dependencies")
    ? [[normalizeName("dev"), read(table.table("dev-dependencies"))] as const]
    : [];
  const groups = joinGroups(own, legacy);
  const withIncluded = (name: Name, through: Name[]): Requirement[] => {
    const list = name === MAIN ? [] : groups.get(name);
    if (!list)
      throw new PyError(`${table.file}: the group "${through.at(-1)}" includes "${name}", which is not defined`);
    if (through.includes(name))
      throw new PyError(`${table.file}: dependency groups include each other: ${[...through, name].join(" -> ")}`);
    const included = written.get(name)?.strings("include-groups") ?? [];
    return [...list, ...included.flatMap((other) => withIncluded(normalizeName(other), [...through, name]))];
  };
  return new Map([...groups.keys()].map((name) => [name, withIncluded(name, [])]));
}

function isBuiltByPoetry(document: Table): boolean {
  return document.table("build-system").string("build-backend")?.includes("poetry") ?? false;
}

/** Many applications are in package mode only because that is the default, and have nothing that Poetry could install. */
function canInstall(reading: Reading, document: Table, name: Name | undefined): boolean {
  const table = document.table("tool").table("poetry");
  const hasBackend = document.table("build-system").has("build-backend");
  if (!name || (document.has("build-system") && document.has("project") && !isBuiltByPoetry(document))) return true;
  const module = name.replaceAll("-", "_");
  const hasCode = table.has("packages") || table.has("build") || reading.hasAny(...moduleFiles(name));
  if (hasCode && !hasBackend)
    reading.cannotHonour(
      `${document.file}: [build-system] names no backend, so only the project's dependencies are installed`,
    );
  if (!hasCode && hasBackend)
    reading.cannotHonour(
      `${document.file}: there is no package ${module} to install, so only its dependencies are; package-mode = false in [tool.poetry] says so`,
    );
  return hasCode && hasBackend;
}
