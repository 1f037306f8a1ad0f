// Makes the text of `pylock.toml`.

import { basename, dirname } from "node:path";
import { PyError } from "../base/error";
import type { Installed } from "../environment/installed";
import { OLDEST_MINOR, OLDEST_USUAL_MINOR } from "../locate/base-python";
import { CONDA_FILES } from "../locate/conda-file";
import { type Declaration, statedRequirements } from "../project/declaration";
import { covers } from "../requirements/settings";
import { requireUpgradable } from "../requirements/upgrade";
import { knownCandidate } from "../resolution/candidate";
import type { ResolveContext } from "../resolution/resolve-context";
import type { Roots } from "../resolution/roots";
import { isSameIndex, withoutCredentials } from "../standards/direct-url";
import { formatMarker } from "../standards/marker";
import { isPossible } from "../standards/marker-feasibility";
import { markerSet, pythonsOf } from "../standards/marker-lowering";
import { formatMarkerSet, toMarker } from "../standards/marker-printing";
import { and, anyOf, EVERYWHERE, type MarkerSet } from "../standards/marker-set";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { parseLenientSpecifier } from "../standards/specifier";
import { once } from "../system/memo";
import { optimizingOnlyIfLong } from "../system/optimizer";
import { whyStale } from "./check";
import { EntryOrigins } from "./entry-origin";
import { defaultGroupsOf, readInputs } from "./inputs";
import { type Entry, lockEntry } from "./locker/entries";
import { neededPackages } from "./locker/packages";
import { reportMissingWheels, reportResolution } from "./locker/report";
import { type LockProblem, resolveLock } from "./locker/resolve-lock";
import { selectorsOf } from "./locker/selectors";
import { formatLock, type LockDocument, listOrNothing, lockOf } from "./locker/toml";
import { oldestMinorOf, pythonsFromMinor } from "./oldest-python";
import { CREATOR, REVISION, recordOf } from "./record";

export interface LockJob {
  file: string;
  declaration: Declaration;
  roots: Roots;
  /** Beside the declaration's own. */
  constraints: Requirement[];
  /** Its versions, commits and indexes are kept. It may be another tool's. */
  previous: Pylock | undefined;
  /** The project's venv, whose versions are kept if there is no previous lock. */
  installed?: Installed[] | undefined;
  /** The minor version of the project's venv, which a first lock must not rule out. */
  venvMinor?: number | undefined;
  /** A previous lock of an earlier revision is written in today's, even if nothing in it changes. */
  isForced?: boolean;
}

export interface NewLock {
  text: string;
  /** What reading the text would give. */
  read(): Pylock;
  /** None if the previous lock stays as it is. */
  document?: LockDocument;
}

export function makeLock(resolving: ResolveContext, job: LockJob): Promise<NewLock> {
  return optimizingOnlyIfLong(() => resolveAndFormat(resolving, job));
}

async function resolveAndFormat(resolving: ResolveContext, job: LockJob): Promise<NewLock> {
  const { declaration, roots, previous } = job;
  const { context, settings, distributions } = resolving;
  const folder = dirname(job.file);
  const requiresPython = pythonRange(resolving, job);
  const pythons = pythonsOf(parseLenientSpecifier(requiresPython));
  const permitted = await inheritedPermissions(resolving, previous);
  settings.allowSource.push(...permitted);

  const problem = await lockProblem(resolving, job, pythons);
  const resolution = await resolveLock(resolving, problem);
  const { universe, selections } = resolution;
  const needed = neededPackages(resolution).filter(({ candidate }) => candidate !== problem.project);
  const inputs = await readInputs(distributions, { declaration, roots, folder });
  const machines = formatMarkerSet(universe);
  const project = problem.project?.name;
  const writing = { resolving, folder, universe, machines, selections, inputs, previous, project };
  const entries = await Promise.all(needed.map((each) => lockEntry(writing, each)));
  requireUpgradable(settings.upgrade, [...entries, ...(previous?.packages ?? [])], job.file);
  reportResolution(context.ui, resolution, [...problem.conflicts, ...(previous?.conflicts ?? [])], pythons);
  reportMissingWheels(resolving, needed, universe);

  const isUnmoved = (name: string) =>
    entries.some(
      (entry) =>
        entry.name === name && previous?.packages.some((old) => old.name === name && old.version === entry.version),
    );
  const head = {
    "lock-version": "1.0",
    "created-by": CREATOR,
    "requires-python": requiresPython,
    environments: listOrNothing(environmentsOf(universe, pythons)),
    extras: [...roots.extras.keys()].sort(),
    "dependency-groups": [...roots.groups.keys()].sort(),
    "default-groups": listOrNothing(defaultGroupsOf(declaration, roots)),
  };
  const record = {
    revision: REVISION,
    inputs: inputs.settings,
    rules: listOrNothing(inputs.rules),
    conflicts: listOrNothing(selections.conflicts),
    "declared-in": ["requirements.txt", ...CONDA_FILES].find((name) => name === basename(declaration.file)),
    ...indexRecord(resolving, job, entries),
    "allow-source": listOrNothing(permitted.filter(isUnmoved).sort()),
  };
  const document = { head, packages: entries, record };
  const read = once(() => lockOf(document, job.file));
  if (previous && (await isOnlyNewerFormat(resolving, job, read)))
    return { text: context.inputs.read(job.file), read: () => previous };
  return { text: formatLock(document), read, document };
}

