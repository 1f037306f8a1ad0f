// The project or script that `py tree` and `py export` describe, and its lock. Nothing is written.
import { join, resolve } from "node:path";
import { PyError } from "../../base/error";
import { filenameOf, type Pin } from "../../distributions/origin";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { packagesOfVenv } from "../../environment/installed";
import { confirmTracked } from "../../interpreters/consent";
import { requireInterpreter } from "../../interpreters/probe";
import { chooseBase } from "../../locate/base-python";
import { activatedEnvironment } from "../../locate/choose";
import { followMarker, nearestVenv, requireTrustedVenv, venvProblem, venvPython, venvsIn } from "../../locate/venv";
import type { LockUse } from "../../lock/install/lock-use";
import { staleness, updateHint } from "../../lock/install/locked-pins";
import { newLock } from "../../lock/install/renew";
import { type LockRequest, onMachine, selectEntries } from "../../lock/selection";
import type { Declaration } from "../../project/declaration";
import { DEPENDENCIES_ONLY, withoutProject } from "../../selection/flags";
import { rootsOf } from "../../selection/project-roots";
import { partsOf, setsOf } from "../../selection/select";
import { parseCoreMetadata } from "../../standards/core-metadata";
import { machineMismatch, type Pylock } from "../../standards/pylock";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import { openSession, type Session } from "../session";
import { choosePython, criteriaOf, onFittingPython, sessionForLocking } from "../venv/choose-python";
import { decide, selectIn } from "../venv/decide";
import { discoverProject, nothingDeclared, requireProject } from "../venv/discover";
import { type Project, projectOf, readNamedScript } from "../venv/project";
import { isLockStrict, type Request, readOnly } from "../venv/request";
import { lockRequestOf } from "../venv/scope";
import { fromInstalled, graphOfLock, graphOfPackages, type Inspected, type SourcedPackage } from "./lock-graph";

/** The venv that `py ready` would fill, if it is there and works. */
function venvOf(context: Context, { kind, folder }: Project): string | undefined {
  const { host } = context;
  const active = kind === "project" ? undefined : activatedEnvironment(host)?.environment;
  if (active) return active;
  const found = kind === "project" ? venvsIn(host, folder, true)[0] : nearestVenv(host, folder);
  if (!found || venvProblem(host, found.prefix)) return undefined;
  requireTrustedVenv(host, found);
  confirmTracked(context, found.prefix);
  return found.prefix;
}

export interface InspectedGraph extends Inspected {
  session: Session;
  declaration: Declaration | undefined;
}

/** From the lock; else from the venv; else from what would be installed. */
export async function inspectGraph(
  context: Context,
  given: Request,
  script: string,
  needsRanges: boolean,
): Promise<InspectedGraph> {
  const { host } = context;
  const request = readOnly(given);
  const { folder } = request.sources;
  const project = await (script
    ? projectOf(context, request, readNamedScript(context, request, script))
    : request.venv
      ? projectOf(context, request, { kind: "none", folder })
      : discoverProject(context, request));
  const { kind, declaration, lock } = project;
  const named = request.venv && followMarker(host, resolve(host.cwd, request.venv));
  const prefix = named || (script || (kind !== "none" && request.python) ? undefined : venvOf(context, project));
  if (!prefix && kind === "none")
    throw project.passedOver
      ? nothingDeclared(project.passedOver)
      : new PyError(
          `there is neither a project nor a venv in ${folder} or above`,
          "name a venv with --venv, or a script with --script",
        );

  const describe = async (session: Session): Promise<InspectedGraph> => {
    const installed = prefix ? packagesOfVenv(host, prefix) : [];
    if (lock) {
      const view = await lockView(session, project, request);
      return { session, declaration, ...(await graphOfLock(session, { ...view, installed, needsRanges })) };
    }
    const packages = prefix ? installed.map(fromInstalled) : await resolvedPackages(session, project, request);
    const selection = declaration && kind !== "requirements" && (await selectToShow(session, project, request));
    const declared = selection ? selection.scope.declared : undefined;
    const top = selection && declared ? { declared, selected: partsOf(setsOf(selection.selected)) } : undefined;
    const source = prefix || (declaration?.file ?? "");
    return { session, declaration, ...graphOfPackages(source, packages, session.machine.markers, top) };
  };
  if (!prefix)
    return onFittingPython(
      context,
      await choosePython(context, project, { ...request, dryRun: false }),
      project,
      describe,
    );
  const problem = venvProblem(host, prefix);
  if (problem) throw new PyError(`the venv ${prefix} cannot be read: ${problem}`);
  return describe(
    await openSession(context, project.settings, await requireInterpreter(host, venvPython(host, prefix)), prefix),
  );
}

