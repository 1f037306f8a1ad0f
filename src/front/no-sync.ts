// Using a venv as it is: `py run --no-sync` and `py pip`. The usual cases need neither the engine nor the cache.

import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { type Choice, chooseEnvironment, SCRIPT_LIMIT } from "../locate/choose";
import { findCommand, folderList, type Host, isWindows } from "../locate/host";
import { isRunnableModule } from "../locate/project-shape";
import { needsConsent } from "../locate/trust";
import { nearestVenv, requireTrustedVenv, venvScripts, venvsIn } from "../locate/venv";
import { type Invocation, optionValue } from "./invocation";
import type { Step } from "./plan";
import type { Situation } from "./situation";

/** The venv of `--venv`, else the project's own, else the activated or the nearest one. */
export function venvAsItIs(host: Host, invocation: Invocation, situation: Situation): Choice | undefined {
  let venv = optionValue(invocation.options, "--venv");
  if (venv === "" && situation.project !== "") {
    const folder = dirname(situation.project);
    const found = host.variable("VIRTUAL_ENV") === "" ? nearestVenv(host, folder) : venvsIn(host, folder, true).at(0);
    if (found !== undefined) requireTrustedVenv(host, found);
    if (found !== undefined) venv = found.marker;
  }
  const choice = chooseEnvironment(host, { venv, python: "", noVenv: false, script: invocation.path });
  if (
    choice !== undefined &&
    venv !== optionValue(invocation.options, "--venv") &&
    needsConsent(host, choice.environment)
  )
    choice.tracked = choice.environment;
  if (choice !== undefined || situation.project + situation.requirements === "") return choice;
  throw new PyError("there is no venv to use as it is", "make it with `py ready`, or leave out --no-sync");
}

export function isPip(name: string): boolean {
  return /^pip(3(\.\d+)?)?$/.test(name);
}

/** The options that change nothing about a run without a sync. */
const IDLE = /^(-q|--quiet|--no-sync|--offline|--frozen|--locked|--no-dev|--(venv|project)(=.*)?|[^-].*)$/;

/** What to start; nothing where only the engine can tell. */
export function stepWithoutSync(host: Host, invocation: Invocation, situation: Situation): Step | undefined {
  const { kind, target, options } = invocation;
  if (situation.metadata.line > 0 || ["url", "archive", "notebook"].includes(kind)) return undefined;
  if (!options.every((word) => IDLE.test(word))) return undefined;
  const choice = venvAsItIs(host, invocation, situation);
  if (choice === undefined || choice.via === "conda" || choice.tracked !== "") return undefined;
  const scripts = venvScripts(host, choice.environment);
  const step: Step = { program: choice.python, args: [], venv: choice.environment, path: [scripts] };
  if (kind !== "name") return step;
  if (mayBeTask(host, situation.project, target)) return undefined;
  const own = findCommand(host, target, [scripts]);
  if (own !== "") return namesAnotherVenv(host, own) ? { ...step, args: [own] } : { ...step, program: own };
  if (isPip(target)) return undefined;
  if (hasRunnableModule(host, choice.environment, target)) return { ...step, args: ["-m", target] };
  return findCommand(host, target, folderList(host, "PATH")) === "" ? undefined : { ...step, program: target };
}

/** The commands of a venv that was copied or moved still name the Python of the original. */
function namesAnotherVenv(host: Host, command: string): boolean {
  const named = host.read(command, 1024).match(/^#!(?:\/bin\/sh\n'''exec' ["']?)?(\/.*?\/bin)\/python[\d.]*["' \n]/);
  return named !== null && host.real(named[1] ?? "") !== host.real(dirname(command));
}

/** The front reads no TOML, so it goes by whether the name occurs after a table of tasks has begun. */
function mayBeTask(host: Host, project: string, name: string): boolean {
  if (project === "") return false;
  const text = ["pyproject.toml", "Pipfile"]
    .map((file) => host.read(join(dirname(project), file), SCRIPT_LIMIT))
    .join("\n");
  const tasks = text.match(/(pylaunch[\s\S]*?tasks|pdm[\s\S]*?scripts|\[scripts\])[\s\S]*/);
  const keys = (tasks === null ? "" : (tasks[0] ?? "")).replace(/[ \t"']/g, "");
  return ["\n", ".", "{", ","].some((lead) => ["=", ".", "]"].some((end) => keys.includes(lead + name + end)));
}

function sitePackagesIn(host: Host, prefix: string): string[] {
  if (isWindows(host)) return [join(prefix, "Lib", "site-packages")];
  return host.list(join(prefix, "lib"), "py").map((name) => join(prefix, "lib", name, "site-packages"));
}

function hasRunnableModule(host: Host, prefix: string, name: string): boolean {
  const path = name.split(".").join("/");
  return [host.cwd].concat(sitePackagesIn(host, prefix)).some((folder) => isRunnableModule(host, folder, path));
}
