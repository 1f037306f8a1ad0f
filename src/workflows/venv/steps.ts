// From a project to a venv that matches it: choose a Python, select, take the pins, compare, apply.
import { PyError } from "../../base/error";
import { EMPTY_VENV, type VenvContents } from "../../distributions/venv-contents";
import { packagesOfVenv } from "../../environment/installed";
import { type Layout, layoutOf } from "../../environment/layout";
import { requireUpgradable } from "../../requirements/upgrade";
import { getAheadOfInstall } from "../../sync/head-start";
import { readVenv } from "../../sync/read-venv";
import { type Changes, diffVenv } from "../../sync/sync";
import type { SyncContext } from "../../sync/sync-context";
import { systemPackages } from "../../sync/system-packages";
import { enterCache, exclusively } from "../../system/cache";
import type { Context } from "../../system/context";
import { errorCode } from "../../system/files";
import { Inputs } from "../../system/inputs";
import { applyChange, repairVenv, type VenvChange, witnessVenv } from "./apply";
import { choosePython, onFittingPython, onlyPython } from "./choose-python";
import { type Decision, decide, type Goal } from "./decide";
import { mendMovedVenv } from "./moved-venv";
import type { Project } from "./project";
import type { Request } from "./request";
import { examineVenv, findPlace, type TargetVenv, venvSubject } from "./target";
import { mentioningAsOf, recordDate, settingsForVenv } from "./venv-date";
import { confirmRemovals } from "./venv-elsewhere";
import { markProjectVenv } from "./venv-record";

export interface VenvPlan extends Decision, VenvChange {
  target: TargetVenv;
}

export async function readyVenv(context: Context, project: Project, request: Request, goal: Goal): Promise<VenvPlan> {
  const cacheTrouble = await enterCache(context).then(
    () => undefined,
    (error: Error) => error,
  );
  if (cacheTrouble) return requireComplete(context, project, request, goal, cacheTrouble);
  return holdingVenv(context, project, request, async (target) => {
    const plan = await mentioningAsOf(context, project, target, () =>
      planVenv(context, target, project, request, goal),
    );
    await applyPlan(plan, request);
    return plan;
  });
}

/** Does `work` while no other `py` changes the project's venv. */
export function holdingVenv<T>(
  context: Context,
  project: Project,
  { venv, python, dryRun }: Pick<Request, "venv" | "python" | "dryRun">,
  work: (target: TargetVenv) => Promise<T>,
): Promise<T> {
  const place = findPlace(context, project, venv);
  if (project.lock && !dryRun) getAheadOfInstall(context, project.lock, project.settings, place.prefix);
  return exclusively(context, venvSubject(context.host, place.prefix), async () => {
    const target = await examineVenv(context, place, project, python);
    if (target.interpreter && !dryRun) repairVenv(context, layoutOf(context.host, target.prefix, target.interpreter));
    return work(target);
  });
}

/** Nothing in the venv is touched. */
export async function planVenv(
  context: Context,
  target: TargetVenv,
  project: Project,
  request: Request,
  goal: Goal,
): Promise<VenvPlan> {
  const { host } = context;
  const { prefix, interpreter } = target;
  const isNew = !interpreter;
  // How a new venv's Python was found does not matter once the venv is there.
  const unwitnessed = { ...context, inputs: new Inputs(host) };
  const pythons = interpreter ? onlyPython(interpreter) : await choosePython(unwitnessed, project, request);
  if (context.recording) context.inputs.volatile ||= unwitnessed.inputs.volatile;
  const settings = {
    ...settingsForVenv(context, prefix, project),
    hasConfigFlag: request.settings.configSettings.length > 0,
  };
  return onFittingPython(context, pythons, { settings, venv: prefix }, async (session) => {
    const layout = layoutOf(host, prefix, session.interpreter);
    const contents = await contentsOf(session, layout, isNew);
    const decision = await decide(session, project, request, goal, isNew ? { contents } : { contents, layout });
    const { pins, present } = decision;
    if (goal.isExact && !project.lock)
      requireUpgradable(settings.upgrade, [...pins, ...present.installed], "the environment");
    return { ...decision, target, layout, isNew, changes: diffVenv(host, layout, pins, present, goal.isExact) };
  });
}

/** In a dry run it only says what it would do. */
export async function applyPlan(plan: VenvPlan, { venv, dryRun }: Pick<Request, "venv" | "dryRun">): Promise<void> {
  const { session, scope, target, layout, changes, isNew } = plan;
  const { context } = session;
  if (target.rebuildReason)
    context.ui.note(`${dryRun ? "Would rebuild" : "Rebuilding"} ${layout.prefix}: ${target.rebuildReason}`);
  else if (!isNew && hasChanges(changes)) context.ui.note(`${dryRun ? "Would update" : "Updating"} ${layout.prefix}`);
  if (dryRun) return;
  if (!venv) confirmRemovals(context, layout.prefix, scope.project.folder, changes);
  if (!isNew) session.distributions.buildIn(layout);
  // A replay says only what was installed.
  const mayRecord = !!context.recording && context.ui.notes === 0 && isNew && isAllLocked(plan);
  const prepared = await applyChange(session, plan);
  recordDate(context, layout.prefix, session.settings, changes);
  const { lock, settings } = scope.project;
  if (lock && settings.asOf !== undefined && hasChanges(changes))
    (await import("./lock-gaps")).warnOfLockGaps(context, lock, layout);
  if (scope.project.kind === "project") markProjectVenv(layout.prefix);
  if (mayRecord) (await import("../../sync/replay/record-install")).recordInstall(session, layout, plan.pins, prepared);
}

function isAllLocked({ scope, selected }: Decision): boolean {
  return !!scope.lockUse && selected.every(({ set }) => !set.listed?.requirements.length);
}

function hasChanges({ add, remove }: Changes): boolean {
  return add.length + remove.length > 0;
}

export async function contentsOf(syncing: SyncContext, layout: Layout, isNew: boolean): Promise<VenvContents> {
  // A rebuilt venv keeps the versions that it had, where they fit.
  if (isNew) return { ...EMPTY_VENV, preferred: packagesOfVenv(syncing.context.host, layout.prefix) };
  syncing.distributions.buildIn(layout);
  const own = readVenv(syncing, layout);
  const hiding = new Set([
    ...[...own.installed, ...(own.unusable ?? [])].map(({ name }) => name),
    ...syncing.settings.reinstall,
  ]);
  const inherited = (await systemPackages(syncing.context, layout)).filter(({ name }) => !hiding.has(name));
  return { ...own, installed: [...own.installed, ...inherited], inherited };
}

/** Without a cache nothing can be installed, but a venv that is complete serves. */
async function requireComplete(
  context: Context,
  project: Project,
  request: Request,
  goal: Goal,
  cacheTrouble: Error,
): Promise<VenvPlan> {
  const plan = await examineVenv(context, findPlace(context, project, request.venv), project, request.python)
    .then((target) => planVenv(context, target, project, request, goal))
    .catch((error) => Promise.reject(error instanceof PyError || !errorCode(error) ? error : cacheTrouble));
  if (plan.isNew || hasChanges(plan.changes)) throw cacheTrouble;
  if (!request.dryRun) mendMovedVenv(context, plan.layout);
  witnessVenv(context, plan.layout);
  return plan;
}
