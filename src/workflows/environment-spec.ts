// What an environment should hold: requirements files, a project, a script or a lock, as one kind of data.
import { dirname, join, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { within } from "../base/within";
import { isOurs, readLock } from "../lock/pins";
import { type Declaration, declaresAnything } from "../project/declaration";
import { readProject } from "../project/project";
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
  /** From requirements files. */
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

export function refuseSelection(options: EnvironmentOptions, source: string): void {
  if (options.extras.length + options.groups.length > 0)
    throw usageError(`--extra and --group need a project, but here there is ${source}`);
}

/** `implied` is a folder's requirements.txt, used without being named. */
export async function requirementsSpec(
  context: Context,
  options: EnvironmentOptions,
  implied?: string,
): Promise<EnvironmentSpec> {
  refuseSelection(options, `only ${implied ?? "-r"}`);
  const folder = implied ? dirname(implied) : context.host.cwd;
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
    settings: mergeSettings(options.settings, own.settings, named.settings),
    requirements: [...own.requirements, ...named.requirements],
    constraints: [...own.constraints, ...named.constraints],
    declaration: undefined,
    lock: undefined,
    isLockRenewable: false,
  };
}

/** For the project in `folder`, from its lock if it has one. Nothing if its pyproject.toml only configures other tools. */
export async function projectSpec(
  context: Context,
  options: EnvironmentOptions,
  folder: string,
): Promise<EnvironmentSpec | undefined> {
  const { host, inputs } = context;
  const file = join(folder, "pyproject.toml");
  const read = inputs.isFile(file) ? readProject(context, file) : undefined;
  const project = read && declaresAnything(read) ? read : undefined;
  const lockFile = options.lock ? resolve(host.cwd, options.lock) : join(folder, "pylock.toml");
  const lock = options.lock || inputs.isFile(lockFile) ? readLock(context, lockFile) : undefined;
  if (!project && !lock) return undefined;
  return declaredSpec(context, options, folder, project ?? read, project, lock);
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
  if (options.locked && !lock)
    throw new PyError(`--locked was given, but ${folder} has no lock file`, "write one with: py lock");
  const listed = await readNamedFiles(context, options);
  const isLockRenewable = !!declaration && !!lock && isOurs(lock) && !options.lock;
  const ranges = [
    declaration?.requiresPython,
    isLockRenewable && declaration?.requiresPython ? "" : lock?.requiresPython,
  ];
  return {
    folder,
    isProject: true,
    requiresPython: [...new Set(ranges.filter(Boolean))].join(","),
    settings: mergeSettings(options.settings, configured?.settings ?? {}, listed.settings),
    requirements: [],
    constraints: listed.constraints,
    declaration,
    lock,
    isLockRenewable,
  };
}

export function nothingDeclared(file: string): PyError {
  return new PyError(
    `${file} does not say what the project needs: it has no [project], [dependency-groups] or [build-system] table`,
    "py reads no other tool's table; add a [project] table, or name a requirements file with -r",
  );
}
