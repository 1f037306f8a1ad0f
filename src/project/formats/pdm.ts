// PDM's table.
import { join } from "node:path";
import { mergeSettings, nameList, type Settings } from "../../requirements/settings";
import { type Name, normalizeName } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import type { Table } from "../../standards/toml";
import { readCutoff, readPackageCutoffs } from "../cutoffs";
import { type Declaration, joinGroups, ownSets, statedRequirements } from "../declaration";
import { loginFromVariables, type NamedIndex, namedIndex, publicIndex, tieTo, urlsOf } from "../indexes";
import type { Reading } from "../reading";
import { exclusionOf, tiesOf } from "../ties";
import { pdmHash } from "./content-hash";
import { moduleFiles } from "./setuptools";

export function withPdm(reading: Reading, document: Table, declared: Declaration): Declaration {
  const table = document.table("tool").table("pdm");
  const resolution = table.table("resolution");
  const development = table.table("dev-dependencies");
  const groups = withGroupReferences(
    joinGroups(
      declared.groups,
      development.keys().map((key) => [normalizeName(key), development.parsed(key, reading.line)] as const),
    ),
    declared,
  );
  const isDistribution = table.has("package-type")
    ? table.string("package-type") === "library"
    : table.boolean("distribution");
  const isInstalled = declared.name
    ? (isDistribution ?? (declared.package?.isInstalled || isPackageWithoutBackend(reading, document, declared.name)))
    : isDistribution === undefined && !!declared.package?.isInstalled;
  const own = declared.package && { ...declared.package, isInstalled };
  const omits = own && !own.metadata ? ownSets(declared) : [];
  const result = { ...declared, groups, package: own };
  const sources = readSources(reading, table);
  if (table.table("options").keys().length > 0)
    reading.cannotHonour(`${table.file}: [tool.pdm.options] is not honoured: it holds flags of PDM's own commands`);
  return {
    ...result,
    lockInputs: { hashes: [{ value: pdmHash(document), omits }], constraints: [] },
    defaultGroups: [...groups.keys()],
    devGroups: [...groups.keys()],
    settings: mergeSettings(declared.settings, sources.settings, {
      pre: resolution.boolean("allow-prereleases") ?? table.boolean("allow_prereleases"),
      excludeNewer: readCutoff(resolution, "exclude-newer"),
      ownCutoffs: readPackageCutoffs(resolution.table("exclude-newer-override")),
      noBinary: nameList(resolution.stringOrStrings("no-binary")),
      onlyBinary: nameList(resolution.stringOrStrings("only-binary")),
    }),
    constraints: [...declared.constraints, ...tiesOf([...statedRequirements(result), ...sources.ties])],
    overrides: [
      ...declared.overrides,
      ...readOverrides(reading, resolution.table("overrides")),
      ...resolution.parsed("excludes", normalizeName).map(exclusionOf),
    ],
  };
}

/** PDM builds such a project with setuptools. One that it has never locked, and that has no code, is spared that. */
function isPackageWithoutBackend(reading: Reading, document: Table, name: Name): boolean {
  const hasCode = () =>
    reading.hasAny("src", "setup.py", ...moduleFiles(name)) || document.table("tool").has("setuptools");
  return reading.has("pdm.lock") || hasCode();
}

/** In a group, `project[name]` may name another group as well as an extra. */
function withGroupReferences(
  groups: Map<Name, Requirement[]>,
  { package: own }: Declaration,
): Map<Name, Requirement[]> {
  const isGroup = (name: Name) => groups.has(name) && !own?.metadata?.extras.includes(name);
  const expanded = (name: Name, through: Name[]): Requirement[] =>
    (through.includes(name) ? [] : (groups.get(name) ?? [])).flatMap((requirement) =>
      requirement.name === own?.metadata?.name && requirement.extras.some(isGroup)
        ? [
            { ...requirement, extras: requirement.extras.filter((each) => !isGroup(each)) },
            ...requirement.extras.filter(isGroup).flatMap((each) => expanded(each, [...through, name])),
          ]
        : requirement,
    );
  return new Map([...groups.keys()].map((name) => [name, expanded(name, [])]));
}

