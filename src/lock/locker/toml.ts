// Writes a lock with one line for each file, so that it is quick to read and a change to it is easy to review.

type Values = Record<string, unknown>;

const WIDTH = 100;

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value === "object") return `{ ${pairs(value as Values, inline).join(", ")} }`;
  // JSON's escapes are all TOML's too, and TOML also wants DEL escaped.
  return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
}

function block(value: unknown): string {
  const text = inline(value);
  return Array.isArray(value) && text.length > WIDTH
    ? `[\n${value.map((item) => `    ${inline(item)},\n`).join("")}]`
    : text;
}

/** Keys are our own, and need no quotes. Those without a value are left out. */
function pairs(values: Values, show: (value: unknown) => string): string[] {
  return Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : `${key} = ${show(value)}`));
}

export function formatLock(head: Values, packages: Values[], tools: Record<string, Values>): string {
  const table = (title: string, values: Values) => [title, ...pairs(values, block)].join("\n");
  const toolTables = (prefix: string, tables: Record<string, Values>) =>
    Object.entries(tables).map(([name, values]) => table(`[${prefix}tool.${name}]`, values));
  const sections = [
    table("# Written by `py lock`. Change the requirements and lock again, rather than editing this file.", {
      ...head,
      packages: packages.length > 0 ? undefined : [],
    }),
    ...packages.map(({ tool, ...entry }) =>
      [table("[[packages]]", entry), ...toolTables("packages.", tool as Record<string, Values>)].join("\n"),
    ),
    ...toolTables("", tools),
  ];
  return `${sections.join("\n\n")}\n`;
}
