// What `py run` starts: the environment is prepared once, for all the commands that will run in it.
import { resolve } from "node:path";
import { usageError } from "../base/error";
import { type Invocation, isNotebook } from "../front/invocation";
import type { Situation } from "../front/situation";
import { SCRIPT_LIMIT } from "../locate/choose";
import { isFile } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import type { Context } from "../system/context";
import type { RunEnvironment } from "../workflows/run/overlay";
import { type Run, runEnvironment } from "../workflows/run/run-environment";
import { discoverForRun } from "../workflows/run/run-project";
import { runRequestFrom } from "./environment-options";
import type { Flags } from "./parse";
import { commandStart, pythonStart } from "./run-start";
import type { Start } from "./start";

export async function planRun(context: Context, given: Invocation, found: Situation, flags: Flags): Promise<Start[]> {
  const { host } = context;
  const request = runRequestFrom(host, flags);
  const isCode = (file: string) => /[\s(;]/.test(file) && !isFile(host, resolve(host.cwd, file));
  if (request.sources.constraintFiles.some(isCode))
    throw usageError("in py run, -c names a constraints file", "to run code: py run python -c CODE");
  const file = given.kind === "url" ? await download(context, given.target, request.settings.offline) : given.path;
  const output = flags.text("output");
  if (isNotebook(file) && given.kind !== "folder") {
    const { notebookRun } = await import("../workflows/run/notebook");
    const { run, args } = await notebookRun(context, { invocation: given, situation: found, request, file, output });
    return startsOf(context, run, async (environment) => [pythonStart(context, environment, args)]);
  }
  if (output) throw usageError("--output is for notebooks", "a program's own options go after its name");
  const situation = given.kind === "url" ? { ...found, ...readDownloaded(context, given.target, file) } : found;
  const project = await discoverForRun(context, given, situation, request);
  const mayBeTask = given.kind === "name" && situation.project !== "";
  const task = mayBeTask ? (await import("./tasks")).findTask(context, given.target, project, situation) : undefined;
  const invocation = task ? { ...given, commands: task.commands } : given;
  return startsOf(context, { invocation, situation, request, project }, async (environment) => {
    const ofTask = await task?.plan(environment);
    if (ofTask) return ofTask;
    if (given.kind === "name") return [await commandStart(context, environment, given.target)];
    return [pythonStart(context, environment, given.kind === "url" ? [file] : [])];
  });
}

async function startsOf(
  context: Context,
  run: Run,
  plan: (environment: RunEnvironment) => Promise<Start[]>,
): Promise<Start[]> {
  const environment = await runEnvironment(context, run);
  const starts = await plan(environment);
  if (!run.request.dryRun) return starts;
  const outline = (await import("./run-outline")).describeRun(environment, run.request);
  return starts.map((start, at) => ({ ...start, outline: at === 0 ? outline : [] }));
}

async function download(context: Context, url: string, isOffline: boolean): Promise<string> {
  return (await import("../workflows/run/remote-script")).fetchScript(context, url, isOffline);
}

function readDownloaded({ host, ui }: Context, url: string, script: string) {
  const code = host.read(script, SCRIPT_LIMIT);
  const metadata = findInlineMetadata(code);
  for (const warning of metadata.warnings) ui.warn(`${url}:${warning}`);
  return { script, code, metadata };
}
