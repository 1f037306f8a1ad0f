// Adds to what the flags select: the set that has a command which the others lack, and those that its tests import.
import { PyError } from "../../base/error";
import { isRunnableModule } from "../../locate/project-shape";
import type { RequirementSet } from "../../selection/catalog";
import { namesPackage, packageOf, runsTests, setsThatMayHave } from "../../selection/commands";
import { ModuleFinder } from "../../selection/imports/finder";
import { importTargetOf, neededImports } from "../../selection/imports/needed";
import { listedSets } from "../../selection/lists";
import { isEmptyRoot } from "../../selection/members";
import { type SelectedSet, setsOf, unselected } from "../../selection/select";
import { setsForImports } from "../../selection/test-imports";
import type { Name } from "../../standards/name";
import { isStandardModule } from "../../standards/standard-library";
import type { Context } from "../../system/context";
import { undefinedOnError } from "../../system/errors";
import { SilentReporter } from "../../system/reporter";
import { type Decision, type Destination, type Goal, type Selection, selectIn } from "../venv/decide";
import { testFolder } from "../venv/project";
import { isLockStrict, type Request } from "../venv/request";
import { testsIn } from "./needs";
import { plannedFiles } from "./planned-files";
import { pinsForRun } from "./run-pins";

/** What one addition installs can import a module that only another has. */
const MOST_ROUNDS = 3;

/** A run's commands, and where their packages go. */
interface Run {
  commands: string[];
  request: Request;
  destination: Destination;
  /** The tests' packages are being chosen by hand. */
  hasOverlay: boolean;
}

export function goalOfRun(request: Request, commands: string[], hasOverlay: boolean): Goal {
  // These flags say exactly what is installed.
  const isNarrowed = request.sources.requirementFiles.length + request.selection.onlyGroups.length > 0;
  const complete: Goal["complete"] = (selection, destination) =>
    completeSelection(selection, { commands, request, destination, hasOverlay });
  return { isExact: false, complete: isNarrowed ? undefined : complete };
}

async function completeSelection(selection: Selection, run: Run): Promise<Decision> {
  const { ui } = selection.session.context;
  const isTestRun = runsTests(run.commands);
  const whole = isTestRun && isEmptyWorkspaceRoot(selection) ? await wholeWorkspace(selection, run) : undefined;
  const forAll = whole && (await orWarning(ui, "every member of the workspace", withCommands(whole, run)));
  if (forAll) ui.note("Including every member of the workspace, for the tests");
  let decision = forAll ?? (await withCommands(selection, run));
  for (let round = 0; isTestRun && !run.hasOverlay && round < MOST_ROUNDS; round++) {
    const fuller = await withTestImports(decision, run);
    if (!fuller) break;
    decision = fuller;
  }
  const isInstalled = (name: Name) => run.destination.contents.installed.some((each) => each.name === name);
  for (const { set, reason } of decision.selected) {
    if (run.request.dryRun || !("packages" in reason) || reason.packages.every(isInstalled)) continue;
    const why =
      reason.kind === "command" ? `which has ${reason.command}` : `since the tests import ${reason.modules.join(", ")}`;
    ui.note(`Adding ${set.label}, ${why}`);
  }
  return decision;
}

/** A selection that may not have been pinned yet. */
type Draft = Selection | Decision;

function pinned(draft: Draft, { destination, commands }: Run): Promise<Decision> {
  return "pins" in draft ? Promise.resolve(draft) : pinsForRun(draft, destination, commands.map(packageOf));
}

function adding({ session, scope, selected }: Selection, more: SelectedSet[]): Selection {
  return { session, scope, selected: [...selected, ...more] };
}

async function withCommands(selection: Selection, run: Run): Promise<Decision> {
  let draft: Draft = selection;
  for (const command of run.commands) draft = await withCommand(draft, command, run);
  return pinned(draft, run);
}

async function withCommand(given: Draft, command: string, run: Run): Promise<Draft> {
  const wanted = packageOf(command);
  const isNamed = ({ selected }: Selection) =>
    setsOf(selected).some(({ requirements }) => namesPackage(requirements, wanted));
  if (isNamed(given)) return given;
  const { lock } = given.scope.lockUse ?? {};
  const isLocked = !!lock?.packages.some(({ name }) => name === wanted);
  const own = await offeredSets(given);
  const whole = await wholeWorkspace(given, run);
  const candidates = [
    ...setsThatMayHave(own, wanted, isLocked).map((set) => ({ base: given, set })),
    ...(whole ? setsThatMayHave(whole.scope.catalog.sets, wanted, isLocked).map((set) => ({ base: whole, set })) : []),
  ].filter(({ base, set }) => base === given || !isRefused(base, set));
  if (candidates.length === 0) return given;

  // A set that names the test runner has what else the tests need, even where a dependency brings the runner along.
  const isCertain = runsTests([command]) && !isLocked && namesPackage(candidates[0]?.set.requirements ?? [], wanted);
  const draft = isCertain ? given : await pinned(given, run);
  if ("pins" in draft && (await hasCommand(draft as Decision, command, run))) return draft;
  const isUnlockable = ({ listed }: RequirementSet) => !!listed && !!lock && isLockStrict(run.request.lockMode);
  for (const { base, set } of candidates.filter(({ set }) => !isUnlockable(set))) {
    const reason = { kind: "command" as const, command, packages: [wanted] };
    const label = base === given ? set.label : `the whole workspace${set.name && ` with ${set.label}`}`;
    const rest = { ...base, selected: base.selected.filter((each) => each.set !== set) };
    const fuller = adding(rest, [{ set: { ...set, label }, reason }]);
    if (namesPackage(set.requirements, wanted)) return fuller;
    const tried = await undefinedOnError(pinned(fuller, run));
    if (tried?.pins.some(({ name }) => name === wanted)) return tried;
  }
  const named = candidates.find(({ set }) => isUnlockable(set) && namesPackage(set.requirements, wanted))?.set;
  if (!named || run.destination.contents.installed.some(({ name }) => name === wanted)) return draft;
  throw new PyError(
    `${command} is named only in ${named.label}${named.source ? ` (${named.source})` : ""}, which ${lock?.file} does not cover`,
    `leave out --${run.request.lockMode}, or ${lock?.traits.followsProject ? "declare it in a group and lock again" : `lock it with: py add --dev ${wanted}`}`,
  );
}

