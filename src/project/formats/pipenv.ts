// A Pipfile.
import { rangeRequest } from "../../locate/request";
import { UNNAMED } from "../../requirements/parse";
import { mergeSettings, type Settings } from "../../requirements/settings";
import { bothMarkers, type Marker, parseMarker } from "../../standards/marker";
import { normalizeName } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { Table } from "../../standards/toml";
import { type Declaration, joinGroups, ownSets, statedRequirements } from "../declaration";
import { type NamedIndex, namedIndex, tieTo, urlsOf } from "../indexes";
import type { Reading } from "../reading";
import { tiesOf } from "../ties";
import { readTasks } from "../tool-table";
import { pipfileHashes } from "./content-hash";

/** Every other table is a category of packages. */
const NOT_CATEGORIES = ["packages", "source", "requires", "scripts", "pipenv", "pipfile", "build-system"];
const MARKER_KEY = /^(os_name|sys_platform|platform_\w+|python_(full_)?version|implementation_\w+)$/;

export function withPipfile(reading: Reading, document: Table, declared: Declaration): Declaration {
  const { indexes, settings } = readSources(reading, document);
  const read = (category: string) => readPackages(reading, document.table(category), indexes);
  const categories = document.keys().filter((key) => !NOT_CATEGORIES.includes(key));
  const hasOwn = !!declared.package && declared.package.metadata?.requires.length !== 0;
  const omits = [...(hasOwn ? ownSets(declared) : []), ...declared.groups.keys()];
  const result: Declaration = {
    ...declared,
    lockInputs: { hashes: pipfileHashes(document).map((value) => ({ value, omits })), constraints: [] },
    requiresPython: [declared.requiresPython, pythonOf(document)].filter(Boolean).join(","),
    settings: mergeSettings(declared.settings, settings, {
      pre: document.table("pipenv").boolean("allow_prereleases"),
    }),
    dependencies: [...declared.dependencies, ...read("packages")],
    groups: joinGroups(
      declared.groups,
      categories.map((key) => [normalizeName(key === "dev-packages" ? "dev" : key), read(key)] as const),
    ),
    // Pipenv installs no category unless asked, not even dev-packages.
    defaultGroups: declared.groups.size > 0 ? declared.defaultGroups : [],
    tasks: new Map([...readTasks(document.table("scripts"), "pipenv"), ...declared.tasks]),
  };
  return { ...result, constraints: [...declared.constraints, ...tiesOf(statedRequirements(result))] };
}

/** Pipenv also expands `$NAME`, without the braces. */
function withBraces(text: string): string {
  return text.replace(/\$([A-Za-z_]\w*)/g, (_, name) => `\${${name}}`);
}

/** A package comes from the first source unless it names another, or the Pipfile has all of them searched. */
function readSources(reading: Reading, document: Table): { indexes: NamedIndex[]; settings: Partial<Settings> } {
  const entries = document.tables("source");
  const indexes = entries.map((entry) =>
    namedIndex(reading, entry.string("name") ?? "", withBraces(entry.string("url") ?? entry.fail("url", "is missing"))),
  );
  const [first, ...others] = indexes;
  const insecure = indexes.filter((index, at) => entries[at]?.values.verify_ssl === false && !index.isPublic);
  const settings = {
    indexUrl: first?.isPublic ? undefined : first?.url,
    extraIndexUrls: document.table("pipenv").boolean("install_search_all_sources") ? urlsOf(others) : [],
    trustedHosts: insecure.map(({ url }) => new URL(url).host),
    logins: indexes.flatMap(({ logins }) => logins),
  };
  return { indexes, settings };
}

function pythonOf(document: Table): string {
  const requires = document.table("requires");
  const written = (requires.string("python_full_version") ?? requires.string("python_version") ?? "").trim();
  const isSeries = /^\d+(\.\d+)?$/.test(written);
  const range = written === "*" ? "" : /^\d/.test(written) ? `==${written}${isSeries ? ".*" : ""}` : written;
  return rangeRequest(range, document.file).text;
}

function readPackages(reading: Reading, table: Table, indexes: NamedIndex[]): Requirement[] {
  return table.keys().map((key) => {
    const written = table.values[key];
    const shorthand =
      typeof written === "string" && (/^(\w[\w+]*:\/\/|\.\.?(\/|$))/.test(written) ? "file" : "version");
    const entry = shorthand ? new Table({ [shorthand]: written }, table.file) : table.table(key);
    const url = urlOf(reading, entry);
    const version = url
      ? ""
      : (entry.string("version") ?? "")
          .trim()
          .replace(/^(==)?\*(?=$|\s*;)/, "")
          .replace(/^\d/, "==$&");
    const parsed = table.at(key, () => reading.requirement(key + version));
    return {
      ...parsed,
      // Older releases of Pipenv filed a path under a piece of its hash.
      name: url && /^[0-9a-f]{7}$/.test(key) ? UNNAMED : parsed.name,
      extras: [...new Set([...parsed.extras, ...entry.parsed("extras", normalizeName)])].sort(),
      url,
      editable: entry.boolean("editable"),
      index: url ? undefined : indexOf(entry, indexes),
      marker: bothMarkers(parsed.marker, markerOf(entry)),
    };
  });
}

function urlOf(reading: Reading, entry: Table): string | undefined {
  const other = ["hg", "svn", "bzr"].find((key) => entry.has(key));
  if (other) entry.fail(other, "names a repository that is not git's, which py cannot install from");
  const subdirectory = entry.string("subdirectory");
  const git = entry.string("git")?.replace(/#egg=.*/, "");
  if (git) return reading.gitUrl(withBraces(git), entry.string("ref"), subdirectory);
  const place = entry.string("path") ?? entry.string("file");
  return place === undefined ? undefined : reading.url(withBraces(place), subdirectory);
}

function indexOf(entry: Table, indexes: NamedIndex[]): string | undefined {
  const wanted = entry.string("index");
  if (wanted === undefined || (wanted === "pypi" && indexes.length === 0)) return undefined;
  const found = indexes.find(({ name, url }) => name === wanted || url === wanted);
  return tieTo(found ?? entry.fail("index", `is "${wanted}", but no [[source]] has that name`));
}

/** `markers`, and keys such as `sys_platform = "== 'win32'"`. */
function markerOf(entry: Table): Marker | undefined {
  const keys = entry.keys().filter((key) => MARKER_KEY.test(key));
  return [
    ...entry.parsed("markers", (text) => (text.trim() === "" ? undefined : parseMarker(text))),
    ...keys.flatMap((key) => entry.parsed(key, (text) => parseMarker(`${key} ${text}`))),
  ].reduce(bothMarkers, undefined);
}
