// What an environment should hold: requirements files, a project, a script or a lock, as one kind of data.
import { dirname, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { within } from "../base/within";
import { findLock, readAnyLock } from "../lock/formats/find";
import { isOurs } from "../lock/pins";
import { type Declaration, declaresAnything } from "../project/declaration";
import { readProjectIn } from "../project/project";
import { parseRequirementOrPath } from "../requirements/parse";
import { type RequirementFiles, readRequirementFiles } from "../requirements/requirements-file";
import { mergeSettings, type Settings } from "../requirements/settings";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";
import type { EnvironmentOptions } from "./options";

export interface EnvironmentSpec {
  /** Where its venv belongs. */
  folder: string;
  /** A project has a venv of its own; requirements go into the one that a launch would use. */
  isProject: boolean;
  requiresPython: string;
  settings: Settings;
  /** From requirements files. Beside a project they are resolved with it. */
  requirements: Requirement[];
  constraints: Requirement[];
  declaration: Declaration | undefined;
  lock: Pylock | undefined;
  /** The lock is ours and the declaration's own, so it is written again when that changes. */
  isLockRenewable: boolean;
}

/** The files named by `-r` and `-c`. */
export function readNamedFiles(context: Context, options: EnvironmentOptions): Promise<RequirementFiles> {
  const files = { requirements: options.requirementFiles, constraints: options.constraintFiles };
  return readRequirementFiles(context, files, context.host.cwd, options.settings.offline);
}

/** The requirements given with `--with`. */
export function withRequirements({ host }: Context, options: EnvironmentOptions): Requirement[] {
  return options.with.map((text) => within("--with", () => parseRequirementOrPath(host, text, host.cwd)));
}

/** Whether the options ask for something that only a project has. */
export function selectsFromProject(options: EnvironmentOptions): boolean {
  const { extras, groups, onlyGroups, packages, allPackages, lock, locked, frozen, added } = options;
  return (
    extras.length + groups.length + onlyGroups.length + packages.length > 0 ||
    allPackages ||
    !!lock ||
    locked ||
    frozen ||
    !!added
  );
}

export function refuseSelection(options: EnvironmentOptions, source: string): void {
  if (options.extras.length + options.groups.length + options.onlyGroups.length > 0)
    throw usageError(`--extra and --group need a project, but here there is ${source}`);
  if (options.packages.length > 0) throw usageError(`--package needs a workspace, but here there is ${source}`);
}

/** `implied` is a folder's requirements.txt, used without being named. */
export async function requirementsSpec(
  context: Context,
  options: EnvironmentOptions,
  implied = "",
): Promise<EnvironmentSpec> {
  refuseSelection(options, `only ${implied || "-r"}`);
  const folder = implied ? dirname(implied) : (options.added?.folder ?? options.folder);
  const named = await readNamedFiles(context, options);
  const own = await readRequirementFiles(
    context,
    { requirements: implied ? [implied] : [], constraints: [] },
    folder,
    options.settings.offline,
  );
  return {
    folder,
    isProject: false,
    requiresPython: "",
    settings: mergeSettings(options.settings, own.settings, named.settings, options.added?.settings ?? {}),
    requirements: [...own.requirements, ...named.requirements, ...(options.added?.requirements ?? [])],
    constraints: [...own.constraints, ...named.constraints, ...(options.added?.constraints ?? [])],
    declaration: undefined,
    lock: undefined,
    isLockRenewable: false,
  };
}

/** For the project in `folder`, from its lock if it has one. Nothing if its files only configure other tools. */
export async function projectSpec(
  context: Context,
  options: EnvironmentOptions,
  folder: string,
): Promise<EnvironmentSpec | undefined> {
  const read = readIfWhole(context, options, folder);
  const project = read && declaresAnything(read) ? read : undefined;
  const root = read?.folder ?? folder;
  const lock = options.lock
    ? readAnyLock(context, resolve(context.host.cwd, options.lock))
    : findLock(context, root, read?.manager);
  if (!project && !lock) return undefined;
  return declaredSpec(context, options, root, project ?? read, project, lock);
}

/** A container's layer of dependencies has the lock, but perhaps not the members and folders that the project names. */
function readIfWhole(
  context: Context,
  { frozen, noLocal }: EnvironmentOptions,
  folder: string,
): Declaration | undefined {
  try {
    return readProjectIn(context, folder);
  } catch (error) {
    if (frozen && noLocal && error instanceof PyError && findLock(context, folder)) return undefined;
    throw error;
  }
}

/** For a project or script, a lock, or both. `configured` has the settings, even if it declares nothing. */
export async function declaredSpec(
  context: Context,
  options: EnvironmentOptions,
  folder: string,
  configured: Declaration | undefined,
  declaration: Declaration | undefined,
  lock: Pylock | undefined,
): Promise<EnvironmentSpec> {
  const { added, locked, frozen } = options;
  if ((locked || frozen) && !lock)
    throw new PyError(
      `--${locked ? "locked" : "frozen"} was given, but ${folder} has no lock file`,
      "write one with: py lock",
    );
  const listed = await readNamedFiles(context, options);
  const isLockRenewable = !!declaration && !!lock && isOurs(lock) && !options.lock;
  const ranges = [
    declaration?.requiresPython,
    (isLockRenewable || (lock?.foreign && !frozen)) && declaration?.requiresPython ? "" : lock?.requiresPython,
  ];
  return {
    folder,
    isProject: true,
    requiresPython: [...new Set(ranges.filter(Boolean))].join(","),
    settings: mergeSettings(options.settings, configured?.settings ?? {}, listed.settings, added?.settings ?? {}),
    requirements: added?.requirements ?? [],
    constraints: [...listed.constraints, ...((!lock && added?.constraints) || [])],
    declaration,
    lock,
    isLockRenewable,
  };
}

export function nothingDeclared(file: string): PyError {
  return new PyError(
    `${file} does not say what the project needs: it has no [project], [dependency-groups] or [build-system] table`,
    "add a [project] table, or name a requirements file with -r",
  );
}
