import { usageError } from "../base/error";
import { type Name, normalizeName } from "../standards/name";

/** In a list of package names, stands for every package. pip spells it so too. */
export const ALL = ":all:";

/** How packages are found and chosen: from flags, `[tool.pylaunch]` and requirements files. Places are URLs. */
export interface Settings {
  indexes: string[];
  noPypi: boolean;
  findLinks: string[];
  /** A requirements file's own options, which override pip's settings. */
  indexUrl: string | undefined;
  extraIndexUrls: string[];
  noIndex: boolean;
  trustedHosts: string[];
  requireHashes: boolean;
  offline: boolean;
  /** Trust no cached index page. */
  refresh: boolean;
  pre: boolean;
  /** In milliseconds. */
  excludeNewer: number | undefined;
  allowSource: string[];
  noBinary: string[];
  onlyBinary: string[];
  upgrade: string[];
}

/** Lists are joined and switches combined; of two values, the earlier wins. */
export function mergeSettings(...layers: Partial<Settings>[]): Settings {
  const list = (pick: (layer: Partial<Settings>) => string[] | undefined) => [
    ...new Set(layers.flatMap((layer) => pick(layer) ?? [])),
  ];
  return {
    indexes: list((layer) => layer.indexes),
    noPypi: layers.some((layer) => layer.noPypi),
    findLinks: list((layer) => layer.findLinks),
    indexUrl: layers.find((layer) => layer.indexUrl)?.indexUrl,
    extraIndexUrls: list((layer) => layer.extraIndexUrls),
    noIndex: layers.some((layer) => layer.noIndex),
    trustedHosts: list((layer) => layer.trustedHosts),
    requireHashes: layers.some((layer) => layer.requireHashes),
    offline: layers.some((layer) => layer.offline),
    refresh: layers.some((layer) => layer.refresh),
    pre: layers.some((layer) => layer.pre),
    excludeNewer: layers.find((layer) => layer.excludeNewer !== undefined)?.excludeNewer,
    allowSource: list((layer) => layer.allowSource),
    noBinary: list((layer) => layer.noBinary),
    onlyBinary: list((layer) => layer.onlyBinary),
    upgrade: list((layer) => layer.upgrade),
  };
}

/** The settings that shape a resolution, as opposed to how it is carried out. */
export function shapingSettings(settings: Settings): Partial<Settings> {
  const { offline: _offline, refresh: _refresh, upgrade: _upgrade, trustedHosts: _trusted, ...shaping } = settings;
  return shaping;
}

export function nameList(values: string[]): string[] {
  const names = values.flatMap((value) => value.split(",")).map((name) => name.trim());
  return names.filter((name) => name !== "" && name !== ":none:").map(normalizeName);
}

export function covers(names: string[], name: Name): boolean {
  return names.includes(ALL) || names.includes(name);
}

/** A date means the end of that day, and a time without a zone is taken as UTC, so that all machines agree. */
export function parseCutoff(text: string): number {
  const [, day, time, zone] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i.exec(text.trim()) ?? [];
  const moment = Date.parse(`${day}T${time ?? "23:59:59.999"}${zone?.toUpperCase() ?? "Z"}`);
  if (day && !Number.isNaN(moment) && new Date(day).toISOString().startsWith(day)) return moment;
  throw usageError(`exclude-newer: "${text}" is not a date`, "write it like 2025-06-30 or 2025-06-30T12:00:00Z");
}
