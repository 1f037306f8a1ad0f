// Writes `pylock.toml`, and tells whether one is still current.
import { dirname } from "node:path";
import { stringify } from "smol-toml";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { configuredConstraints, remark } from "../install/demand";
import { metadataOfDirect } from "../install/metadata";
import { localOffer, type Offer } from "../install/offers";
import { originOf } from "../install/origin";
import type { Session } from "../install/session";
import { covers } from "../install/settings";
import { rangeRequest } from "../locate/request";
import { formatLocation, parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Pylock } from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { type Declaration, type Declarer, everything, selectedRequirements } from "./declaration";
import { lockEntries, placeOf } from "./lock-entries";
import { CREATOR } from "./lock-pins";
import { hasWheelFor, type Resolutions, resolveForAll } from "./lock-resolve";
import { Axes, SYSTEMS } from "./lock-targets";

/** Stands for all that a lock was made from. It is the same in every clone, and whatever the order of the requirements. */
async function inputsDigest(
  session: Session,
  declarer: Declarer,
  declaration: Declaration,
  folder: string,
): Promise<string> {
  const followed = new Set<string>();
  const describe = async (requirement: Requirement): Promise<unknown> => {
    const { url, name } = requirement;
    if (!url?.startsWith("file:")) return withoutCredentials(formatRequirement(requirement));
    const text = formatRequirement({ ...requirement, url: JSON.stringify(placeOf(url, folder)) });
    if (followed.has(url)) return text;
    followed.add(url);
    return [text, await list((await metadataOfDirect(session, originOf(requirement), name, false)).requires)];
  };
  const list = async (requirements: Requirement[]) => {
    const described: string[] = [];
    const ordered = requirements.toSorted((a, b) => (a.name < b.name ? -1 : +(a.name > b.name)));
    for (const requirement of ordered) described.push(JSON.stringify(await describe(requirement)));
    return described.sort();
  };
  const parts: unknown[] = [
    declarer.requiresPython,
    declarer.document.table("tool").table("pylaunch").values,
    [...declaration.extras.keys()].sort(),
  ];
  parts.push(await list([...declaration.base, ...(declaration.project?.metadata?.requires ?? [])]));
  for (const name of [...declaration.groups.keys()].sort())
    parts.push(name, await list(declaration.groups.get(name) ?? []));
  return digest(JSON.stringify(parts));
}

export async function isCurrent(
  session: Session,
  lock: Pylock,
  declarer: Declarer,
  declaration: Declaration,
): Promise<boolean> {
  return (
    lock.tool.table(CREATOR).string("inputs") ===
    (await inputsDigest(session, declarer, declaration, dirname(lock.file)))
  );
}

/** A git requirement stays at the commit that is locked, as other packages stay at their versions. */
function atLockedCommit({ settings }: Session, requirement: Requirement, previous: Pylock | undefined): Requirement {
  const location = requirement.url ? parseLocation(requirement.url) : undefined;
  const vcs = previous?.packages.find(({ name }) => name === requirement.name)?.vcs;
  const isSame =
    location?.vcs && vcs?.url === withoutCredentials(location.url) && vcs.requestedRevision === location.revision;
  if (!isSame || covers(settings.upgrade, requirement.name)) return requirement;
  return { ...requirement, url: formatLocation({ ...location, revision: vcs.commit }) };
}

export interface LockJob {
  file: string;
  declarer: Declarer;
  declaration: Declaration;
  constraints: Requirement[];
  previous: Pylock | undefined;
}

/** The text of a lock file for every extra and group, on every target. */
export async function makeLock(session: Session, job: LockJob): Promise<string> {
  const { file, declarer, previous } = job;
  const { minor } = session.interpreter.platform;
  const requiresPython = declarer.requiresPython || previous?.requiresPython || `>=3.${minor}`;
  if (declarer.requiresPython === "")
    session.context.ui.warn(`${declarer.file} has no requires-python, so the lock is for ${requiresPython}`);
  const axes = new Axes(rangeRequest(requiresPython, declarer.file).range, minor);
  if (axes.targets().length === 0)
    throw new PyError(`${declarer.file}: requires-python ${requiresPython} allows no Python from 3.8 on`);

  const held = new Set<string>();
  const hold = (requirements: Requirement[]) =>
    requirements.map((requirement) => {
      const pinned = atLockedCommit(session, requirement, previous);
      if (pinned !== requirement) held.add(requirement.name);
      return pinned;
    });
  const { base, extras, groups, project: own } = job.declaration;
  const project: Offer | undefined =
    own?.metadata &&
    localOffer({ ...own.metadata, requiresPython: "", requires: hold(own.metadata.requires) }, undefined);
  const declaration = {
    base: hold(base),
    extras,
    groups: new Map([...groups].map(([name, list]) => [name, hold(list)])),
    project,
  };
  const requirements = selectedRequirements(declaration, everything(declaration));
  const constraints = [...job.constraints, ...(await configuredConstraints(session))];
  const resolutions = await resolveForAll(session, { requirements, constraints, project, previous }, axes);
  report(session, resolutions);
  const packages = await lockEntries(session, declaration, resolutions, dirname(file));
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
    tool: { [CREATOR]: { inputs: await inputsDigest(session, declarer, job.declaration, dirname(file)) } },
  });
  return `# Written by \`py lock\`. Change the requirements and lock again, rather than editing this file.\n${text.trimEnd()}\n`;
}

function report(session: Session, resolutions: Resolutions): void {
  const unserved = new Set<string>();
  for (const [target, resolved] of resolutions) {
    remark(
      session,
      resolved.map((each) => ({ ...each, newerSource: undefined })),
    );
    for (const { release } of resolved) {
      const hasSource = release.found?.files().some(({ filename }) => !filename.endsWith(".whl"));
      if (!hasSource && !hasWheelFor(release, target)) unserved.add(release.name);
    }
  }
  if (unserved.size > 0)
    session.context.ui.warn(
      `these have neither a wheel nor source for some platforms or Pythons: ${[...unserved].sort().join(", ")}`,
    );
}
