// What is to be resolved, and the steps that every resolution shares.
import { PyError } from "../base/error";
import { Conflict } from "../resolver/explain";
import type { Resolved } from "../resolver/problem";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { printable } from "../system/reporter";
import { metadataOfDirect } from "./metadata";
import type { Offer } from "./offers";
import { originOf } from "./origin";
import { readRequirementFiles } from "./requirements-file";
import { askToBuild, type Session } from "./session";
import type { AllowedHashes } from "./taste";
import { UNNAMED } from "./wanted";

export interface Demand {
  requirements: Requirement[];
  constraints: Requirement[];
  /** The project itself: its name is never looked up on an index. */
  project?: Offer | undefined;
}

export async function withName(session: Session, requirement: Requirement): Promise<Requirement> {
  if (requirement.name !== UNNAMED) return requirement;
  return { ...requirement, name: (await metadataOfDirect(session, originOf(requirement), undefined, false)).name };
}

/** The constraints of pip's settings. As in pip, they do not reach the environment of a build. */
export async function configuredConstraints({ context, pip, settings, building }: Session): Promise<Requirement[]> {
  if (building.length > 0) return [];
  const files = { requirements: [], constraints: pip.list("constraint") };
  return (await readRequirementFiles(context, files, context.host.cwd, settings.offline)).constraints;
}

export function allowedHashes({ requirements, constraints }: Demand): AllowedHashes {
  const allowed = new Map<Name, string[]>();
  for (const { name, hashes = [] } of [...requirements, ...constraints]) {
    if (hashes.length > 0) allowed.set(name, [...(allowed.get(name) ?? []), ...hashes]);
  }
  return allowed;
}

/** Once any requirement has a hash, a package without one would be a hole in the check. */
export function requireHashes({ settings }: Session, hashes: AllowedHashes, resolved: Resolved<Offer>[]): void {
  if (hashes.size === 0 && !settings.requireHashes) return;
  const missing = resolved.filter(({ release }) => !hashes.has(release.name) && !release.origin?.direct);
  if (missing.length === 0) return;
  const names = missing.map(({ release }) => `${release.name}==${release.version.text}`).join(", ");
  throw new PyError(
    `hashes are being checked, but these have none: ${names}`,
    "list every package with == and its --hash",
  );
}

/** Resolves again where that may mend a conflict: with fresh index pages, or with the user's leave to build. */
export async function persistently<T>(session: Session, attempt: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      if (session.finder.distrustCache()) continue;
      const unbuilt = error.obstacles.find(({ obstacle }) => obstacle.needsBuild);
      if (!unbuilt || !askToBuild(session, unbuilt.name)) throw error;
    }
  }
}

/** Says what the user would not expect of a resolution. */
export function remark({ context: { ui } }: Session, resolved: Resolved<Offer>[]): void {
  for (const { release, metadata, extras, newerSource, faults } of resolved) {
    const { name, yanked } = release;
    const label = `${name} ${release.version.text}`;
    if (yanked !== undefined) ui.warn(`${label} was yanked${yanked && `: ${printable(yanked)}`}`);
    for (const extra of extras) if (!metadata.extras.includes(extra)) ui.warn(`${label} has no extra "${extra}"`);
    for (const fault of faults) ui.warn(`${name} ${printable(fault)}, so it was passed over`);
    if (newerSource)
      ui.warn(
        `took ${label}, since ${newerSource.text} has no wheel that fits; --allow-source=${name} would build that`,
      );
  }
}