/** A value is a version, a specifier or a URL. */
function readOverrides(reading: Reading, table: Table): Requirement[] {
  const joint = (value: string) => (/^\w[\w+]*:/.test(value) ? " @ " : /^\d/.test(value) ? "==" : "");
  return table
    .keys()
    .flatMap((name) => table.parsed(name, (value) => reading.requirement(name + joint(value) + value)));
}

/** The sources are searched together with the public index, unless one is called `pypi` and takes its place. */
function readSources(reading: Reading, table: Table): { settings: Partial<Settings>; ties: Requirement[] } {
  const stored = reading.has("pdm.toml")
    ? reading.document(join(reading.folder(), "pdm.toml")).table("pypi")
    : undefined;
  const entries = new Map<string, Table[]>();
  const add = (name: string, entry: Table) => entries.set(name, [...(entries.get(name) ?? []), entry]);
  for (const entry of table.tables("source")) add(entry.string("name") ?? entry.fail("name", "is missing"), entry);
  if (stored?.has("url")) add("pypi", stored);
  for (const key of stored?.keys() ?? []) if (typeof stored?.values[key] === "object") add(key, stored.table(key));

  const sources = [...entries].flatMap(([name, tables]) => {
    const text = (key: string) => tables.map((entry) => entry.string(key)).find(Boolean);
    const url = text("url");
    if (!url && name !== "pypi")
      tables[0]?.fail("url", "is missing, and py does not read PDM's configuration of this machine");
    const variables = loginFromVariables(reading, "PDM_PYPI", name === "pypi" ? "" : name);
    const [user, password] = ["username", "password"].map((key) => text(key) && reading.expanded(text(key) ?? ""));
    const login = { user: user ?? variables.user, password: password ?? variables.password };
    const index = url
      ? namedIndex(reading, name, url, login, text("type") === "find_links")
      : publicIndex(reading, name);
    const patterns = (key: string) => tables.flatMap((entry) => entry.strings(key));
    const isInsecure = tables.some((entry) => entry.boolean("verify_ssl") === false);
    return { ...index, included: patterns("include_packages"), excluded: patterns("exclude_packages"), isInsecure };
  });
  const isOrdered = table.table("resolution").boolean("respect-source-order") && sources.length > 0;
  const all: NamedIndex[] =
    entries.has("pypi") || sources.length === 0 ? sources : [publicIndex(reading, "pypi"), ...sources];
  // A source that excludes everything serves only what it includes.
  const general = all.filter((index) => !sources.some((each) => each === index && each.excluded.includes("*")));
  const simple = general.filter(({ isFlat }) => !isFlat);
  const tie = (pattern: string, index: NamedIndex) => ({
    name: normalizeName(pattern),
    extras: [],
    specifier: [],
    index: tieTo(index),
  });
  const exclusions = sources.flatMap((source) =>
    source.excluded
      .filter((pattern) => pattern !== "*")
      .flatMap((pattern) => {
        const [other, ...more] = general.filter((index) => index !== source);
        if (other && more.length === 0) return tie(pattern, other);
        reading.cannotHonour(
          `${table.file}: exclude_packages of the source ${source.name} is not honoured when py resolves`,
          reading.has("pdm.lock"),
        );
        return [];
      }),
  );
  const ties = [...sources.flatMap((source) => source.included.map((pattern) => tie(pattern, source))), ...exclusions];
  return {
    settings: {
      indexes: isOrdered ? urlsOf(simple) : [],
      extraIndexUrls: isOrdered ? [] : urlsOf(simple.filter(({ isPublic }) => !isPublic)),
      noPypi: all.length > 0 && !general.some(({ isPublic }) => isPublic),
      findLinks: urlsOf(general.filter(({ isFlat }) => isFlat)),
      trustedHosts: sources.filter(({ isInsecure }) => isInsecure).map(({ url }) => new URL(url).host),
      logins: sources.flatMap(({ logins }) => logins),
    },
    // Of several sources that include a name, the first serves it.
    ties: ties.filter((each) => ties.find(({ name }) => name === each.name) === each),
  };
}
