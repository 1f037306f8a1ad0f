import { nearMiss } from "../base/suggest";
import { within } from "../base/within";
import { asUrl } from "../index/finder";
import { parseCutoff } from "../requirements/cutoff";
import { ALL, mergeSettings, nameList, type Settings } from "../requirements/settings";
import { parseMarker } from "../standards/marker";
import { normalizeName } from "../standards/name";
import { formatRequirement, parseRequirement, type Requirement } from "../standards/requirement";
import type { Table } from "../standards/toml";
import type { Context } from "../system/context";
import type { DeclaredTask, ResolutionRules } from "./declaration";

const KEYS = [
  "index",
  "no-pypi",
  "find-links",
  "allow-source",
  "exclude-newer",
  "pre",
  "environments",
  "override",
  "constraint",
  "build-constraint",
  "default-groups",
  "tasks",
];

/** The settings in a project's or script's `[tool.pylaunch]`. `folder` gives where relative paths start. */
export function readToolTable({ host, ui }: Context, document: Table, folder: () => string): Settings {
  const tools = document.table("tool");
  const table = tools.table("pylaunch");
  for (const key of table.keys().filter((each) => !KEYS.includes(each))) {
    const meant = nearMiss(key, KEYS);
    ui.warn(`${table.file}: [tool.pylaunch] has no setting "${key}"${meant && `; did you mean "${meant}"?`}`);
  }
  // Silence would fetch a stranger's package of the same name from the index.
  const unread = ["sources", "index"].find((key) => tools.table("uv").has(key));
  if (unread) ui.warn(`${table.file}: [tool.uv.${unread}] is not read; use "name @ URL", or index in [tool.pylaunch]`);
  const list = (key: string) => (typeof table.values[key] === "string" ? [table.values[key]] : table.strings(key));
  const places = (key: string) => list(key).map((place) => asUrl(host, place, place.includes("://") ? "" : folder()));
  const source = table.values["allow-source"];
  const cutoff =
    table.values["exclude-newer"] instanceof Date
      ? table.values["exclude-newer"].toISOString()
      : table.string("exclude-newer");
  return mergeSettings({
    indexes: places("index"),
    noPypi: table.boolean("no-pypi"),
    findLinks: places("find-links"),
    allowSource: source === true ? [ALL] : source === false ? [] : nameList(list("allow-source")),
    excludeNewer: cutoff === undefined ? undefined : within(table.file, () => parseCutoff(cutoff)),
    pre: table.boolean("pre"),
    buildConstraints: parsedList(table, "build-constraint", parseRequirement).map(formatRequirement),
  });
}

/** The rules in `[tool.pylaunch]`. */
export function readRules(document: Table, parse: (text: string) => Requirement): ResolutionRules {
  const table = document.table("tool").table("pylaunch");
  return {
    constraints: parsedList(table, "constraint", parse),
    overrides: parsedList(table, "override", parse),
    environments: parsedList(table, "environments", parseMarker),
    defaultGroups: table.has("default-groups") ? parsedList(table, "default-groups", normalizeName) : undefined,
    conflicts: [],
  };
}

export function withoutTasks(document: Table): Record<string, unknown> {
  const { tasks: _tasks, ...settings } = document.table("tool").table("pylaunch").values;
  return settings;
}

export function readTasks({ values, file }: Table, format: DeclaredTask["format"]): Map<string, DeclaredTask> {
  return new Map(Object.entries(values).map(([name, written]) => [name, { written, format, file }]));
}

function parsedList<T>(table: Table, key: string, parse: (text: string) => T): T[] {
  const texts = typeof table.values[key] === "string" ? [table.values[key]] : table.strings(key);
  return within(`${table.file}: ${key} in [tool.pylaunch]`, () => texts.map(parse));
}
