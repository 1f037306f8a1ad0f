import type { Strategy } from "../resolver/problem";
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { OwnCutoff } from "./cutoff";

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
  /** Index URLs with a user and password, which serve every request to their origin. */
  logins: string[];
  requireHashes: boolean;
  offline: boolean;
  /** Trust no cached index page. */
  refresh: boolean;
  pre: boolean;
  resolution: Strategy | undefined;
  /** A moment in milliseconds, or an age as written, which `cutoffOf` counts back from now. */
  excludeNewer: number | string | undefined;
  ownCutoffs: OwnCutoff[];
  /** The releases that had appeared by this moment go first. */
  asOf: number | undefined;
  allowSource: string[];
  noBinary: string[];
  onlyBinary: string[];
  /** An older release's wheel goes before a newer one that would have to be built. */
  preferBinary: boolean;
  upgrade: string[];
  reinstall: string[];
  linkMode: string | undefined;
  compileBytecode: boolean;
  noBuildIsolation: string[];
  /** For build backends, as `KEY=VALUE`. */
  configSettings: string[];
  /** Some of those came from `-C`, so no later command can know them. */
  hasConfigFlag: boolean;
  /** The same for one package: its name or URL, a space, and `KEY=VALUE`. */
  packageConfigSettings: string[];
  /** Constraints on the environments of builds, as requirements. */
  buildConstraints: string[];
  buildAdditions: BuildAddition[];
  givenMetadata: GivenMetadata[];
}

/** What a project adds to the build of one package. */
export interface BuildAddition {
  name: Name;
  requirements: AddedRequirement[];
  variables: Record<string, string>;
}

/** Plain data, since settings become keys. A place stands apart, so that a lock's digest can make it relative. */
export interface AddedRequirement extends Pick<Requirement, "url" | "index" | "editable"> {
  name: Name;
  /** Without its URL. */
  text: string;
  /** The build gets the very package that is installed beside its result. */
  matchesRuntime: boolean;
  /** Once that package is known: its version, or its URL if it is no release of an index. */
  matched?: string | undefined;
}

/** Stands for a package's own metadata. */
export interface GivenMetadata {
  name: Name;
  /** Without one it is for all. */
  version: string | undefined;
  /** The other lines of a METADATA file. */
  fields: string[];
}

const DEFAULTS: Settings = {
  indexes: [],
  noPypi: false,
  findLinks: [],
  indexUrl: undefined,
  extraIndexUrls: [],
  noIndex: false,
  trustedHosts: [],
  logins: [],
  requireHashes: false,
  offline: false,
  refresh: false,
  pre: false,
  resolution: undefined,
  excludeNewer: undefined,
  ownCutoffs: [],
  asOf: undefined,
  allowSource: [],
  noBinary: [],
  onlyBinary: [],
  preferBinary: false,
  upgrade: [],
  reinstall: [],
  linkMode: undefined,
  compileBytecode: false,
  noBuildIsolation: [],
  configSettings: [],
  hasConfigFlag: false,
  packageConfigSettings: [],
  buildConstraints: [],
  buildAdditions: [],
  givenMetadata: [],
};

/** These say how one command is carried out, and leave its result alone. */
const TRANSIENT: (keyof Settings)[] = [
  "offline",
  "hasConfigFlag",
  "refresh",
  "upgrade",
  "trustedHosts",
  "logins",
  "reinstall",
  "linkMode",
  "compileBytecode",
];

const KEYS = Object.keys(DEFAULTS) as (keyof Settings)[];

/** Lists are joined and switches combined; of two values, the earlier wins. */
export function mergeSettings(...layers: Partial<Settings>[]): Settings {
  const merge = (key: keyof Settings) => {
    const values: unknown[] = layers.map((layer) => layer[key]).filter((value) => value !== undefined);
    if (Array.isArray(DEFAULTS[key])) return [...new Set(values.flat())];
    return typeof DEFAULTS[key] === "boolean" ? values.includes(true) : values[0];
  };
  return Object.fromEntries(KEYS.map((key) => [key, merge(key)])) as unknown as Settings;
}

/** The settings that shape what is installed. Defaults are left out, so a new setting changes no key and no receipt. */
export function shapingSettings(settings: Settings): Partial<Settings> {
  // "highest" is the default resolution, spelt out.
  const isSet = (key: keyof Settings) =>
    JSON.stringify(settings[key]) !== JSON.stringify(DEFAULTS[key]) && settings[key] !== "highest";
  return Object.fromEntries(
    KEYS.filter((key) => !TRANSIENT.includes(key) && isSet(key)).map((key) => [key, settings[key]]),
  );
}

export function wantsOldVersions({ resolution }: Settings): boolean {
  return resolution === "lowest" || resolution === "lowest-direct";
}

export function nameList(values: string[]): string[] {
  const names = values.flatMap((value) => value.split(",")).map((name) => name.trim());
  return names.filter((name) => name !== "" && name !== ":none:").map(normalizeName);
}

export function covers(names: string[], name: Name): boolean {
  return names.includes(ALL) || names.includes(name);
}
