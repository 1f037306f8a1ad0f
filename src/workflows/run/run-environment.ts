// Which environment `py run` uses, brought up to date.

import { basename, dirname, join, resolve } from "node:path";
import { decodeText } from "../../base/text";
import { within } from "../../base/within";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { type Layout, layoutOf } from "../../environment/layout";
import type { Invocation } from "../../front/invocation";
import { isPip, venvAsItIs } from "../../front/no-sync";
import type { Situation } from "../../front/situation";
import { confirmTracked } from "../../interpreters/consent";
import { obtainPython } from "../../interpreters/obtain";
import { requireInterpreter } from "../../interpreters/probe";
import { type Choice, chooseEnvironment } from "../../locate/choose";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { isVenv } from "../../locate/venv";
import { readLock } from "../../lock/pins";
import type { Declaration } from "../../project/declaration";
import { readProject } from "../../project/project";
import { readScript } from "../../project/script";
import { mergeSettings } from "../../requirements/settings";
import { readFromZip } from "../../store/extract";
import { describeChanges } from "../../sync/sync";
import type { Context } from "../../system/context";
import { environmentFor, environmentOfPins } from "../environment-for";
import {
  declaredSpec,
  type EnvironmentSpec,
  readNamedFiles,
  refuseSelection,
  requirementsSpec,
  withRequirements,
} from "../environment-spec";
import { specToRun } from "../find-spec";
import { mendMovedVenv } from "../moved-venv";
import { onFittingPython } from "../older-python";
import type { EnvironmentOptions } from "../options";
import { rootsOf } from "../project-roots";
import { witnessVenv } from "../ready";
import { openSession, type Session } from "../session";
import { pinsFor, requireListedMachine } from "../spec-pins";
import { pythonMismatch } from "../target-venv";
import { readyToRun } from "../without-cache";
import { type RunEnvironment, withOverlay } from "./overlay";
import { updateScriptLinks } from "./script-link";

export async function runEnvironment(
  context: Context,
  invocation: Invocation,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  const environment = await findEnvironment(context, invocation, situation, options);
  const { layout, under, cached } = environment;
  if (["name", "module"].includes(invocation.kind) && isPip(invocation.target) && isVenv(context.host, layout.prefix)) {
    await (await import("./own-pip")).ensurePip(context, under ?? layout, options.settings);
    if (cached.includes(layout)) context.ui.warn("this environment is temporary: what pip changes in it will not last");
  }
  return environment;
}

async function findEnvironment(
  context: Context,
  invocation: Invocation,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  const { host, ui } = context;
  if (situation.metadata.line > 0) return scriptEnvironment(context, invocation, situation, options);
  const packed = invocation.kind === "archive" && (await fromArchive(context, invocation.path, situation, options));
  if (packed) return packed;
  const asItIs = options.noSync && !options.isolated && venvAsItIs(host, invocation, situation);
  if (asItIs) return existingEnvironment(context, asItIs, options);

  const hasVenv = !!options.venv || !!situation.venv || !!host.variable("VIRTUAL_ENV");
  let spec: EnvironmentSpec | undefined;
  if (options.requirementFiles.length > 0) {
    if (!hasVenv) return resolvedInCache(context, situation, options, undefined);
    spec = await requirementsSpec(context, options);
  } else {
    spec = await specToRun(context, options, situation);
  }
  if (spec && options.inCache) return specInCache(context, situation, options, spec);
  if (spec) {
    const { layout, changes } = await readyToRun(context, spec, options);
    for (const line of describeChanges(changes)) ui.note(line);
    return withOverlay(context, { layout, cached: [] }, spec, options);
  }
  refuseSelection(options, "none");

  const script = invocation.kind === "input" ? "" : invocation.path;
  const choice =
    options.python || options.isolated
      ? undefined
      : chooseEnvironment(host, { venv: options.venv, python: "", noVenv: false, script });
  return choice
    ? existingEnvironment(context, choice, options)
    : resolvedInCache(context, situation, options, undefined);
}

async function scriptEnvironment(
  context: Context,
  { kind, target }: Invocation,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  const { host } = context;
  const { metadata, folder } = situation;
  const script = readScript(context, metadata, kind === "folder" ? join(target, "__main__.py") : target, folder);
  const lockFile = options.lock ? resolve(host.cwd, options.lock) : situation.scriptLock;
  const lock = lockFile ? readLock(context, lockFile) : undefined;
  const environment =
    lock || options.locked
      ? await specInCache(
          context,
          situation,
          options,
          await declaredSpec(context, options, folder, script, script, lock),
        )
      : await resolvedInCache(context, situation, options, script);
  const isUsual = options.with.length + options.requirementFiles.length === 0 && !options.python;
  if (kind === "script" && isUsual) updateScriptLinks(host, situation.script, environment.layout);
  return environment;
}

/** A venv or conda environment, with nothing installed into it. */
async function existingEnvironment(
  context: Context,
  choice: Choice,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  const { host, ui } = context;
  confirmTracked(context, choice.tracked);
  const interpreter = await requireInterpreter(host, choice.python);
  const layout = { ...layoutOf(host, choice.environment, interpreter), python: choice.python };
  const mismatch = pythonMismatch(host, interpreter, { python: options.python, requiresPython: "", versionFile: "" });
  if (mismatch) ui.warn(`${layout.prefix} is used as it is: ${mismatch}`);
  if (!options.noSync) mendMovedVenv(context, layout);
  witnessVenv(context, layout);
  if (choice.rule === 3 && choice.source !== choice.environment) context.inputs.witness("stamp", choice.source);
  return withOverlay(context, { layout, cached: [] }, options, options);
}

/** Has `make` fill a cached environment, with the Python that suits it. */
async function withPython(
  context: Context,
  { versionFile }: Situation,
  { python }: EnvironmentOptions,
  { requiresPython, settings }: Pick<EnvironmentSpec, "requiresPython" | "settings">,
  make: (session: Session) => Promise<Layout>,
): Promise<Layout> {
  const criteria = { python, requiresPython, versionFile };
  const usual = await openSession(context, settings, await obtainPython(context, criteria, settings.offline));
  return onFittingPython(usual, criteria, make);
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
  const spec = { requiresPython: declaration?.requiresPython ?? "", settings };
  const layout = await withPython(context, situation, options, spec, async (session) => {
    const { base = [], project } = declaration
      ? await rootsOf(session.distributions, declaration, { editable: undefined, depsOnly: true }, EMPTY_VENV)
      : {};
    const requirements = [...base, ...listed.requirements, ...withRequirements(context, options)];
    const constraints = [...listed.constraints, ...(declaration?.constraints ?? [])];
    if (declaration) requireListedMachine(session, declaration);
    return environmentFor(session, { requirements, constraints, overrides: declaration?.overrides, project });
  });
  return { layout, cached: [layout] };
}

/** A cached environment for a spec that has no venv, or must leave its venv alone. */
async function specInCache(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  spec: EnvironmentSpec,
): Promise<RunEnvironment> {
  const layout = await withPython(context, situation, options, spec, async (session) =>
    environmentOfPins(session, await pinsFor(session, spec, options, EMPTY_VENV)),
  );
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
    return specInCache(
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
