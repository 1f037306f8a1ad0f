import { PyError } from "../base/error";
import { localPath, type Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { isOurs } from "../lock/pins";
import type { Declaration } from "../project/declaration";
import { exclusionOf } from "../project/ties";
import type { ResolveContext } from "../resolution/resolve-context";
import { resolvePins } from "../resolution/resolve-pins";
import { everything, type Selected, selectedRequirements } from "../resolution/roots";
import { formatMarker, markerHolds } from "../standards/marker";
import type { Pylock } from "../standards/pylock";
import { formatRequirement, parseRequirement, type Requirement } from "../standards/requirement";
import { allows } from "../standards/specifier";
import { parseVersion } from "../standards/version";
import type { EnvironmentSpec } from "./environment-spec";
import { pinsOfLock } from "./locked-pins";
import { asLockGroups, selectedProject } from "./member-selection";
import type { EnvironmentOptions } from "./options";
import { rootsOf } from "./project-roots";
import { DEV, select } from "./selection";
import { withoutStrangers } from "./tied-packages";
import type { LockUse } from "./update-lock";

/** What a spec comes to on this machine: read from its lock if it has one, else resolved. */
export async function pinsFor(
  resolving: ResolveContext,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
  present: VenvContents,
): Promise<Pin[]> {
  const { declaration, lock } = spec;
  if (declaration) requireListedMachine(resolving, declaration);
  const pins = await (lock
    ? lockedPins(resolving, { ...spec, lock }, options, present)
    : resolvedPins(resolving, spec, options, present));
  const isLocal = ({ origin }: Pin) => !!origin?.direct && localPath(origin) !== undefined;
  const isLeftOut = (pin: Pin) =>
    isLocal(pin) && (options.noLocal || (options.editable !== true && declaration?.virtual.includes(pin.name)));
  return pins.filter((pin) => !isLeftOut(pin));
}

/** How a spec's lock is to be read, and the options that select from it. */
export async function lockUseOf(
  { distributions }: ResolveContext,
  { declaration, lock, constraints, isLockRenewable: isRenewable }: EnvironmentSpec & { lock: Pylock },
  options: EnvironmentOptions,
  present: VenvContents,
): Promise<{ use: LockUse; options: EnvironmentOptions }> {
  if (declaration && isLockAlone(declaration, lock, options))
    return {
      use: { lock, declared: undefined, isRenewable, constraints },
      options: withDefaults(declaration, lock, options),
    };
  const declared = declaration && (await selectedProject(distributions, declaration, options, present));
  const use = { lock, declared, isRenewable, constraints };
  if (!declaration?.workspace || !declared || !isOurs(lock)) return { use, options };
  const roots = { ...(await rootsOf(distributions, declaration, options, present)), members: declared.roots.members };
  return { use: { ...use, declared: { declaration, roots } }, options: asLockGroups(declaration, declared, options) };
}

/** A container's layer of dependencies lacks the sources from which a backend would compute metadata. */
function isLockAlone(declaration: Declaration, { foreign }: Pylock, { frozen, noLocal }: EnvironmentOptions): boolean {
  const projects = declaration.workspace?.members ?? [declaration];
  const needsProject = !!foreign?.graph && !foreign.graph.requirements;
  return frozen && noLocal && !needsProject && projects.some(({ package: own }) => own && !own.metadata);
}

/** The options with what only the project's files say: its default groups, and whose folder this is. */
function withDefaults(
  { defaultGroups, workspace }: Declaration,
  lock: Pylock,
  options: EnvironmentOptions,
): EnvironmentOptions {
  const isOpen = options.packages.length === 0 && !options.allPackages;
  const packages = isOpen && workspace?.current ? [workspace.current] : options.packages;
  if (!defaultGroups || !lock.foreign || options.onlyGroups.length > 0) return { ...options, packages };
  const groups = defaultGroups.filter((name) => lock.groups.includes(name) && (options.dev || name !== DEV));
  return { ...options, packages, groups: [...options.groups, ...groups], noDefaultGroups: true };
}

async function resolvedPins(
  resolving: ResolveContext,
  { declaration: whole, requirements, constraints }: EnvironmentSpec,
  options: EnvironmentOptions,
  present: VenvContents,
): Promise<Pin[]> {
  const overrides = overridesOf(whole, options);
  if (!whole) return resolvePins(resolving, { requirements, constraints, overrides }, present);
  const { declaration, roots } = await selectedProject(resolving.distributions, whole, options, present);
  const { manager, file } = declaration;
  // To PDM every group is for development.
  const defaultGroups = manager === "pdm" && !options.dev ? [] : declaration.defaultGroups;
  const selected = select(options, { ...everything(roots), defaultGroups }, file);
  refuseDeclaredConflict(declaration, selected);
  const asAsked = <T extends { editable?: boolean | undefined }>(each: T): T =>
    options.editable === false && each.editable ? { ...each, editable: false } : each;
  const manifest = {
    requirements: [...selectedRequirements(roots, selected), ...requirements].map(asAsked),
    constraints: [...constraints, ...declaration.constraints].map(asAsked),
    overrides,
    project: roots.project,
  };
  const pins = await resolvePins(resolving, manifest, await withoutStrangers(resolving, manifest, present));
  return pins
    .filter(({ name }) => !(options.depsOnly && roots.members?.includes(name)))
    .map((pin) => (pin.origin ? { ...pin, origin: asAsked(pin.origin) } : pin));
}

/** The lock's pins, and what the spec's further requirements add to them without changing any. */
async function lockedPins(
  resolving: ResolveContext,
  spec: EnvironmentSpec & { lock: Pylock },
  given: EnvironmentOptions,
  present: VenvContents,
): Promise<Pin[]> {
  const { use, options } = await lockUseOf(resolving, spec, given, present);
  const pins = await pinsOfLock(resolving, use, options, present);
  if (spec.requirements.length === 0) return pins;
  const locked = new Map(pins.map((pin) => [pin.name, pin]));
  const fits = (requirement: Requirement) => {
    const version = parseVersion(locked.get(requirement.name)?.version ?? "");
    if (!version || allows(requirement.specifier, version)) return true;
    resolving.context.ui.warn(
      `${spec.lock.file} has ${requirement.name} ${version.text}, which stays in spite of ${formatRequirement(requirement)}`,
    );
    return false;
  };
  const held = pins.map(({ name, version, origin }) =>
    origin?.direct
      ? { ...parseRequirement(name), url: origin.url, editable: origin.editable }
      : parseRequirement(version ? `${name}==${version}` : name),
  );
  const applicable = spec.requirements.filter(({ marker }) => markerHolds(marker, resolving.machine.markers));
  const ties = spec.declaration?.constraints.filter(({ name, index }) => index || !locked.has(name)) ?? [];
  const manifest = {
    requirements: applicable.filter(fits),
    constraints: [...held, ...ties, ...(given.added?.constraints.filter(({ name }) => !locked.has(name)) ?? [])],
    overrides: overridesOf(spec.declaration, given),
    project: use.declared?.roots.project,
  };
  return [...pins, ...(await resolvePins(resolving, manifest, present)).filter(({ name }) => !locked.has(name))];
}

function overridesOf(declaration: Declaration | undefined, { leftOut = [] }: EnvironmentOptions): Requirement[] {
  return [...(declaration?.overrides ?? []).filter(({ name }) => !leftOut.includes(name)), ...leftOut.map(exclusionOf)];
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
