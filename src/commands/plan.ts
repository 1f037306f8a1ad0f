// Answers the front when it has no valid plan for a `py run` or `py x`.
import { PyError } from "../base/error";
import { VERSION } from "../base/release";
import { definitionOf } from "../cli/definitions";
import type { Definition } from "../cli/options";
import { leaseFile, takeLease } from "../environment/leases";
import type { Invocation } from "../front/invocation";
import type { Plan, Step } from "../front/plan";
import { outsideImports } from "../front/script-imports";
import { observeSituation, planFile, type Situation } from "../front/situation";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { print } from "../system/reporter";
import { withCommitDate } from "./as-of";
import { type Flags, parseArguments } from "./parse";
import { warnOfPython2 } from "./python2-script";
import type { Start } from "./start";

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
  const context = { ...outer, inputs };
  const starts = await decide(context, invocation, situation, await withCommitDate(context, flags, situation.script));
  const [layout] = starts[0]?.layouts ?? [];
  if (invocation.kind === "script" && layout) await warnOfPython2(context, situation.script, invocation.target, layout);
  const leased = new Set(starts.flatMap((start) => start.leased.map(({ prefix }) => prefix)));
  // Our parent is the front, which is about to become the program.
  for (const prefix of leased) takeLease(prefix, process.ppid);
  const steps = starts.map(stepOf);
  const made: Plan = {
    version: VERSION,
    ...(steps.at(-1) as Step),
    before: steps.slice(0, -1),
    notes: [...new Set(starts.flatMap(({ notes }) => notes ?? []))],
    leases: [...leased].map(leaseFile),
    witnesses: inputs.all(),
  };
  const isForOnce = inputs.volatile || ["refresh", "upgrade", "reinstall", "dryRun"].some((name) => flags.isOn(name));
  // The key is of what the engine itself saw, so a script that changed meanwhile cannot get the wrong plan. But the
  // next run will also find the venv that was just made.
  const file = planFile(
    host,
    invocation,
    { ...situation, venv: observeSituation(host, invocation).venv },
    outsideImports(situation.code),
  );
  if (!isForOnce) attempt(() => writeAtomically(file, JSON.stringify(made)), undefined);
  const layouts = starts.length === 1 ? (starts[0] as Start).layouts : [];
  if (layouts.some(({ prefix }) => outer.uncompiled.has(prefix)))
    (await import("./compile-ahead")).compileImportsAhead(host, invocation, situation.project, made, layouts);
  print(JSON.stringify(made));
}

function stepOf({ layouts, leased: _leased, notes: _notes, ...step }: Start): Step {
  return { ...step, path: layouts.map(({ scripts }) => scripts) };
}

/** What to start, in order. */
async function decide(context: Context, invocation: Invocation, situation: Situation, given: Flags): Promise<Start[]> {
  if (invocation.command === "x") return [await (await import("./x")).planTool(context, invocation, situation, given)];
  const { planRun } = await import("./run");
  const onOnePython = (flags: Flags) => planRun(context, invocation, situation, flags);
  if (!given.isOn("eachPython")) return onOnePython(given);
  return (await import("./each-python")).planOnEachPython(context, situation, given, onOnePython);
}
