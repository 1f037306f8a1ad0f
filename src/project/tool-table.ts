// [tool.pylaunch], which counts for more than any other tool's table.
import { nearMiss } from "../base/suggest";
import { ALL, mergeSettings, nameList, type Settings } from "../requirements/settings";
import { parseMarker } from "../standards/marker";
import { type Name, normalizeName } from "../standards/name";
import { formatRequirement } from "../standards/requirement";
import type { Table } from "../standards/toml";
import { readCutoff } from "./cutoffs";
import type { Declaration, DeclaredTask } from "./declaration";
import type { Reading } from "./reading";

const KEYS = [
  "index",
  "no-pypi",
  "find-links",
  "allow-source",
  "exclude-newer",
  "pre",
  "resolution",
  "environments",
  "override",
  "constraint",
  "build-constraint",
  "no-build-isolation",
  "config-settings",
  "default-groups",
  "tasks",
];

export function withToolTable(reading: Reading, document: Table, declared: Declaration): Declaration {
  const table = document.table("tool").table("pylaunch");
  if (reading.options.isDependency) return declared;
  for (const key of table.keys().filter((each) => !KEYS.includes(each))) {
    const meant = nearMiss(key, KEYS);
    reading.cannotHonour(
      `${table.file}: [tool.pylaunch] has no setting "${key}"${meant && `; did you mean "${meant}"?`}`,
    );
  }
  const { tasks: _tasks, ...toolTable } = table.values;
  const overrides = table.parsed("override", reading.requirement);
  return {
    ...declared,
    toolTable,
    // Another tool's lock knows nothing of these, so it has to be checked against them.
    lockInputs: table.has("constraint") || table.has("override") ? undefined : declared.lockInputs,
    settings: mergeSettings(readSettings(reading, table), declared.settings),
    constraints: [...table.parsed("constraint", reading.requirement), ...declared.constraints],
    overrides: [...overrides, ...declared.overrides.filter(({ name }) => !overrides.some((own) => own.name === name))],
    environments: table.has("environments") ? table.parsed("environments", parseMarker) : declared.environments,
    defaultGroups: readDefaultGroups(table, declared.groups) ?? declared.defaultGroups,
    tasks: new Map([...declared.tasks, ...readTasks(table.table("tasks"), "pylaunch")]),
  };
}

function readSettings(reading: Reading, table: Table): Partial<Settings> {
  const places = (key: string) => table.parsed(key, (place) => reading.indexUrl(place));
  const packages = (key: string) =>
    typeof table.values[key] === "boolean" ? (table.boolean(key) ? [ALL] : []) : nameList(table.stringOrStrings(key));
  return {
    indexes: places("index"),
    noPypi: table.boolean("no-pypi"),
    findLinks: places("find-links"),
    allowSource: packages("allow-source"),
    noBuildIsolation: packages("no-build-isolation"),
    configSettings: configPairs(table.table("config-settings")),
    excludeNewer: readCutoff(table, "exclude-newer"),
    pre: table.boolean("pre"),
    resolution: readResolution(table),
    buildConstraints: table.parsed("build-constraint", reading.requirement).map(formatRequirement),
  };
}

/** `resolution`, here or in uv's table. */
export function readResolution(table: Table): Settings["resolution"] {
  const value = table.string("resolution");
  if (value === undefined || value === "highest" || value === "lowest" || value === "lowest-direct") return value;
  return table.fail("resolution", "must be highest, lowest or lowest-direct");
}

/** A table of settings for a backend, as `KEY=VALUE`. */
export function configPairs(settings: Table): string[] {
  return settings.keys().flatMap((key) => settings.stringOrStrings(key).map((value) => `${key}=${value}`));
}

/** `default-groups`, here or in uv's table: a list, or "all". */
export function readDefaultGroups(table: Table, groups: Declaration["groups"]): Name[] | undefined {
  if (!table.has("default-groups")) return undefined;
  if (table.values["default-groups"] === "all") return [...groups.keys()];
  return table.parsed("default-groups", normalizeName);
}

export function readTasks({ values, file }: Table, format: DeclaredTask["format"]): Map<string, DeclaredTask> {
  return new Map(Object.entries(values).map(([name, written]) => [name, { written, format, file }]));
}
