// [[tool.poetry.source]].
import type { Settings } from "../../requirements/settings";
import type { Table } from "../../standards/toml";
import { loginFromVariables, type NamedIndex, namedIndex, publicIndex, urlsOf } from "../indexes";
import type { Reading } from "../reading";

/**
 * Primary sources are searched together, and take the place of the public index unless it is one of them. A
 * supplemental one serves the names that those lack, and an explicit one only those that name it.
 */
export function readPoetrySources(
  reading: Reading,
  table: Table,
): { indexes: NamedIndex[]; settings: Partial<Settings> } {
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
