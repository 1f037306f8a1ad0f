// [tool.uv.sources]: where a name comes from, instead of the indexes.
import { bothMarkers, type Marker, parseMarker } from "../../standards/marker";
import { markerSet } from "../../standards/marker-lowering";
import { toMarker } from "../../standards/marker-printing";
import { anyOf, isEmpty, not } from "../../standards/marker-set";
import { type Name, normalizeName } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import type { Table } from "../../standards/toml";
import { memo } from "../../system/memo";
import { type NamedIndex, tieTo } from "../indexes";
import { folderUrl, type Reading } from "../reading";
import { extrasIn, tiesOf } from "../ties";

export interface UvSource {
  /** A function that fails, if it leads nowhere. As in uv, that matters only once a requirement uses the source. */
  place: Pick<Requirement, "url" | "index" | "editable"> | (() => never);
  marker: Marker | undefined;
  /** It holds only for the requirements of this extra, or of this group. */
  extra: Name | undefined;
  group: Name | undefined;
  /** Only the dependencies of what is there are installed. */
  isVirtual: boolean;
}

export type UvSources = Map<Name, UvSource[]>;

/** What a source can refer to by name. */
export interface SourceTargets {
  indexes: NamedIndex[];
  /** The folders of the workspace's members. */
  members: ReadonlyMap<Name, string>;
}

export function readUvSources(reading: Reading, table: Table, targets: SourceTargets): UvSources {
  const nameIn = (entry: Table, key: string) => (entry.has(key) ? normalizeName(entry.string(key) ?? "") : undefined);
  return new Map(
    table.keys().map((key) => [
      normalizeName(key),
      table.tableOrTables(key).map((entry) => ({
        place: placeOf(reading, normalizeName(key), entry, targets),
        marker: entry.parsed("marker", parseMarker)[0],
        extra: nameIn(entry, "extra"),
        group: nameIn(entry, "group"),
        isVirtual: entry.boolean("package") === false,
      })),
    ]),
  );
}

function placeOf(reading: Reading, name: Name, entry: Table, { indexes, members }: SourceTargets): UvSource["place"] {
  const [git, url, path, index] = ["git", "url", "path", "index"].map((key) => entry.string(key));
  const subdirectory = entry.string("subdirectory");
  if (git !== undefined) {
    if (path !== undefined)
      return () => entry.fail("path", "names a file inside a repository, which py cannot install");
    if (entry.boolean("lfs"))
      reading.cannotHonour(`${entry.file}: lfs in the source of ${name} is left to git's own settings`);
    return {
      url: reading.gitUrl(git, entry.string("rev") ?? entry.string("tag") ?? entry.string("branch"), subdirectory),
    };
  }
  if (url !== undefined) return { url: reading.url(url, subdirectory) };
  if (path !== undefined) {
    const place = reading.url(path);
    const isMember = [...members.values()].some((folder) => folderUrl(folder) === place);
    return { url: place, editable: entry.boolean("editable") ?? isMember };
  }
  if (index !== undefined) {
    const found = indexes.find((each) => each.name === index);
    return found
      ? { index: tieTo(found) }
      : () => entry.fail("index", `is "${index}", but no [[tool.uv.index]] has that name`);
  }
  if (entry.values.workspace !== true)
    entry.fail("workspace", entry.has("workspace") ? "must be true" : "or git, url, path or index is missing");
  const folder = members.get(name);
  if (!folder) return () => entry.fail("workspace", `is true, but no member of a workspace is called ${name}`);
  return { url: folderUrl(folder), editable: entry.boolean("editable") ?? true };
}

/** The requirement at its sources: one for each, and itself for the machines that none of them is for. */
export function applySources(sources: UvSources, requirement: Requirement, group: Name | undefined): Requirement[] {
  const extras = extrasIn(requirement.marker).map(normalizeName);
  const own = (sources.get(requirement.name) ?? []).filter(
    (source) => (!source.extra || extras.includes(source.extra)) && (!source.group || source.group === group),
  );
  const placed = own.map(({ place, marker }) => {
    if (typeof place === "function") return place();
    return {
      ...requirement,
      url: undefined,
      ...place,
      specifier: place.url ? [] : requirement.specifier,
      marker: bothMarkers(requirement.marker, marker),
    };
  });
  if (own.some(({ marker }) => !marker)) return placed;
  const elsewhere = not(anyOf(own.map(({ marker }) => markerSet(marker))));
  if (isEmpty(elsewhere)) return placed;
  return [...placed, { ...requirement, marker: bothMarkers(requirement.marker, toMarker(elsewhere)) }];
}

const knownTies = new WeakMap<UvSource[], Requirement[]>();
const knownEffects = new WeakMap<UvSources, { ties: Requirement[]; virtual: Name[] }>();

/**
 * The ties of the sources that hold in every extra and group, and the names of which only the dependencies are installed.
 * Each member of a workspace inherits all the root's sources, so the work is shared.
 */
export function effectsOf(sources: UvSources): { ties: Requirement[]; virtual: Name[] } {
  const general = (name: Name, list: UvSource[]) =>
    list.flatMap(({ place, marker, extra, group }) =>
      extra || group || typeof place === "function" ? [] : { name, extras: [], specifier: [], ...place, marker },
    );
  return memo(knownEffects, sources, () => ({
    ties: [...sources].flatMap(([name, list]) => memo(knownTies, list, () => tiesOf(general(name, list)))),
    virtual: [...sources].filter(([, list]) => list.some(({ isVirtual }) => isVirtual)).map(([name]) => name),
  }));
}
