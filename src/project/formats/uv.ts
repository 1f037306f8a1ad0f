// What uv's table adds to a project or a script.
import { join } from "node:path";
import { upward } from "../../locate/host";
import { isTrusted } from "../../locate/trust";
import { mergeSettings } from "../../requirements/settings";
import { bothMarkers, parseMarker } from "../../standards/marker";
import { type Name, normalizeName } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { parseSpecifier } from "../../standards/specifier";
import { Table } from "../../standards/toml";
import { type Declaration, joinGroups, mapRequirements, statedRequirements } from "../declaration";
import type { Reading } from "../reading";
import { exclusionOf, tiesOf } from "../ties";
import { readDefaultGroups } from "../tool-table";
import { pythonMarker } from "./poetry-constraint";
import { readUvPackageSettings } from "./uv-packages";
import { readUvIndexes, readUvSettings, type UvIndex } from "./uv-settings";
import { applySources, effectsOf, readUvSources, type UvSources } from "./uv-sources";

/** What a project takes from the root of its workspace, or has by itself. */
export interface UvScope {
  members: ReadonlyMap<Name, string>;
  indexes: UvIndex[];
  sources: UvSources;
}

export const NO_WORKSPACE: UvScope = { members: new Map(), indexes: [], sources: new Map() };

/** The indexes and sources that hold in a table: its own, and then those of `outer`. */
export function uvScope(reading: Reading, table: Table, outer: UvScope): UvScope {
  const indexes = [...readUvIndexes(reading, table), ...outer.indexes];
  if (!table.has("sources") && !table.has("no-sources-package")) return { ...outer, indexes };
  const own = table.boolean("no-sources") ? [] : readUvSources(reading, table.table("sources"), { ...outer, indexes });
  const sources = new Map([...outer.sources, ...own]);
  for (const name of table.strings("no-sources-package")) sources.delete(normalizeName(name));
  return { members: outer.members, indexes, sources };
}

/** The part that each member of a workspace has for itself: its groups, its sources, and whether it is installed. */
export function withUvProject(reading: Reading, table: Table, declared: Declaration, scope: UvScope): Declaration {
  const development = table.parsed("dev-dependencies", reading.requirement);
  const groups = joinGroups(
    declared.groups,
    table.has("dev-dependencies") ? [[normalizeName("dev"), development]] : [],
  );
  const isPackage = table.boolean("package");
  const own = declared.package && {
    ...declared.package,
    ...(isPackage !== undefined && { isInstalled: isPackage, isVirtual: !isPackage }),
  };
  const pythons = groupPythons(table.table("dependency-groups"));
  const placed = mapRequirements({ ...declared, groups, package: own }, (requirement, group) => {
    const marker = bothMarkers(requirement.marker, group && pythons.get(group));
    return applySources(scope.sources, { ...requirement, marker }, group);
  });
  const { ties, virtual } = effectsOf(scope.sources);
  return {
    ...placed,
    constraints: declared.constraints.concat(ties),
    defaultGroups: readDefaultGroups(table, groups) ?? declared.defaultGroups,
    conflicts: table.has("conflicts") ? readConflicts(table, declared) : [],
    virtual,
    settings: mergeSettings(declared.settings, { logins: scope.indexes.flatMap(({ logins }) => logins) }),
  };
}

