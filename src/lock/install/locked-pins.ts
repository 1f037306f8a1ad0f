// What a lock installs for a project or script: renewed if it is ours and stale, checked if it is another tool's.
import { PyError } from "../../base/error";
import type { Pin } from "../../distributions/origin";
import type { VenvContents } from "../../distributions/venv-contents";
import type { ResolveContext } from "../../resolution/resolve-context";
import { type Selected, selectedRequirements } from "../../resolution/roots";
import { markerHolds } from "../../standards/marker";
import { type LockedPackage, machineMismatch, type Pylock } from "../../standards/pylock";
import { formatRequirement, type Requirement } from "../../standards/requirement";
import { allows } from "../../standards/specifier";
import { parseVersion } from "../../standards/version";
import { describeGaps, type Gaps, gapsOf, type Stated } from "../coverage";
import { EntryOrigins } from "../entry-origin";
import { beyondCurrentLock } from "../freshness";
import { entriesHere, pinsOfEntries } from "../pins";
import { isAt } from "../places";
import { isPinned } from "../release-files";
import { hasEdges, type LockRequest, onMachine, selectEntries } from "../selection";
import type { Declared, LockUse } from "./lock-use";
import { currentLock } from "./renew";
import { allDeclared, statedBeside } from "./stated";

/** The lock as it is to be used: ours is brought up to date first, unless it is frozen. */
export function usableLock(resolving: ResolveContext, use: LockUse): Promise<Pylock> {
  const { lock, mode, declared, isRenewable } = use;
  if (declared && isRenewable && mode !== "frozen") return currentLock(resolving, use, declared);
  if (resolving.settings.upgrade.length > 0)
    resolving.context.ui.warn(
      `--${resolving.settings.resolution ? "resolution" : "upgrade"} changes none of the versions in ${lock.file}; ${updateHint(lock)}`,
    );
  return Promise.resolve(lock);
}

export function updateHint({ traits, createdBy }: Pylock): string {
  return traits.followsProject
    ? `update it with \`${traits.command}\`, or move over with \`py lock\``
    : `update it with ${createdBy || "the tool that wrote it"}`;
}

/** The lock has been through `usableLock`. */
export async function pinsOfLock(
  resolving: ResolveContext,
  use: LockUse,
  request: LockRequest,
  present: VenvContents,
): Promise<Pin[]> {
  const { lock, mode, declared } = use;
  const { markers, python } = resolving.machine;
  const { followsProject, marksBase } = lock.traits;
  // The project itself has allowed this machine, so a lock that follows it and does not is only stale.
  const mismatch = followsProject && declared && mode !== "frozen" ? machineMismatch(lock, markers, python) : "";
  const entries = mismatch
    ? [...selectEntries(lock, request, onMachine(markers)).keys()]
    : entriesHere(resolving, lock, request);
  if (request.selected.withoutBase && !marksBase && declared?.roots.base.length !== 0 && !(declared && hasEdges(lock)))
    resolving.context.ui.warn(
      `${lock.file} does not tell what only the groups need, so the project's dependencies stay`,
    );
  const origins = new EntryOrigins(resolving, lock, allDeclared(declared));
  const stale = await staleness(resolving, use, request, entries, mismatch);
  let pins: Pin[];
  if (declared && stale && followsProject) {
    resolving.context.ui.warn(
      `${stale.problem}. Its other versions are kept, and the file is left as it is; ${updateHint(lock)}.`,
    );
    pins = await aroundGaps(resolving, { ...use, declared }, { ...stale, entries, origins }, present);
  } else {
    if (stale) resolving.context.ui.warn(`${stale.problem}. It is left as it is; ${updateHint(lock)}.`);
    pins = await pinsOfEntries(resolving, origins, entries, present);
  }
  refuseBrokenConstraints(resolving, lock, use.constraints, pins);
  return withProjectPin(pins, request);
}

interface Staleness {
  problem: string;
  gaps: Gaps;
  /** Leaving out what is spare will not do. */
  needsResolving: boolean;
  stated: Stated;
}

