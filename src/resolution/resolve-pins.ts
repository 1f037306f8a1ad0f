// Resolves for the machine that `py` runs on.
import { PyError } from "../base/error";
import { filenameOf, isWheel, type Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { mayBuild } from "../requirements/build-permission";
import { ALL, covers, wantsOldVersions } from "../requirements/settings";
import { type Conflict, onConflict } from "../resolver/explain";
import type { Resolved } from "../resolver/problem";
import { resolve } from "../resolver/resolve";
import { parseWheelName } from "../standards/filename";
import { markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import { parseVersion, type Version } from "../standards/version";
import { recallOrResolve } from "./cached-resolution";
import type { PackageCandidate } from "./candidate";
import { type FileSelector, machineSelector } from "./file-selection";
import {
  allowedHashes,
  type HeldBack,
  type Manifest,
  requireHashes,
  retryOnConflict,
  warnOfSurprises,
} from "./manifest";
import { applyOverrides } from "./overrides";
import { preferringWheels } from "./prefer-binary";
import { PackageProvider } from "./provider";
import type { ResolveContext } from "./resolve-context";
import { looseningTranslated } from "./translated";
import { askForAllSources, askForGains, assumingPermission, describeGain, gainsOf } from "./unbuilt";

type Resolution = Resolved<PackageCandidate>[];

/** One run of the resolver. */
type Attempt = (selector: FileSelector, installedOnly?: boolean) => Promise<Resolution>;

/** Installed versions stay while they satisfy, and then no index is asked. */
export async function resolvePins(resolving: ResolveContext, given: Manifest, present: VenvContents): Promise<Pin[]> {
  const applicable = given.requirements.filter(({ marker }) => markerHolds(marker, resolving.machine.markers));
  const named = await Promise.all(applicable.map((requirement) => resolving.distributions.named(requirement)));
  const requirements = applyOverrides(named, given.overrides);
  const constraints = [...given.constraints, ...(await resolving.standingConstraints())];
  const manifest = { ...given, requirements, constraints };
  let held: HeldBack[] = [];
  const run = async () => {
    const resolved = await looseningTranslated(resolving.context.ui, requirements, (loosened) =>
      solve(resolving, { ...manifest, requirements: loosened }, present),
    );
    held = heldBack(manifest, resolved);
    for (const each of held) manifest.onHeldBack?.(each);
    return pinsOf(resolving, manifest, resolved);
  };
  const hasHistory = present.installed.length > 0 || !!present.preferred?.length || !!manifest.preferences?.size;
  if (manifest.project || hasHistory) return run();
  return recallOrResolve(
    resolving,
    [requirements, constraints, manifest.overrides ?? []],
    run,
    () => held.length === 0,
  );
}

async function solve(resolving: ResolveContext, manifest: Manifest, present: VenvContents): Promise<Resolution> {
  const { context, settings, machine } = resolving;
  const { requirements, constraints, overrides, project } = manifest;
  const hashes = allowedHashes(manifest);
  const venv = { ...present, installed: present.installed.filter(({ name }) => !covers(settings.upgrade, name)) };
  const preferences = preferencesOf(resolving, manifest, venv);
  const progress = context.ui.progress("Resolving");
  const onTry = (name: Name, version: Version) => progress.update(0, 0, `${name} ${version.text}`);
  const problem = {
    requirements,
    constraints,
    markers: machine.markers,
    preferences,
    pre: settings.pre,
    strategy: settings.resolution,
    onTry,
  };
  const attempt: Attempt = (selector, installedOnly) => {
    const provider = new PackageProvider(resolving, selector, { project, venv, installedOnly, overrides, constraints });
    return preferringWheels(resolving, (rejects) => resolve({ ...problem, rejects }, provider));
  };

  const isVenvPreferred =
    !wantsOldVersions(settings) &&
    venv.installed.length > 0 &&
    venv.installed.every(
      ({ name, version }) => preferences.get(name)?.some(({ text }) => text === parseVersion(version)?.text) !== false,
    );
  const asInstalled = () => attempt(machineSelector(resolving, hashes), true).catch(onConflict(() => undefined));
  const isFresh = present.installed.every(({ name }) => name === "pip" || name === "setuptools");
  const search = async () =>
    (isVenvPreferred && (await asInstalled())) || searchIndexes(resolving, manifest, attempt, isFresh);
  const resolved = await search().finally(progress.finish);
  requireHashes(
    settings,
    hashes,
    resolved.filter(({ candidate }) => candidate !== project),
  );
  warnOfSurprises(context.ui, resolved);
  return resolved;
}

function preferencesOf(
  { settings }: ResolveContext,
  manifest: Manifest,
  venv: VenvContents,
): Map<Name, readonly Version[]> {
  const installed = [...venv.installed, ...(venv.preferred ?? [])].flatMap(({ name, version }) => {
    const parsed = parseVersion(version);
    return parsed ? [[name, [parsed]] as const] : [];
  });
  return new Map([...installed, ...(manifest.preferences ?? [])].filter(([name]) => !covers(settings.upgrade, name)));
}

/** Where an sdist that may not be built costs any package a release, asks for permission or says so. */
async function searchIndexes(
  resolving: ResolveContext,
  manifest: Manifest,
  attempt: Attempt,
  isFresh: boolean,
): Promise<Resolution> {
  const { context, settings } = resolving;
  const selectorWith = (allowSource: string[]) =>
    machineSelector({ ...resolving, settings: { ...settings, allowSource } }, allowedHashes(manifest));
  const selector = selectorWith(settings.allowSource);
  let metSdist = false;
  const pick: FileSelector["pick"] = (name, found) => {
    const picked = selector.pick(name, found);
    metSdist ||= "needsBuild" in picked;
    return picked;
  };
  const withPermission = () => attempt(assumingPermission(selectorWith([ALL]), settings)).catch(onConflict(() => []));
  const needsPermission = ({ name, file }: PackageCandidate) => !!file && !isWheel(file) && !mayBuild(settings, name);
  const mend = async (conflict: Conflict) => {
    await resolving.onConflict?.(conflict);
    const hint = isFresh && (await (await import("./old-pins")).oldPinsHint(resolving, manifest, conflict));
    if (hint) conflict.hint = hint;
    return !hint && askForAllSources(resolving, conflict, selector, withPermission);
  };
  const resolved = await retryOnConflict(resolving, () => attempt({ ...selector, pick }), mend);
  if (!metSdist) return resolved;

  const gains = gainsOf(resolved, await withPermission(), needsPermission);
  if (askForGains(context.ui, settings, gains)) return searchIndexes(resolving, manifest, attempt, isFresh);
  for (const gain of gains) if (!gain.isLate) context.ui.warn(describeGain(gain));
  return resolved;
}

function heldBack({ requirements }: Manifest, resolved: Resolution): HeldBack[] {
  return resolved.flatMap(({ candidate: { name, version, isLate }, rejected, wantsOldest }) => {
    const newest = !wantsOldest && !isLate && rejected.find(({ rejection }) => rejection.requiresPython);
    if (!newest || !requirements.some((requirement) => requirement.name === name)) return [];
    return { name, taken: version, newer: newest.version, requiresPython: newest.rejection.requiresPython as string };
  });
}

function pinsOf({ machine }: ResolveContext, { requirements, project }: Manifest, resolved: Resolution): Pin[] {
  const asked = new Set([...requirements, ...(project?.metadata?.requires ?? [])].map(({ name }) => name));
  return resolved
    .filter(({ candidate }) => candidate !== project || candidate.origin)
    .map(({ candidate: { name, version, origin } }) => {
      const tags = origin?.direct && parseWheelName(filenameOf(origin))?.tags;
      if (tags && machine.ranking(tags) === undefined) {
        throw new PyError(`${filenameOf(origin)} is not a wheel for ${machine.label}`);
      }
      return { name, version: version.text, origin, requested: asked.has(name) };
    });
}
