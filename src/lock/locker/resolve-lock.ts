// Resolves everything that a project declares, for all its machines, extras and groups.
import { PyError } from "../../base/error";
import { isWheel } from "../../distributions/origin";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import type { Installed } from "../../environment/installed";
import { mayBuild } from "../../requirements/build-permission";
import type { PackageCandidate } from "../../resolution/candidate";
import { retryOnConflict } from "../../resolution/manifest";
import { PackageProvider } from "../../resolution/provider";
import type { ResolveContext } from "../../resolution/resolve-context";
import { askForGains, type Gain, gainsOf } from "../../resolution/unbuilt";
import { overlaps } from "../../standards/marker-feasibility";
import { anyOf, type MarkerSet, without } from "../../standards/marker-set";
import type { Pylock } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import { memo } from "../../system/memo";
import { entangled, mergedNodes, type ResolvedNode, type Variant } from "./branches";
import { explainConflict } from "./explain";
import { lockSelector, unreadRejection } from "./file-selection";
import { type AssumedPermission, type Fork, type ForkProblem, inOrder, RegionConflict, resolveRegion } from "./forks";
import { KeptSources } from "./kept-sources";
import { KeptVersions } from "./kept-versions";
import { COMMON_MACHINES } from "./platforms";
import type { Root } from "./reach";
import { linked, Selections } from "./selections";
import { combinations, rootsWith, type Selector } from "./selectors";
import { type Fallback, withFallbacks } from "./wheel-fallback";

export interface LockProblem {
  /** All the machines that the lock is for. */
  universe: MarkerSet;
  selectors: Selector[];
  /** The sets of extras and groups that are declared to clash. */
  conflicts: string[][];
  constraints: Requirement[];
  overrides: Requirement[];
  project: PackageCandidate | undefined;
  previous: Pylock | undefined;
  /** The project's venv, whose versions a first lock takes. */
  installed: Installed[];
}

/** The resolution of one combination of extras and groups. */
interface Branch {
  forks: Fork[];
  fallbacks: Fallback[];
  gains: Gain[];
}

export interface LockResolution {
  branches: Branch[];
  nodes: ResolvedNode[];
  roots: Root[];
  selections: Selections;
  /** The problem's machines, without those for which nothing could be resolved. */
  universe: MarkerSet;
}

export async function resolveLock(resolving: ResolveContext, problem: LockProblem): Promise<LockResolution> {
  const { context, settings } = resolving;
  const progress = context.ui.progress("Locking");
  const onTry: ForkProblem["onTry"] = (name, version) => progress.update(0, 0, `${name} ${version.text}`);
  const attempt = () => resolveApart(problem, branchResolver(resolving, problem, onTry));
  const resolution = await retryOnConflict(resolving, attempt).finally(progress.finish);
  const gains = resolution.branches.flatMap((branch) => branch.gains);
  if (askForGains(context.ui, settings, gains)) return resolveLock(resolving, problem);
  refuseToPushBack(gains);
  return resolution;
}

/** Resolves all extras and groups together, and apart as far as they turn out to clash. */
async function resolveApart(
  problem: LockProblem,
  resolveBranch: (selectors: Selector[]) => Promise<Branch>,
): Promise<LockResolution> {
  const done = new Map<string, Promise<Branch>>();
  const resolveWithout = (off: string[]) => {
    const left = new Set(off);
    const selectors = problem.selectors.filter(({ id }) => !left.has(id));
    return memo(done, off.toSorted().join(), () => resolveBranch(selectors));
  };
  let { conflicts } = problem;
  for (let interacting: string[][] = []; ; ) {
    const selections = new Selections(conflicts.toSorted());
    const families = linked([...selections.families, ...interacting]);
    try {
      const resolution = await resolveFamilies(problem, selections, families, resolveWithout);
      const { nodes, roots, universe } = resolution;
      if (families.length > 1) interacting = [...families, ...entangled(nodes, roots, selections, universe)];
      if (families.length < 2 || linked(interacting).length === families.length) return resolution;
    } catch (error) {
      if (!(error instanceof RegionConflict)) throw error;
      const clash = blamedFor(error, problem.selectors).map(({ id }) => id);
      // With fewer than two, locking them apart is no cure.
      if (clash.length < 2) throw await explained(error, problem, resolveBranch);
      conflicts = [...conflicts.filter((set) => !clash.every((id) => set.includes(id))), clash];
      interacting = interacting.map((ids) => ids.filter((id) => conflicts.some((set) => set.includes(id))));
    }
  }
}

/** The extras and groups that a conflict rests on. */
function blamedFor(error: RegionConflict, selectors: Selector[]): Selector[] {
  const blamed = new Set(error.conflict.facts.flatMap((fact) => (fact.kind === "requires" ? fact.requirement : [])));
  return selectors.filter(({ id, requirements }) => id !== "" && requirements.some((each) => blamed.has(each)));
}

