// One entry of a Poetry table of dependencies, as requirements.
import { bothMarkers, type Marker, parseMarker } from "../../standards/marker";
import { normalizeName } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import type { Specifier } from "../../standards/specifier";
import type { Table } from "../../standards/toml";
import { type NamedIndex, tieTo } from "../indexes";
import type { Reading } from "../reading";
import { joinAlternatives, parsePoetryConstraint, parsePoetryMarker, pythonMarker } from "./poetry-constraint";

export interface PoetryDependency extends Requirement {
  /** It is installed only for the extras that list it. */
  isOptional: boolean;
}

/** Every entry of the table but `python`. An entry is a constraint, a table, or a list of tables for different machines. */
export function readPoetryDependencies(reading: Reading, table: Table, indexes: NamedIndex[]): PoetryDependency[] {
  return table
    .keys()
    .filter((key) => key.toLowerCase() !== "python")
    .flatMap((key): PoetryDependency | PoetryDependency[] => {
      const name = normalizeName(key);
      const specifier = (text: string) => table.at(key, () => specifierOf(reading, `${table.file}: ${key}`, text));
      const written = table.values[key];
      if (typeof written === "string") return { name, extras: [], specifier: specifier(written), isOptional: false };
      return table.tableOrTables(key).map((entry) => {
        const url = urlOf(reading, entry);
        const clauses = url ? [] : specifier(entry.string("version") ?? "*");
        if (entry.boolean("allow-prereleases") && !url)
          reading.cannotHonour(
            `${table.file}: allow-prereleases of ${key} is not honoured when py resolves: it takes a pre-release only where the constraint names one, or nothing else fits`,
            reading.has("poetry.lock"),
          );
        return {
          name,
          extras: entry.strings("extras").map(normalizeName).sort(),
          specifier: clauses,
          url,
          index: url ? undefined : indexOf(entry, indexes),
          editable: entry.boolean("develop"),
          marker: markerOf(entry),
          isOptional: entry.boolean("optional") ?? false,
        };
      });
    });
}

function specifierOf(reading: Reading, place: string, text: string): Specifier {
  const { specifier, isExact } = joinAlternatives(parsePoetryConstraint(text));
  if (!isExact)
    reading.cannotHonour(
      `${place}: when py resolves, "${text}" also allows some of the releases between its alternatives`,
      reading.has("poetry.lock"),
    );
  return specifier;
}

function urlOf(reading: Reading, entry: Table): string | undefined {
  const subdirectory = entry.string("subdirectory");
  const git = entry.string("git");
  if (git)
    return reading.gitUrl(git, entry.string("branch") ?? entry.string("tag") ?? entry.string("rev"), subdirectory);
  const place = entry.string("file") ?? entry.string("path") ?? entry.string("url");
  return place === undefined ? undefined : reading.url(place, subdirectory);
}

function indexOf(entry: Table, indexes: NamedIndex[]): string | undefined {
  const source = entry.string("source");
  if (source === undefined) return undefined;
  const found = indexes.find(({ name }) => name.toLowerCase() === source.toLowerCase());
  return tieTo(found ?? entry.fail("source", `is "${source}", but no [[tool.poetry.source]] has that name`));
}

function markerOf(entry: Table): Marker | undefined {
  return [
    ...entry.parsed("markers", parsePoetryMarker),
    ...entry.parsed("python", (text) => pythonMarker(parsePoetryConstraint(text))),
    ...entry.parsed("platform", platformMarker),
  ].reduce(bothMarkers, undefined);
}

/** platforms := all ("||" all)*;  all := ["==" | "!="] name ("," ["==" | "!="] name)* */
function platformMarker(text: string): Marker | undefined {
  if (text.trim() === "*") return undefined;
  const comparison = (term: string) =>
    `sys_platform ${term.includes("!=") ? "!=" : "=="} '${term.replace(/[!='"\s]/g, "")}'`;
  return parseMarker(
    text
      .split(/\|\|?/)
      .map((all) => all.split(",").map(comparison).join(" and "))
      .join(" or "),
  );
}
