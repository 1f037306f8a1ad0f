// Which environment `py run` uses, brought up to date.

import { basename, dirname, join, resolve } from "node:path";
import { decodeText } from "../base/text";
import { within } from "../base/within";
import { readInstalled } from "../environment/installed";
import { type Layout, layoutOf } from "../environment/layout";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { withName } from "../install/demand";
import { NOTHING_PRESENT } from "../install/resolve-pins";
import { openSession } from "../install/session";
import { mergeSettings } from "../install/settings";
import { describeChanges } from "../install/sync";
import { environmentFor, environmentOfPins } from "../install/throwaway";
import { baseOf, obtainPython, requireTarget } from "../interpreters/obtain";
import { requireInterpreter } from "../interpreters/probe";
import { chooseEnvironment } from "../locate/choose";
import { findInlineMetadata } from "../locate/inline-metadata";
import { readFromZip } from "../store/extract";
import type { Context } from "../system/context";
import type { Declarer } from "./declaration";
import { readLock } from "./lock-pins";
import type { EnvironmentOptions } from "./options";
import { readProject } from "./project";
import { readyVenv, witnessVenv } from "./ready";
import {
  additions,
  declaredRecipe,
  nothingDeclared,
  projectRecipe,
  type Recipe,
  readListed,
  refuseSelection,
  requirementsRecipe,
} from "./recipe";
import { readScript } from "./script";

export interface RunEnvironment {
  layout: Layout;
  /** The environment behind `layout`, when `--with` adds to one that must not change. */
  under?: Layout;
  /** Those of the two that are in the cache. */
  cached: Layout[];
}

export async function runEnvironment(
  context: Context,
  invocation: Invocation,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  const { host, ui } = context;
  const { metadata, folder } = situation;
  const shown = invocation.kind === "folder" ? join(invocation.target, "__main__.py") : invocation.target;
  if (metadata.line > 0) {
    const script = readScript(context, metadata, shown, folder);
    const lock = options.lock ? resolve(host.cwd, options.lock) : situation.scriptLock;
    if (!lock && !options.locked) return throwaway(context, situation, options, script);
    return pinned(
      context,
      situation,
      options,
      await declaredRecipe(context, options, folder, script, script, lock ? readLock(context, lock) : undefined),
    );
  }
  const packed = invocation.kind === "archive" && (await fromArchive(context, invocation.path, situation, options));
  if (packed) return packed;

  const hasVenv = !!options.venv || !!situation.venv || !!host.variable("VIRTUAL_ENV");
  let recipe: Recipe | undefined;
  if (options.requirementFiles.length > 0) {
    if (!hasVenv) return throwaway(context, situation, options, undefined);
    recipe = await requirementsRecipe(context, options);
  } else if (situation.project || options.lock) {
    recipe = await projectRecipe(context, options, situation.project ? dirname(situation.project) : host.cwd);
  }
  if (!recipe && situation.requirements) recipe = await requirementsRecipe(context, options, situation.requirements);
  if (recipe) {
    const { layout, plan } = await readyVenv(context, recipe, options, false);
    for (const line of describeChanges(plan)) ui.note(line);
    return withAdditions(context, { layout, cached: [] }, recipe, options);
  }
  if (situation.project) ui.warn(`${nothingDeclared(situation.project).message}, so nothing is installed for it`);
  refuseSelection(options, "none");

  const script = invocation.kind === "input" ? "" : invocation.path;
  const choice =
    options.python || options.isolated
      ? undefined
      : chooseEnvironment(host, { venv: options.venv, python: "", noVenv: false, script });
  if (!choice) return throwaway(context, situation, options, undefined);
  const layout = {
    ...layoutOf(host, choice.environment, await requireInterpreter(host, choice.python)),
    python: choice.python,
  };
  witnessVenv(context, layout);
  if (choice.rule === 3 && choice.source !== choice.environment) context.inputs.witness("stamp", choice.source);
  return withAdditions(context, { layout, cached: [] }, options, options);
}

async function sessionFor(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  recipe: Pick<Recipe, "requiresPython" | "settings">,
) {
  const criteria = {
    python: options.python,
    requiresPython: recipe.requiresPython,
    versionFile: situation.versionFile,
  };
  return openSession(context, recipe.settings, await obtainPython(context, criteria, recipe.settings.offline));
}

/** A cached environment with what a script declares, if anything, and what the options add. */
async function throwaway(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  declarer: Declarer | undefined,
): Promise<RunEnvironment> {
  refuseSelection(options, "only a script");
  const listed = await readListed(context, options);
  const settings = mergeSettings(options.settings, declarer?.settings ?? {}, listed.settings);
  const session = await sessionFor(context, situation, options, {
    requiresPython: declarer?.requiresPython ?? "",
    settings,
  });
  const { base = [], project } = (await declarer?.declare(session, NOTHING_PRESENT)) ?? {};
  const requirements = [...base, ...listed.requirements, ...additions(context, options)];
  const layout = await environmentFor(session, { requirements, constraints: listed.constraints, project });
  return { layout, cached: [layout] };
}

/** A cached environment for a lock that has no project folder to keep a venv in. */
async function pinned(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  recipe: Recipe,
): Promise<RunEnvironment> {
  const session = await sessionFor(context, situation, options, recipe);
  const layout = await environmentOfPins(session, await recipe.pins(session, NOTHING_PRESENT));
  return withAdditions(context, { layout, cached: [layout] }, recipe, options);
}

/** For a zip that says what it needs: in `__main__.py`, a lock, or a pyproject.toml. */
async function fromArchive(
  context: Context,
  path: string,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<RunEnvironment | undefined> {
  const files = within(basename(path), () =>
    readFromZip(path, (name) => ["__main__.py", "pylock.toml", "pyproject.toml"].includes(name)),
  );
  const text = (name: string) => decodeText(files.get(name) ?? Buffer.alloc(0));
  const metadata = findInlineMetadata(text("__main__.py"));
  for (const warning of metadata.warnings) context.ui.warn(`${join(path, "__main__.py")}:${warning}`);
  if (files.has("pylock.toml")) {
    const lock = readLock(context, join(dirname(path), `${basename(path)}:pylock.toml`), text("pylock.toml"));
    return pinned(
      context,
      situation,
      options,
      await declaredRecipe(context, options, situation.folder, undefined, undefined, lock),
    );
  }
  if (metadata.line > 0)
    return throwaway(
      context,
      situation,
      options,
      readScript(context, metadata, join(path, "__main__.py"), situation.folder),
    );
  if (!files.has("pyproject.toml")) return undefined;
  const project = readProject(
    context,
    join(path, "pyproject.toml"),
    { editable: undefined, depsOnly: true },
    text("pyproject.toml"),
  );
  return throwaway(context, situation, options, project);
}

/** `--with` goes into a cached environment that sees the other one behind it, and shares its versions where it can. */
async function withAdditions(
  context: Context,
  environment: RunEnvironment,
  { settings }: Pick<Recipe, "settings">,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  if (options.with.length === 0) return environment;
  const under = environment.layout;
  const session = await openSession(context, settings, baseOf(context.host, requireTarget(under.interpreter)));
  const requirements = await Promise.all(additions(context, options).map((each) => withName(session, each)));
  const demand = { requirements, constraints: (await readListed(context, options)).constraints };
  const layout = await environmentFor(session, demand, {
    over: under,
    behind: readInstalled(context.host, under.sitePackages),
  });
  return { layout, under, cached: [...environment.cached, layout] };
}
