// What a lock is made from, sorted by the package that it concerns, so that two branches' changes touch different lines.
// It is the same in every clone, and in whatever order things are listed.
import { fileURLToPath } from "node:url";
import { digest } from "../base/digest";
import type { DistributionDatabase } from "../distributions/database";
import { originOf } from "../distributions/origin";
import type { Declaration } from "../project/declaration";
import { isTie } from "../project/ties";
import { shapingSettings } from "../requirements/settings";
import type { Roots } from "../resolution/roots";
import { parseLocation, withoutCredentials } from "../standards/direct-url";
import { formatMarker } from "../standards/marker";
import type { Name } from "../standards/name";
import type { LockedPackage } from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { slashedPath } from "../system/files";
import { memo } from "../system/memo";

/** A local file is named relative to the lock, so that the project can be cloned elsewhere. */
export function placeOf(url: string, folder: string): { path?: string; url?: string } {
  if (!url.startsWith("file:")) return { url: withoutCredentials(url) };
  return { path: slashedPath(folder, fileURLToPath(url)) || "." };
}

export interface LockSubject {
  declaration: Declaration;
  roots: Roots;
  /** The lock's. */
  folder: string;
}

export interface LockInputs {
  /** A digest of what concerns no one package. */
  settings: string;
  /** The constraints and overrides, as sorted lines. They hold whether or not the lock has their packages. */
  rules: string[];
  /** The requirements on each package and the places that it is tied to, as sorted lines that say whose they are. */
  about: Map<Name, string[]>;
  /** The overrides on these packages, as sorted lines. */
  overridesOn(names: string[]): string[];
  /** What the local folder or file of an entry requires today; nothing for any other entry. */
  requiredByLocal(entry: LockedPackage): Requirement[] | undefined;
}

export function defaultGroupsOf(declaration: Declaration, roots: Roots): Name[] {
  return (roots.defaultGroups ?? declaration.defaultGroups ?? []).filter((name) => roots.groups.has(name));
}

export async function readInputs(distributions: DistributionDatabase, subject: LockSubject): Promise<LockInputs> {
  const { declaration, roots, folder } = subject;
  const { constraints, overrides, siblings } = declaration;
  const lines = new Map<Name, Set<string>>();
  const note = (whose: string, requirement: Requirement) =>
    memo(lines, requirement.name, () => new Set()).add(`${whose && `${whose}: `}${spell(requirement, folder)}`);
  // Siblings come and go without the lock's project knowing.
  const tied = [...constraints, ...overrides].filter(isTie);
  for (const each of tied) if (!siblings?.includes(each)) note("source", each);

  const lists: [string, Requirement[]][] = [
    ["", [...roots.base, ...(roots.project?.metadata?.requires ?? [])]],
    ...[...roots.extras].map(([name, list]): [string, Requirement[]] => [`extra ${name}`, list]),
    ...[...roots.groups].map(([name, list]): [string, Requirement[]] => [`group ${name}`, list]),
  ];
  const ties = new Map(tied.filter(({ url }) => url).map((each) => [each.name, each]));
  const local = new Map<string, Requirement[]>();
  for (const [whose, list] of lists) {
    for (const requirement of list) {
      note(whose, requirement);
      const placed = requirement.url ? requirement : ties.get(requirement.name);
      if (!placed?.url?.startsWith("file:") || placed.name === roots.project?.name) continue;
      const { url, subdirectory } = parseLocation(placed.url);
      const key = localKey(placed.name, { ...placeOf(url, folder), subdirectory });
      if (local.has(key)) continue;
      const { requires } = await distributions.metadataOfDirect(originOf(placed), placed.name, false);
      local.set(key, requires);
      lists.push([placed.name, requires]);
    }
  }
  return {
    settings: settingsDigest(subject),
    rules: [
      ...constraints
        .filter((each) => !isTie(each) || /[*?]/.test(each.name))
        .map((each) => `constraint: ${spell(each, folder)}`),
      ...overrides.map((each) => `override: ${spell(each, folder)}`),
    ].sort(),
    about: new Map([...lines].map(([name, own]) => [name, [...own].sort()])),
    overridesOn: (names) =>
      overrides
        .filter(({ name }) => names.includes(name))
        .map((each) => spell(each, folder))
        .sort(),
    requiredByLocal: ({ name, directory, archive }) => local.get(localKey(name, directory ?? archive ?? {})),
  };
}

function localKey(name: Name, place: { path?: string | undefined; subdirectory?: string | undefined }): string {
  return [name, place.path, place.subdirectory].join(" ");
}

function portable(url: string, folder: string): string {
  return Object.values(placeOf(url, folder)).join();
}

function spell(requirement: Requirement, folder: string): string {
  const { url, index, editable } = requirement;
  const subdirectory = url?.startsWith("file:") && parseLocation(url).subdirectory;
  const place = url && `${portable(url, folder)}${subdirectory ? `#subdirectory=${subdirectory}` : ""}`;
  const text = formatRequirement(place ? { ...requirement, url: place } : requirement);
  return [text, index && `--index ${portable(index, folder)}`, editable && "-e"].filter(Boolean).join(" ");
}

function settingsDigest({ declaration, folder }: LockSubject): string {
  const { requiresPython, environments, conflicts, settings } = declaration;
  const parts = [requiresPython, environments.map(formatMarker), conflicts, shapingSettings(settings)];
  const withPlaces = (_: string, value: unknown) =>
    typeof value === "string" && /^(https?|file):/.test(value) ? portable(value, folder) : value;
  return digest(JSON.stringify(parts, withPlaces));
}
