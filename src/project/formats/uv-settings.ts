// uv's settings, from [tool.uv] or a uv.toml, in our terms.
import type { OwnCutoff } from "../../requirements/cutoff";
import { ALL, mergeSettings, nameList, type Settings } from "../../requirements/settings";
import { formatRequirement } from "../../standards/requirement";
import type { Table } from "../../standards/toml";
import { readOwnCutoff, readPackageCutoffs } from "../cutoffs";
import { loginFromVariables, type NamedIndex, namedIndex, urlsOf } from "../indexes";
import type { Reading } from "../reading";
import { configPairs, readResolution } from "../tool-table";
import { requirementIn } from "./uv-packages";

export interface UvIndex extends NamedIndex {
  /** Only the packages that a source ties to it come from it. */
  isExplicit: boolean;
  /** It takes the place of the public index. */
  isDefault: boolean;
  cutoff: OwnCutoff["cutoff"] | undefined;
}

/** Settings that py has no counterpart of, with the value, if any, that asks for what py does anyway. */
const FOR_RESOLVING: Record<string, string | undefined> = {
  "fork-strategy": "requires-python",
  "prerelease-package": undefined,
  "required-environments": undefined,
  "torch-backend": undefined,
  upgrade: undefined,
  "upgrade-package": undefined,
};

export function readUvIndexes(reading: Reading, table: Table): UvIndex[] {
  return table.tables("index").map((entry) => {
    const name = entry.string("name") ?? "";
    const url = entry.string("url") ?? entry.fail("url", "is missing");
    const login = name ? loginFromVariables(reading, "UV_INDEX", name) : undefined;
    return {
      ...entry.at("url", () => namedIndex(reading, name, url, login, entry.string("format") === "flat")),
      isExplicit: entry.boolean("explicit") ?? false,
      isDefault: entry.boolean("default") ?? false,
      cutoff: readOwnCutoff(entry, "exclude-newer"),
    };
  });
}

/** `isLocked` says that uv's own lock already has the result of the settings that steer its resolver. */
export function readUvSettings(reading: Reading, table: Table, indexes: UvIndex[], isLocked: boolean): Settings {
  reportUnhonoured(reading, table, isLocked);
  const cutoff = readOwnCutoff(table, "exclude-newer");
  const packages = (key: string) => [
    ...(table.boolean(key) ? [ALL] : []),
    ...nameList(table.strings(`${key}-package`)),
  ];
  return mergeSettings(indexSettings(reading, table, indexes), {
    excludeNewer: cutoff === false ? undefined : cutoff,
    ownCutoffs: [
      ...readPackageCutoffs(table.table("exclude-newer-package")),
      ...indexes.flatMap(({ url, cutoff }) => (cutoff === undefined ? [] : { index: url, cutoff })),
    ],
    pre: table.string("prerelease") === "allow",
    resolution: readResolution(table),
    onlyBinary: packages("no-build"),
    noBinary: packages("no-binary"),
    noBuildIsolation: packages("no-build-isolation"),
    configSettings: configPairs(table.table("config-settings")),
    buildConstraints: table
      .stringsOrTables("build-constraint-dependencies", "requirement")
      .map((entry) => formatRequirement(requirementIn(reading, entry))),
    trustedHosts: table.strings("allow-insecure-host").map((each) => each.replace(/^\w+:\/\/|\/.*/g, "")),
  });
}

/** uv asks its indexes in order and the default one last, and takes a package from the first that has it. */
function indexSettings(reading: Reading, table: Table, declared: UvIndex[]): Partial<Settings> {
  const unnamed = (key: string) => table.parsed(key, (url) => namedIndex(reading, "", url));
  const [extra, links, [legacy]] = [unnamed("extra-index-url"), unnamed("find-links"), unnamed("index-url")];
  const general = [...declared.filter(({ isExplicit, isDefault }) => !isExplicit && !isDefault), ...extra];
  const replacement = declared.find(({ isDefault }) => isDefault);
  const main = replacement ? (replacement.isExplicit ? undefined : replacement) : legacy;
  const simple = general.filter(({ isFlat }) => !isFlat);
  const ordered = simple.every(({ isPublic }) => isPublic) && !replacement && !legacy ? [] : urlsOf(simple);
  const isPooled = table.string("index-strategy")?.startsWith("unsafe-");
  const noIndex = table.boolean("no-index") ?? false;
  return {
    ...(noIndex ? { noIndex } : isPooled ? { extraIndexUrls: ordered } : { indexes: ordered }),
    indexUrl: main && !main.isPublic && !main.isFlat ? main.url : undefined,
    noPypi: !!replacement && (replacement.isExplicit || replacement.isFlat),
    findLinks: urlsOf([...links, ...[...general, ...(main ? [main] : [])].filter(({ isFlat }) => isFlat)]),
    logins: [...declared, ...extra, ...links, ...(legacy ? [legacy] : [])].flatMap(({ logins }) => logins),
  };
}

function reportUnhonoured(reading: Reading, table: Table, isLocked: boolean): void {
  const report = (key: string, instead: string) =>
    reading.cannotHonour(`${table.file}: uv's setting ${key} is not honoured${instead}`, isLocked);
  const isSet = (key: string) => !["false", "[]", "{}", undefined].includes(JSON.stringify(table.values[key]));
  for (const [key, harmless] of Object.entries(FOR_RESOLVING))
    if (isSet(key) && table.values[key] !== harmless) report(key, " when py resolves");
  if (table.string("prerelease") === "disallow")
    report('prerelease = "disallow"', ": py takes a pre-release where nothing else fits");
  if (table.string("index-strategy") === "unsafe-first-match")
    report('index-strategy = "unsafe-first-match"', ": py takes the newest release on any of the indexes");
}
