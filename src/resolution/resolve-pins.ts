import { PyError } from "../base/error";
import { filenameOf, type Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { covers } from "../requirements/settings";
import { onConflict } from "../resolver/explain";
import { resolve } from "../resolver/resolve";
import { parseWheelName } from "../standards/filename";
import { markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import { parseVersion, type Version } from "../standards/version";
import { recallOrResolve } from "./cached-resolution";
import { machineSelector } from "./file-selection";
import { allowedHashes, type Manifest, requireHashes, retryOnConflict, warnOfSurprises } from "./manifest";
import { type LocalCandidates, PackageProvider } from "./provider";
import type { ResolveContext } from "./resolve-context";

/** Resolves for this machine. Installed versions stay while they satisfy, and then no index is asked. */
export async function resolvePins(
  resolving: ResolveContext,
  manifest: Manifest,
  present: VenvContents,
): Promise<Pin[]> {
  const applicable = manifest.requirements.filter(({ marker }) => markerHolds(marker, resolving.machine.markers));
  const requirements = await Promise.all(applicable.map((requirement) => resolving.distributions.named(requirement)));
  const constraints = [...manifest.constraints, ...(await resolving.standingConstraints())];
  const run = () => solve(resolving, { ...manifest, requirements, constraints }, present);
  const isFromNothing = !manifest.project && present.installed.length === 0 && !present.preferred?.length;
  return isFromNothing ? recallOrResolve(resolving, [requirements, constraints], run) : run();
}

async function solve(resolving: ResolveContext, manifest: Manifest, present: VenvContents): Promise<Pin[]> {
  const { context, settings, machine } = resolving;
  const { markers } = machine;
  const { requirements, constraints } = manifest;
  const hashes = allowedHashes({ requirements, constraints });
  const kept = present.installed.filter(({ name }) => !covers(settings.upgrade, name));
  const preferences = new Map<Name, Version[]>();
  for (const { name, version } of [...kept, ...(present.preferred ?? [])])
    if (!covers(settings.upgrade, name)) preferences.set(name, [parseVersion(version) ?? []].flat());

  const progress = context.ui.progress("Resolving");
  const attempt = (installedOnly: boolean) => {
    const installed = new Map(kept.map((each) => [each.name, each]));
    const available: LocalCandidates = {
      local: manifest.project ? [manifest.project] : [],
      installed,
      isCurrent: present.isCurrent,
      installedOnly,
    };
    const onTry = (name: Name, version: Version) => progress.update(0, 0, `${name} ${version.text}`);
    const problem = { requirements, constraints, markers, preferences, pre: settings.pre, onTry };
    return resolve(problem, new PackageProvider(resolving, machineSelector(resolving, hashes), available));
  };
  const asInstalled = () => attempt(true).catch(onConflict(() => undefined));
  const search = async () =>
    (kept.length > 0 && (await asInstalled())) || retryOnConflict(resolving, () => attempt(false));
  const resolved = await search().finally(progress.finish);
  requireHashes(
    settings,
    hashes,
    resolved.filter(({ candidate }) => candidate !== manifest.project),
  );
  warnOfSurprises(context.ui, resolved);

  const asked = new Set([...requirements, ...(manifest.project?.metadata?.requires ?? [])].map(({ name }) => name));
  return resolved
    .filter(({ candidate }) => candidate !== manifest.project || candidate.origin)
    .map(({ candidate: { name, version, origin } }) => {
      const tags = origin?.direct && parseWheelName(filenameOf(origin))?.tags;
      if (tags && machine.ranking(tags) === undefined) {
        throw new PyError(`${filenameOf(origin)} is not a wheel for ${machine.label}`);
      }
      return { name, version: version.text, origin, requested: asked.has(name) };
    });
}
