// Which of the files around a folder say what its environment holds.
import { basename, dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { type Installed, packagesOfVenv } from "../environment/installed";
import type { Situation } from "../front/situation";
import { upward } from "../locate/host";
import { nearestProject, PROJECT_FILES, STANDARD_PROJECT_FILES } from "../locate/project-file";
import { nearestFile } from "../locate/trust";
import { activeConda, followMarker, isVenv, venvSettings, venvsIn } from "../locate/venv";
import { findLock } from "../lock/formats/find";
import { isStandardProject } from "../project/formats/standard";
import { readRequirementFiles } from "../requirements/requirements-file";
import { markerSet, restrict } from "../standards/marker-lowering";
import { isEmpty } from "../standards/marker-set";
import { BASE_GROUP } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { allows } from "../standards/specifier";
import { parseVersion } from "../standards/version";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import {
  type EnvironmentSpec,
  nothingDeclared,
  projectSpec,
  requirementsSpec,
  selectsFromProject,
} from "./environment-spec";
import type { EnvironmentOptions } from "./options";
import { readVenvRecord, recordFile } from "./venv-record";

/** Paths are "" where there is no such file. */
interface Surroundings {
  project: string;
  requirements: string;
  /** The venv that a plain launch would use, if that is to be left as it is. */
  venv: string;
}

/** `-r`, else the nearest project, else the folder's requirements.txt: the order that `py run` has too. */
export async function findSpec(context: Context, options: EnvironmentOptions): Promise<EnvironmentSpec> {
  const { host, inputs, ui } = context;
  const { folder } = options;
  if (options.requirementFiles.length > 0) return requirementsSpec(context, options);
  const requirements = inputs.isFile(join(folder, "requirements.txt")) ? join(folder, "requirements.txt") : "";
  const project = nearestProject(host, folder);
  for (const parent of upward(folder).filter((each) => !project || each.length >= dirname(project).length))
    for (const name of PROJECT_FILES) inputs.witness("kind", join(parent, name));
  const spec = await specAround(context, options, { project, requirements, venv: "" });
  if (spec?.isProject && requirements && spec.folder !== folder)
    ui.note(`Using the project in ${spec.folder}; \`-r requirements.txt\` would use the file here`);
  if (spec) return spec;
  if (project) throw nothingDeclared(project);
  throw new PyError(
    `there is no requirements.txt in ${folder}, and no pyproject.toml, pylock.toml, Pipfile or setup.py there or above`,
    "name a requirements file with -r, or make an empty venv with: py venv",
  );
}

/** What `py run` keeps in step; nothing if it uses a venv as it is, or none. */
export async function specToRun(
  context: Context,
  options: EnvironmentOptions,
  situation: Situation,
): Promise<EnvironmentSpec | undefined> {
  const { host, ui } = context;
  const { project, requirements } = situation;
  const nearest = options.venv || host.variable("VIRTUAL_ENV") || activeConda(host) || situation.venv;
  const venv = nearest && !options.python && !options.inCache ? followMarker(host, resolve(host.cwd, nearest)) : "";
  const spec = await specAround(context, options, { project, requirements, venv });
  if (spec || !project) return spec;
  if (!venv || (basename(project) === "pyproject.toml" && !(await declaresToOtherTool(context, options, project))))
    ui.warn(`${nothingDeclared(project).message}, so nothing is installed for it`);
  else
    ui.note(
      `Using the venv as it is; \`py ready\` would install the project in ${dirname(project)}, and keep it up to date`,
    );
  return undefined;
}

function declaresToOtherTool(context: Context, options: EnvironmentOptions, project: string): Promise<boolean> {
  return projectSpec(context, options, dirname(project)).then(Boolean, () => true);
}

/**
 * A project in standard files goes before everything. One that only another tool's files declare gives way to a
 * requirements.txt, or to a venv that somebody has filled, since those may be how its users work.
 */
async function specAround(
  context: Context,
  options: EnvironmentOptions,
  { project, requirements, venv }: Surroundings,
): Promise<EnvironmentSpec | undefined> {
  const folder = project ? dirname(project) : options.folder;
  const ofProject = async (at: string) => (project || options.lock ? projectSpec(context, options, at) : undefined);
  const ofRequirements = () =>
    requirements || options.added ? requirementsSpec(context, options, requirements) : undefined;
  if (!project || selectsFromProject(options) || isStandardProject(context, folder))
    return (await ofProject(folder)) ?? ofRequirements();

  const givesWay = requirements
    ? !(await isLockedAlike(context, folder, requirements))
    : !!venv && !hasSyncedVenv(context, folder) && !isEmptyVenv(context, venv);
  if (!givesWay) return (await ofProject(folder)) ?? ofRequirements();
  const above = nearestFile(context.host, folder, STANDARD_PROJECT_FILES);
  if (above && isStandardProject(context, dirname(above))) return ofProject(dirname(above));
  const lock = PROJECT_FILES.find((name) => name.endsWith(".lock") && context.inputs.isFile(join(folder, name)));
  if (requirements && (lock || basename(project) === "Pipfile"))
    context.ui.note(
      `Using ${requirements}, not ${lock ? `${lock}, which differs from it; \`--lock ${lock}\` would use that` : "the Pipfile"}`,
    );
  return ofRequirements();
}

function hasSyncedVenv({ host, inputs }: Context, folder: string): boolean {
  const prefix = venvsIn(host, folder, true)[0]?.prefix ?? join(folder, ".venv");
  if (readVenvRecord(prefix).isProjects) return true;
  inputs.witness("stamp", recordFile(prefix));
  return false;
}

/** As `py venv`, `poetry lock` and `pipenv lock` leave one. */
function isEmptyVenv({ host }: Context, prefix: string): boolean {
  const seesSystem = venvSettings(host, prefix).get("include-system-site-packages")?.toLowerCase() === "true";
  const isSeed = ({ name }: Installed) => ["pip", "setuptools", "wheel"].includes(name);
  return isVenv(host, prefix) && !seesSystem && packagesOfVenv(host, prefix).every(isSeed);
}

/** Whether the folder's lock has all that the requirements file asks for, as it does when that was exported from it. */
async function isLockedAlike(context: Context, folder: string, file: string): Promise<boolean> {
  const lock = dirname(file) === folder && attempt(() => findLock(context, folder), undefined);
  if (!lock) return false;
  const { requirements } = await readRequirementFiles(context, { requirements: [file], constraints: [] }, folder, true);
  const isLocked = ({ name, specifier, url }: Requirement) =>
    lock.packages.some((entry) => {
      const version = parseVersion(entry.version ?? "");
      // A package for development is not installed with the others.
      const isBase = !isEmpty(restrict(markerSet(entry.marker), {}, { extras: [], dependency_groups: [BASE_GROUP] }));
      return (
        entry.name === name &&
        isBase &&
        (url ? !!(entry.vcs ?? entry.directory ?? entry.archive) : !!version && allows(specifier, version))
      );
    });
  return requirements.every(isLocked);
}