function selectToShow(session: Session, project: Project, request: Request) {
  const local = withoutProject(request.local);
  return selectIn(session, project, { ...request, local }, EMPTY_VENV);
}

async function resolvedPackages(session: Session, project: Project, request: Request): Promise<SourcedPackage[]> {
  const { distributions } = session;
  const describe = async ({ name, version, origin }: Pin): Promise<SourcedPackage> => {
    const file = origin && { ...origin, filename: filenameOf(origin), hashes: [...origin.hashes] };
    const metadata = origin?.direct
      ? await distributions.metadataOfDirect(origin, name, false)
      : file && parseCoreMetadata(await distributions.metadataOfFile(name, file));
    return { name, version, requires: metadata?.requires ?? [], isDirect: !!origin?.direct };
  };
  return Promise.all((await decide(session, project, request)).pins.map(describe));
}

/** The project's lock and what is asked of it. It is stale if it is another tool's, and differs from the project. */
async function lockView(session: Session, project: Project, given: Request) {
  const { scope, selected } = await selectToShow(session, project, given);
  const use = scope.lockUse as LockUse;
  const { lock, declared } = use;
  const request = lockRequestOf(scope, use, partsOf(setsOf(selected)));
  const { markers, python } = session.machine;
  const entries = [...selectEntries(lock, request, onMachine(markers)).keys()];
  const stale = machineMismatch(lock, markers, python) ? undefined : await staleness(session, use, request, entries);
  if (stale) session.context.ui.warn(`${stale.problem}; ${updateHint(lock)}`);
  return { lock, request, declared, isStale: !!stale };
}

/** A lock that is only read says the same to every Python, so the project's own is not worth a download. */
function forReading({ host }: Context, project: Project, { lockMode, python }: Request): Project {
  const isInstalled = () => attempt(() => chooseBase(host, criteriaOf(project, python)).path, "") !== "";
  return isLockStrict(lockMode) && !isInstalled() ? { ...project, requiresPython: "", versionFile: "" } : project;
}

/** Where there is no lock, or another tool's is stale, one is made in memory that keeps the known versions. */
export async function lockToExport(
  context: Context,
  given: Request,
  script: string,
): Promise<{ lock: Pylock; request: LockRequest; project: Project }> {
  const request = readOnly(given);
  const project = await (script
    ? projectOf(context, request, readNamedScript(context, request, script))
    : requireProject(context, request));
  const { kind, folder, declaration, lock: previous, constraints } = project;
  const session = await sessionForLocking(context, forReading(context, project, request), request.python);
  const view = previous && (await lockView(session, project, request));
  if (view && !(view.isStale && view.lock.traits.followsProject)) return { ...view, project };
  if (!declaration || kind === "requirements")
    throw new PyError(
      `${folder} has only a requirements file, and neither a project nor a lock`,
      "`py lock` locks it, and `py init` makes a project of it",
    );
  if (!view)
    context.ui.note(`${declaration.file} has no lock, so the versions are chosen now; \`py lock\` would keep them`);
  const file = join(folder, "pylock.toml");
  const roots = await rootsOf(session.distributions, declaration, DEPENDENCIES_ONLY, EMPTY_VENV);
  const lock = (await newLock(session, { file, declaration, roots, constraints, previous })).read();
  return { ...(await lockView(session, { ...project, lock }, { ...request, lockMode: "frozen" })), project };
}
