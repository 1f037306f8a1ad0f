// What is to be resolved, and the steps that every resolution shares.
import { PyError } from "../base/error";
import { askToBuild } from "../requirements/build-permission";
import type { Settings } from "../requirements/settings";
import { Conflict } from "../resolver/explain";
import type { Resolved } from "../resolver/problem";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Version } from "../standards/version";
import { printable, type Reporter } from "../system/reporter";
import type { PackageCandidate } from "./candidate";
import type { AllowedHashes } from "./file-selection";
import { describeLate } from "./release-dates";
import type { ResolveContext } from "./resolve-context";

export interface Manifest {
  requirements: Requirement[];
  constraints: Requirement[];
  /** Each takes the place of every requirement on its package, whoever makes it. */
  overrides?: Requirement[] | undefined;
  /** Versions to take where they fit, such as a stale lock's. They go before the installed ones. */
  preferences?: ReadonlyMap<Name, readonly Version[]> | undefined;
  /** Told of each directly required package whose newest release is only for other Pythons. It may throw. */
  onHeldBack?: ((held: HeldBack) => void) | undefined;
  /** The project itself: its name is never looked up on an index. */
  project?: PackageCandidate | undefined;
}

export interface HeldBack {
  name: Name;
  taken: Version;
  newer: Version;
  /** What the newer release asks for. */
  requiresPython: string;
}

export function allowedHashes({ requirements, constraints }: Manifest): AllowedHashes {
  const allowed = new Map<Name, string[]>();
  for (const { name, hashes = [] } of [...requirements, ...constraints]) {
    if (hashes.length > 0) allowed.set(name, [...(allowed.get(name) ?? []), ...hashes]);
  }
  return allowed;
}

/** Once any requirement has a hash, a package without one would be a hole in the check. */
export function requireHashes(settings: Settings, hashes: AllowedHashes, resolved: Resolved<PackageCandidate>[]): void {
  if (hashes.size === 0 && !settings.requireHashes) return;
  const missing = resolved.filter(({ candidate }) => !hashes.has(candidate.name) && !candidate.origin?.direct);
  if (missing.length === 0) return;
  const names = missing.map(({ candidate }) => `${candidate.name}==${candidate.version.text}`).join(", ");
  throw new PyError(
    `hashes are being checked, but these have none: ${names}`,
    "list every package with == and its --hash",
  );
}

/** Asks for permission to build the first package of a conflict that needs it. True if it was given. */
export function askAboutConflict({ context, settings }: ResolveContext, { rejections }: Conflict): boolean {
  const unbuilt = rejections.find(({ rejection }) => rejection.needsBuild);
  return !!unbuilt && askToBuild(context.ui, settings, unbuilt.name);
}

/** Resolves again where that may mend a conflict: with fresh index pages, or after `mend` has answered true. */
export async function retryOnConflict<T>(
  resolving: ResolveContext,
  attempt: () => Promise<T>,
  mend = async (conflict: Conflict) => askAboutConflict(resolving, conflict),
): Promise<T> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      if (!resolving.finder.distrustCache() && !(await mend(error))) throw error;
    }
  }
}

/** Says what the user would not expect of a resolution. */
export function warnOfSurprises(ui: Reporter, resolved: Resolved<PackageCandidate>[]): void {
  for (const each of resolved) {
    const { candidate, metadata, extras, rejected } = each;
    const { name, yanked } = candidate;
    const label = `${name} ${candidate.version.text}`;
    if (yanked !== undefined) ui.warn(`${label} was yanked${yanked && `: ${printable(yanked)}`}`);
    for (const extra of extras) if (!metadata.extras.includes(extra)) ui.warn(`${label} has no extra "${extra}"`);
    for (const { version, rejection } of rejected)
      if (rejection.isFault) ui.warn(`${name} ${version.text} ${printable(rejection.text)}, so it was passed over`);
    const late = describeLate(each);
    if (late) ui.warn(late);
    if (each.wantsOldest && each.isDirect && candidate.found) warnOfLowerBound(ui, each);
  }
}

/** Whoever asks for the oldest versions wants to test their lower bounds, and must know where that did not happen. */
function warnOfLowerBound(ui: Reporter, resolved: Resolved<PackageCandidate>): void {
  const {
    candidate: { name, version },
    hasLowerBound,
    rejected: [oldest],
  } = resolved;
  if (!hasLowerBound)
    ui.warn(`${name} has no lower bound, so ${version.text} was taken; give it one, as in ${name}>=VERSION`);
  else if (oldest)
    ui.warn(
      `took ${name} ${version.text}, since the oldest allowed, ${oldest.version.text}, ${printable(oldest.rejection.text)}`,
    );
}
