import { PyError } from "../base/error";
import { type Name, normalizeName } from "./name";

/** The group that is on by default. */
export const DEV = normalizeName("dev");

/** Expands a `[dependency-groups]` table (PEP 735) into each group's requirement texts. */
export function expandGroups(table: Record<string, unknown>): Map<Name, string[]> {
  const written = new Map<Name, unknown>();
  for (const [key, entries] of Object.entries(table)) {
    if (written.has(normalizeName(key))) throw new PyError(`the dependency group "${key}" is defined twice`);
    written.set(normalizeName(key), entries);
  }
  const expanded = new Map<Name, string[]>();
  const expand = (name: Name, through: Name[]): string[] => {
    const known = expanded.get(name);
    if (known) return known;
    if (through.includes(name))
      throw new PyError(`dependency groups include each other: ${[...through, name].join(" -> ")}`);
    const entries = written.get(name);
    if (entries === undefined)
      throw new PyError(`the dependency group "${through.at(-1)}" includes "${name}", which is not defined`);
    if (!Array.isArray(entries)) throw new PyError(`the dependency group "${name}" must be a list`);
    const texts = entries.flatMap((entry: unknown) => {
      if (typeof entry === "string") return entry;
      const included = (entry as Record<string, unknown>)["include-group"];
      if (typeof included === "string") return expand(normalizeName(included), [...through, name]);
      throw new PyError(
        `the dependency group "${name}" has an entry that is neither a requirement nor an include-group`,
      );
    });
    const unique = [...new Set(texts)];
    expanded.set(name, unique);
    return unique;
  };
  return new Map([...written.keys()].map((name) => [name, expand(name, [])]));
}
