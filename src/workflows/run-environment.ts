// Which environment `py run` uses, brought up to date.

import { basename, dirname, join, resolve } from "node:path";
import { decodeText } from "../base/text";
import { within } from "../base/within";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { layoutOf } from "../environment/layout";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { obtainPython } from "../interpreters/obtain";
import { requireInterpreter } from "../interpreters/probe";
import { chooseEnvironment } from "../locate/choose";
import { findInlineMetadata } from "../locate/inline-metadata";
import { readLock } from "../lock/pins";
import type { Declaration } from "../project/declaration";
import { readProject } from "../project/project";
import { readScript } from "../project/script";
import { mergeSettings } from "../requirements/settings";
import { readFromZip } from "../store/extract";
import { describeChanges } from "../sync/sync";
import type { Context } from "../system/context";
import { environmentFor, environmentOfPins } from "./environment-for";
import {
  declaredSpec,
  type EnvironmentSpec,
  nothingDeclared,
  projectSpec,
  readNamedFiles,
  refuseSelection,
  requirementsSpec,
  withRequirements,
} from "./environment-spec";
import type { EnvironmentOptions } from "./options";
import { type RunEnvironment, withOverlay } from "./overlay";
import { rootsOf } from "./project-roots";
import { readyVenv, witnessVenv } from "./ready";
import { openSession } from "./session";
import { pinsFor } from "./spec-pins";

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
    if (!lock && !options.locked) return resolvedInCache(context, situation, options, script);
    return lockedInCache(
      context,
      situation,
      options,
      await declaredSpec(context, options, folder, script, script, lock ? readLock(context, lock) : undefined),
    );
  }
  const packed = invocation.kind === "archive" && (await fromArchive(context, invocation.path, situation, options));
  if (packed) return packed;

  const hasVenv = !!options.venv || !!situation.venv || !!host.variable("VIRTUAL_ENV");
  let spec: EnvironmentSpec | undefined;
  if (options.requirementFiles.length > 0) {
    if (!hasVenv) return resolvedInCache(context, situation, options, undefined);
    spec = await requirementsSpec(context, options);
  } else if (situation.project || options.lock) {
    spec = await projectSpec(context, options, situation.project ? dirname(situation.project) : host.cwd);
  }
  if (!spec && situation.requirements) spec = await requirementsSpec(context, options, situation.requirements);
  if (spec) {
    const { layout, changes } = await readyVenv(context, spec, options, false);
    for (const line of describeChanges(changes)) ui.note(line);
    return withOverlay(context, { layout, cached: [] }, spec, options);
  }
  if (situation.project) ui.warn(`${nothingDeclared(situation.project).message}, so nothing is installed for it`);
  refuseSelection(options, "none");

  const script = invocation.kind === "input" ? "" : invocation.path;
  const choice =
    options.python || options.isolated
      ? undefined
      : chooseEnvironment(host, { venv: options.venv, python: "", noVenv: false, script });
  if (!choice) return resolvedInCache(context, situation, options, undefined);
  const layout = {
    ...layoutOf(host, choice.environment, await requireInterpreter(host, choice.python)),
    python: choice.python,
  };
  witnessVenv(context, layout);
  if (choice.rule === 3 && choice.source !== choice.environment) context.inputs.witness("stamp", choice.source);
  return withOverlay(context, { layout, cached: [] }, options, options);
}

async function sessionFor(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  spec: Pick<EnvironmentSpec, "requiresPython" | "settings">,
) {
  const criteria = {
    python: options.python,
    requiresPython: spec.requiresPython,
    versionFile: situation.versionFile,
  };
  return openSession(context, spec.settings, await obtainPython(context, criteria, spec.settings.offline));
}

/** A cached environment with what a script declares, if anything, and what the options add. */
async function resolvedInCache(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  declaration: Declaration | undefined,
): Promise<RunEnvironment> {
  refuseSelection(options, "only a script");
  const listed = await readNamedFiles(context, options);
  const settings = mergeSettings(options.settings, declaration?.settings ?? {}, listed.settings);
  const session = await sessionFor(context, situation, options, {
    requiresPython: declaration?.requiresPython ?? "",
    settings,
  });
  const { base = [], project } = declaration
    ? await rootsOf(session.distributions, declaration, { editable: undefined, depsOnly: true }, EMPTY_VENV)
    : {};
  const requirements = [...base, ...listed.requirements, ...withRequirements(context, options)];
  const layout = await environmentFor(session, { requirements, constraints: listed.constraints, project });
  return { layout, cached: [layout] };
}

/** A cached environment for a lock that has no project folder to keep a venv in. */
async function lockedInCache(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  spec: EnvironmentSpec,
): Promise<RunEnvironment> {
  const session = await sessionFor(context, situation, options, spec);
  const layout = await environmentOfPins(session, await pinsFor(session, spec, options, EMPTY_VENV));
  return withOverlay(context, { layout, cached: [layout] }, spec, options);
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
    return lockedInCache(
      context,
      situation,
      options,
      await declaredSpec(context, options, situation.folder, undefined, undefined, lock),
    );
  }
  if (metadata.line > 0)
    return resolvedInCache(
      context,
      situation,
      options,
      readScript(context, metadata, join(path, "__main__.py"), situation.folder),
    );
  if (!files.has("pyproject.toml")) return undefined;
  const project = readProject(context, join(path, "pyproject.toml"), text("pyproject.toml"));
  return resolvedInCache(context, situation, options, project);
}