function isRefused({ scope }: Selection, set: RequirementSet): boolean {
  return !unselected(scope.catalog, scope.selection, []).includes(set);
}

/** The sets that are not selected, with the lists that the project keeps outside its extras and groups. */
async function offeredSets({ session, scope, selected }: Selection): Promise<RequirementSet[]> {
  const { catalog, project, selection } = scope;
  const quiet = { ...session.context, ui: new SilentReporter(session.context.host) };
  const lists = project.declaration ? await listedSets(quiet, project.declaration, catalog) : [];
  return unselected({ ...catalog, sets: [...catalog.sets, ...lists] }, selection, selected);
}

function isEmptyWorkspaceRoot({ scope: { project } }: Selection): boolean {
  return !!project.declaration && isEmptyRoot(project.declaration);
}

/** The same selection with all members. Nothing if the flags name the members. */
async function wholeWorkspace({ session, scope, selected }: Selection, run: Run): Promise<Selection | undefined> {
  const { project, selection, lockUse } = scope;
  if (!project.declaration?.workspace?.current || selection.allPackages || selection.packages.length > 0)
    return undefined;
  const request = { ...run.request, selection: { ...selection, allPackages: true } };
  // The lock has been brought up to date.
  const current = { ...project, lock: lockUse?.lock };
  const whole = await undefinedOnError(selectIn(session, current, request, run.destination.contents));
  return (
    whole &&
    adding(
      whole,
      selected.filter(({ reason }) => "packages" in reason),
    )
  );
}

async function hasCommand(decision: Decision, command: string, { destination }: Run): Promise<boolean> {
  const { session, scope, pins } = decision;
  const { host, inputs } = session.context;
  if (pins.some(({ name }) => name === packageOf(command)) || scope.project.declaration?.commands.includes(command))
    return true;
  inputs.witness("cwd");
  if (isStandardModule(command, session.machine.markers.python_version)) return true;
  if (isRunnableModule(inputs.watchedHost(), host.cwd, command)) return true;
  const files = await plannedFiles(decision, destination);
  return files.commands.has(command) || files.roots.some((root) => isRunnableModule(files.host, root, command));
}

/** Nothing if the project has no more of what the tests import. They may well run without it, so it need not install. */
async function withTestImports(decision: Decision, run: Run): Promise<Decision | undefined> {
  const { session, scope, selected, pins } = decision;
  const { context, interpreter } = session;
  const offered = unselected(scope.catalog, scope.selection, selected).filter(({ requirements }) =>
    requirements.some(({ name }) => !pins.some((pin) => pin.name === name)),
  );
  if (offered.length === 0) return undefined;
  const folder = testFolder(scope.project);
  const planned = await plannedFiles(decision, run.destination);
  const [library, ...local] = planned.roots;
  const program = testsIn(context, folder, local);
  const target = importTargetOf(interpreter.markers);
  const modules = new ModuleFinder(planned.host, planned.roots);
  const missing = neededImports({ ...context, host: planned.host }, { ...program, library }, target)
    .map(({ module }) => module)
    .filter((module) => !isStandardModule(module, target.python) && !modules.has(module));
  const more = setsForImports(
    missing,
    offered,
    pins.map(({ name }) => name),
  );
  if (more.length === 0) return undefined;
  const fetched = pinned(adding(decision, more), run).then((fuller) =>
    plannedFiles(fuller, run.destination).then(() => fuller),
  );
  return orWarning(
    context.ui,
    setsOf(more)
      .map(({ label }) => label)
      .join(" and "),
    fetched,
  );
}

/** Nothing, and a warning, in the place of an error that a user could act on. */
export function orWarning<T>(ui: Context["ui"], label: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => {
    if (!(error instanceof PyError)) throw error;
    const [first, ...more] = error.message.split("\n");
    ui.warn(`going on without ${label}: ${[first, ...more.slice(-1)].join("\n")}`);
    return undefined;
  });
}
