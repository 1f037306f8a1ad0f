// The project or script that `py tree` and `py export` describe, and its lock.
import { dirname, join, resolve } from "node:path";
import { PyError } from "../../base/error";
import { filenameOf, type Pin } from "../../distributions/origin";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { packagesOfVenv } from "../../environment/installed";
import { scriptLockPath } from "../../front/situation";
import { confirmTracked } from "../../interpreters/consent";
import { obtainPython } from "../../interpreters/obtain";
import { requireInterpreter } from "../../interpreters/probe";
import type { BaseCriteria } from "../../locate/base-python";
import { activatedEnvironment } from "../../locate/choose";
import { nearestVersionFile } from "../../locate/defaults";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { nearestProject } from "../../locate/project-file";
import { followMarker, nearestVenv, requireTrustedVenv, venvProblem, venvPython, venvsIn } from "../../locate/venv";
import { readLock } from "../../lock/pins";
import { type LockRequest, onMachine, selectEntries } from "../../lock/selection";
import type { Declaration } from "../../project/declaration";
import { readScript } from "../../project/script";
import type { Settings } from "../../requirements/settings";
import { everything } from "../../resolution/roots";
import { parseCoreMetadata } from "../../standards/core-metadata";
import { machineMismatch, type Pylock } from "../../standards/pylock";
import type { Context } from "../../system/context";
import { declaredSpec, type EnvironmentSpec } from "../environment-spec";
import { findSpec } from "../find-spec";
import { staleness, updateHint, usableLock } from "../locked-pins";
import { lockRequest } from "../locked-request";
import { selectedProject } from "../member-selection";
import { onFittingPython } from "../older-python";
import type { EnvironmentOptions } from "../options";
import { rootsOf } from "../project-roots";
import { select } from "../selection";
import { openSession, type Session } from "../session";
import { lockUseOf, pinsFor } from "../spec-pins";
import { lockText } from "../update-lock";
import { fromInstalled, graphOfLock, graphOfPackages, type Inspected, type SourcedPackage } from "./lock-graph";

function scriptSpec(context: Context, options: EnvironmentOptions, named: string): Promise<EnvironmentSpec> {
  const { host, inputs } = context;
  const file = host.real(resolve(host.cwd, named));
  const metadata = findInlineMetadata(inputs.read(file));
  if (metadata.line === 0) throw new PyError(`${named} has no "# /// script" block`);
  const script = readScript(context, metadata, named, dirname(file));
  const lock = options.lock
    ? resolve(host.cwd, options.lock)
    : [scriptLockPath(file), `${file}.lock`].find((each) => inputs.isFile(each));
  return declaredSpec(context, options, dirname(file), script, script, lock ? readLock(context, lock) : undefined);
}

export async function sessionOf(
  context: Context,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
): Promise<Session> {
  const { settings } = spec;
  return openSession(
    context,
    settings,
    await obtainPython(context, criteriaOf(context, spec, options), settings.offline),
  );
}

function criteriaOf(
  { host }: Context,
  { requiresPython, folder }: EnvironmentSpec,
  { python }: EnvironmentOptions,
): BaseCriteria {
  return { python, requiresPython, versionFile: nearestVersionFile(host, folder) };
}

async function sessionIn(context: Context, settings: Settings, prefix: string): Promise<Session> {
  const { host } = context;
  const problem = venvProblem(host, prefix);
  if (problem) throw new PyError(`the venv ${prefix} cannot be read: ${problem}`);
  return openSession(context, settings, await requireInterpreter(host, venvPython(host, prefix)), prefix);
}

/** The venv that `py ready` would fill, if it is there and works. */
function venvOf(context: Context, spec: EnvironmentSpec | undefined, folder: string): string | undefined {
  const { host } = context;
  const active = spec?.isProject ? undefined : activatedEnvironment(host)?.environment;
  if (active) return active;
  const found = spec?.isProject ? venvsIn(host, spec.folder, true)[0] : nearestVenv(host, folder);
  if (!found || venvProblem(host, found.prefix)) return undefined;
  requireTrustedVenv(host, found);
  confirmTracked(context, found.prefix);
  return found.prefix;
}

export interface InspectedGraph extends Inspected {
  session: Session;
  declaration: Declaration | undefined;
}

