// Resolves a declaration for every target, with as few different versions as will do.
import { PyError } from "../base/error";
import type { IndexFile } from "../index/simple-api";
import { persistently } from "../install/demand";
import { isWheel } from "../install/fetch";
import { type Offer, Offers, type Taste } from "../install/offers";
import type { Session } from "../install/session";
import { covers } from "../install/settings";
import { admissibleFiles, bestWheel, pickFile, pythonCheck } from "../install/taste";
import { Conflict, onConflict } from "../resolver/explain";
import type { Resolved } from "../resolver/problem";
import { resolve } from "../resolver/resolve";
import { markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { compareVersions, parseVersion, type Version } from "../standards/version";
import { memo } from "../system/memo";
import type { Axes, Target } from "./lock-targets";

export interface LockProblem {
  requirements: Requirement[];
  constraints: Requirement[];
  project: Offer | undefined;
  /** The lock whose pins are to be kept. */
  previous: Pylock | undefined;
}

export type Resolutions = Map<Target, Resolved<Offer>[]>;

/** The newest Python that the wheels were built for; nothing for pure or abi3 ones. */
function newestMinorOf(wheels: IndexFile[]): number | undefined {
  const minors = wheels.flatMap(({ filename }) => /-cp3(\d+)-cp3/.exec(filename)?.[1] ?? []).map(Number);
  return minors.length > 0 ? Math.max(...minors) : undefined;
}

/**
 * A target wants releases that it has wheels for. But for a Python newer than the one at hand, wheels and upper bounds
 * may only be lagging, and going back to some ancient pure release would be worse. `lenient` asks for no fitting wheel.
 */
function targetTaste(session: Session, target: Target, lenient: boolean, sources: Map<string, IndexFile>): Taste {
  const [minor] = target.step;
  const isAhead = minor > session.interpreter.platform.minor;
  const exact = pythonCheck(target.python);
  const older = Array.from({ length: lenient || isAhead ? minor : 0 }, (_, at) =>
    pythonCheck({ text: "", epoch: 0, release: [3, at, 99] }),
  );
  const python = (range: string) => exact(range) && (older.some((check) => !check(range)) ? undefined : exact(range));
  return {
    python,
    pick(name, found) {
      const admissible = admissibleFiles(session, name, found, new Map());
      if (!Array.isArray(admissible)) return admissible;
      const obstacle = python(admissible[0]?.requiresPython ?? "");
      if (obstacle) return obstacle;
      const picked = pickFile(session, target, name, admissible);
      const wheels = admissible.filter(isWheel);
      if ("url" in picked && (isWheel(picked) || wheels.length === 0)) return picked;
      const isLagging = isAhead && (newestMinorOf(wheels) ?? minor) < minor;
      return ((lenient || isLagging || "url" in picked) && wheels.at(-1)) || picked;
    },
    // Metadata differs between systems at times (torch), but is not worth fetching for every Python and machine.
    representative: (name, version, picked) =>
      memo(sources, `${name} ${version.text} ${target.place.sysPlatform}`, () => picked),
  };
}

export function hasWheelFor({ found }: Offer, target: Target): boolean {
  return !found || !!bestWheel(found.files(), (file) => file.filename, target.ranking);
}

export async function resolveForAll(session: Session, problem: LockProblem, axes: Axes): Promise<Resolutions> {
  const { requirements, constraints, project, previous } = problem;
  const { settings, context } = session;
  const stock = { local: project ? [project] : [], installed: new Map(), isCurrent: () => false, installedOnly: false };
  const sources = new Map<string, IndexFile>();
  const kept = (previous?.packages ?? []).filter(({ name }) => !covers(settings.upgrade, name));
  const selection = { extras: previous?.extras ?? [], dependency_groups: previous?.groups ?? [] };
  const progress = context.ui.progress("Locking");

  const resolveOne = async (target: Target, shared: Map<Name, Version[]>) => {
    const preferences = new Map(shared);
    for (const { name, version = "", marker } of kept) {
      const parsed = parseVersion(version);
      if (parsed && (markerHolds(marker, target.markers, selection) || !preferences.has(name)))
        preferences.set(name, [parsed]);
    }
    const attempt = (lenient: boolean, only?: typeof preferences) =>
      resolve(
        { requirements, constraints, markers: target.markers, preferences, pre: settings.pre },
        new Offers(session, targetTaste(session, target, lenient, sources), { ...stock, only }),
      );
    try {
      return await persistently(session, () =>
        // Most targets can do with the versions that others have chosen.
        attempt(false, preferences)
          .catch(onConflict(() => attempt(false)))
          .catch(onConflict(() => attempt(true))),
      );
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      const isOfPython = error.obstacles.some(({ obstacle }) => obstacle.requiresPython);
      throw new PyError(
        `for ${target.label}, ${error.message}`,
        isOfPython ? "a lock serves every Python that requires-python allows: narrow that" : error.hint,
      );
    }
  };

  const pass = async (fixed: Map<Name, Version[]>): Promise<Resolutions> => {
    const resolutions: Resolutions = new Map();
    const shared = new Map(fixed);
    const targets = axes.targets();
    for (const target of targets) {
      progress.update(resolutions.size, targets.length, target.label);
      const resolved = await resolveOne(target, shared);
      resolutions.set(target, resolved);
      for (const {
        release: { name, version },
      } of resolved) {
        if (!fixed.has(name) && !shared.get(name)?.includes(version))
          shared.set(name, [...(shared.get(name) ?? []), version]);
      }
    }
    const distinct = new Map(
      [...resolutions.values()].flat().map(({ metadata }) => [`${metadata.name} ${metadata.version.text}`, metadata]),
    );
    const markers = [...distinct.values()].flatMap(({ requires }) => requires.flatMap(({ marker }) => marker ?? []));
    return axes.learn(markers) ? pass(fixed) : resolutions;
  };

  axes.learn([...requirements, ...constraints].flatMap(({ marker }) => marker ?? []));
  const first = await pass(new Map());
  const common = commonVersions(first);
  const resolutions = common.size > 0 ? await pass(common) : first;
  progress.finish();
  return resolutions;
}

/** For each package that got several versions, the oldest, if every target that needs it has a wheel of that. */
function commonVersions(resolutions: Resolutions): Map<Name, Version[]> {
  const uses = new Map<Name, [Target, Offer][]>();
  for (const [target, resolved] of resolutions) {
    for (const { release } of resolved) memo(uses, release.name, () => []).push([target, release]);
  }
  const common = new Map<Name, Version[]>();
  for (const [name, used] of uses) {
    const [oldest] = used.map(([, release]) => release).sort((a, b) => compareVersions(a.version, b.version));
    const differs = oldest && used.some(([, release]) => release.version.text !== oldest.version.text);
    if (differs && used.every(([target, release]) => hasWheelFor(oldest, target) || !hasWheelFor(release, target)))
      common.set(name, [oldest.version]);
  }
  return common;
}
