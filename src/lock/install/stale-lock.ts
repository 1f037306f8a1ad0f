// Another tool's lock that no longer covers its project: its other pins are kept, and the rest is resolved.
import type { Pin } from "../../distributions/origin";
import type { VenvContents } from "../../distributions/venv-contents";
import type { Manifest } from "../../resolution/manifest";
import type { ResolveContext } from "../../resolution/resolve-context";
import { resolvePins } from "../../resolution/resolve-pins";
import type { Name } from "../../standards/name";
import type { LockedPackage, Pylock } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import { isSameVersion, parseVersion, type Version } from "../../standards/version";
import { memo } from "../../system/memo";
import { isDirect, isFrom, type Stated } from "../coverage";
import type { EntryOrigins } from "../entry-origin";
import { pinsOfEntries } from "../pins";
import { requirementsOf } from "../selection";

export interface StaleLock {
  lock: Pylock;
  /** The entries that it selects here. */
  entries: LockedPackage[];
  unmet: Requirement[];
  stated: Stated;
  origins: EntryOrigins;
}

export async function resolveAround(
  resolving: ResolveContext,
  stale: StaleLock,
  manifest: Manifest,
  present: VenvContents,
): Promise<Pin[]> {
  const { lock, entries, stated, origins } = stale;
  // A package that now comes from another place keeps nothing. For a name that is newly needed, any entry of it serves.
  const selected = new Set(entries.map(({ name }) => name));
  const kept = [...entries, ...lock.packages.filter(({ name }) => !selected.has(name))].filter(
    (entry) =>
      !stale.unmet.some((requirement) => requirement.name === entry.name && !isFrom(lock, entry, requirement, stated)),
  );
  const preferences = new Map<Name, Version[]>();
  for (const { name, version = "" } of kept)
    memo(preferences, name, () => []).push(...[parseVersion(version) ?? []].flat());
  // The resolver passes over what it may not build, and that would move a pin.
  const { allowSource } = resolving.settings;
  await Promise.all(kept.map(async (entry) => (await origins.allowsBuilding(entry)) && allowSource.push(entry.name)));
  const firsts = [...new Map(kept.toReversed().map((entry) => [entry.name, entry])).values()];
  const indexes = firsts.flatMap(({ name, index }) => (index ? { name, index, extras: [], specifier: [] } : []));
  const isTied = ({ name }: Requirement) =>
    manifest.constraints.some((each) => each.name === name && (each.index ?? each.url));
  const places = heldPlaces(firsts, stale);
  const isHeld = ({ name }: Requirement) => places.some((each) => each.name === name);
  const pins = await resolvePins(
    resolving,
    {
      ...manifest,
      preferences,
      constraints: [
        ...manifest.constraints.filter((each) => !isHeld(each)),
        ...indexes.filter((each) => !isTied(each)),
      ],
      overrides: [...(manifest.overrides ?? []).filter((each) => !isHeld(each)), ...places],
    },
    present,
  );
  // A version that stayed is still checked against the lock's hashes.
  const lockedAs = ({ name, version = "", origin }: Pin) =>
    kept.find(
      (entry) =>
        entry.name === name && !origin?.direct && !isDirect(entry) && isSameVersion(entry.version ?? "", version),
    );
  const same = await pinsOfEntries(
    resolving,
    origins,
    pins.flatMap((pin) => lockedAs(pin) ?? []),
    present,
  );
  return pins.map((pin) => ({ ...(same.find(({ name }) => name === pin.name) ?? pin), requested: pin.requested }));
}

/** Each repository stays at its locked commit, whoever requires it. */
function heldPlaces(kept: LockedPackage[], { entries, stated, origins }: StaleLock): Requirement[] {
  const asked = [...stated.requirements, ...[...stated.local.values()].flat(), ...entries.flatMap(requirementsOf)];
  return kept
    .filter(({ vcs }) => vcs)
    .map((entry) => ({
      name: entry.name,
      extras: [...new Set(asked.filter(({ name }) => name === entry.name).flatMap(({ extras }) => extras))],
      specifier: [],
      url: origins.direct(entry)?.url,
    }));
}
