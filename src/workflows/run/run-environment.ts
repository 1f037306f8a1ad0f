// Which environment `py run` uses, brought up to date.
import { basename, dirname } from "node:path";
import type { Pin } from "../../distributions/origin";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { type Layout, layoutOf } from "../../environment/layout";
import { repairPathFiles } from "../../environment/path-files";
import type { Invocation } from "../../front/invocation";
import { isPip, venvAsItIs } from "../../front/no-sync";
import type { Situation } from "../../front/situation";
import { confirmTracked } from "../../interpreters/consent";
import { requireInterpreter } from "../../interpreters/probe";
import { type Choice, chooseEnvironment } from "../../locate/choose";
import { isVenv } from "../../locate/venv";
import { mergeSettings } from "../../requirements/settings";
import { runsTests } from "../../selection/commands";
import { DEPENDENCIES_ONLY } from "../../selection/flags";
import { inferMode } from "../../selection/imports/consent";
import type { Guess } from "../../selection/imports/guess";
import type { CacheOptions } from "../../sync/cached-environment";
import { describeChanges } from "../../sync/sync";
import type { Context } from "../../system/context";
import { environmentFor, environmentOfPins } from "../environment-for";
import { witnessVenv } from "../venv/apply";
import { choosePython, onFittingPython } from "../venv/choose-python";
import { decide, selectIn } from "../venv/decide";
import { nothingDeclared, readFolder } from "../venv/discover";
import { mendMovedVenv } from "../venv/moved-venv";
import { requireListedMachine } from "../venv/pins";
import { type Project, readNamedFiles, withRequirements } from "../venv/project";
import { isLockStrict } from "../venv/request";
import { refuseSelection } from "../venv/scope";
import { pythonMismatch } from "../venv/target";
import { goalOfRun, orWarning } from "./command-needs";
import { type Needs, needsOfRun } from "./needs";
import { type RunEnvironment, withOverlay } from "./overlay";
import type { RunRequest } from "./run-project";
import { updateScriptLink } from "./script-link";
import { readyToRun } from "./without-cache";

/** A `py run`, as far as its environment depends on it. */
export interface Run {
  invocation: Invocation;
  situation: Situation;
  request: RunRequest;
  project: Project;
  /** For a target whose code the front cannot read, such as a notebook. */
  needs?: Needs;
}

export async function runEnvironment(context: Context, run: Run): Promise<RunEnvironment> {
  const { invocation, situation, request, project } = run;
  const environment = await completeEnvironment(context, run);
  const { layout, under, cached } = environment;
  if (request.dryRun) return environment;
  if (invocation.commands.some(isPip) && isVenv(context.host, layout.prefix)) {
    await (await import("./own-pip")).ensurePip(context, under ?? layout, request.settings);
    if (cached.includes(layout)) context.ui.warn("this environment is temporary: what pip changes in it will not last");
  }
  const isUsual = request.with.length + request.sources.requirementFiles.length === 0 && !request.python;
  if (project.kind === "script" && invocation.kind === "script" && isUsual)
    updateScriptLink(context.host, situation.script, layout);
  return environment;
}

/** What is declared, and over that what the code turns out to need. */
async function completeEnvironment(context: Context, given: Run): Promise<RunEnvironment> {
  const { invocation, situation, request } = given;
  // These flags say that nothing is to be added.
  const isClosed = (request.sync === "none" || isLockStrict(request.lockMode)) && !request.infer;
  const mayNeed = !isClosed && (given.needs || situation.code !== "" || invocation.commands.length > 0);
  const mode = mayNeed ? inferMode(context, !!request.infer) : "never";
  const needs =
    mode === "never"
      ? mayNeed && withoutImports(given.needs)
      : (given.needs ?? (await needsOfRun(context, invocation, situation, given.project)));
  if (!needs) return prepareEnvironment(context, given);

  const { withPythonForImports } = await import("./dropped-modules");
  const run = { ...given, project: await withPythonForImports(context, given, needs) };
  const declared = await prepareEnvironment(context, run);
  const { project } = declared.outline;
  // With nothing to lie over, the guesses have their say in the choice of a Python.
  const withGuesses = (guesses: Guess[]) =>
    project.kind === "none" && declared.cached.includes(declared.layout) && !declared.under
      ? requirementsInCache(context, run, guesses)
      : withOverlay(context, declared, project, request, guesses);
  return (await import("./inferred")).withInferred(context, declared, { needs, mode, request, withGuesses });
}

/** Where nothing is inferred, a notebook's own install lines are still skipped, and that has to be said. */
function withoutImports(needs: Needs | undefined): Needs | undefined {
  return needs?.installs && { ...needs, program: { folders: [] } };
}

async function prepareEnvironment(context: Context, run: Run): Promise<RunEnvironment> {
  const { host, ui } = context;
  const { invocation, situation, request, project } = run;
  const { commands } = invocation;
  if (project.kind === "script") return project.lock ? projectInCache(context, run) : requirementsInCache(context, run);
  const asItIs = request.sync === "none" && !request.isolated && venvAsItIs(host, invocation, situation);
  if (asItIs) return existingEnvironment(context, asItIs, run);
  const hasVenv = !!request.venv || !!situation.venv || !!host.variable("VIRTUAL_ENV");
  if (request.sources.requirementFiles.length > 0 && !hasVenv) return requirementsInCache(context, run);

  if (project.passedOver && commands.length > 0) {
    const { projectForCommands } = await import("./passed-over");
    const needed = await projectForCommands(context, project, situation, request, commands);
    const label = `the project in ${needed?.folder}`;
    if (needed?.kind === "project")
      ui.note(`Including ${label}, for ${runsTests(commands) ? "the tests" : commands.join(", ")}`);
    const environment = needed && (await orWarning(ui, label, syncProject(context, { ...run, project: needed })));
    if (environment) return environment;
  }
  if (project.kind !== "none") return syncProject(context, run);

  refuseSelection(project, request.selection);
  const script = invocation.kind === "input" ? "" : invocation.path;
  const isOpen = !request.python && !request.isolated;
  const choice = isOpen && chooseEnvironment(host, { venv: request.venv, python: "", noVenv: false, script });
  if (project.passedOver) await notePassedOver(context, run);
  return choice ? existingEnvironment(context, choice, run) : requirementsInCache(context, run);
}

