// Lays a lock out for review and for merging. Git merges two changes only if an unchanged line stands between them.

import type { Name } from "../../standards/name";
import { Table } from "../../standards/toml";
import type { LockInputs } from "../inputs";
import { CREATOR } from "../record";

type Values = Record<string, unknown>;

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

/** A line for each item of a list, and for each alternative of a long marker. */
function block(value: unknown, key: string): string {
  if (Array.isArray(value) && value.length > 0) return `[\n    ${value.map(inline).join(",\n    ")},\n]`;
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

/** The packages are in the order of their names. */
export function formatLock(head: Values, packages: Values[], record: Values): string {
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
    const due = letters.splice(0, letters.filter((letter) => letter <= name).length);
    if (due.length > 0) sections.push(due.map((letter) => `# ${letter}`).join("\n"));
  };
  for (const { tool, ...entry } of packages) {
    addHeadings(entry.name as string);
    sections.push([table("[[packages]]", entry), table(`[packages.tool.${CREATOR}]`, tool as Values)].join("\n"));
  }
  addHeadings("z");
  sections.push(table(`[tool.${CREATOR}]`, record));
  // JSON's escapes are all TOML's too, and TOML also wants DEL escaped.
  return `${sections.join("\n\n")}\n`.replaceAll("\x7f", "\\u007f");
}

/** The lock's text with other inputs, for which its pins are known to stand. */
export function withInputs(text: string, { about, rules, settings }: LockInputs): string {
  const own = (table: Table) => table.table("tool").table(CREATOR).values;
  const lock = Table.parse(text, "the new lock");
  const { tool: _tool, packages: _packages, ...head } = lock.values;
  const packages = lock
    .tables("packages")
    .map((entry) => ({ ...entry.values, tool: { ...own(entry), inputs: about.get(entry.values.name as Name) } }));
  return formatLock(head, packages, { ...own(lock), inputs: settings, rules: listOrNothing(rules) });
}
