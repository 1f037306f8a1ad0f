// Resolves for many machines at once, and forks only where they need different versions.
import type { PackageCandidate } from "../../resolution/candidate";
import { requiredBy } from "../../resolution/unbuilt";
import { Conflict } from "../../resolver/explain";
import { Divergence, type Problem, type Resolved } from "../../resolver/problem";
import type { Provider, Rejection } from "../../resolver/provider";
import { resolve } from "../../resolver/resolve";
import { contains, isPossible, overlaps } from "../../standards/marker-feasibility";
import { and, anyOf, EVERYWHERE, type MarkerSet, without } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import { compareVersions, type Version } from "../../standards/version";
import { memo } from "../../system/memo";
import { anywhere, demandOn } from "./demand";
import { pythonRejection } from "./file-selection";
import { COMMON_MACHINES, fromOldestAllowed } from "./platforms";
import { reach } from "./reach";

/** A problem without its machines. */
export interface ForkProblem
  extends Pick<Problem<PackageCandidate>, "requirements" | "constraints" | "pre" | "strategy" | "onTry"> {
  provider: Provider<PackageCandidate>;
  preferencesOn(region: MarkerSet): ReadonlyMap<Name, readonly Version[]>;
  rejects?(candidate: PackageCandidate): Rejection | undefined;
  withPermission?: AssumedPermission | undefined;
}

/** Shows what a resolution would be if the sdists that may not be asked for their metadata required nothing. */
export interface AssumedPermission {
  provider: Provider<PackageCandidate>;
  isNeededBy(candidate: PackageCandidate): boolean;
}

export interface Pinned extends Resolved<PackageCandidate> {
  /** The machines on which the fork's requirements lead to it. */
  neededOn: MarkerSet;
}

/** One version of each package, for some machines. */
export interface Fork {
  region: MarkerSet;
  pinned: Pinned[];
  /** Set, with no pins, for rare machines that need an sdist which may not be built. */
  failure?: Conflict;
}

/** A conflict that holds for all the machines of a region. */
export class RegionConflict extends Error {
  constructor(
    readonly conflict: Conflict,
    readonly region: MarkerSet,
  ) {
    super(conflict.message);
  }
}

/** Forks that do not overlap, and that together cover the region. */
export async function resolveRegion(problem: ForkProblem, region: MarkerSet): Promise<Fork[]> {
  if (problem.withPermission && !overlaps(region, COMMON_MACHINES))
    return resolveRare({ ...problem, withPermission: undefined }, problem.withPermission, region);
  let pinned: Pinned[];
  try {
    pinned = await resolveOnce(problem, region);
  } catch (error) {
    if (error instanceof Divergence) return resolveApart(problem, region, error.condition);
    if (!(error instanceof Conflict)) throw error;
    const isOfSdist = error.rejections.some(({ rejection }) => rejection.needsBuild);
    if (isOfSdist && !overlaps(region, COMMON_MACHINES)) return [{ region, pinned: [], failure: error }];
    throw new RegionConflict(error, region);
  }
  // The newest Pythons have been served. The older ones that cannot have these releases are a fork of their own.
  const excluded = pinned.map((each) => and(region, without(each.neededOn, pythonsFor(each))));
  const left = anyOf(excluded);
  if (!isPossible(left)) return [{ region, pinned }];
  if (!contains(left, region))
    return [{ region: without(region, left), pinned }, ...(await resolveRegion(problem, left))];
  return resolveApart(problem, region, pythonsFor(pinned[excluded.findIndex(isPossible)] as Pinned));
}

/** Rare machines are left out, rather than given an old release of what needs an sdist that may not be built. */
async function resolveRare(problem: ForkProblem, permission: AssumedPermission, region: MarkerSet): Promise<Fork[]> {
  const assumed = await resolveRegion({ ...problem, provider: permission.provider }, region);
  const holdingDependents = ({ region: part, pinned }: Fork) => {
    const unread = pinned
      .filter(({ candidate }) => permission.isNeededBy(candidate))
      .map(({ candidate }) => candidate.name);
    const held = pinned
      .filter(({ wantsOldest }) => !wantsOldest)
      .map(({ candidate }) => candidate)
      .filter(({ name }) => unread.some((each) => each !== name && requiredBy(pinned, name).has(each)));
    const rejects: ForkProblem["rejects"] = (candidate) =>
      held.some(({ name, version }) => name === candidate.name && compareVersions(candidate.version, version) < 0)
        ? { text: "is older than what other machines get" }
        : problem.rejects?.(candidate);
    return resolveRegion({ ...problem, rejects }, part);
  };
  return inOrder(assumed.map(holdingDependents));
}

function resolveApart(problem: ForkProblem, region: MarkerSet, condition: MarkerSet): Promise<Fork[]> {
  return inOrder([and(region, condition), without(region, condition)].map((half) => resolveRegion(problem, half)));
}

/** Waits for work that runs side by side. Which failure is reported does not depend on timing. */
export async function inOrder<T>(work: Promise<T[]>[]): Promise<T[]> {
  const results = await Promise.allSettled(work);
  return results.flatMap((result) => {
    if (result.status === "rejected") throw result.reason;
    return result.value;
  });
}

function pythonsFor({ candidate, metadata }: Resolved<PackageCandidate>): MarkerSet {
  return and(fromOldestAllowed(candidate.file?.requiresPython ?? ""), fromOldestAllowed(metadata.requiresPython));
}

async function resolveOnce(problem: ForkProblem, region: MarkerSet): Promise<Pinned[]> {
  const verdicts = new Map<string, Rejection | undefined>();
  const rejectsPython = (range: string) =>
    memo(verdicts, range, () => (overlaps(region, fromOldestAllowed(range)) ? undefined : pythonRejection(range)));
  const preferences = problem.preferencesOn(region);
  const resolved = await resolve({ ...problem, markers: region, preferences, rejectsPython }, problem.provider);
  const nodes = resolved.map((each) => ({
    name: each.candidate.name,
    requires: each.metadata.requires,
    serves: EVERYWHERE,
    each,
  }));
  const needs = reach([{ requirements: problem.requirements, demand: demandOn(EVERYWHERE) }], nodes, region);
  return nodes.flatMap((node) => {
    const need = needs.get(node);
    return need ? { ...node.each, neededOn: anywhere(need.demand) } : [];
  });
}
