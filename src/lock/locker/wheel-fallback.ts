// Gives a main platform or a Python the next best release (as a rule an older one) where the chosen one has no wheel for
// it and may not be built.

import type { Settings } from "../../requirements/settings";
import type { PackageCandidate } from "../../resolution/candidate";
import { requiredBy } from "../../resolution/unbuilt";
import { isWantedMore } from "../../resolver/candidate-list";
import { contains, isPossible, overlaps } from "../../standards/marker-feasibility";
import { and, type MarkerSet, without } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import { isPreRelease, type Version } from "../../standards/version";
import { type Fork, type ForkProblem, type Pinned, RegionConflict, resolveRegion } from "./forks";
import { type Lockable, lockable } from "./lockable";
import { type WheelNeed, wheelNeeds } from "./wheel-needs";

export interface Fallback {
  name: Name;
  newest: Version;
  older: Version;
  /** The platform or the Python. */
  label: string;
}

export interface FallbackRules {
  settings: Settings;
  /** All the machines of the lock. */
  universe: MarkerSet;
  /** Whether some of these machines have had this version, so that it must stay. */
  isKept(candidate: PackageCandidate, region: MarkerSet): boolean;
  onFallback(fallback: Fallback): void;
}

export async function withFallbacks(problem: ForkProblem, forks: Fork[], rules: FallbackRules): Promise<Fork[]> {
  const filesOf = ({ name, found }: PackageCandidate) => found && lockable(rules.settings, name, found);
  const releases = forks.flatMap(({ pinned }) => pinned.flatMap(({ candidate }) => filesOf(candidate) ?? []));
  let current = forks;
  for (const need of wheelNeeds(releases, rules.universe)) {
    const next: Fork[] = [];
    for (const fork of current) next.push(...(await serve(problem, fork, need, { ...rules, filesOf })));
    current = next;
  }
  return current;
}

async function serve(
  problem: ForkProblem,
  fork: Fork,
  need: WheelNeed,
  rules: FallbackRules & { filesOf(candidate: PackageCandidate): Lockable | undefined },
): Promise<Fork[]> {
  const { filesOf } = rules;
  const region = and(fork.region, need.machines);
  if (!isPossible(region)) return [fork];
  const isLacking = ({ candidate, neededOn }: Pinned) => {
    const files = filesOf(candidate);
    const isWithout = !!files && need.isLackedBy(files) && !files.isBuildable;
    return isWithout && overlaps(neededOn, region) && !rules.isKept(candidate, region);
  };

  for (const { candidate: newest, wantsOldest } of fork.pinned.filter(isLacking)) {
    const { name } = newest;
    const serves = (other: PackageCandidate) =>
      isWantedMore(newest, other, wantsOldest) &&
      (isPreRelease(newest.version) || !isPreRelease(other.version)) &&
      !!other.found &&
      need.isServedBy(filesOf(other) as Lockable, region);
    if (!newest.siblings?.all().some(serves)) continue;
    const narrowed = withOlder(problem, fork, name, serves);
    const replacements = await resolveRegion(narrowed, region).catch((error) => {
      if (error instanceof RegionConflict) return undefined;
      throw error;
    });
    if (!replacements) continue;
    const served: Fork[] = [];
    for (const each of replacements) {
      const older = each.pinned.find(({ candidate }) => candidate.name === name)?.candidate.version;
      if (older) rules.onFallback({ name, newest: newest.version, older, label: need.label });
      served.push(...(await serve(narrowed, each, need, rules)));
    }
    return contains(region, fork.region) ? served : [{ ...fork, region: without(fork.region, region) }, ...served];
  }
  return [fork];
}

/** The problem again, with only releases of `name` that serve, and with all that depends on it held where it is. */
function withOlder(
  problem: ForkProblem,
  { pinned }: Fork,
  name: Name,
  serves: (candidate: PackageCandidate) => boolean,
): ForkProblem {
  const versions = new Map(pinned.map(({ candidate }) => [candidate.name, [candidate.version]]));
  const dependents = pinned.filter(
    ({ candidate }) => candidate.name !== name && requiredBy(pinned, candidate.name).has(name),
  );
  const isPushedBack = (other: PackageCandidate) =>
    dependents.some(
      ({ candidate, wantsOldest }) => candidate.name === other.name && isWantedMore(candidate, other, wantsOldest),
    );
  return {
    ...problem,
    preferencesOn: (region) => new Map([...problem.preferencesOn(region), ...versions]),
    rejects: (candidate) =>
      (candidate.name === name ? !serves(candidate) : isPushedBack(candidate))
        ? { text: "would not serve the platform", isReported: true }
        : problem.rejects?.(candidate),
  };
}
