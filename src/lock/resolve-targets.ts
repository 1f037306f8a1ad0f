// Resolves a declaration for every target, with as few different versions as will do.

import { PyError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { covers } from "../requirements/settings";
import type { PackageCandidate } from "../resolution/candidate";
import { bestWheel } from "../resolution/file-selection";
import { retryOnConflict } from "../resolution/manifest";
import { PackageProvider } from "../resolution/provider";
import type { ResolveContext } from "../resolution/resolve-context";
import { Conflict, onConflict } from "../resolver/explain";
import type { Resolved } from "../resolver/problem";
import { resolve } from "../resolver/resolve";
import type { CoreMetadata } from "../standards/core-metadata";
import { type Marker, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { compareVersions, parseVersion, type Version } from "../standards/version";
import { memo } from "../system/memo";
import { targetSelectors } from "./target-selection";
import type { Axes, Target } from "./targets";

export interface LockProblem {
  requirements: Requirement[];
  constraints: Requirement[];
  project: PackageCandidate | undefined;
  /** The lock whose pins are to be kept. */
  previous: Pylock | undefined;
}

export type Resolutions = Map<Target, Resolved<PackageCandidate>[]>;

type Versions = Map<Name, Version[]>;

function markersOf(requirements: Requirement[]): Marker[] {
  return requirements.flatMap(({ marker }) => marker ?? []);
}

export function hasWheelFor({ found }: PackageCandidate, target: Target): boolean {
  return !found || !!bestWheel(found.files(), (file) => file.filename, target.ranking);
}

export async function resolveForAll(resolving: ResolveContext, problem: LockProblem, axes: Axes): Promise<Resolutions> {
  const { requirements, constraints, project, previous } = problem;
  const { settings, context } = resolving;
  const available = { project, venv: EMPTY_VENV, overrides: [], constraints };
  const selectorOf = targetSelectors(resolving);
  const kept = (previous?.packages ?? []).filter(({ name }) => !covers(settings.upgrade, name));
  const selection = { extras: previous?.extras ?? [], dependency_groups: previous?.groups ?? [] };
  const progress = context.ui.progress("Locking");

  const resolveOne = async (target: Target, fixed: Versions, chosen: Versions) => {
    const preferences = new Map([...chosen, ...fixed]);
    for (const { name, version = "", marker } of kept) {
      const parsed = parseVersion(version);
      if (parsed && (markerHolds(marker, target.markers, selection) || !preferences.has(name)))
        preferences.set(name, [parsed]);
    }
    const known = new Map(preferences);
    for (const name of fixed.keys()) known.set(name, [...(preferences.get(name) ?? []), ...(chosen.get(name) ?? [])]);
    const attempt = (lenient: boolean, _only?: Versions) =>
      resolve(
        { requirements, constraints, markers: target.markers, preferences, pre: settings.pre },
        new PackageProvider(resolving, selectorOf(target, lenient), available),
      );
    try {
      return await retryOnConflict(resolving, () =>
        // Most targets can do with the versions that others have chosen.
        attempt(false, known)
          .catch(onConflict(() => attempt(false)))
          .catch(onConflict(() => attempt(true))),
      );
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      const isOfPython = error.rejections.some(({ rejection }) => rejection.requiresPython);
      throw new PyError(
        `for ${target.label}, ${error.message}`,
        isOfPython ? "a lock serves every Python that requires-python allows: narrow that" : error.hint,
      );
    }
  };

  const pass = async (fixed: Versions): Promise<Resolutions> => {
    const resolutions: Resolutions = new Map();
    const chosen: Versions = new Map();
    const seen = new Set<CoreMetadata>();
    const showsNewAxes = () => axes.learn(markersOf([...seen].flatMap(({ requires }) => requires)));
    const targets = axes.targets();
    for (const target of targets) {
      progress.update(resolutions.size, targets.length, target.label);
      const resolved = await resolveOne(target, fixed, chosen);
      resolutions.set(target, resolved);
      for (const { candidate, metadata } of resolved) {
        const versions = memo(chosen, candidate.name, (): Version[] => []);
        if (!versions.includes(candidate.version)) versions.push(candidate.version);
        seen.add(metadata);
      }
      // The first target shows most of the markers, and each new kind means starting again.
      if (resolutions.size === 1 && showsNewAxes()) return pass(fixed);
    }
    return showsNewAxes() ? pass(fixed) : resolutions;
  };

  axes.learn(markersOf([...requirements, ...constraints]));
  const first = await pass(new Map());
  const common = commonVersions(first);
  const resolutions = common.size > 0 ? await pass(common) : first;
  progress.finish();
  return resolutions;
}

/** For each package that got several versions, the oldest, if every target that needs it has a wheel of that. */
function commonVersions(resolutions: Resolutions): Versions {
  const uses = new Map<Name, [Target, PackageCandidate][]>();
  for (const [target, resolved] of resolutions) {
    for (const { candidate } of resolved) memo(uses, candidate.name, () => []).push([target, candidate]);
  }
  const common: Versions = new Map();
  for (const [name, used] of uses) {
    const [oldest] = used.map(([, candidate]) => candidate).sort((a, b) => compareVersions(a.version, b.version));
    const differs = oldest && used.some(([, candidate]) => candidate.version.text !== oldest.version.text);
    if (differs && used.every(([target, candidate]) => hasWheelFor(oldest, target) || !hasWheelFor(candidate, target)))
      common.set(name, [oldest.version]);
  }
  return common;
}
