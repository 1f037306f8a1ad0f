// Answers the front when it has no valid plan for a `py run` or `py x`.
import { PyError } from "../base/error";
import { VERSION } from "../base/release";
import { leaseFile, takeLease } from "../environment/leases";
import { type Definition, definitionOf } from "../front/definitions";
import type { Invocation } from "../front/invocation";
import type { Plan } from "../front/plan";
import { observeSituation, planFile } from "../front/situation";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { print } from "../system/reporter";
import { parseArguments } from "./parse";

export async function plan(outer: Context, invocation: Invocation): Promise<void> {
  const { host, ui } = outer;
  const { flags } = parseArguments(definitionOf(invocation.command) as Definition, invocation.options, "");
  ui.verbosity = +flags.isOn("verbose") - +flags.isOn("quiet");
  if (invocation.path && host.stat(invocation.path).kind === "absent") {
    throw new PyError(`${invocation.path} cannot be read`, "py run needs a path that is valid UTF-8");
  }
  const situation = observeSituation(host, invocation);
  const inputs = new Inputs(host, situation.folder);
  // The front is part of the plan's key; the engine can be replaced without it.
  inputs.witness("stamp", __filename);
  const decide = invocation.command === "run" ? (await import("./run")).planRun : (await import("./x")).planTool;
  const { layouts, leased, ...start } = await decide({ ...outer, inputs }, invocation, situation, flags);
  // Our parent is the front, which is about to become the program.
  for (const { prefix } of leased) takeLease(prefix, process.ppid);
  const made: Plan = {
    version: VERSION,
    ...start,
    path: layouts.map(({ scripts }) => scripts),
    leases: leased.map(({ prefix }) => leaseFile(prefix)),
    witnesses: inputs.all(),
  };
  const isForOnce = inputs.volatile || ["refresh", "upgrade", "reinstall"].some((name) => flags.isOn(name));
  // The key is of what the engine itself saw, so a script that changed meanwhile cannot get the wrong plan. But the
  // next run will also find the venv that was just made.
  const file = planFile(host, invocation, { ...situation, venv: observeSituation(host, invocation).venv });
  if (!isForOnce) attempt(() => writeAtomically(file, JSON.stringify(made)), undefined);
  if (layouts.some(({ prefix }) => outer.uncompiled.has(prefix)))
    (await import("./compile-ahead")).compileImportsAhead(host, invocation, made, layouts);
  print(JSON.stringify(made));
}
