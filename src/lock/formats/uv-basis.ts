// The requirements that a `uv.lock` records as those that it was made from.
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { formatLocation } from "../../standards/direct-url";
import type { RecordedBasis, RecordedRequirements } from "../../standards/lock-traits";
import { type Name, normalizeName } from "../../standards/name";
import type { LockedPackage } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import { parseLenientSpecifier } from "../../standards/specifier";
import type { Table } from "../../standards/toml";
import { markerReader, nameOf, placeAt } from "./common";

/** `tables` are the lock's packages. */
export function recordedBasis(tables: Table[], manifest: Table): RecordedBasis {
  const readMarker = markerReader(manifest.file);
  const read = (table: Table) => ({ ...statedRequirement(table, readMarker), ...placeOf(table) });
  const listed = (table: Table, key: string) =>
    table.tables(key).flatMap((each) => (each.has("name") ? read(each) : []));
  const recorded = (table: Table, requires: string, groups: string): RecordedRequirements => ({
    requires: listed(table, requires),
    groups: listsOf(table.table(groups), read),
  });
  const packages = tables
    .filter((table) => table.has("metadata"))
    .map((table) => [nameOf(table), recorded(table.table("metadata"), "requires-dist", "requires-dev")] as const);
  return {
    requirements: new Map([["" as Name, recorded(manifest, "requirements", "dependency-groups")], ...packages]),
    constraints: listed(manifest, "constraints"),
    overrides: listed(manifest, "overrides"),
    excluded: [manifest.values.excludes]
      .flat()
      .flatMap((name) => (typeof name === "string" ? normalizeName(name) : [])),
  };
}

function placeOf(table: Table): Pick<Requirement, "url" | "index"> {
  const asUrl = (location: string) =>
    placeAt(location).url ?? pathToFileURL(resolve(dirname(table.file), location)).href;
  const [git, index] = [table.string("git"), table.string("index")];
  if (git !== undefined) {
    const { url = "", requestedRevision: revision, subdirectory } = repositoryOf(git);
    return { url: formatLocation({ url, vcs: "git", revision, subdirectory }) };
  }
  const location = ["url", "path", "directory", "editable", "virtual"].map((key) => table.string(key)).find(Boolean);
  if (location) return { url: formatLocation({ url: asUrl(location), subdirectory: table.string("subdirectory") }) };
  return { index: index && asUrl(index) };
}

/** source := url ["?" ("branch" | "tag" | "rev" | "subdirectory") "=" value …] ["#" commit] */
export function repositoryOf(written: string): NonNullable<LockedPackage["vcs"]> {
  const [, url = "", query, commit = ""] = /^([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/.exec(written) ?? [];
  const fields = new URLSearchParams(query);
  return {
    type: "git",
    url,
    path: undefined,
    subdirectory: fields.get("subdirectory") ?? undefined,
    commit,
    requestedRevision: fields.get("rev") ?? fields.get("tag") ?? fields.get("branch") ?? undefined,
  };
}

export function listsOf<T>(table: Table, read: (item: Table) => T): Map<Name, T[]> {
  return new Map(table.keys().map((key) => [normalizeName(key), table.tables(key).map(read)]));
}

export function statedRequirement(table: Table, readMarker: ReturnType<typeof markerReader>): Requirement {
  return {
    name: nameOf(table),
    extras: table.strings("extras").map(normalizeName),
    specifier: parseLenientSpecifier(table.string("specifier") ?? ""),
    marker: readMarker(table.string("marker")),
  };
}
