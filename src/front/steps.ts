// Carries out a plan: one program, the commands of a task, or either of them on several Pythons.
import { basename, dirname } from "node:path";
import { PyError } from "../base/error";
import { fromExecutableName } from "../locate/found-python";
import { findCommand, folderList, type Host, isWindows } from "../locate/host";
import { parseShebang } from "../locate/shebang";
import { commandName } from "../locate/sources";
import { type SplitRun, targetArguments } from "./invocation";
import { activation, type Launch, type Setting, type System } from "./launch";
import type { Step } from "./plan";
import { asTask } from "./task-launch";

/** A run of steps. `hasPackages` says that the environment is a project's or a venv, and not an empty one. */
export interface Job {
  run: SplitRun;
  input: number;
  /** From `--env-file`. */
  variables: Setting[];
  hasPackages: boolean;
}

/** The program to become, once the steps before it have succeeded; nothing if the job has ended already. */
export function launchSteps(host: Host, system: System, job: Job, steps: Step[]): Launch | undefined {
  const last = steps.at(-1);
  if (last === undefined) return undefined;
  if (job.run.invocation.options.includes("--dry-run")) {
    process.stdout.write(steps.map((step) => describeStep(job, step)).join(""));
    system.exit(steps.some((step) => step.problem !== undefined) ? 1 : 0);
    return undefined;
  }
  if (last.python !== undefined) {
    system.exit(runOnEachPython(host, system, job, steps));
    return undefined;
  }
  const status = runInTurn(host, system, job, steps, steps.length - 1);
  if (status === 0) return launchOf(host, job, last);
  system.exit(status);
  return undefined;
}

function describeStep({ run }: Job, step: Step): string {
  const { task, outline } = step;
  if (outline === undefined) return "";
  const given = targetArguments(run.invocation).concat(run.rest);
  const taken =
    task === undefined
      ? given
      : given.length === 0
        ? task.defaultArguments
        : task.takesArguments
          ? given
          : given.slice(0, 0);
  const quoted = (word: string): string =>
    /^[\w@%+=:,./\\-]+$/.test(word) ? word : `'${word.split("'").join("'\\''")}'`;
  return `${outline.concat([`Command: ${[step.program].concat(step.args, taken).map(quoted).join(" ")}`]).join("\n")}\n`;
}

/** Runs the first `count` steps, and after a failure all that run despite it. The status is that of the last failure. */
function runInTurn(host: Host, system: System, job: Job, steps: Step[], count: number): number {
  const failed: number[] = [];
  let outcome = 0;
  let at = -1;
  for (const step of steps) {
    at++;
    if (at >= count && outcome === 0) break;
    const tolerated: number[] = step.task === undefined ? [] : step.task.runsDespite;
    if (failed.some((earlier) => !tolerated.includes(at - earlier))) continue;
    const status = system.run(launchOf(host, job, step));
    if (status === INTERRUPTED) return status;
    if (status !== 0) {
      outcome = status;
      failed.push(at);
    }
  }
  return outcome;
}

/** What a shell reports for Ctrl-C. */
const INTERRUPTED = 130;

function runOnEachPython(host: Host, system: System, job: Job, steps: Step[]): number {
  const rows: string[] = [];
  let outcome = 0;
  for (const python of new Set(steps.map((step) => step.python ?? ""))) {
    const own = steps.filter((step) => step.python === python);
    const started = Date.now();
    let problem = own.at(0)?.problem ?? "";
    let status = 1;
    try {
      if (problem === "") process.stderr.write(`== ${python}\n`);
      if (problem === "") status = runInTurn(host, system, job, own, own.length);
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      problem = error.message;
    }
    if (status === INTERRUPTED) return status;
    const seconds = `${((Date.now() - started) / 1000).toFixed(1)} s`;
    const result = status === 0 ? `passed  ${seconds}` : `failed  ${problem || `${seconds}, exit status ${status}`}`;
    rows.push(`${python.padEnd(18)}${result}\n`);
    if (status !== 0) outcome = 1;
  }
  process.stderr.write(`\n${rows.join("")}`);
  return outcome;
}

function launchOf(host: Host, job: Job, step: Step): Launch {
  const { invocation, rest } = job.run;
  const { task } = step;
  const named = targetArguments(invocation);
  // A path is the user's own word, so it travels with those that are passed on byte for byte.
  const own = invocation.kind === "module" ? named.length : Math.max(0, named.length - 1);
  const launch: Launch = {
    program: dirname(step.program) === "." ? commandOnPath(host, job, step) : step.program,
    args: step.args.concat(named.slice(0, own)),
    rest: named.slice(own).concat(rest),
    settings: job.variables.concat(activation(host, step.venv, step.path)),
    input: job.input,
  };
  return task === undefined ? launch : asTask(host, launch, task);
}

function commandOnPath(host: Host, job: Job, step: Step): string {
  const name = step.program;
  const program = findCommand(host, name, folderList(host, "PATH"));
  if (program === "") {
    throw new PyError(
      `${name} is not a command or module of the environment, nor a command on PATH`,
      step.missingHint ?? `add its package with \`py add ${name}\`, or run it as a tool: py x ${name}`,
    );
  }
  if (job.hasPackages && belongsToAnotherPython(host, program)) {
    process.stderr.write(
      `warning: ${program} belongs to another Python, so it does not see the project's packages; the environment has no ${name} of its own\n`,
    );
  }
  return program;
}

/** A script that asks for `env python` gets the environment's, which is first on PATH by then. */
export function belongsToAnotherPython(host: Host, program: string): boolean {
  if (fromExecutableName(commandName(host, basename(program)), program, "") !== undefined) return true;
  // pip's launchers end in a zip with the script.
  if (isWindows(host)) return host.read(program, 256 * 1024).includes("__main__.py");
  const head = host.read(program, 1024);
  const shebang = parseShebang(head);
  if (shebang === undefined) return false;
  if (shebang.isPython) return shebang.program.startsWith("/");
  return head.includes("\n'''exec'") || head.includes("PYENV_ROOT");
}
