// Writes `pylock.toml`, and tells whether one is still current.
import { dirname } from "node:path";
import { stringify } from "smol-toml";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { originOf } from "../distributions/origin";
import { rangeRequest } from "../locate/request";
import type { Declaration } from "../project/declaration";
import { covers } from "../requirements/settings";
import { knownCandidate, type PackageCandidate } from "../resolution/candidate";
import { warnOfSurprises } from "../resolution/manifest";
import type { ResolveContext } from "../resolution/resolve-context";
import { everything, type Roots, selectedRequirements } from "../resolution/roots";
import { formatLocation, parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Pylock } from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { lockEntries, placeOf } from "./entries";
import { CREATOR } from "./pins";
import { hasWheelFor, type Resolutions, resolveForAll } from "./resolve-targets";
import { Axes, SYSTEMS } from "./targets";

/** Stands for all that a lock was made from. It is the same in every clone, and whatever the order of the requirements. */
async function inputsDigest(
  resolving: ResolveContext,
  declaration: Declaration,
  roots: Roots,
  folder: string,
): Promise<string> {
  const followed = new Set<string>();
  const describe = async (requirement: Requirement): Promise<unknown> => {
    const { url, name } = requirement;
    if (!url?.startsWith("file:")) return withoutCredentials(formatRequirement(requirement));
    const text = formatRequirement({ ...requirement, url: JSON.stringify(placeOf(url, folder)) });
    if (followed.has(url)) return text;
    followed.add(url);
    return [
      text,
      await list((await resolving.distributions.metadataOfDirect(originOf(requirement), name, false)).requires),
    ];
  };
  const list = async (requirements: Requirement[]) => {
    const described: string[] = [];
    const ordered = requirements.toSorted((a, b) => (a.name < b.name ? -1 : +(a.name > b.name)));
    for (const requirement of ordered) described.push(JSON.stringify(await describe(requirement)));
    return described.sort();
  };
  const parts: unknown[] = [declaration.requiresPython, declaration.toolTable, [...roots.extras.keys()].sort()];
  parts.push(await list([...roots.base, ...(roots.project?.metadata?.requires ?? [])]));
  for (const name of [...roots.groups.keys()].sort()) parts.push(name, await list(roots.groups.get(name) ?? []));
  return digest(JSON.stringify(parts));
}

export async function isCurrent(
  resolving: ResolveContext,
  lock: Pylock,
  declaration: Declaration,
  roots: Roots,
): Promise<boolean> {
  return (
    lock.tool.table(CREATOR).string("inputs") ===
    (await inputsDigest(resolving, declaration, roots, dirname(lock.file)))
  );
}

/** A git requirement stays at the commit that is locked, as other packages stay at their versions. */
function atLockedCommit(
  { settings }: ResolveContext,
  requirement: Requirement,
  previous: Pylock | undefined,
): Requirement {
  const location = requirement.url ? parseLocation(requirement.url) : undefined;
  const vcs = previous?.packages.find(({ name }) => name === requirement.name)?.vcs;
  const isSame =
    location?.vcs && vcs?.url === withoutCredentials(location.url) && vcs.requestedRevision === location.revision;
  if (!isSame || covers(settings.upgrade, requirement.name)) return requirement;
  return { ...requirement, url: formatLocation({ ...location, revision: vcs.commit }) };
}

export interface LockJob {
  file: string;
  declaration: Declaration;
  roots: Roots;
  constraints: Requirement[];
  previous: Pylock | undefined;
}

/** The text of a lock file for every extra and group, on every target. */
export async function makeLock(resolving: ResolveContext, job: LockJob): Promise<string> {
  const { file, declaration, previous } = job;
  const { minor } = resolving.distributions.fetching.interpreter.platform;
  const requiresPython = declaration.requiresPython || previous?.requiresPython || `>=3.${minor}`;
  if (declaration.requiresPython === "")
    resolving.context.ui.warn(`${declaration.file} has no requires-python, so the lock is for ${requiresPython}`);
  const axes = new Axes(rangeRequest(requiresPython, declaration.file).range, minor);
  if (axes.targets().length === 0)
    throw new PyError(`${declaration.file}: requires-python ${requiresPython} allows no Python from 3.8 on`);

  const held = new Set<string>();
  const hold = (requirements: Requirement[]) =>
    requirements.map((requirement) => {
      const pinned = atLockedCommit(resolving, requirement, previous);
      if (pinned !== requirement) held.add(requirement.name);
      return pinned;
    });
  const { base, extras, groups, project: own } = job.roots;
  const project: PackageCandidate | undefined =
    own?.metadata &&
    knownCandidate({ ...own.metadata, requiresPython: "", requires: hold(own.metadata.requires) }, undefined);
  const roots = {
    base: hold(base),
    extras,
    groups: new Map([...groups].map(([name, list]) => [name, hold(list)])),
    project,
  };
  const requirements = selectedRequirements(roots, everything(roots));
  const constraints = [...job.constraints, ...(await resolving.standingConstraints())];
  const resolutions = await resolveForAll(resolving, { requirements, constraints, project, previous }, axes);
  report(resolving, resolutions);
  const packages = await lockEntries(resolving, roots, resolutions, dirname(file));
  for (const entry of packages.filter(({ name }) => held.has(name as string))) {
    const requested = previous?.packages.find(({ name }) => name === entry.name)?.vcs?.requestedRevision;
    entry.vcs = { ...(entry.vcs as object), "requested-revision": requested };
  }
  const text = stringify({
    "lock-version": "1.0",
    "created-by": CREATOR,
    "requires-python": requiresPython,
    environments: SYSTEMS.map((system) => `sys_platform == '${system}'`),
    extras: [...extras.keys()].sort(),
    "dependency-groups": [...groups.keys()].sort(),
    packages,
    tool: { [CREATOR]: { inputs: await inputsDigest(resolving, declaration, job.roots, dirname(file)) } },
  });
  return `# Written by \`py lock\`. Change the requirements and lock again, rather than editing this file.\n${text.trimEnd()}\n`;
}

function report(resolving: ResolveContext, resolutions: Resolutions): void {
  const unserved = new Set<string>();
  for (const [target, resolved] of resolutions) {
    warnOfSurprises(
      resolving.context.ui,
      resolved.map((each) => ({ ...each, newerSource: undefined })),
    );
    for (const { candidate } of resolved) {
      const hasSource = candidate.found?.files().some(({ filename }) => !filename.endsWith(".whl"));
      if (!hasSource && !hasWheelFor(candidate, target)) unserved.add(candidate.name);
    }
  }
  if (unserved.size > 0)
    resolving.context.ui.warn(
      `these have neither a wheel nor source for some platforms or Pythons: ${[...unserved].sort().join(", ")}`,
    );
}
