// Which of the files around a folder say what its environment holds. Every command asks here.
import { basename, dirname, join, resolve } from "node:path";
import { PyError } from "../../base/error";
import { type Installed, packagesOfVenv } from "../../environment/installed";
import { CONDA_FILES, nearestCondaFile } from "../../locate/conda-file";
import { nearestProject, PROJECT_FILES, STANDARD_PROJECT_FILES } from "../../locate/project-file";
import { nearestFile } from "../../locate/trust";
import { isVenv, venvSettings, venvsIn } from "../../locate/venv";
import { findLock, readAnyLock } from "../../lock/formats/find";
import { isOurs } from "../../lock/pins";
import { recordOf } from "../../lock/record";
import { type Declaration, declaresAnything } from "../../project/declaration";
import { isStandardProject } from "../../project/formats/standard";
import { noteUnusedUvFile } from "../../project/formats/uv";
import { readProjectIn } from "../../project/project";
import { Reading } from "../../project/reading";
import { namesParts } from "../../selection/flags";
import { markerSet, restrict } from "../../standards/marker-lowering";
import { isEmpty } from "../../standards/marker-set";
import { BASE_GROUP } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import { allows } from "../../standards/specifier";
import { parseVersion } from "../../standards/version";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import {
  type LockHandling,
  type Project,
  type ProjectFiles,
  projectOf,
  readingLock,
  readRequirements,
} from "./project";
import { type DiscoveryRequest, isLockStrict } from "./request";
import { isProjectVenv } from "./venv-record";

export const REQUIREMENTS = "requirements.txt";

export interface Discovery extends LockHandling {
  /** Where the search starts, if not in the request's folder. */
  start?: string;
  /** The venv that a plain launch would use, for a command that leaves it as it is if somebody has filled it. */
  venv?: string;
}

/** `-r`, else the nearest project, else the folder's requirements.txt, else the nearest environment.yml. */
export async function discoverProject(
  context: Context,
  request: DiscoveryRequest,
  discovery: Discovery = {},
): Promise<Project> {
  return projectOf(context, request, await findFiles(context, request, discovery));
}

/** The same for a command that has nothing to do without one. */
export async function requireProject(
  context: Context,
  request: DiscoveryRequest,
  discovery?: Discovery,
): Promise<Project> {
  const project = await discoverProject(context, request, discovery);
  const { folder } = request.sources;
  if (project.kind === "project" && project.folder !== folder && context.inputs.isFile(join(folder, REQUIREMENTS)))
    context.ui.note(`Using the project in ${project.folder}; \`-r requirements.txt\` would use the file here`);
  if (project.kind !== "none") return project;
  if (project.passedOver) throw nothingDeclared(project.passedOver);
  const conda = nearestCondaFile(context.host, folder, "");
  if (conda)
    throw new PyError(
      `${conda} is not in use, since the venv was filled by other means`,
      "to make the venv match it, name it with -r; or delete the venv",
    );
  throw new PyError(
    `there is no requirements.txt in ${folder}, and no pyproject.toml, pylock.toml, Pipfile or setup.py there or above`,
    "name a requirements file with -r, or make an empty venv with: py venv",
  );
}

export function nothingDeclared(file: string): PyError {
  return new PyError(
    `${file} does not say what the project needs: it has no [project], [dependency-groups] or [build-system] table`,
    "`py init` adds a [project] table; or name a requirements file with -r",
  );
}

/**
 * A project in standard files goes before everything. One that only another tool's older files declare gives way to a
 * requirements.txt, or to a venv that somebody has filled, since those may be how its users work. So does
 * conda's environment file, which comes last.
 */
async function findFiles(context: Context, request: DiscoveryRequest, discovery: Discovery): Promise<ProjectFiles> {
  const { host, inputs } = context;
  const { sources, selection, lockMode } = request;
  if (sources.requirementFiles.length > 0) {
    const declaration = await readRequirements(context, request, sources.folder, sources.requirementFiles);
    return { kind: "requirements", folder: sources.folder, declaration };
  }
  const { start = sources.folder, venv = "" } = discovery;
  const file = nearestProject(host, start);
  const folder = file ? dirname(file) : sources.folder;
  const needsProject = namesParts(selection) || !!sources.lock || isLockStrict(lockMode);
  const isPreferred = (!!file || !!sources.lock) && (needsProject || isStandardProject(context, folder));
  const preferred = isPreferred && (await readFolder(context, request, folder, discovery));
  if (preferred) return preferred;

  const listed = inputs.isFile(join(start, REQUIREMENTS)) ? await readListed(context, request, start) : undefined;
  if (file && !isPreferred) {
    const givesWay = listed ? !lockSatisfies(context, folder, listed) : isFilledByHand(context, venv, folder);
    const above = givesWay && nearestFile(host, folder, STANDARD_PROJECT_FILES);
    const chosen = givesWay ? above && isStandardProject(context, dirname(above)) && dirname(above) : folder;
    const found = chosen && (await readFolder(context, request, chosen, discovery));
    if (found) return found;
    if (listed) notePassedOver(context, file, listed);
  }
  const conda = listed ? "" : nearestCondaFile(host, start, dirname(file));
  // Its own venv counts for every command, since a sync would prune or rebuild that.
  const venvs = conda ? [venv, venvsIn(host, dirname(conda), true)[0]?.prefix ?? ""] : [];
  if (conda && !venvs.some((prefix) => isFilledByHand(context, prefix, dirname(conda))))
    return readCondaProject(context, request, conda);
  return { kind: listed ? "requirements" : "none", folder: start, declaration: listed, passedOver: file };
}

