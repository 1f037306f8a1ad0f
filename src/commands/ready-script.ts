import { resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import type { Invocation } from "../front/invocation";
import { observeSituation } from "../front/situation";
import { venvPython } from "../locate/venv";
import type { Context } from "../system/context";
import { print } from "../system/reporter";
import { runEnvironment } from "../workflows/run/run-environment";
import { discoverForRun, type RunRequest } from "../workflows/run/run-project";
import { linkScript } from "../workflows/run/script-link";

/** `py ready --script`: makes the environment that `py run` would, and prints a lasting path to its Python. */
export async function readyScript(context: Context, script: string, request: RunRequest): Promise<boolean> {
  const { host, ui, inputs } = context;
  if (request.dryRun || request.venv) throw usageError("--script cannot be combined with --dry-run, --check or --venv");
  const path = resolve(host.cwd, script);
  inputs.read(path);
  const invocation: Invocation = { command: "run", options: [], kind: "script", target: script, path, commands: [] };
  const situation = observeSituation(host, invocation);
  for (const warning of situation.metadata.warnings) ui.warn(`${script}:${warning}`);
  if (situation.metadata.line === 0)
    throw new PyError(`${script} has no "# /// script" block`, `to give it one: py init --script ${script}`);
  const project = await discoverForRun(context, invocation, situation, request);
  const { layout } = await runEnvironment(context, { invocation, situation, request, project });
  print(`${venvPython(host, linkScript(host, path, layout))}\n`);
  return true;
}
