// What `py run` starts: the environment is prepared once, for all the commands that will run in it.
import { resolve } from "node:path";
import { usageError } from "../base/error";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { SCRIPT_LIMIT } from "../locate/choose";
import { isFile } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import type { Context } from "../system/context";
import { runEnvironment } from "../workflows/run/run-environment";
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
  const fetched = given.kind === "url" ? await fetchScript(context, given.target, request.settings.offline) : undefined;
  const situation = fetched ? { ...found, ...fetched } : found;
  const project = await discoverForRun(context, given, situation, request);
  const mayBeTask = given.kind === "name" && situation.project !== "";
  const task = mayBeTask ? (await import("./tasks")).findTask(context, given.target, project, situation) : undefined;
  const invocation = task ? { ...given, commands: task.commands } : given;
  const environment = await runEnvironment(context, { invocation, situation, request, project });

  const starts = (await task?.plan(environment)) ?? [
    given.kind === "name"
      ? await commandStart(context, environment, given.target)
      : pythonStart(context, environment, fetched ? [fetched.script] : []),
  ];
  if (!request.dryRun) return starts;
  const outline = (await import("./run-outline")).describeRun(environment, request);
  return starts.map((start, at) => ({ ...start, outline: at === 0 ? outline : [] }));
}

async function fetchScript(context: Context, url: string, isOffline: boolean) {
  const file = await (await import("../workflows/run/remote-script")).fetchScript(context, url, isOffline);
  const code = context.host.read(file, SCRIPT_LIMIT);
  const metadata = findInlineMetadata(code);
  for (const warning of metadata.warnings) context.ui.warn(`${url}:${warning}`);
  return { script: file, code, metadata };
}
