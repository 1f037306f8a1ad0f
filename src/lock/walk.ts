// Follows the requirements in a lock. The same walk serves one machine, and all machines at once.
import type { Marker, Selection } from "../standards/marker";
import type { Name } from "../standards/name";
import type { LockedPackage, LockedRequirement } from "../standards/pylock";
import { allows } from "../standards/specifier";
import { compareVersions, parseVersion } from "../standards/version";
import { memo } from "../system/memo";

/** Conditions of some kind: true and false on one machine, or sets of machines. */
export interface Logic<T> {
  always: T;
  never: T;
  of(marker: Marker | undefined, selection: Selection): T;
  and(a: T, b: T): T;
  or(a: T, b: T): T;
  not(a: T): T;
  isNever(a: T): boolean;
}

/** Where each entry is needed: by itself under "", and with each of its extras. */
export type Reached<T> = Map<LockedPackage, Map<string, T>>;

export interface Graph {
  packages: LockedPackage[];
  /** What is switched on, for the markers of extras and groups that are locked apart. */
  on: string[];
  /** What a requirement switches on by naming extras. Its own marker may test that. */
  switchesOf?(requirement: LockedRequirement): string[];
  /** Tells apart entries of one name that come from different URLs or indexes. */
  isPlacedAsAsked?(entry: LockedPackage, requirement: LockedRequirement): boolean;
}

/**
 * Where a name has several entries and a requirement does not say which, the newest is taken that every requirement
 * allows. A walk that finds one more entry to be unfit is made again.
 */
export function walk<T>(graph: Graph, start: LockedRequirement[], logic: Logic<T>): Reached<T> {
  const byName = new Map<Name, LockedPackage[]>();
  for (const entry of graph.packages) memo(byName, entry.name, () => []).push(entry);
  for (const entries of byName.values()) entries.sort(newestFirst);
  const unfit = new Map<LockedPackage, T>();
  let isSettled = false;

  const targets = (requirement: LockedRequirement, where: T): [LockedPackage, T][] => {
    const known = graph.packages[requirement.entry ?? -1];
    const entries = known ? [known] : (byName.get(requirement.name) ?? []);
    if (entries.length === 1) return [[entries[0] as LockedPackage, where]];
    const fitting = entries.filter(
      (entry) => satisfies(entry, requirement) && (graph.isPlacedAsAsked?.(entry, requirement) ?? true),
    );
    // An override leaves requirements in the lock that no entry satisfies.
    const candidates = fitting.length > 0 ? fitting : entries;
    for (const entry of entries.filter((each) => !candidates.includes(each)))
      if (widen(logic, unfit, entry, where)) isSettled = false;
    let rest = where;
    return candidates.map((entry) => {
      const fits = logic.and(logic.of(entry.marker, {}), logic.not(unfit.get(entry) ?? logic.never));
      const here = logic.and(rest, fits);
      rest = logic.and(rest, logic.not(fits));
      return [entry, here];
    });
  };

  for (;;) {
    isSettled = true;
    const reached: Reached<T> = new Map();
    const pending = [{ requires: start, extra: "", where: logic.always }];
    for (const { requires, extra, where } of pending) {
      for (const requirement of requires) {
        const extras = [...graph.on, ...(graph.switchesOf?.(requirement) ?? [])];
        const needed = logic.and(where, logic.of(requirement.marker, { extra, extras }));
        if (logic.isNever(needed)) continue;
        for (const [entry, here] of targets(requirement, needed).filter(([, each]) => !logic.isNever(each))) {
          const uses = memo(reached, entry, () => new Map<string, T>());
          for (const part of ["", ...requirement.extras])
            if (widen(logic, uses, part, here))
              pending.push({ requires: entry.requires ?? [], extra: part, where: here });
        }
      }
    }
    if (isSettled) return reached;
  }
}

/** Adds to a key's condition, and tells whether that added anything. */
function widen<K, T>(logic: Logic<T>, conditions: Map<K, T>, key: K, more: T): boolean {
  const before = conditions.get(key) ?? logic.never;
  if (logic.isNever(logic.and(more, logic.not(before)))) return false;
  conditions.set(key, logic.or(before, more));
  return true;
}

export function satisfies(entry: LockedPackage, { specifier }: LockedRequirement): boolean {
  const version = parseVersion(entry.version ?? "");
  return !version || allows(specifier, version);
}

function newestFirst(a: LockedPackage, b: LockedPackage): number {
  const [first, second] = [parseVersion(a.version ?? ""), parseVersion(b.version ?? "")];
  return first && second ? compareVersions(second, first) : 0;
}