/** The part that only the root of a workspace has. `configuration` is the table itself, or a uv.toml. */
export function withUvSettings(
  reading: Reading,
  table: Table,
  declared: Declaration,
  { scope, configuration, isLocked }: { scope: UvScope; configuration: UvConfiguration; isLocked: boolean },
): Declaration {
  const holding = (key: string) => (configuration.table.has(key) ? configuration.table : table);
  const listed = (key: string, parse: (text: string) => Requirement[]) => {
    const entries: unknown[] = [holding(key).values[key] ?? []].flat();
    const texts = entries.filter((each) => typeof each === "string");
    if (texts.length < entries.length)
      reading.cannotHonour(`${table.file}: the tables in uv's ${key} are not honoured when py resolves`, isLocked);
    return table.at(key, () => texts.flatMap(parse));
  };
  const placed = (text: string) => applySources(scope.sources, reading.requirement(text), undefined);
  const indexes =
    configuration.table === table ? scope.indexes : readUvIndexes(configuration.reading, configuration.table);
  const buildConstraints = { "build-constraint-dependencies": table.values["build-constraint-dependencies"] ?? [] };
  const settings = new Table({ ...buildConstraints, ...configuration.table.values }, configuration.table.file);
  const constraints = listed("constraint-dependencies", (text) => [reading.requirement(text)]);
  return {
    ...declared,
    lockInputs: { hashes: declared.lockInputs?.hashes ?? [], constraints },
    settings: mergeSettings(
      declared.settings,
      readUvSettings(configuration.reading, settings, indexes, isLocked),
      readUvPackageSettings(configuration.reading, settings, (each) => placedForBuild(scope, declared, each)),
    ),
    constraints: [...declared.constraints, ...constraints],
    overrides: [
      ...declared.overrides,
      ...listed("override-dependencies", placed),
      ...listed("exclude-dependencies", (name) => [exclusionOf(normalizeName(name))]),
    ],
    environments: holding("environments").parsed("environments", parseMarker),
  };
}

/** A name that has no source may still be tied by a URL among the project's requirements. */
function placedForBuild({ sources }: UvScope, declared: Declaration, requirement: Requirement): Requirement[] {
  const { name, url } = requirement;
  if (url || sources.has(name)) return applySources(sources, requirement, undefined);
  const own = tiesOf(statedRequirements(declared).filter((each) => each.name === name)).map(({ url, marker }) => ({
    place: { url },
    marker,
    extra: undefined,
    group: undefined,
    isVirtual: false,
  }));
  return applySources(new Map([[name, own]]), requirement, undefined);
}

export interface UvConfiguration {
  table: Table;
  /** Its paths start from the folder of the table's file. */
  reading: Reading;
}

/** A uv.toml beside the project takes the place of its table's settings; one further up counts if it has no table. */
export function uvConfiguration(reading: Reading, table: Table): UvConfiguration {
  const { host, inputs } = reading.context;
  const folders = table.keys().length > 0 ? [reading.folder()] : upward(reading.folder());
  const folder = folders.find((each) => inputs.isFile(join(each, "uv.toml")) && isTrusted(host, join(each, "uv.toml")));
  if (folder === undefined) return { table, reading };
  return { table: reading.document(join(folder, "uv.toml")), reading: reading.from(folder) };
}

/** The Pythons that `[tool.uv.dependency-groups]` limits some groups to. */
function groupPythons(table: Table) {
  return new Map(
    table.keys().map((key) => {
      const range = table.table(key).parsed("requires-python", parseSpecifier);
      return [normalizeName(key), range.length > 0 ? pythonMarker(range) : undefined];
    }),
  );
}

/** Each item is `extra:NAME` or `group:NAME`. One of another member starts with `MEMBER/`, or is just that. */
function readConflicts(table: Table, declared: Declaration): string[][] {
  const sets = table.values.conflicts;
  if (!Array.isArray(sets)) return table.fail("conflicts", "must be a list of lists");
  return sets.map((items) =>
    new Table({ conflicts: items }, table.file).tables("conflicts").map((item) => {
      const kind = ["extra", "group"].find((key) => item.has(key));
      const owner = item.has("package") ? normalizeName(item.string("package") ?? "") : undefined;
      const isOwn = kind && (!owner || owner === declared.name);
      return `${isOwn ? "" : `${owner}/`}${kind ? `${kind}:${normalizeName(item.string(kind) ?? "")}` : ""}`;
    }),
  );
}

/** For a folder whose packages `file` lists, which is not for uv. */
export function noteUnusedUvFile(reading: Reading, file: string): void {
  if (reading.has("uv.toml"))
    reading.cannotHonour(
      `${join(reading.folder(), "uv.toml")} is not honoured: it applies to a pyproject.toml or a setup.py, and not to ${file}`,
    );
}
