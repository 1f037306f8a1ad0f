// What an environment should hold: the same interface over requirements files, a project, a script, and a lock.

import { dirname, join, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { within } from "../base/within";
import type { Pin } from "../install/origin";
import { type Listed, readRequirementFiles } from "../install/requirements-file";
import { type Present, resolvePins } from "../install/resolve-pins";
import type { Session } from "../install/session";
import { mergeSettings, type Settings } from "../install/settings";
import { parseWanted } from "../install/wanted";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";
import { type Declarer, everything, select, selectedRequirements } from "./declaration";
import { type Declared, pinsOfLock } from "./from-lock";
import { isOurs, readLock } from "./lock-pins";
import type { EnvironmentOptions } from "./options";
import { readProject } from "./project";

export interface Recipe {
  /** Where its venv belongs. */
  folder: string;
  /** A project has a venv of its own; requirements go into the one that a launch would use. */
  isProject: boolean;
  requiresPython: string;
  settings: Settings;
  pins(session: Session, present: Present): Promise<Pin[]>;
}

/** The files named by `-r` and `-c`. */
export function readListed(context: Context, options: EnvironmentOptions): Promise<Listed> {
  const files = { requirements: options.requirementFiles, constraints: options.constraintFiles };
  return readRequirementFiles(context, files, context.host.cwd, options.settings.offline);
}

/** The requirements given with `--with`. */
export function additions({ host }: Context, options: EnvironmentOptions): Requirement[] {
  return options.with.map((text) => within("--with", () => parseWanted(host, text, host.cwd)));
}

export function refuseSelection(options: EnvironmentOptions, source: string): void {
  if (options.extras.length + options.groups.length > 0)
    throw usageError(`--extra and --group need a project, but here there is ${source}`);
}

/** `implied` is a folder's requirements.txt, used without being named. */
export async function requirementsRecipe(
  context: Context,
  options: EnvironmentOptions,
  implied?: string,
): Promise<Recipe> {
  refuseSelection(options, `only ${implied ?? "-r"}`);
  const folder = implied ? dirname(implied) : context.host.cwd;
  const named = await readListed(context, options);
  const own = await readRequirementFiles(
    context,
    { requirements: implied ? [implied] : [], constraints: [] },
    folder,
    options.settings.offline,
  );
  const demand = {
    requirements: [...own.requirements, ...named.requirements],
    constraints: [...own.constraints, ...named.constraints],
  };
  return {
    folder,
    isProject: false,
    requiresPython: "",
    settings: mergeSettings(options.settings, own.settings, named.settings),
    pins: (session, present) => resolvePins(session, demand, present),
  };
}

/** For the project in `folder`, from its lock if it has one. Nothing if its pyproject.toml only configures other tools. */
export async function projectRecipe(
  context: Context,
  options: EnvironmentOptions,
  folder: string,
): Promise<Recipe | undefined> {
  const { host, inputs } = context;
  const file = join(folder, "pyproject.toml");
  const read = inputs.isFile(file) ? readProject(context, file, options) : undefined;
  const project = read?.declaresAnything ? read : undefined;
  const lockFile = options.lock ? resolve(host.cwd, options.lock) : join(folder, "pylock.toml");
  const lock = options.lock || inputs.isFile(lockFile) ? readLock(context, lockFile) : undefined;
  if (!project && !lock) return undefined;
  return declaredRecipe(context, options, folder, project ?? read, project, lock);
}

/** For a project or script, a lock, or both. `configured` has the settings, even if it declares nothing. */
export async function declaredRecipe(
  context: Context,
  options: EnvironmentOptions,
  folder: string,
  configured: Declarer | undefined,
  declarer: Declarer | undefined,
  lock: Pylock | undefined,
): Promise<Recipe> {
  if (options.locked && !lock)
    throw new PyError(`--locked was given, but ${folder} has no lock file`, "write one with: py lock");
  const listed = await readListed(context, options);
  const isRenewable = !!declarer && !!lock && isOurs(lock) && !options.lock;
  const ranges = [declarer?.requiresPython, isRenewable && declarer?.requiresPython ? "" : lock?.requiresPython];
  return {
    folder,
    isProject: true,
    requiresPython: [...new Set(ranges.filter(Boolean))].join(","),
    settings: mergeSettings(options.settings, configured?.settings ?? {}, listed.settings),
    async pins(session, present) {
      const declared = declarer && { declarer, declaration: await declarer.declare(session, present) };
      if (lock)
        return pinsOfLock(session, { lock, declared, isRenewable, constraints: listed.constraints }, options, present);
      const {
        declaration,
        declarer: { file },
      } = declared as Declared;
      const requirements = selectedRequirements(declaration, select(options, everything(declaration), file));
      return resolvePins(
        session,
        { requirements, constraints: listed.constraints, project: declaration.project },
        present,
      );
    },
  };
}

export function nothingDeclared(file: string): PyError {
  return new PyError(
    `${file} does not say what the project needs: it has no [project], [dependency-groups] or [build-system] table`,
    "py reads no other tool's table; add a [project] table, or name a requirements file with -r",
  );
}