async function readCondaProject(context: Context, request: DiscoveryRequest, file: string): Promise<ProjectFiles> {
  const folder = dirname(file);
  return { kind: "project", folder, declaration: await readRequirements(context, request, folder, [file]) };
}

async function readListed(context: Context, request: DiscoveryRequest, folder: string): Promise<Declaration> {
  const declaration = await readRequirements(context, request, folder, [join(folder, REQUIREMENTS)]);
  const reading = new Reading(context, () => folder);
  noteUnusedUvFile(reading, REQUIREMENTS);
  return { ...declaration, unhonoured: reading.unhonoured };
}

/** The project in one folder, with its lock. Nothing if its files only configure other tools. */
export async function readFolder(
  context: Context,
  request: DiscoveryRequest,
  folder: string,
  handling: LockHandling = {},
): Promise<ProjectFiles | undefined> {
  const { lock: named } = request.sources;
  const read = readUnlessPartial(context, request, folder);
  const root = read?.folder ?? folder;
  const find = () =>
    named ? readAnyLock(context, resolve(context.host.cwd, named)) : findLock(context, root, read?.manager);
  const lock = readingLock(find, handling);
  const declaration = read && declaresAnything(read) ? read : undefined;
  const source = lock && isOurs(lock) && !declaration?.name ? (recordOf(lock).declaredIn ?? "") : "";
  if (CONDA_FILES.includes(source) && context.inputs.isFile(join(root, source)))
    return { ...(await readCondaProject(context, request, join(root, source))), lock };
  if (source === REQUIREMENTS && context.inputs.isFile(join(root, REQUIREMENTS))) {
    const listed = await readListed(context, request, root);
    return { kind: "requirements", folder: root, declaration: listed, lock, passedOver: read?.file ?? "" };
  }
  return (declaration || lock) && { kind: "project", folder: root, declaration, lock, settings: read?.settings };
}

/** A container's layer of dependencies has the lock, but perhaps not the members and folders that the project names. */
function readUnlessPartial(context: Context, request: DiscoveryRequest, folder: string): Declaration | undefined {
  try {
    return readProjectIn(context, folder);
  } catch (error) {
    const needsOnlyLock = request.lockMode === "frozen" && request.local.without === "all";
    if (needsOnlyLock && error instanceof PyError && findLock(context, folder)) return undefined;
    throw error;
  }
}

function notePassedOver({ inputs, ui }: Context, file: string, listed: Declaration): void {
  const lock = PROJECT_FILES.find((name) => name.endsWith(".lock") && inputs.isFile(join(dirname(file), name)));
  if (lock) ui.note(`Using ${listed.file}, not ${lock}, which differs from it; \`--lock ${lock}\` would use that`);
  else if (basename(file) === "Pipfile") ui.note(`Using ${listed.file}, not the Pipfile`);
}

/** Not as `py venv`, `poetry lock` and `pipenv lock` leave one, and never synced with the project in `folder`. */
function isFilledByHand(context: Context, prefix: string, folder: string): boolean {
  const { host } = context;
  if (!prefix || isProjectVenv(context, venvsIn(host, folder, true)[0]?.prefix ?? join(folder, ".venv"))) return false;
  const seesSystem = venvSettings(host, prefix).get("include-system-site-packages")?.toLowerCase() === "true";
  const isSeed = ({ name }: Installed) => ["pip", "setuptools", "wheel"].includes(name);
  return !isVenv(host, prefix) || seesSystem || !packagesOfVenv(host, prefix).every(isSeed);
}

/** Whether the folder's lock has all that the requirements file asks for, as it does when that was exported from it. */
function lockSatisfies(context: Context, folder: string, listed: Declaration): boolean {
  const lock = listed.folder === folder && attempt(() => findLock(context, folder), undefined);
  if (!lock) return false;
  const isLocked = ({ name, specifier, url }: Requirement) =>
    lock.packages.some((entry) => {
      const version = parseVersion(entry.version ?? "");
      // A package for development is not installed with the others.
      const isBase = () =>
        !isEmpty(restrict(markerSet(entry.marker), {}, { extras: [], dependency_groups: [BASE_GROUP] }));
      const fits = url ? !!(entry.vcs ?? entry.directory ?? entry.archive) : !!version && allows(specifier, version);
      return entry.name === name && fits && isBase();
    });
  return listed.dependencies.every(isLocked);
}
