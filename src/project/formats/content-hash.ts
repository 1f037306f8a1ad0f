// The hashes of a project's files that Poetry, PDM and Pipenv write into their locks.
import { createHash } from "node:crypto";
import { defaultIndex } from "../../index/default-index";
import { normalizeName } from "../../standards/name";
import type { Table } from "../../standards/toml";
import { attempt, WINDOWS } from "../../system/node-host";

/** As Python's `json.dumps(value, sort_keys=True)` writes it. `gap` follows each comma and colon. */
function pythonJson(value: unknown, gap: string): string {
  if (Array.isArray(value)) return `[${value.map((each) => pythonJson(each, gap)).join(`,${gap}`)}]`;
  if (typeof value === "string")
    return JSON.stringify(value).replace(/[^ -~]/g, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, "0")}`);
  if (typeof value !== "object" || value === null) return String(value);
  const pairs = Object.entries(value)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, each]) => `${pythonJson(key, gap)}:${gap}${pythonJson(each, gap)}`);
  return `{${pairs.join(`,${gap}`)}}`;
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

function pick({ values }: Table, keys: string[]): Record<string, unknown> {
  return Object.fromEntries(Object.entries(values).filter(([key]) => keys.includes(key)));
}

const POETRY_1_KEYS = ["dependencies", "source", "extras", "dev-dependencies"];

/** Before Poetry 2.3 it was made without [dependency-groups]. */
export function poetryHash(document: Table, withGroups: boolean): string {
  const project = pick(document.table("project"), ["requires-python", "dependencies", "optional-dependencies"]);
  const groups = withGroups ? document.table("dependency-groups").values : {};
  const poetry = pick(document.table("tool").table("poetry"), [...POETRY_1_KEYS, "group"]);
  const standard = Object.entries({ project, "dependency-groups": groups }).filter(
    ([, table]) => Object.keys(table).length > 0,
  );
  const content =
    standard.length > 0
      ? { ...Object.fromEntries(standard), tool: { poetry } }
      : { ...Object.fromEntries(POETRY_1_KEYS.map((key) => [key, null])), ...poetry };
  return sha256(pythonJson(content, " "));
}

export function pdmHash(document: Table): string {
  const { values: project } = document.table("project");
  const table = document.table("tool").table("pdm");
  const groups = new Map<string, unknown[]>();
  for (const { values } of [document.table("dependency-groups"), table.table("dev-dependencies")])
    for (const [key, list] of Object.entries(values))
      groups.set(normalizeName(key), (groups.get(normalizeName(key)) ?? []).concat(list));
  const content = {
    sources: table.values.source ?? [],
    dependencies: project.dependencies ?? [],
    "dev-dependencies": Object.fromEntries(groups),
    "optional-dependencies": project["optional-dependencies"] ?? {},
    "requires-python": project["requires-python"] ?? "",
    resolution: table.values.resolution ?? {},
  };
  return sha256(pythonJson(content, " "));
}

/** `members` has each one's document under its path from the root. */
export function pdmWorkspaceHash(root: Table, members: [path: string, document: Table][]): string {
  const sorted = members.toSorted(([a], [b]) => (a < b ? -1 : 1));
  return sha256([pdmHash(root), ...sorted.flatMap(([path, document]) => [path, pdmHash(document)])].join("\0"));
}

const PIPFILE_KEYS: Record<string, string> = { packages: "default", "dev-packages": "develop" };
const NOT_HASHED = ["source", "requires", "scripts", "pipfile", "pipenv", "default", "develop"];

/** Later releases of Pipenv normalize the packages' names first, and earlier ones do not. */
export function pipfileHashes(document: Table): string[] {
  const implied = () => attempt(() => defaultIndex(WINDOWS ? "python" : "python3"), "");
  const sources = document.values.source ?? [{ name: "pypi", url: implied(), verify_ssl: true }];
  const head = { _meta: { sources, requires: document.values.requires ?? {} }, default: {}, develop: {} };
  return [normalizeName, String].map((spell) => {
    const categories = Object.entries(document.values)
      .filter(([key]) => !NOT_HASHED.includes(key))
      .map(([key, packages]) => [
        PIPFILE_KEYS[key] ?? key,
        Object.fromEntries(Object.entries(Object(packages)).map(([name, entry]) => [spell(name), entry])),
      ]);
    return sha256(pythonJson({ ...head, ...Object.fromEntries(categories) }, ""));
  });
}