async function notePassedOver(context: Context, { project: { passedOver }, request }: Run): Promise<void> {
  const folder = dirname(passedOver);
  const declares = () => readFolder(context, request, folder).then(Boolean, () => true);
  if (basename(passedOver) === "pyproject.toml" && !(await declares()))
    context.ui.warn(`${nothingDeclared(passedOver).message}, so nothing is installed for it`);
  else
    context.ui.note(
      `Using the venv as it is; \`py ready\` would install the project in ${folder}, and keep it up to date`,
    );
}

async function syncProject(context: Context, run: Run): Promise<RunEnvironment> {
  const { invocation, project, request } = run;
  if (request.sync === "cache") return projectInCache(context, run);
  const goal = goalOfRun(request, invocation.commands, request.with.length > 0);
  const { layout, changes, selected, isNew } = await readyToRun(context, project, request, goal);
  if (!request.dryRun) for (const line of describeChanges(changes)) context.ui.note(line);
  return withOverlay(context, { layout, cached: [], outline: { project, selected, changes, isNew } }, project, request);
}

/** A venv or conda environment, with nothing installed into it. */
async function existingEnvironment(
  context: Context,
  choice: Choice,
  { project, request }: Run,
): Promise<RunEnvironment> {
  const { host, ui } = context;
  confirmTracked(context, choice.tracked);
  const interpreter = await requireInterpreter(host, choice.python);
  const layout = { ...layoutOf(host, choice.environment, interpreter), python: choice.python };
  const mismatch = pythonMismatch(host, interpreter, { python: request.python, requiresPython: "", versionFile: "" });
  if (mismatch) ui.warn(`${layout.prefix} is used as it is: ${mismatch}`);
  else if (request.settings.asOf !== undefined)
    ui.warn(`${layout.prefix} is used as it is, in spite of --as-of; --isolated would leave it aside`);
  if (request.sync !== "none" && !request.dryRun) {
    mendMovedVenv(context, layout);
    repairPathFiles(context, layout);
  }
  witnessVenv(context, layout);
  if (choice.rule === 3 && choice.source !== choice.environment) context.inputs.witness("stamp", choice.source);
  const outline = { project, selected: [], changes: { add: [], remove: [] }, isNew: false };
  return withOverlay(context, { layout, cached: [], outline }, project, request);
}

/** A cached environment for a project that has no venv, or must leave its venv alone. */
async function projectInCache(
  context: Context,
  { invocation, situation, request, project }: Run,
): Promise<RunEnvironment> {
  const pythons = await choosePython(context, { ...project, versionFile: situation.versionFile }, request);
  const goal = project.kind === "script" ? undefined : goalOfRun(request, invocation.commands, request.with.length > 0);
  const environment = await onFittingPython(context, pythons, project, async (opened) => {
    const { session, pins, selected } = await decide(opened, project, request, goal);
    return inCache({ project, selected }, request, (options) => environmentOfPins(session, pins, options));
  });
  return withOverlay(context, environment, project, request);
}

/** A cached environment with what a script or `-r` lists, and `--with`. It is resolved only if there is none yet. */
async function requirementsInCache(
  context: Context,
  { situation, request, project }: Run,
  guesses?: Guess[],
): Promise<RunEnvironment> {
  const { declaration } = project;
  const files = project.kind === "script" ? request.sources.requirementFiles : [];
  const listed = await readNamedFiles(context, {
    ...request,
    sources: { ...request.sources, requirementFiles: files },
  });
  const pythons = await choosePython(context, { ...project, versionFile: situation.versionFile }, request);
  return onFittingPython(
    context,
    pythons,
    { settings: mergeSettings(project.settings, listed.settings) },
    async (session) => {
      if (declaration) requireListedMachine(session, declaration);
      const { scope, selected } = await selectIn(
        session,
        project,
        { ...request, local: DEPENDENCIES_ONLY },
        EMPTY_VENV,
      );
      const { base = [], project: own } = scope.declared?.roots ?? {};
      const manifest = {
        requirements: [...base, ...listed.requirements, ...withRequirements(context, request.with)],
        constraints: [...listed.constraints, ...(declaration?.constraints ?? [])],
        overrides: declaration?.overrides,
        project: own,
      };
      return inCache({ project, selected }, request, (options) =>
        environmentFor(session, manifest, { ...options, guesses }),
      );
    },
  );
}

async function inCache(
  known: Pick<RunEnvironment["outline"], "project" | "selected">,
  { dryRun }: RunRequest,
  find: (options: Pick<CacheOptions, "instead">) => Promise<Layout>,
): Promise<RunEnvironment> {
  const outline: RunEnvironment["outline"] = { ...known, changes: { add: [], remove: [] }, isNew: false };
  const instead = (add: Pin[]) => Object.assign(outline, { changes: { add, remove: [] }, isNew: true });
  const layout = await find(dryRun ? { instead } : {});
  return { layout, cached: [layout], outline };
}
