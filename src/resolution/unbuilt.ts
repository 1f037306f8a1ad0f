// What permission to build would change. Without it the resolver goes round an sdist, perhaps far into a package's past.

import { dayOf } from "../base/day";
import { isWheel } from "../distributions/origin";
import { isOld } from "../interpreters/release-calendar";
import { askToBuild, mayBuild } from "../requirements/build-permission";
import type { Settings } from "../requirements/settings";
import { isWantedMore } from "../resolver/candidate-list";
import { allEdges } from "../resolver/edges";
import { type Conflict, enumerate } from "../resolver/explain";
import type { Resolved } from "../resolver/problem";
import type { Rejection } from "../resolver/provider";
import type { Name } from "../standards/name";
import type { Version } from "../standards/version";
import { undefinedOnError } from "../system/errors";
import type { Reporter } from "../system/reporter";
import type { PackageCandidate } from "./candidate";
import type { FileSelector } from "./file-selection";
import { askAboutConflict } from "./manifest";
import { endBefore } from "./other-pythons";
import { releaseDate } from "./release-dates";
import type { ResolveContext } from "./resolve-context";

export interface Gain {
  name: Name;
  taken: Version;
  /** The day of the release that was taken, if that is years before the other's. */
  takenOn: string | undefined;
  /** It is from after the date of `--as-of`, which has a warning of its own. */
  isLate: boolean;
  newer: Version;
  /** The packages that would have to be built for it. */
  sources: Name[];
}

/** A selector that takes the sdists which may not be built to require nothing, so that none of their code runs. */
export function assumingPermission(selector: FileSelector, settings: Settings): FileSelector {
  return {
    ...selector,
    async metadata(name, found, picked, read) {
      const isForbidden = !isWheel(picked) && !mayBuild(settings, name);
      if (isForbidden) return { name, version: found.version, requiresPython: "", requires: [], extras: [] };
      return selector.metadata?.(name, found, picked, read) ?? read(picked);
    },
  };
}

/** The packages that are newer in `assumed` since they, or what they require, may be built there. */
export function gainsOf(
  actual: Resolved<PackageCandidate>[],
  assumed: Resolved<PackageCandidate>[],
  needsPermission: (candidate: PackageCandidate) => boolean,
): Gain[] {
  const built = assumed.filter(({ candidate }) => needsPermission(candidate));
  return assumed.flatMap(({ candidate: better, wantsOldest }) => {
    const { name, version } = better;
    const taken = actual.find(({ candidate }) => candidate.name === name)?.candidate;
    if (!taken || wantsOldest || better.isLate || !isWantedMore(better, taken, false)) return [];
    const needed = requiredBy(assumed, name);
    const sources = built.filter(({ candidate }) => needed.has(candidate.name));
    // An ancient sdist fits anywhere once it is taken to require nothing, and that is no gain.
    if (sources.length === 0 || sources.some(({ candidate, isBest }) => candidate.name !== name && !isBest)) return [];
    const [from, to] = [taken, better].map(({ found }) => found && releaseDate(found));
    const takenOn = from && to && isOld(from, to) ? dayOf(from) : undefined;
    return {
      name,
      taken: taken.version,
      takenOn,
      isLate: !!taken.isLate,
      newer: version,
      sources: sources.map(({ candidate }) => candidate.name),
    };
  });
}

/**
 * Where a conflict is for want of permission to build, asks once for every package that needs it, or makes the hint name
 * them all. True if it was given.
 */
export async function askForAllSources(
  resolving: ResolveContext,
  conflict: Conflict,
  selector: FileSelector,
  withPermission: () => Promise<Resolved<PackageCandidate>[]>,
): Promise<boolean> {
  const { context, settings, machine } = resolving;
  // A release whose wheels end before this Python would hardly compile, and its hint names the Python that has one.
  if (conflict.rejections.some(({ rejection }) => endBefore(machine, rejection.wheelsFor))) return false;
  const hasOnlySource = ({ needsBuild, wheelsFor }: Rejection) => needsBuild && !wheelsFor;
  const first = conflict.rejections.find(({ rejection }) => hasOnlySource(rejection))?.name;
  if (!first) return askAboutConflict(resolving, conflict);
  const assumed = (await undefinedOnError(withPermission())) ?? [];
  const names = assumed.flatMap(({ candidate: { name, found } }) => {
    const picked = found && selector.pick(name, found);
    return picked && !("url" in picked) && hasOnlySource(picked) ? name : [];
  });
  if (names.length < 2 || !names.includes(first)) return askAboutConflict(resolving, conflict);
  conflict.hint = `${names.length} packages have only source; to build them, which runs their authors' code, pass --allow-source=${names.sort().join(",")}`;
  if (!context.ui.confirm(`${enumerate(names)} have only source. Building them runs their authors' code. Build them?`))
    return false;
  settings.allowSource.push(...names);
  return true;
}

/** Asks for permission to build what the gains need. True if any was given. */
export function askForGains(ui: Reporter, settings: Settings, gains: Gain[]): boolean {
  const reasons = new Map(gains.toReversed().flatMap((gain) => gain.sources.map((source) => [source, gain] as const)));
  const granted = [...reasons].filter(([source, gain]) =>
    askToBuild(
      ui,
      settings,
      source,
      `has no wheel that fits, which keeps ${gain.name} at ${describeTaken(gain)} instead of ${gain.newer.text}`,
    ),
  );
  return granted.length > 0;
}

/** A package and all of the resolution that it leads to. */
export function requiredBy(resolved: Resolved<PackageCandidate>[], top: Name): Set<Name> {
  const byName = new Map(resolved.map((each) => [each.candidate.name, each]));
  const reached = new Set([top]);
  for (const name of reached) {
    const { metadata, extras = [] } = byName.get(name) ?? {};
    for (const extra of ["", ...extras])
      for (const { requirement } of allEdges(metadata?.requires ?? [], extra))
        if (byName.has(requirement.name)) reached.add(requirement.name);
  }
  return reached;
}

function describeTaken({ taken, takenOn }: Gain): string {
  return takenOn ? `${taken.text} of ${takenOn}` : taken.text;
}

/** "took top 0.1, since 5.0 needs src, which …" with the flags that would change it. */
export function describeGain(gain: Gain): string {
  const { name, newer, sources } = gain;
  const others = sources.filter((source) => source !== name);
  const why =
    others.length < sources.length ? "has no wheel that fits" : `needs ${others.join(", ")}, for which no wheel fits`;
  return `took ${name} ${describeTaken(gain)}, since ${newer.text} ${why}; --allow-source=${sources.join(",")} would build that`;
}
