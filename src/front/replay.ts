import { appendFileSync, mkdtempSync, readFileSync, rmdirSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { SCRIPT_LIMIT } from "../locate/choose";
import type { Host } from "../locate/host";
import { stillHold } from "../locate/witness";
import { envFileSettings } from "./dotenv";
import type { Invocation, SplitRun } from "./invocation";
import type { Launch, System } from "./launch";
import { stepWithoutSync } from "./no-sync";
import { type Plan, parsePlan, type Step } from "./plan";
import { recallOutsideImports } from "./script-imports";
import { observeSituation, planFile, type Situation } from "./situation";
import { launchSteps } from "./steps";

/** `py run` and `py x`: replays the remembered plan, or has the engine make one. */
export function launchPlanned(host: Host, system: System, run: SplitRun): Launch | undefined {
  const { invocation } = run;
  const variables = envFileSettings(host, run.envFiles);
  const input = invocation.kind === "input" && !system.inputIsTerminal() ? saveInput(system, invocation) : -1;
  const situation = observeSituation(host, invocation);
  reportOnMetadata(invocation, situation);
  const isAsItIs = invocation.command === "run" && invocation.options.includes("--no-sync");
  const step = isAsItIs ? stepWithoutSync(host, invocation, situation) : undefined;
  const steps = step === undefined ? stepsOf(planFor(host, system, invocation, situation)) : [step];
  if (input >= 0) discardInput(invocation.path);
  const hasPackages = situation.project + situation.requirements + situation.venv !== "";
  return launchSteps(host, system, { run, input, variables, hasPackages }, steps);
}

function stepsOf(plan: Plan): Step[] {
  for (const note of plan.notes) process.stderr.write(`${note}\n`);
  const own: Step = plan;
  return plan.before.concat([own]);
}

/** A script on standard input is read for its metadata, so Python gets it from a private file. */
function saveInput(system: System, invocation: Invocation): number {
  invocation.path = join(mkdtempSync(join(tmpdir(), "pylaunch-")), "stdin.py");
  writeFileSync(invocation.path, readFileSync(0));
  return system.open(invocation.path);
}

function discardInput(path: string): void {
  try {
    unlinkSync(path);
    rmdirSync(dirname(path));
  } catch {
    // Windows may keep the folder for as long as the file is open.
  }
}

function reportOnMetadata(invocation: Invocation, situation: Situation): void {
  const shown = invocation.kind === "script" ? invocation.target : situation.script;
  for (const warning of situation.metadata.warnings) process.stderr.write(`warning: ${shown}:${warning}\n`);
  if (situation.metadata.duplicate > 0) {
    throw new PyError(`${shown}:${situation.metadata.duplicate}: a second metadata block`, "merge it into the first");
  }
}

function planFor(host: Host, system: System, invocation: Invocation, situation: Situation): Plan {
  const file = planFile(host, invocation, situation, recallOutsideImports(host, invocation, situation));
  const remembered = parsePlan(host.read(file, SCRIPT_LIMIT));
  if (remembered !== undefined) {
    // The lease comes before the check, and a prune withdraws an environment before it reads the leases: one of the
    // two always sees the other.
    for (const lease of remembered.leases) takeLease(lease);
    if (stillHold(host, situation.folder, remembered.witnesses)) {
      host.trace(`replaying ${file}`);
      return remembered;
    }
  }
  host.trace("asking the engine for a plan");
  const plan = parsePlan(system.askEngine(["__plan", JSON.stringify(invocation), host.self]));
  if (plan === undefined)
    throw new PyError("the engine gave no plan", "the installation of py may be damaged: install it again");
  return plan;
}

function takeLease(file: string): void {
  try {
    appendFileSync(file, `${process.pid}\n`);
  } catch {
    // Either the cache is read-only, so nothing will be removed, or the environment is gone, which a witness shows.
  }
}
