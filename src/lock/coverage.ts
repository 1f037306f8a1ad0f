// Whether what a lock gives on this machine is still what the project declares.
import { applyOverrides } from "../resolution/overrides";
import { withoutCredentials } from "../standards/direct-url";
import { type MarkerValues, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import type { LockedPackage, Pylock } from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { isAt, isOnIndex } from "./places";
import { isPinned } from "./release-files";
import { hasEdges, requirementsOf } from "./selection";
import { satisfies } from "./walk";

/** What the project's files say now. */
export interface Stated {
  /** The selected requirements. */
  requirements: Requirement[];
  /** What the project, its workspace's members and other local folders require, `extra` markers included. */
  local: ReadonlyMap<Name, readonly Requirement[]>;
  /** The project itself, which a lock need not list. */
  project: Name | undefined;
  constraints: Requirement[];
  overrides: Requirement[];
  /** The names that anything in the project ties to a place, selected or not. */
  placed: ReadonlySet<Name>;
  /** The index that stands in for the default one. */
  mirror: string;
}

export interface Gaps {
  /** What is required, but is not locked, or is locked at another version or place. */
  unmet: Requirement[];
  /** What is locked, but no longer required. */
  spare: LockedPackage[];
}

export function gapsOf(lock: Pylock, entries: LockedPackage[], stated: Stated, markers: MarkerValues): Gaps {
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  const applicable = (list: readonly Requirement[], extra = "") =>
    list.filter(({ marker }) => markerHolds(marker, markers, { extra }));
  const inForce = (list: readonly Requirement[], extra = "") =>
    applicable(applyOverrides([...list], stated.overrides), extra);
  const unmet: Requirement[] = [];
  const followed = new Set<string>();
  const reached = new Set<Name>();
  // Only what the project's own files state is checked; the lock's edges just tell what else is needed.
  const visit = (requirement: Requirement, isStated: boolean): void => {
    const { name, extras } = requirement;
    const entry = byName.get(name);
    reached.add(name);
    if (isStated && name !== stated.project && !(entry && meets(lock, entry, requirement, stated)))
      unmet.push(requirement);
    const local = stated.local.get(name);
    for (const extra of local ? ["", ...extras] : [""]) {
      const key = local ? `${name}[${extra}] ${isStated}` : name;
      if (followed.has(key)) continue;
      followed.add(key);
      if (local) pending.push(...inForce(local, extra).map((each) => [each, isStated] as const));
      else if (entry) pending.push(...requirementsOf(entry).map((each) => [each, false] as const));
    }
  };
  const pending: (readonly [Requirement, boolean])[] = inForce(stated.requirements).map((each) => [each, true]);
  for (const [requirement, isStated] of pending) visit(requirement, isStated);

  const isOverridden = ({ name }: Requirement) => stated.overrides.some((each) => each.name === name);
  const rules = applicable([...stated.constraints.filter((each) => !isOverridden(each)), ...stated.overrides]);
  for (const rule of rules) {
    const entry = byName.get(rule.name);
    if (entry && rule.name !== stated.project && !meets(lock, entry, { ...rule, extras: [] }, stated)) unmet.push(rule);
  }
  const isSpare = ({ name, isVirtual }: LockedPackage) => !reached.has(name) && !isVirtual && name !== stated.project;
  return { unmet, spare: hasEdges(lock) ? entries.filter(isSpare) : [] };
}

function meets(lock: Pylock, entry: LockedPackage, requirement: Requirement, stated: Stated): boolean {
  // A folder's version is whatever it has now.
  if (!isPinned(entry) || (!entry.directory && !satisfies(entry, requirement))) return false;
  if (!lock.traits.followsProject) return true;
  if (!stated.local.has(entry.name) && requirement.extras.some((extra) => entry.lacksExtra?.(extra))) return false;
  return isFrom(lock, entry, requirement, stated);
}

/** Whether the entry comes from the place or the index that the requirement asks for. */
export function isFrom(lock: Pylock, entry: LockedPackage, { url, index }: Requirement, stated: Stated): boolean {
  if (url) return isAt(lock, entry, url);
  if (isDirect(entry)) return !index && (stated.placed.has(entry.name) || isPlacedByAnother(lock, entry, stated));
  return !index || lock.traits.unnamedIndex === "project" || isOnIndex(entry, index, stated.mirror);
}

export function isDirect({ vcs, directory, archive }: LockedPackage): boolean {
  return !!(vcs ?? directory ?? archive);
}

/** Only a package that comes from a place of its own can name one for its dependency. */
function isPlacedByAnother({ packages }: Pylock, { name }: LockedPackage, stated: Stated): boolean {
  return packages.some(
    (other) => other.name !== stated.project && isDirect(other) && other.dependencies.includes(name),
  );
}

export function describeGaps({ unmet, spare }: Gaps): string {
  const show = (each: Requirement) =>
    withoutCredentials(formatRequirement({ ...each, marker: undefined })) + (each.index ? ` from ${each.index}` : "");
  const list = (items: string[]) => {
    const distinct = [...new Set(items)];
    return distinct.slice(0, 8).join(", ") + (distinct.length > 8 ? ` and ${distinct.length - 8} more` : "");
  };
  return [
    ...(unmet.length > 0 ? [`it lacks ${list(unmet.map(show))}`] : []),
    ...(spare.length > 0 ? [`nothing needs ${list(spare.map(({ name }) => name))} any more`] : []),
  ].join(", and ");
}