/** How another tool's lock differs from its project on this machine, if it does. With `--locked` that is an error. */
export async function staleness(
  resolving: ResolveContext,
  { lock, mode, declared, isRenewable }: LockUse,
  { selected }: LockRequest,
  entries: LockedPackage[],
  mismatch = "",
): Promise<Staleness | undefined> {
  if (!declared || isRenewable || mode === "frozen") return undefined;
  const stated = await statedBeside(resolving, lock, declared, selected, entries);
  const gaps = await gapsBeside(resolving, lock, declared, selected, entries, stated);
  const needsResolving = gaps.unmet.length > 0 || mismatch !== "";
  if (!needsResolving && gaps.spare.length === 0) return undefined;
  const problem = `${lock.file} does not ${needsResolving ? "cover" : "match"} the project: ${mismatch || describeGaps(gaps)}`;
  if (mode === "locked") throw new PyError(problem, updateHint(lock));
  return { problem, gaps, stated, needsResolving };
}

/** Where the lock's own tool would call it current, only what that tool does not look at is compared. */
async function gapsBeside(
  { machine: { markers }, distributions }: ResolveContext,
  lock: Pylock,
  { declaration, roots }: Declared,
  selected: Selected,
  entries: LockedPackage[],
  stated: Stated,
): Promise<Gaps> {
  const beyond = entries.every(isPinned) && beyondCurrentLock(lock, selected, { declaration, stated, markers });
  if (!beyond) {
    const gaps = gapsOf(lock, entries, stated, markers);
    return lock.traits.followsProject ? gaps : { ...gaps, spare: [] };
  }
  const requirements = await Promise.all(selectedRequirements(roots, beyond).map((each) => distributions.named(each)));
  const overrides = requirements.length > 0 ? stated.overrides : [];
  return { ...gapsOf(lock, entries, { ...stated, requirements, constraints: [], overrides }, markers), spare: [] };
}

async function aroundGaps(
  resolving: ResolveContext,
  { lock, declared, constraints }: LockUse & { declared: Declared },
  { gaps, stated, needsResolving, entries, origins }: Staleness & { entries: LockedPackage[]; origins: EntryOrigins },
  present: VenvContents,
): Promise<Pin[]> {
  const needed = entries.filter((entry) => !gaps.spare.includes(entry));
  if (!needsResolving) return pinsOfEntries(resolving, origins, needed, present);
  const { resolveAround } = await import("./stale-lock");
  const { declaration, roots } = declared;
  const manifest = {
    requirements: stated.requirements,
    constraints: [...constraints, ...declaration.constraints],
    overrides: declaration.overrides,
    project: roots.project,
  };
  return resolveAround(resolving, { lock, entries, unmet: gaps.unmet, stated, origins }, manifest, present);
}

/** A lock is installed as it is, so a constraint beside it can only be checked. */
export function refuseBrokenConstraints(
  { machine }: ResolveContext,
  lock: Pylock,
  constraints: Requirement[],
  pins: Pin[],
): void {
  for (const constraint of constraints.filter(({ marker }) => markerHolds(marker, machine.markers))) {
    const pin = pins.find(({ name }) => name === constraint.name);
    if (!pin) continue;
    const { specifier, url, hashes = [] } = constraint;
    const version = parseVersion(pin.version ?? "");
    const locked = lock.packages
      .filter((entry) => entry.name === pin.name && entry.version === pin.version)
      .flatMap((entry) => [
        ...(entry.hashes ?? []),
        ...[...entry.wheels, entry.sdist, entry.archive].flatMap((file) => file?.hashes ?? []),
      ]);
    const own = pin.origin?.hashes.length ? pin.origin.hashes : locked;
    const isMet =
      (!version || allows(specifier, version)) &&
      (!url || lock.packages.some((entry) => entry.name === pin.name && isAt(lock, entry, url))) &&
      (hashes.length === 0 || own.some((hash) => hashes.includes(hash)));
    if (isMet) continue;
    throw new PyError(
      `${lock.file} has ${pin.name} ${pin.version ?? ""}, which the constraint ${formatRequirement(constraint)}${hashes.length > 0 ? " with its hashes" : ""} rules out`,
      "a lock is installed as it is: leave out -c, or lock again with it",
    );
  }
}

/** Some tools list the project in its lock, and others do not. Either way it is installed as its files say. */
function withProjectPin(pins: Pin[], { roots, selected }: LockRequest): Pin[] {
  const project = roots?.project;
  const isListed = pins.some(({ name }) => name === project?.name);
  if (!project?.origin || (selected.withoutBase && !isListed)) return pins;
  const { name, version, origin } = project;
  return [...pins.filter((pin) => pin.name !== name), { name, version: version.text, origin, requested: true }];
}
