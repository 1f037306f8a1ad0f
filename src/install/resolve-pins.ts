import { PyError } from "../base/error";
import type { Installed } from "../environment/installed";
import { onConflict } from "../resolver/explain";
import { resolve } from "../resolver/resolve";
import { parseWheelName } from "../standards/filename";
import { markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import { parseVersion, type Version } from "../standards/version";
import {
  allowedHashes,
  configuredConstraints,
  type Demand,
  persistently,
  remark,
  requireHashes,
  withName,
} from "./demand";
import { filenameOf } from "./fetch";
import { Offers, type Stock } from "./offers";
import type { Origin, Pin } from "./origin";
import { recallOrResolve } from "./remembered";
import type { Session } from "./session";
import { covers } from "./settings";
import { installTaste, thisMachine } from "./taste";

/** What an environment has now. */
export interface Present {
  installed: Installed[];
  isCurrent(installed: Installed, origin: Origin): boolean;
  /** Versions to take if they fit, though they are not installed there. */
  preferred?: Installed[];
}

export const NOTHING_PRESENT: Present = { installed: [], isCurrent: () => false };

/** Resolves for the session's interpreter. Installed versions stay while they satisfy, and then no index is asked. */
export async function resolvePins(session: Session, demand: Demand, present: Present): Promise<Pin[]> {
  const applicable = demand.requirements.filter(({ marker }) => markerHolds(marker, session.interpreter.markers));
  const requirements = await Promise.all(applicable.map((requirement) => withName(session, requirement)));
  const constraints = [...demand.constraints, ...(await configuredConstraints(session))];
  const run = () => solve(session, { ...demand, requirements, constraints }, present);
  const isFromNothing = !demand.project && present.installed.length === 0 && !present.preferred?.length;
  return isFromNothing ? recallOrResolve(session, [requirements, constraints], run) : run();
}

async function solve(session: Session, demand: Demand, present: Present): Promise<Pin[]> {
  const {
    context,
    settings,
    interpreter: { markers },
  } = session;
  const { requirements, constraints } = demand;
  const hashes = allowedHashes({ requirements, constraints });
  const kept = present.installed.filter(({ name }) => !covers(settings.upgrade, name));
  const preferences = new Map<Name, Version[]>();
  for (const { name, version } of [...kept, ...(present.preferred ?? [])])
    if (!covers(settings.upgrade, name)) preferences.set(name, [parseVersion(version) ?? []].flat());

  const progress = context.ui.progress("Resolving");
  const attempt = (installedOnly: boolean) => {
    const installed = new Map(kept.map((each) => [each.name, each]));
    const stock: Stock = {
      local: demand.project ? [demand.project] : [],
      installed,
      isCurrent: present.isCurrent,
      installedOnly,
    };
    const onTry = (name: Name, version: Version) => progress.update(0, 0, `${name} ${version.text}`);
    const problem = { requirements, constraints, markers, preferences, pre: settings.pre, onTry };
    return resolve(problem, new Offers(session, installTaste(session, hashes), stock));
  };
  const asInstalled = () => attempt(true).catch(onConflict(() => undefined));
  const search = async () => (kept.length > 0 && (await asInstalled())) || persistently(session, () => attempt(false));
  const resolved = await search().finally(progress.finish);
  requireHashes(
    session,
    hashes,
    resolved.filter(({ release }) => release !== demand.project),
  );
  remark(session, resolved);

  const asked = new Set([...requirements, ...(demand.project?.metadata?.requires ?? [])].map(({ name }) => name));
  return resolved
    .filter(({ release }) => release !== demand.project || release.origin)
    .map(({ release: { name, version, origin } }) => {
      const tags = origin?.direct && parseWheelName(filenameOf(origin))?.tags;
      if (tags && session.ranking()(tags) === undefined) {
        throw new PyError(`${filenameOf(origin)} is not a wheel for ${thisMachine(session).label}`);
      }
      return { name, version: version.text, origin, requested: asked.has(name) };
    });
}
