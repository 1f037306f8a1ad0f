// `exclude-newer` and its like, as the tools' tables spell them.
import { type OwnCutoff, parseCutoff } from "../requirements/cutoff";
import { normalizeName } from "../standards/name";
import type { Table } from "../standards/toml";

export function readCutoff(table: Table, key: string): number | string | undefined {
  const text = table.stringOrDate(key);
  return text === undefined ? undefined : table.at(key, () => parseCutoff(text));
}

/** Also takes `false`, and the table that uv writes into its locks. */
export function readOwnCutoff(table: Table, key: string): OwnCutoff["cutoff"] | undefined {
  const value = table.values[key];
  if (value === false) return false;
  if (typeof value === "object" && value && "timestamp" in value)
    return readCutoff(table.table(key), "span" in value ? "span" : "timestamp");
  return readCutoff(table, key);
}

/** From a table of packages' names. */
export function readPackageCutoffs(table: Table): OwnCutoff[] {
  return table.keys().map((key) => ({ name: normalizeName(key), cutoff: readOwnCutoff(table, key) ?? false }));
}