/** An extra requires its own package, so the solver may have come to that package's conflict by way of the extra. */
async function explained(
  error: RegionConflict,
  { selectors, universe }: LockProblem,
  resolveBranch: (selectors: Selector[]) => Promise<Branch>,
): Promise<Error> {
  const [blamed] = blamedFor(error, selectors);
  const [own] = blamed?.requirements.length === 1 ? blamed.requirements : [];
  const isPlain = ({ requirements }: Selector) =>
    requirements.some(({ name, extras }) => name === own?.name && extras.length === 0);
  const plain = own?.extras.length ? selectors.find(isPlain) : undefined;
  const fewer = selectors.filter((each) => each.id === "" || each === plain);
  const alone = plain && (await resolveBranch(fewer).catch((other) => other));
  const cause = alone instanceof RegionConflict ? alone : error;
  return explainConflict(cause, blamedFor(cause, selectors)[0]?.id, universe);
}

/** Resolves the first combination of every family together, and then each other one in the place of its family's first. */
async function resolveFamilies(
  problem: LockProblem,
  selections: Selections,
  families: string[][],
  resolveWithout: (off: string[]) => Promise<Branch>,
): Promise<LockResolution> {
  const choices = families.map((ids) => combinations(selections, ids));
  const usual = choices.map(([first]) => first?.off ?? []);
  const first = await resolveWithout(usual.flat());
  const variants: (Branch & Variant)[] = [];
  for (const [at, [, ...others]] of choices.entries())
    for (const { off, serves } of others)
      variants.push({ ...(await resolveWithout(usual.with(at, off).flat())), serves });
  const branches = [first, ...variants];
  const unserved = branches.flatMap(({ forks }) => forks.filter(({ failure }) => failure).map(({ region }) => region));
  return {
    branches,
    nodes: mergedNodes(first.forks, variants),
    roots: rootsWith(selections, problem.selectors),
    selections,
    universe: without(problem.universe, anyOf(unserved)),
  };
}

function branchResolver(
  resolving: ResolveContext,
  lock: LockProblem,
  onTry: ForkProblem["onTry"],
): (selectors: Selector[]) => Promise<Branch> {
  const { settings } = resolving;
  const { universe, constraints, overrides, project, previous, installed } = lock;
  const sources = new KeptSources(resolving, previous, installed);
  const providerWith = (onUnread: Parameters<typeof lockSelector>[2]) =>
    new PackageProvider(resolving, lockSelector(resolving, universe, onUnread), {
      project,
      venv: EMPTY_VENV,
      overrides,
      constraints,
      lookUp: (name, index) => sources.lookUp(name, index),
      redirect: (requirement) => sources.redirect(requirement),
    });
  const unread = new Set<string>();
  const provider = providerWith((name, { version }) => {
    unread.add(`${name} ${version.text}`);
    return unreadRejection(name);
  });
  const withPermission: AssumedPermission = {
    provider: providerWith((name, { version }) => {
      unread.add(`${name} ${version.text}`);
      return { name, version, requiresPython: "", requires: [], extras: [] };
    }),
    isNeededBy: ({ name, version, file }) =>
      !!file && !isWheel(file) && !mayBuild(settings, name) && unread.has(`${name} ${version.text}`),
  };

  return async (selectors) => {
    const kept = new KeptVersions(settings.upgrade, previous, installed, selectors);
    const requirements = selectors.flatMap((selector) => selector.requirements);
    const preferencesOn = (region: MarkerSet) => kept.preferencesOn(region);
    const { pre, resolution: strategy } = settings;
    const problem: ForkProblem = { requirements, constraints, pre, strategy, onTry, provider, preferencesOn };
    const forks = await inOrder(
      kept.partition(universe).map((region) => resolveRegion({ ...problem, withPermission }, region)),
    );
    const gains = unread.size > 0 ? await gainsIn(forks, problem, withPermission) : [];
    const fallbacks: Fallback[] = [];
    const rules = {
      settings,
      universe,
      isKept: (candidate: PackageCandidate, region: MarkerSet) =>
        kept.isKept(candidate, region, resolving.machine.markers),
      onFallback: (each: Fallback) => fallbacks.push(each),
    };
    return { forks: await withFallbacks(problem, forks, rules), fallbacks, gains };
  };
}

/** What would be newer if the sdists that were passed over could be asked for their metadata. */
function gainsIn(forks: Fork[], problem: ForkProblem, { provider, isNeededBy }: AssumedPermission): Promise<Gain[]> {
  const gainsOn = async ({ region, pinned }: Fork) => {
    const assumed = await resolveRegion({ ...problem, provider }, region).catch((error) =>
      error instanceof RegionConflict ? [] : Promise.reject(error),
    );
    return assumed
      .filter((fork) => overlaps(fork.region, COMMON_MACHINES))
      .flatMap((fork) => gainsOf(pinned, fork.pinned, isNeededBy));
  };
  return inOrder(forks.map(gainsOn));
}

/** An older release of the sdist's own package may serve, but nothing that depends on it is taken into its past. */
function refuseToPushBack(gains: Gain[]): void {
  const gain = gains.find(({ name, sources }) => !sources.includes(name));
  if (!gain) return;
  const { name, newer, taken, sources } = gain;
  throw new PyError(
    `${name} ${newer.text} needs ${sources.join(", ")}, which has only source and tells what it requires only when its code is run`,
    `pass --allow-source=${sources.join(",")} to run that code, or require ${name}<=${taken.text}`,
  );
}