/** From the lock; else from the venv; else from what would be installed. Nothing is written. */
export async function inspectGraph(
  context: Context,
  given: EnvironmentOptions,
  script: string,
  needsRanges: boolean,
): Promise<InspectedGraph> {
  const { host, inputs } = context;
  const options = { ...given, dryRun: true };
  const isDeclared =
    !options.venv &&
    (!!nearestProject(host, options.folder) ||
      !!options.lock ||
      inputs.isFile(join(options.folder, "requirements.txt")));
  const spec = script
    ? await scriptSpec(context, options, script)
    : isDeclared
      ? await findSpec(context, options)
      : undefined;
  const named = options.venv && followMarker(host, resolve(host.cwd, options.venv));
  const prefix = named || (script || (spec && options.python) ? undefined : venvOf(context, spec, options.folder));
  const session = prefix
    ? await sessionIn(context, spec?.settings ?? options.settings, prefix)
    : await sessionOf(context, spec ?? nothingToShow(options.folder), options);
  const installed = prefix ? packagesOfVenv(host, prefix) : [];
  const { declaration, lock } = spec ?? {};
  if (spec && lock) {
    const view = await lockView(session, { ...spec, lock }, options);
    if (view.problem) context.ui.warn(`${view.problem}; ${updateHint(view.lock)}`);
    return { session, declaration, ...(await graphOfLock(session, { ...view, installed, needsRanges })) };
  }
  if (prefix || !spec)
    return graphWithoutLock(session, declaration, options, prefix ?? "", installed.map(fromInstalled));
  return onFittingPython(session, criteriaOf(context, spec, options), async (fitting) => {
    const packages = await resolvedPackages(fitting, spec, options);
    return graphWithoutLock(fitting, declaration, options, declaration?.file ?? "requirements.txt", packages);
  });
}

async function graphWithoutLock(
  session: Session,
  declaration: Declaration | undefined,
  options: EnvironmentOptions,
  source: string,
  packages: SourcedPackage[],
): Promise<InspectedGraph> {
  const declared =
    declaration &&
    (await selectedProject(session.distributions, declaration, { ...options, depsOnly: true }, EMPTY_VENV));
  const project = declared && {
    declared,
    selected: select(
      options,
      { ...everything(declared.roots), defaultGroups: declared.declaration.defaultGroups },
      declared.declaration.file,
    ),
  };
  return { session, declaration, ...graphOfPackages(source, packages, session.machine.markers, project) };
}

function nothingToShow(folder: string): never {
  throw new PyError(
    `there is neither a project nor a venv in ${folder} or above`,
    "name a venv with --venv, or a script with --script",
  );
}

async function resolvedPackages(
  session: Session,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
): Promise<SourcedPackage[]> {
  const { distributions } = session;
  const describe = async ({ name, version, origin }: Pin): Promise<SourcedPackage> => {
    const metadata =
      origin &&
      (origin.direct
        ? await distributions.metadataOfDirect(origin, name, false)
        : parseCoreMetadata(
            await distributions.metadataOfFile(name, {
              ...origin,
              filename: filenameOf(origin),
              hashes: [...origin.hashes],
            }),
          ));
    return { name, version, requires: metadata?.requires ?? [], isDirect: !!origin?.direct };
  };
  return Promise.all((await pinsFor(session, spec, options, EMPTY_VENV)).map(describe));
}

/** The lock and what is asked of it. `problem` says how another tool's lock differs from its project. */
async function lockView(session: Session, spec: EnvironmentSpec & { lock: Pylock }, given: EnvironmentOptions) {
  // A project that is not to be installed is not built for the sake of its version.
  const { use, options } = await lockUseOf(session, spec, { ...given, depsOnly: true }, EMPTY_VENV);
  const lock = await usableLock(session, use, options);
  const request = lockRequest(lock, use.declared, options);
  const { markers, python } = session.machine;
  const entries = [...selectEntries(lock, request, onMachine(markers)).keys()];
  const stale = machineMismatch(lock, markers, python)
    ? undefined
    : await staleness(session, { ...use, lock }, request, entries, options);
  return { lock, request, declared: use.declared, problem: stale?.problem };
}

/** Where there is no lock, or another tool's is stale, one is made in memory that keeps the known versions. */
export async function lockToExport(
  context: Context,
  given: EnvironmentOptions,
  script: string,
): Promise<{ lock: Pylock; request: LockRequest; spec: EnvironmentSpec }> {
  const options = { ...given, dryRun: true };
  const spec = script ? await scriptSpec(context, options, script) : await findSpec(context, options);
  const { declaration, lock: previous, constraints } = spec;
  const session = await sessionOf(context, spec, options);
  const view = previous && (await lockView(session, { ...spec, lock: previous }, options));
  if (view?.problem) context.ui.warn(`${view.problem}; ${updateHint(view.lock)}`);
  if (view && !(view.problem && view.lock.foreign)) return { ...view, spec };
  if (!declaration)
    throw new PyError(
      `${spec.folder} has only a requirements file, and neither a project nor a lock`,
      "`py init` makes a project of it",
    );
  if (!view)
    context.ui.note(`${declaration.file} has no lock, so the versions are chosen now; \`py lock\` would keep them`);
  const file = join(spec.folder, "pylock.toml");
  const roots = await rootsOf(session.distributions, declaration, { ...options, depsOnly: true }, EMPTY_VENV);
  const lock = readLock(context, file, await lockText(session, { file, declaration, roots, constraints, previous }));
  return { ...(await lockView(session, { ...spec, lock }, { ...options, frozen: true })), spec };
}
