// Lays a lock out for review and for merging. Git merges two changes only if an unchanged line stands between them.

import type { Name } from "../../standards/name";
import type { Pylock } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import { standardLockOf } from "../formats/standard";
import type { LockInputs } from "../inputs";
import { CREATOR } from "../record";

type Values = Record<string, unknown>;

export interface FileRow {
  name: string;
  path: string | undefined;
  url: string | undefined;
  size: number | undefined;
  hashes: { sha256: string | undefined };
}

/** A lock before it is laid out. Keys without a value are left out of the text. */
export interface LockDocument {
  head: Values;
  /** In the order of their names. Each one's `tool` is its `[packages.tool.pylaunch]`. */
  packages: (Values & { name: string; tool: Values })[];
  record: Values;
}

const WIDTH = 100;
const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];

export function listOrNothing<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value === "object") return `{ ${pairs(value as Values, inline).join(", ")} }`;
  return JSON.stringify(value);
}

/** The same as `inline`, and much quicker for the thousands of wheels in a lock. */
function fileRow({ name, path, url, size, hashes }: FileRow): string {
  const place = url === undefined ? `path = ${JSON.stringify(path)}` : `url = ${JSON.stringify(url)}`;
  return `{ name = ${JSON.stringify(name)}, ${place}, ${size === undefined ? "" : `size = ${size}, `}hashes = { sha256 = "${hashes.sha256}" } }`;
}

/** A line for each item of a list, and for each alternative of a long marker. */
function block(value: unknown, key: string): string {
  if (Array.isArray(value) && value.length > 0)
    return `[\n    ${value.map(key === "wheels" ? fileRow : inline).join(",\n    ")},\n]`;
  const text = inline(value);
  if (key !== "marker" || text.length <= WIDTH || !text.includes(" or ")) return text;
  // TOML drops a backslash at the end of a line, with the white space after it.
  return `"""\\\n    ${text.slice(1, -1).replaceAll(" or ", " \\\n    or ")}\\\n"""`;
}

/** Keys are our own, and need no quotes. Those without a value are left out. */
function pairs(values: Values, show: (value: unknown, key: string) => string): string[] {
  const shown: string[] = [];
  for (const key in values) if (values[key] !== undefined) shown.push(`${key} = ${show(values[key], key)}`);
  return shown;
}

export function formatLock({ head, packages, record }: LockDocument): string {
  const table = (title: string, values: Values) => [title, ...pairs(values, block)].join("\n");
  const { "lock-version": version, "created-by": creator, ...rest } = head;
  const sections = [
    table("# Written by `py lock`. Change the requirements and lock again, rather than editing this file.", {
      "lock-version": version,
      "created-by": creator,
    }),
    ...pairs(rest, block),
    table("# The letters let git merge packages that were added on two branches.", {
      packages: packages.length > 0 ? undefined : [],
    }),
  ];
  // A heading for every letter keeps apart what two branches add between the same two packages.
  const letters = [...LETTERS];
  const addHeadings = (name: string) => {
    if (!letters[0] || letters[0] > name) return;
    const due = letters.splice(0, letters.filter((letter) => letter <= name).length);
    sections.push(due.map((letter) => `# ${letter}`).join("\n"));
  };
  for (const { tool, ...entry } of packages) {
    addHeadings(entry.name);
    sections.push([table("[[packages]]", entry), table(`[packages.tool.${CREATOR}]`, tool)].join("\n"));
  }
  addHeadings("z");
  sections.push(table(`[tool.${CREATOR}]`, record));
  // JSON's escapes are all TOML's too, and TOML also wants DEL escaped.
  return `${sections.join("\n\n")}\n`.replaceAll("\x7f", "\\u007f");
}

/** What reading the formatted lock would give. */
export function lockOf({ head, packages, record }: LockDocument, file: string): Pylock {
  const entries = packages.map((entry) => ({ ...entry, tool: { [CREATOR]: entry.tool } }));
  return standardLockOf(new Table({ ...head, packages: entries, tool: { [CREATOR]: record } }, file));
}

/** The lock with other inputs, for which its pins are known to stand. */
export function withInputs(
  { head, packages, record }: LockDocument,
  { about, rules, settings }: LockInputs,
): LockDocument {
  return {
    head,
    packages: packages.map((entry) => ({ ...entry, tool: { ...entry.tool, inputs: about.get(entry.name as Name) } })),
    record: { ...record, inputs: settings, rules: listOrNothing(rules) },
  };
}
