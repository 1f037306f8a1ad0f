// Writes a lock with one line for each file, so that it is quick to read and a change to it is easy to review.
import { CREATOR } from "../record";

type Values = Record<string, unknown>;

const WIDTH = 100;

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value === "object") return `{ ${pairs(value as Values, inline).join(", ")} }`;
  return JSON.stringify(value);
}

function block(value: unknown): string {
  if (!Array.isArray(value)) return inline(value);
  const items = value.map(inline);
  const isShort = items.reduce((width, item) => width + item.length + 2, 0) <= WIDTH;
  return isShort ? `[${items.join(", ")}]` : `[\n    ${items.join(",\n    ")},\n]`;
}

/** Keys are our own, and need no quotes. Those without a value are left out. */
function pairs(values: Values, show: (value: unknown) => string): string[] {
  const shown: string[] = [];
  for (const key in values) if (values[key] !== undefined) shown.push(`${key} = ${show(values[key])}`);
  return shown;
}

export function formatLock(head: Values, packages: Values[], record: Values): string {
  const table = (title: string, values: Values) => [title, ...pairs(values, block)].join("\n");
  const sections = [
    table("# Written by `py lock`. Change the requirements and lock again, rather than editing this file.", {
      ...head,
      packages: packages.length > 0 ? undefined : [],
    }),
    ...packages.map(({ tool, ...entry }) =>
      [table("[[packages]]", entry), table(`[packages.tool.${CREATOR}]`, tool as Values)].join("\n"),
    ),
    table(`[tool.${CREATOR}]`, record),
  ];
  // JSON's escapes are all TOML's too, and TOML also wants DEL escaped.
  return `${sections.join("\n\n")}\n`.replaceAll("\x7f", "\\u007f");
}
