// What some of a project's requirement sets come to on this machine: read from its lock if it has one, else resolved.
import { PyError } from "../../base/error";
import { localPath, type Pin } from "../../distributions/origin";
import type { VenvContents } from "../../distributions/venv-contents";
import type { Declared, LockUse } from "../../lock/install/lock-use";
import { pinsOfLock } from "../../lock/install/locked-pins";
import { ownPackages } from "../../lock/selection";
import type { Declaration } from "../../project/declaration";
import { exclusionOf } from "../../project/ties";
import type { Manifest } from "../../resolution/manifest";
import type { ResolveContext } from "../../resolution/resolve-context";
import { type Selected, selectedRequirements } from "../../resolution/roots";
import type { RequirementSet } from "../../selection/catalog";
import { partsOf } from "../../selection/select";
import { formatMarker, markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import { formatRequirement, parseRequirement, type Requirement } from "../../standards/requirement";
import { allows } from "../../standards/specifier";
import { parseVersion } from "../../standards/version";
import { lockRequestOf, type Scope } from "./scope";
import { withoutOtherIndexes } from "./tied-packages";

export interface Wanted {
  scope: Scope;
  sets: RequirementSet[];
  /** The packages to do without, whoever requires them. */
  leftOut?: Name[];
}

/** Installing from a lock does not load the resolver. */
async function resolvePins(resolving: ResolveContext, manifest: Manifest, present: VenvContents): Promise<Pin[]> {
  return (await import("../../resolution/resolve-pins")).resolvePins(resolving, manifest, present);
}

export async function pinsFor(resolving: ResolveContext, wanted: Wanted, present: VenvContents): Promise<Pin[]> {
  const { project, declared, lockUse, local } = wanted.scope;
  if (project.declaration) requireListedMachine(resolving, project.declaration);
  const parts = partsOf(wanted.sets);
  const pins = await (lockUse
    ? lockedPins(resolving, wanted, lockUse, present)
    : resolvedPins(resolving, wanted, declared as Declared, present));
  const own = lockUse
    ? ownPackages(lockUse.lock, lockRequestOf(wanted.scope, lockUse, parts))
    : declared?.roots.members;
  const isLocal = ({ origin }: Pin) => !!origin?.direct && localPath(origin) !== undefined;
  const isVirtual = ({ name }: Pin) => local.editable !== true && !!project.declaration?.virtual.includes(name);
  const isLeftOut = (pin: Pin) =>
    (local.without !== "nothing" && own?.includes(pin.name)) ||
    (isLocal(pin) && (local.without === "all" || isVirtual(pin)));
  return pins
    .filter((pin) => !isLeftOut(pin))
    .map((pin) => (pin.origin ? { ...pin, origin: withEditable(pin.origin, local.editable) } : pin));
}

function withEditable<T extends { editable?: boolean | undefined }>(each: T, editable: boolean | undefined): T {
  return editable === false && each.editable ? { ...each, editable } : each;
}

/** What the sets list beside the project's own extras and groups, with the project's rules for resolving. */
function listedManifest({ scope, sets, leftOut = [] }: Wanted): Manifest {
  const lists = sets.flatMap(({ listed }) => listed ?? []);
  const overrides = scope.project.declaration?.overrides.filter(({ name }) => !leftOut.includes(name)) ?? [];
  return {
    requirements: lists.flatMap(({ requirements }) => requirements),
    constraints: lists.flatMap(({ constraints }) => constraints),
    overrides: [...overrides, ...leftOut.map(exclusionOf)],
    project: scope.declared?.roots.project,
  };
}

async function resolvedPins(
  resolving: ResolveContext,
  wanted: Wanted,
  { declaration, roots }: Declared,
  present: VenvContents,
): Promise<Pin[]> {
  const { project, local } = wanted.scope;
  const parts = partsOf(wanted.sets);
  refuseDeclaredConflict(declaration, parts);
  const listed = listedManifest(wanted);
  const asked = (list: Requirement[]) => list.map((each) => withEditable(each, local.editable));
  const manifest = {
    ...listed,
    requirements: asked([...selectedRequirements(roots, parts), ...listed.requirements]),
    constraints: asked([...project.constraints, ...listed.constraints, ...declaration.constraints]),
  };
  return resolvePins(resolving, manifest, await withoutOtherIndexes(resolving, manifest, present));
}

/** The lock's pins, and what further lists add to them without changing any. */
async function lockedPins(
  resolving: ResolveContext,
  wanted: Wanted,
  use: LockUse,
  present: VenvContents,
): Promise<Pin[]> {
  const { scope, sets } = wanted;
  const pins = await pinsOfLock(resolving, use, lockRequestOf(scope, use, partsOf(sets)), present);
  const listed = listedManifest(wanted);
  if (listed.requirements.length === 0) return pins;
  const locked = new Map(pins.map((pin) => [pin.name, pin]));
  const fits = (requirement: Requirement) => {
    const version = parseVersion(locked.get(requirement.name)?.version ?? "");
    if (!version || allows(requirement.specifier, version)) return true;
    resolving.context.ui.warn(
      `${use.lock.file} has ${requirement.name} ${version.text}, which stays in spite of ${formatRequirement(requirement)}`,
    );
    return false;
  };
  const held = pins.map(({ name, version, origin }) =>
    origin?.direct
      ? { ...parseRequirement(name), url: origin.url, editable: origin.editable }
      : parseRequirement(version ? `${name}==${version}` : name),
  );
  const ties = scope.project.declaration?.constraints.filter(({ name, index }) => index || !locked.has(name)) ?? [];
  const manifest = {
    ...listed,
    requirements: listed.requirements
      .filter(({ marker }) => markerHolds(marker, resolving.machine.markers))
      .filter(fits),
    constraints: [...held, ...ties, ...listed.constraints.filter(({ name }) => !locked.has(name))],
  };
  return [...pins, ...(await resolvePins(resolving, manifest, present)).filter(({ name }) => !locked.has(name))];
}

export function requireListedMachine({ machine }: ResolveContext, { file, environments }: Declaration): void {
  if (environments.length === 0 || environments.some((marker) => markerHolds(marker, machine.markers))) return;
  throw new PyError(
    `${file} is not for ${machine.label}: its environments are ${environments.map(formatMarker).join("; ")}`,
    "add a marker for this machine to environments, or choose another Python with --python",
  );
}

function refuseDeclaredConflict({ file, conflicts, workspace }: Declaration, { extras, groups }: Selected): void {
  const on = [...extras.map((name) => `extra:${name}`), ...groups.map((name) => `group:${name}`)];
  const clash = conflicts.map((items) => items.filter((item) => on.includes(item))).find((items) => items.length > 1);
  if (!clash || workspace) return;
  const names = clash.map((item) => `the ${item.replace(":", ' "')}"`).join(" and ");
  throw new PyError(`${file} declares that ${names} conflict`, "select only one of them");
}
