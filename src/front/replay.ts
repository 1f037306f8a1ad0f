import { appendFileSync, mkdtempSync, readFileSync, rmdirSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { SCRIPT_LIMIT } from "../locate/choose";
import { findCommand, folderList, type Host } from "../locate/host";
import { stillHold } from "../locate/witness";
import { type Invocation, type SplitRun, targetArguments } from "./invocation";
import { activation, type Launch, type System } from "./launch";
import { type Plan, parsePlan } from "./plan";
import { observeSituation, planFile } from "./situation";

/** `py run` and `py x`: replays the remembered plan, or has the engine make one. */
export function launchPlanned(host: Host, system: System, run: SplitRun): Launch {
  const { invocation } = run;
  const input = invocation.kind === "input" && !system.inputIsTerminal() ? saveInput(system, invocation) : -1;
  const plan = planFor(host, system, invocation);
  if (input >= 0) discardInput(invocation.path);
  const isBare = dirname(plan.program) === ".";
  const program = isBare ? findCommand(host, plan.program, folderList(host, "PATH")) : plan.program;
  if (program === "") {
    throw new PyError(
      `${plan.program} is not a command or module of the environment, nor a command on PATH`,
      `add its package to the project's dependencies, or run it as a tool: py x ${plan.program}`,
    );
  }
  const named = targetArguments(invocation);
  // A path is the user's own word, so it travels with those that are passed on byte for byte.
  const own = invocation.kind === "module" ? named.length : Math.max(0, named.length - 1);
  return {
    program,
    args: plan.args.concat(named.slice(0, own)),
    rest: named.slice(own).concat(run.rest),
    settings: activation(host, plan.venv, plan.path),
    input,
  };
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

function planFor(host: Host, system: System, invocation: Invocation): Plan {
  const situation = observeSituation(host, invocation);
  const shown = invocation.kind === "script" ? invocation.target : situation.script;
  for (const warning of situation.metadata.warnings) process.stderr.write(`warning: ${shown}:${warning}\n`);
  if (situation.metadata.duplicate > 0) {
    throw new PyError(`${shown}:${situation.metadata.duplicate}: a second metadata block`, "merge it into the first");
  }
  const file = planFile(host, invocation, situation);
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
