// A project that gave way to a requirements.txt, or to a venv that somebody filled, is still used for a command that needs it.
import { basename, dirname, join } from "node:path";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { sitePackagesOf } from "../../environment/installed";
import type { Situation } from "../../front/situation";
import { requireInterpreter } from "../../interpreters/probe";
import { findCommand } from "../../locate/host";
import { isRunnableModule } from "../../locate/project-shape";
import { activeConda, followMarker, venvPython, venvScripts, venvSettings } from "../../locate/venv";
import { isDirect } from "../../lock/coverage";
import { type Declaration, declaresAnything, emptyDeclaration } from "../../project/declaration";
import { readProjectIn } from "../../project/project";
import { catalogOf, type RequirementSet } from "../../selection/catalog";
import { namesPackage, namesPlugin, packageOf, runsTests } from "../../selection/commands";
import { DEPENDENCIES_ONLY } from "../../selection/flags";
import { listedSets } from "../../selection/lists";
import { type Name, normalizeName } from "../../standards/name";
import { parseRequirement } from "../../standards/requirement";
import type { Context } from "../../system/context";
import { undefinedOnError } from "../../system/errors";
import { SilentReporter } from "../../system/reporter";
import { openSession } from "../session";
import { criteriaOf, pythonsFor } from "../venv/choose-python";
import { readFolder } from "../venv/discover";
import { type Project, type ProjectFiles, projectOf } from "../venv/project";
import { isLockStrict, type Request } from "../venv/request";
import { scopeOf } from "../venv/scope";
import { pythonMismatch } from "../venv/target";
import { venvOfLaunch } from "./run-project";

/** That project, with what the environment followed so far; nothing if the commands do without it, or it cannot be read. */
export function projectForCommands(
  outer: Context,
  inUse: Project,
  situation: Situation,
  request: Request,
  commands: string[],
): Promise<Project | undefined> {
  const context = { ...outer, ui: new SilentReporter(outer.host) };
  const find = async () => {
    const isForTests = runsTests(commands) && testsOwnCode(context, inUse, situation, request);
    const lacking = commands.filter((command) => !isAtHand(context, inUse, situation, request, command));
    if (!isForTests && lacking.length === 0) return undefined;
    const folder = dirname(inUse.passedOver);
    const found = inUse.lock ? readBesideLock(context, request, folder) : await readFolder(context, request, folder);
    // Where nothing is declared there may still be lists.
    const empty = { kind: "requirements", folder, declaration: emptyDeclaration(inUse.passedOver, folder) } as const;
    if (!found && inUse.kind !== "none") return undefined;
    const project = { ...(await projectOf(context, request, found ?? empty)), alongside: withLockedVersions(inUse) };
    if (isForTests) return project;
    if (inUse.kind === "none" && !(await fitsVenv(context, project, situation))) return undefined;
    return (await offersAny(context, project, request, lacking, inUse.kind === "none")) ? project : undefined;
  };
  return undefinedOnError(find());
}

/** The folder's lock is that of its requirements file, and does not cover the project. */
function readBesideLock(context: Context, { lockMode }: Request, folder: string): ProjectFiles | undefined {
  const declaration = isLockStrict(lockMode) ? undefined : readProjectIn(context, folder);
  return declaration && declaresAnything(declaration) ? { kind: "project", folder, declaration } : undefined;
}

function withLockedVersions({ declaration, lock }: Project): Declaration | undefined {
  const held = (lock?.packages ?? [])
    .filter((entry) => entry.version && !isDirect(entry))
    .map(({ name, version, marker }) => ({ ...parseRequirement(`${name}==${version}`), marker }));
  return declaration && { ...declaration, constraints: [...declaration.constraints, ...held] };
}

/** Tests import the code that they test. A setup.py's is installed if the folder's requirements go into a venv that py made there. */
function testsOwnCode(
  { host }: Context,
  { passedOver, kind, folder }: Project,
  { venv }: Situation,
  request: Request,
): boolean {
  const isElsewhere = !!request.venv || !!host.variable("VIRTUAL_ENV") || !!activeConda(host);
  const isOurs = venv === "" || (venv === join(folder, ".venv") && venvSettings(host, venv).has("pylaunch"));
  const isBeside = kind === "requirements" && dirname(passedOver) === folder;
  return basename(passedOver).startsWith("setup.") && isBeside && isOurs && !isElsewhere;
}

/** The requirements name it, or the venv that is used as it is has it. */
function isAtHand(
  { host }: Context,
  { declaration }: Project,
  situation: Situation,
  request: Request,
  command: string,
): boolean {
  if (declaration) return namesPackage(declaration.dependencies, packageOf(command));
  const prefix = venvOfLaunch(host, request.venv, situation);
  const folders = prefix ? [host.cwd, ...sitePackagesOf(host, prefix)] : [];
  if (folders.some((folder) => isRunnableModule(host, folder, command))) return true;
  return prefix !== "" && findCommand(host, command, [venvScripts(host, prefix)]) !== "";
}

/** A venv that somebody filled by hand is not rebuilt for the sake of one command. */
async function fitsVenv({ host }: Context, project: Project, { venv }: Situation): Promise<boolean> {
  if (!venv) return true;
  const interpreter = await requireInterpreter(host, venvPython(host, followMarker(host, venv)));
  return pythonMismatch(host, interpreter, criteriaOf(project, "")) === "";
}

async function offersAny(
  context: Context,
  project: Project,
  request: Request,
  commands: string[],
  withLists: boolean,
): Promise<boolean> {
  const { declaration, lock, settings } = project;
  const wanted = commands.map(packageOf);
  if (lock?.packages.some(({ name }) => wanted.includes(name))) return true;
  if (!declaration) return false;
  if (commands.some((command) => declaration.commands.includes(command))) return true;
  // A setup.py is not run just to learn that it has no `ls`.
  const words = declaration.files.flatMap((file) => normalizeName(context.inputs.read(file)).split(/[^a-z0-9-]+/));
  const isMentioned = wanted.some((name) => words.some((word) => `${word}-`.startsWith(`${name}-`)));
  const none = { file: "", extras: [], groups: [], defaultExtras: [], defaultGroups: [], devGroups: [] };
  let catalog = catalogOf(none, undefined, []);
  if (isMentioned) {
    const { first } = await pythonsFor(context, criteriaOf(project, request.python), settings.offline);
    const asked = { ...request, local: DEPENDENCIES_ONLY, lockMode: "dry-run" } as const;
    ({ catalog } = await scopeOf(
      await openSession(context, settings, first),
      { ...project, lock: undefined },
      asked,
      EMPTY_VENV,
    ));
  }
  const has = ({ requirements }: RequirementSet, name: Name) =>
    namesPackage(requirements, name) || namesPlugin(requirements, name);
  const sets = [...catalog.sets, ...(withLists ? await listedSets(context, declaration, catalog) : [])];
  return sets.some((set) => wanted.some((name) => has(set, name)));
}
