// `py upgrade`.
import { join } from "node:path";
import { usageError } from "../base/error";
import type { Pin } from "../distributions/origin";
import { MAIN } from "../project/edit/dependency-file";
import { ALL, nameList } from "../requirements/settings";
import { requireUpgradable } from "../requirements/upgrade";
import { describeChanges } from "../sync/sync";
import type { Context } from "../system/context";
import { print } from "../system/reporter";
import type { EditRequest } from "../workflows/edit/edit-target";
import { WITH_INSTALLED_PARTS } from "../workflows/edit/installed-parts";
import { raiseBounds } from "../workflows/edit/raise-bounds";
import { reportHeldBack } from "../workflows/graph/held-back";
import { requireProject } from "../workflows/venv/discover";
import type { Project } from "../workflows/venv/project";
import type { Request } from "../workflows/venv/request";
import { applyPlan, holdingVenv, planVenv } from "../workflows/venv/steps";
import type { Run } from "./command";
import { editing } from "./edit";
import { requestFrom } from "./environment-options";
import type { Flags } from "./parse";

export const upgrade: Run = async (context, args, flags) => {
  const bounded = args.find((name) => !/^[\w.,-]+$/.test(name));
  if (bounded)
    throw usageError(`py upgrade takes names, and not "${bounded}"`, `to set a version: py add '${bounded}'`);
  const given = requestFrom(context.host, flags);
  const request = { ...given, settings: { ...given.settings, upgrade: args.length > 0 ? nameList(args) : [ALL] } };
  const [script, isLatest] = [flags.text("script"), flags.isOn("latest")];
  const project = script ? undefined : await requireProject(context, request);
  const hasFileToEdit = project?.kind !== "project" || context.inputs.isFile(join(project.folder, "pyproject.toml"));
  const isOnlyVenv = project && !isLatest && (!project.lock || (project.isLockRenewable && !hasFileToEdit));
  // Asking for the main list of a setup.py gives the error that says where to edit it.
  const wanted: EditRequest = { verb: "upgrade", lists: hasFileToEdit ? [] : [MAIN], script };
  const { changes, after, pins } = await (isOnlyVenv
    ? upgradeVenv(context, project, request, flags)
    : upgradeFiles(context, request, flags, wanted));
  const isHeldBack =
    after && (await reportHeldBack(after, request, { script, mayRaiseBounds: !isLatest, among: pins }));
  if (changes?.length === 0 && !isHeldBack) context.ui.note("Everything is up to date");
};

interface Outcome {
  /** One line for each; unknown for a script without a lock. */
  changes: string[] | undefined;
  /** Where the new versions can be read, if anywhere. */
  after: Context | undefined;
  /** Without a lock: the project's packages, as against those that someone has put into its venv. */
  pins?: Pin[];
}

function show({ ui }: Context, { dryRun }: Request, lines: string[]): void {
  for (const line of lines) {
    if (dryRun) print(`${line}\n`);
    else ui.note(line);
  }
}

/** As `py ready --upgrade` does, which serves every kind of project, but without removing anything. */
async function upgradeVenv(context: Context, project: Project, request: Request, flags: Flags): Promise<Outcome> {
  if (flags.isOff("sync"))
    throw usageError(`in ${project.folder}, py upgrade works on the venv`, "for a lock alone, run: py lock --upgrade");
  return holdingVenv(context, project, request, async (target) => {
    const plan = await planVenv(context, target, project, request, WITH_INSTALLED_PARTS);
    requireUpgradable(request.settings.upgrade, plan.pins, "the environment", "");
    await applyPlan(plan, request);
    const changes = describeChanges(plan.changes);
    show(context, request, changes);
    return { changes, after: request.dryRun ? undefined : context, pins: plan.pins };
  });
}

async function upgradeFiles(outer: Context, request: Request, flags: Flags, wanted: EditRequest): Promise<Outcome> {
  const outcome: Outcome = { changes: undefined, after: undefined };
  const { dryRun, settings } = request;
  await editing(outer, request, flags, wanted, async (edit, target) => {
    const { context, session, before } = edit;
    if (before.lock) requireUpgradable(settings.upgrade, before.lock.packages, before.lock.file, "");
    edit.goal = WITH_INSTALLED_PARTS;
    const raised = flags.isOn("latest") ? await raiseBounds(context, target, session, before) : [];
    const changes = await edit.changes();
    if (!before.lock) {
      outcome.pins = (await edit.decided()).pins;
      if (raised.length === 0) requireUpgradable(settings.upgrade, outcome.pins, "the environment", "");
    }
    const syncs = !dryRun && !flags.isOff("sync");
    if (!dryRun) await edit.finish();
    const lines = raised.map((line) => `${dryRun ? "Would raise" : "Raised"} ${line}`);
    // A venv's changes have been shown as they were made.
    show(context, request, [...lines, ...(syncs && !wanted.script ? [] : (changes ?? []))]);
    outcome.changes = changes && [...raised, ...changes];
    outcome.after = before.lock || syncs ? context : undefined;
  });
  return outcome;
}
