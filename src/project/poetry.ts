// Poetry's table. In Poetry 1 it is the whole project; from Poetry 2 on it may only add to [project].
import { join } from "node:path";
import { PyError } from "../base/error";
import { mergeSettings, type Settings } from "../requirements/settings";
import type { CoreMetadata } from "../standards/core-metadata";
import { bothMarkers } from "../standards/marker";
import { type Name, normalizeName } from "../standards/name";
import { statedMetadata, UNKNOWN_VERSION } from "../standards/pyproject";
import type { Requirement } from "../standards/requirement";
import { formatSpecifier } from "../standards/specifier";
import { Table } from "../standards/toml";
import { parseVersion } from "../standards/version";
import { type Declaration, joinGroups, statedRequirements } from "./declaration";
import { loginFromVariables, type NamedIndex, namedIndex, publicIndex, urlsOf } from "./indexes";
import { pythonRange } from "./poetry-constraint";
import { type PoetryDependency, readPoetryDependencies } from "./poetry-dependency";
import type { Reading } from "./reading";
import { extraMarker, extrasIn, tiesOf } from "./ties";

/** The name of an application that has none. Poetry calls it so too. */
const NAMELESS = "non-package-mode" as Name;

export function withPoetry(reading: Reading, document: Table, declared: Declaration): Declaration {
  const table = document.table("tool").table("poetry");
  const { indexes, settings } = readSources(reading, table);
  const read = (dependencies: Table) => readPoetryDependencies(reading, dependencies, indexes);
  const metadata = metadataOf(reading, document, read(table.table("dependencies")));
  const groups = reading.options.isDependency ? declared.groups : readGroups(table, declared.groups, read);
  const optional = table
    .table("group")
    .keys()
    .filter((key) => table.table("group").table(key).boolean("optional"));
  const [python] = table.table("dependencies").parsed("python", (text) => formatSpecifier(pythonRange(text)));
  const requiresPython = [...new Set([declared.requiresPython, python])].filter(Boolean).join(",");
  const isVirtual = table.boolean("package-mode") === false;
  const result: Declaration = {
    ...declared,
    requiresPython,
    settings: mergeSettings(declared.settings, settings),
    dependencies: [],
    groups,
    defaultGroups: [...groups.keys()].filter((name) => !optional.map(normalizeName).includes(name)),
    package: {
      metadata: metadata && { ...metadata, requiresPython: metadata.requiresPython || requiresPython },
      isInstalled: !isVirtual && document.has("build-system") && hasCode(reading, document, metadata?.name),
      isVirtual,
    },
    commands: [...declared.commands, ...table.table("scripts").keys()],
  };
  return { ...result, constraints: [...declared.constraints, ...tiesOf(statedRequirements(result))] };
}

/** Nothing if another backend computes the dependencies. */
function metadataOf(reading: Reading, document: Table, own: PoetryDependency[]): CoreMetadata | undefined {
  const table = document.table("tool").table("poetry");
  const project = document.table("project");
  const dynamic = project.strings("dynamic");
  const name = project.string("name") ?? table.string("name") ?? NAMELESS;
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
    const extras = extrasIn(requirement.marker).map(normalizeName);
    const matching = entries.filter(({ name, marker }) => {
      const wanted = extrasIn(marker).map(normalizeName);
      return (
        name === requirement.name &&
        (wanted.length === 0 || extras.length === 0 || extras.some((each) => wanted.includes(each)))
      );
    });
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

function readGroups(
  table: Table,
  standard: Map<Name, Requirement[]>,
  read: (dependencies: Table) => Requirement[],
): Map<Name, Requirement[]> {
  const written = new Map(
    table
      .table("group")
      .keys()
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
    const list = groups.get(name);
    if (!list)
      throw new PyError(`${table.file}: the group "${through.at(-1)}" includes "${name}", which is not defined`);
    if (through.includes(name))
      throw new PyError(`${table.file}: dependency groups include each other: ${[...through, name].join(" -> ")}`);
    const included = written.get(name)?.strings("include-groups") ?? [];
    return [...list, ...included.flatMap((other) => withIncluded(normalizeName(other), [...through, name]))];
  };
  return new Map([...groups.keys()].map((name) => [name, withIncluded(name, [])]));
}

/**
 * Primary sources are searched together, and take the place of the public index unless it is one of them. A
 * supplemental one serves the names that those lack, and an explicit one only those that name it.
 */
function readSources(reading: Reading, table: Table): { indexes: NamedIndex[]; settings: Partial<Settings> } {
  const sources = table.tables("source").map((entry) => {
    const name = entry.string("name") ?? entry.fail("name", "is missing");
    const url = entry.string("url") ?? (name.toLowerCase() === "pypi" ? "" : entry.fail("url", "is missing"));
    const login = loginFromVariables(reading, "POETRY_HTTP_BASIC", name);
    const index = url ? namedIndex(reading, name, url, login, /\.html?$/.test(url)) : publicIndex(reading, name);
    const priority = entry.string("priority") ?? (entry.boolean("secondary") ? "secondary" : "primary");
    if (!["default", "primary", "secondary", "supplemental", "explicit"].includes(priority))
      entry.fail("priority", 'must be "primary", "supplemental" or "explicit"');
    return { ...index, priority };
  });
  const having = (...priorities: string[]) => sources.filter(({ priority }) => priorities.includes(priority));
  const isPublicImplied =
    having("default", "primary").length === 0 && !sources.some(({ name }) => /^pypi$/i.test(name));
  const implied = isPublicImplied ? [publicIndex(reading, "pypi")] : [];
  const primary = [...having("default", "primary"), ...implied];
  const fallback = having("secondary", "supplemental");
  const simple = (indexes: NamedIndex[]) => urlsOf(indexes.filter(({ isFlat }) => !isFlat));
  if (primary.length > 1 && fallback.length > 0)
    reading.cannotHonour(
      `${table.file}: beside a supplemental source, py takes a package from the first primary source that has it, not the newest of all`,
      reading.has("poetry.lock"),
    );
  const settings = {
    indexes: fallback.length > 0 ? simple([...primary, ...fallback]) : [],
    extraIndexUrls: fallback.length > 0 ? [] : simple(primary.filter(({ isPublic }) => !isPublic)),
    noPypi: ![...primary, ...fallback].some(({ isPublic }) => isPublic),
    findLinks: urlsOf([...primary, ...fallback].filter(({ isFlat }) => isFlat)),
    logins: sources.flatMap(({ logins }) => logins),
  };
  return { indexes: [...sources, ...implied], settings };
}

function isBuiltByPoetry(document: Table): boolean {
  return document.table("build-system").string("build-backend")?.startsWith("poetry") ?? false;
}

/** Many applications are in package mode only because that is the default, and have nothing that Poetry could install. */
function hasCode(reading: Reading, document: Table, name: Name | undefined): boolean {
  const table = document.table("tool").table("poetry");
  if (!name || !isBuiltByPoetry(document) || table.has("packages") || table.has("build")) return true;
  const module = name.replaceAll("-", "_");
  const places = [module, `${module}.py`].flatMap((each) => [each, join("src", each)]);
  if (places.some((place) => reading.context.inputs.witness("kind", join(reading.folder(), place)) !== "absent"))
    return true;
  reading.cannotHonour(
    `${document.file}: there is no package ${module} to install, so only its dependencies are; package-mode = false in [tool.poetry] says so`,
  );
  return false;
}