/** Writing an earlier release's lock in today's format changes every entry, so that waits for a real change. */
async function isOnlyNewerFormat(
  { distributions }: ResolveContext,
  job: LockJob,
  read: () => Pylock,
): Promise<boolean> {
  const { file, previous, declaration, roots, constraints, isForced } = job;
  if (isForced || previous?.file !== file || previous.createdBy !== CREATOR) return false;
  if (recordOf(previous).revision >= REVISION) return false;
  const pins = ({ packages }: Pylock) =>
    JSON.stringify(
      packages.map(({ name, version, wheels, sdist, archive, directory, vcs }) => [
        [name, version, directory, vcs],
        [...wheels, sdist, archive].map((each) => each && [each.url, each.path, each.hashes]),
      ]),
    );
  return pins(previous) === pins(read()) && !(await whyStale(distributions, previous, declaration, roots, constraints));
}

function pythonRange({ context, machine }: ResolveContext, { declaration, previous, venvMinor }: LockJob): string {
  const oldest = Math.min(Number(machine.markers.python_version.split(".")[1]), venvMinor ?? Infinity);
  const range = declaration.requiresPython || previous?.requiresPython || `>=3.${oldest}`;
  if (declaration.requiresPython === "")
    context.ui.warn(`${declaration.file} has no requires-python, so the lock is for ${range}`);
  return range;
}

async function lockProblem(resolving: ResolveContext, job: LockJob, pythons: MarkerSet): Promise<LockProblem> {
  const { declaration, roots, previous, installed = [] } = job;
  const { environments, overrides, file } = declaration;
  const supported = and(pythons, pythonsFromMinor(oldestToLock(resolving, previous, pythons)));
  if (!isPossible(supported))
    throw new PyError(
      `${file}: requires-python ${declaration.requiresPython} allows no Python from 3.${OLDEST_MINOR} on`,
    );
  const universe = and(
    supported,
    environments.length > 0 ? anyOf(environments.map((marker) => markerSet(marker, ""))) : EVERYWHERE,
  );
  if (!isPossible(universe))
    throw new PyError(`${file}: no machine has both one of its environments and a Python that it allows`);
  const selectors = selectorsOf(roots, overrides);
  const isKnown = (id: string) => selectors.some((selector) => selector.id === id);
  const own = roots.project?.metadata;
  return {
    universe,
    selectors,
    // No two of a declared set go together.
    conflicts: declaration.conflicts.flatMap((set) => {
      const ids = set.filter(isKnown).sort();
      return ids.flatMap((id, at) => ids.slice(at + 1).map((other) => [id, other]));
    }),
    constraints: [...job.constraints, ...declaration.constraints, ...(await resolving.standingConstraints())],
    overrides,
    project: own && knownCandidate({ ...own, requiresPython: "" }, undefined),
    previous,
    installed,
  };
}

/** An older Python than usual counts if the project allows no other, `--as-of` chose it, or our lock has been for it. */
function oldestToLock({ settings, machine }: ResolveContext, previous: Pylock | undefined, pythons: MarkerSet): number {
  if (!isPossible(and(pythons, pythonsFromMinor(OLDEST_USUAL_MINOR)))) return OLDEST_MINOR;
  const dated = settings.asOf === undefined ? [] : [Number(machine.python.release[1])];
  // The first release wrote no `environments`, whatever the project allowed.
  const kept = previous && recordOf(previous).revision > 1 ? [oldestMinorOf(previous)] : [];
  return Math.min(OLDEST_USUAL_MINOR, ...dated, ...kept);
}

function environmentsOf(universe: MarkerSet, pythons: MarkerSet): string[] {
  const marker = toMarker(universe, pythons);
  return (marker?.kind === "or" ? marker.parts : marker ? [marker] : []).map(formatMarker);
}

/** Another tool's lock is permission to build its releases that have no wheels. Moving over keeps that, while they stay. */
async function inheritedPermissions(resolving: ResolveContext, previous: Pylock | undefined): Promise<string[]> {
  if (!previous) return [];
  const origins = new EntryOrigins(resolving, previous, []);
  const kept = previous.packages.filter(({ name }) => !covers(resolving.settings.upgrade, name));
  const names = await Promise.all(
    kept.map(async (entry) => ((await origins.allowsBuilding(entry)) ? [entry.name] : [])),
  );
  return [...new Set(names.flat())];
}

/** What the next lock needs in order to tell an index that was dropped from one that is just not named that time. */
function indexRecord({ finder }: ResolveContext, { declaration, roots, previous }: LockJob, entries: Entry[]) {
  const { indexes, indexUrl, extraIndexUrls } = declaration.settings;
  const requirements = [
    ...statedRequirements(declaration),
    ...[...roots.groups.values()].flat(),
    ...declaration.constraints,
    ...declaration.overrides,
  ];
  const named = [...indexes, indexUrl, ...extraIndexUrls, ...requirements.map(({ index }) => index)];
  const project = [
    ...new Set(named.flatMap((url) => (url && !url.startsWith("file:") ? withoutCredentials(url) : []))),
  ];
  const used = [...new Set(entries.flatMap(({ index }) => index ?? []))];
  const others = used.length > 0 ? [...finder.locations.first, ...finder.locations.pooled().slice(1)] : [];
  const given = [...others, ...(previous ? recordOf(previous).givenIndexes : [])];
  const isIn = (list: string[], index: string) => list.some((each) => isSameIndex(each, index));
  return {
    "project-indexes": listOrNothing(project.sort()),
    "given-indexes": listOrNothing(used.filter((index) => isIn(given, index) && !isIn(project, index)).sort()),
  };
}
