// What uv's settings say of single packages: what their builds need, and what they require.
import { addedRequirement } from "../../requirements/build-settings";
import type { BuildAddition, GivenMetadata, Settings } from "../../requirements/settings";
import { requirementFields } from "../../standards/core-metadata";
import { normalizeName } from "../../standards/name";
import { parseRequirement, type Requirement } from "../../standards/requirement";
import { formatSpecifier, parseLenientSpecifier } from "../../standards/specifier";
import type { Table } from "../../standards/toml";
import { parseVersion } from "../../standards/version";
import type { Reading } from "../reading";
import { configPairs } from "../tool-table";

/** Gives a requirement at the places that the project ties its name to. */
type Place = (requirement: Requirement) => Requirement[];

export function readUvPackageSettings(reading: Reading, table: Table, place: Place): Partial<Settings> {
  const config = table.table("config-settings-package");
  return {
    packageConfigSettings: config
      .keys()
      .flatMap((key) => configPairs(config.table(key)).map((pair) => `${normalizeName(key)} ${pair}`)),
    buildAdditions: readAdditions(reading, table, place),
    givenMetadata: table.tables("dependency-metadata").map(readMetadata),
  };
}

/** Of an entry in one of uv's lists for builds. */
export function requirementIn(reading: Reading, entry: Table): Requirement {
  const text = entry.string("requirement") ?? entry.fail("requirement", "is missing");
  return entry.at("requirement", () => reading.requirement(text));
}

function readAdditions(reading: Reading, table: Table, place: Place): BuildAddition[] {
  const [needs, variables] = [table.table("extra-build-dependencies"), table.table("extra-build-variables")];
  const requirementsOf = (key: string) =>
    needs.stringsOrTables(key, "requirement").flatMap((entry) => {
      const requirement = requirementIn(reading, entry);
      const isMatched = entry.boolean("match-runtime") ?? false;
      if (isMatched && (requirement.url || requirement.specifier.length > 0))
        entry.fail("requirement", "must name neither a version nor a URL, since match-runtime decides that");
      return place(requirement).map((each) => addedRequirement(each, isMatched));
    });
  const variablesOf = (own: Table) => own.keys().map((key) => [key, own.string(key) ?? ""] as const);
  const names = new Set([...needs.keys(), ...variables.keys()].map(normalizeName));
  return [...names].map((name) => {
    const keysIn = (names: Table) => names.keys().filter((key) => normalizeName(key) === name);
    return {
      name,
      requirements: keysIn(needs).flatMap(requirementsOf),
      variables: Object.fromEntries(keysIn(variables).flatMap((key) => variablesOf(variables.table(key)))),
    };
  });
}

function readMetadata(entry: Table): GivenMetadata {
  const version = entry.string("version");
  if (version !== undefined && !parseVersion(version)) entry.fail("version", `is "${version}", which is no version`);
  const [requiresPython = ""] = entry.parsed("requires-python", parseLenientSpecifier).map(formatSpecifier);
  // Older releases of uv spelled this key with an "s".
  const extras = ["provides-extra", "provides-extras"].flatMap((key) => entry.parsed(key, normalizeName));
  return {
    name: normalizeName(entry.string("name") ?? entry.fail("name", "is missing")),
    version,
    fields: requirementFields({ requiresPython, requires: entry.parsed("requires-dist", parseRequirement), extras }),
  };
}
