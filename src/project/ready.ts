// Makes a user's venv match a recipe, creating or rebuilding it if need be.
import { basename, dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { recoverFromKill } from "../environment/apply";
import { packagesOfVenv } from "../environment/installed";
import { type Layout, layoutOf } from "../environment/layout";
import { buildVenv, requireReplaceable } from "../environment/replace";
import { fingerprintOf, type Pin } from "../install/origin";
import { compileMissing } from "../install/prepare";
import { NOTHING_PRESENT } from "../install/resolve-pins";
import { openSession } from "../install/session";
import { carryOut, fill, planSync, presentIn, type SyncPlan } from "../install/sync";
import { obtainPython, requireTarget } from "../interpreters/obtain";
import { asFoundPython, describeInterpreter, type Interpreter, requireInterpreter } from "../interpreters/probe";
import { type BaseCriteria, canMeet } from "../locate/base-python";
import { activatedEnvironment, interpreterAt, optionRequest } from "../locate/choose";
import { nearestVersionFile, versionFileEntries } from "../locate/defaults";
import type { Host } from "../locate/host";
import { fitsVersion, parseRequest, rangeRequest, satisfies } from "../locate/request";
import {
  activeConda,
  type FoundVenv,
  followMarker,
  isVenv,
  nearestVenv,
  requireTrustedVenv,
  requireWorkingVenv,
  venvProblem,
  venvPython,
  venvSettings,
  venvsIn,
} from "../locate/venv";
import { enterCache, exclusively } from "../system/cache";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import type { EnvironmentOptions } from "./options";
import type { Recipe } from "./recipe";

interface VenvPlace extends FoundVenv {
  /** It lies in the recipe's own folder, so it may be rebuilt. */
  isOwn: boolean;
}

export interface Readied {
  layout: Layout;
  plan: SyncPlan;
  /** The venv was made, or in a dry run would be. */
  isNew: boolean;
}

/** The path with the links in its folders resolved, but not itself. */
function unfollowed(host: Host, path: string): string {
  return join(host.real(dirname(path)), basename(path));
}

/** What is locked to work on a venv: the same by every path to it, before it exists and after. */
export function venvSubject(host: Host, prefix: string): string {
  return host.real(unfollowed(host, prefix));
}

function findPlace({ host, ui, inputs }: Context, recipe: Recipe, options: EnvironmentOptions): VenvPlace {
  if (options.venv) {
    const marker = resolve(host.cwd, options.venv);
    return { marker, prefix: followMarker(host, marker), isOwn: false };
  }
  const active = host.variable("VIRTUAL_ENV") && resolve(host.cwd, host.variable("VIRTUAL_ENV"));
  if (!recipe.isProject && active && activatedEnvironment(host))
    return { marker: active, prefix: active, isOwn: false };
  const usual = join(recipe.folder, ".venv");
  const found = recipe.isProject ? venvsIn(host, recipe.folder, true)[0] : nearestVenv(host, recipe.folder);
  const { marker, prefix } = found ?? { marker: usual, prefix: usual };
  if (found) requireTrustedVenv(host, found);
  if (marker !== prefix) inputs.witness("stamp", marker);
  if (marker !== usual) inputs.witness("kind", usual);
  inputs.variable("PYLAUNCH_VENV_NAMES");
  if (active && host.real(active) !== host.real(prefix)) {
    ui.warn(`the project's own venv is used, not the activated ${active}; \`py venv --link\` would make that its venv`);
  }
  if (!active && activeConda(host)) ui.warn(`packages go into ${prefix}, not into the activated conda environment`);
  const isLink = host.linkOwner(marker) >= 0 && host.real(prefix) !== unfollowed(host, marker);
  return { marker, prefix, isOwn: dirname(marker) === recipe.folder && !isLink };
}

/** Why a venv's Python is not what is wanted; "" if it is. A free-threaded venv stays so unless `--python` says otherwise. */
export function pythonMismatch(host: Host, interpreter: Interpreter, criteria: BaseCriteria): string {
  const python = asFoundPython(interpreter, interpreter.executable);
  const differs = (wanted: string) => `it has ${describeInterpreter(interpreter)}, but ${wanted}`;
  if (criteria.python) {
    const path = interpreterAt(host, criteria.python);
    const isSame = path
      ? host.real(path) === host.real(interpreter.executable)
      : satisfies(optionRequest(criteria.python), python);
    return isSame ? "" : differs(`--python asks for ${criteria.python}`);
  }
  const range = rangeRequest(criteria.requiresPython, "requires-python");
  if (fitsVersion(range, python) === "no") return differs(`requires-python is ${range.text}`);
  const entries = criteria.versionFile ? versionFileEntries(host, criteria.versionFile).map(parseRequest) : [];
  const pinned = entries.filter((request) => !request || canMeet(request, range));
  const fits = pinned.some(
    (request) =>
      !request || satisfies({ ...request, freeThreaded: request.freeThreaded || python.freeThreaded }, python),
  );
  return pinned.length === 0 || fits ? "" : differs(`${criteria.versionFile} asks for ${pinned[0]?.text}`);
}

/** The interpreter of the venv that is there; or why it must be rebuilt; or neither, if there is none. */
async function examine(
  context: Context,
  place: VenvPlace,
  criteria: BaseCriteria,
  isProject: boolean,
): Promise<{ interpreter?: Interpreter; why?: string }> {
  const { host } = context;
  const { prefix, marker, isOwn } = place;
  if (!isVenv(host, prefix) && marker === prefix && (host.linkOwner(prefix) < 0 || host.stat(prefix).kind === "folder"))
    return {};
  const problem = venvProblem(host, prefix);
  if (problem && isOwn && isProject) return { why: problem };
  requireWorkingVenv(host, place);
  // Its commands name its Python by the old path, which is gone or belongs to another copy of the project.
  const madeAt = attempt(() => String(JSON.parse(venvSettings(host, prefix).get("location") ?? "")), prefix);
  if (isOwn && isProject && host.real(madeAt) !== host.real(prefix))
    return { why: `it was moved or copied from ${madeAt}` };
  const interpreter = await requireInterpreter(host, venvPython(host, prefix));
  const why = pythonMismatch(host, interpreter, isProject ? criteria : { ...criteria, versionFile: "" });
  if (why && !isOwn)
    throw new PyError(`the venv ${prefix} does not fit: ${why}`, `to replace it, run: py venv --clear ${prefix}`);
  return why ? { why } : { interpreter: requireTarget(interpreter) };
}

/** With `exact`, packages that the recipe does not ask for are removed. */
export async function readyVenv(
  context: Context,
  recipe: Recipe,
  options: EnvironmentOptions,
  exact: boolean,
): Promise<Readied> {
  const { host, ui } = context;
  const place = findPlace(context, recipe, options);
  const { prefix } = place;
  const criteria = {
    python: options.python,
    requiresPython: recipe.requiresPython,
    versionFile: nearestVersionFile(host, recipe.folder),
  };
  if (criteria.versionFile) context.inputs.witness("stamp", criteria.versionFile);
  await enterCache(context);

  return exclusively(context, venvSubject(host, prefix), async () => {
    const { interpreter: existing, why } = await examine(context, place, criteria, recipe.isProject);
    if (!existing) requireReplaceable(host, prefix);
    // How a new venv's Python was found does not matter once the venv is there.
    const interpreter =
      existing ??
      (await obtainPython(
        { ...context, inputs: new Inputs(host) },
        criteria,
        recipe.settings.offline || options.dryRun,
      ));
    const session = await openSession(context, recipe.settings, interpreter, prefix);
    const layout = layoutOf(host, prefix, interpreter);
    if (existing && !options.dryRun) recoverFromKill(host, layout);
    // A rebuilt venv keeps the versions that it had, where they fit.
    const present = existing
      ? presentIn(session, layout)
      : { ...NOTHING_PRESENT, preferred: packagesOfVenv(host, prefix) };
    const pins = await recipe.pins(session, present);
    const plan = planSync(session, layout, pins, present, exact);
    if (why) ui.note(`${options.dryRun ? "Would rebuild" : "Rebuilding"} ${prefix}: ${why}`);
    if (options.dryRun) return { layout, plan, isNew: !existing };

    const before = fingerprints(context, pins);
    if (existing) compileMissing(session, layout, await carryOut(session, layout, plan, pins));
    else
      await buildVenv(host, prefix, interpreter, async (fresh) =>
        compileMissing(session, layout, await fill(session, fresh, pins)),
      );
    if (!existing) ui.note(`Created ${prefix} with ${describeInterpreter(interpreter)}`);
    // Building and making the venv touch a project's folders, so they are witnessed again, unless the source changed too.
    if (fingerprints(context, pins) !== before) context.inputs.volatile = true;
    witnessVenv(context, layout);
    return { layout, plan, isNew: !existing };
  });
}

function fingerprints(context: Context, pins: Pin[]): string {
  return pins.map(({ origin }) => origin && fingerprintOf(context, origin)).join("");
}

export function witnessVenv({ inputs }: Context, layout: Layout): void {
  for (const path of [layout.python, join(layout.prefix, "pyvenv.cfg"), layout.sitePackages])
    inputs.witness("stamp", path);
}
