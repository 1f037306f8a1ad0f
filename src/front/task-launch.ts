// What a task changes in a launch. Variables are filled in only here, so their values reach neither engine nor cache.
import { type Host, isFile } from "../locate/host";
import { assignment, envFileSettings, expand, type Lookup, realVariable } from "./dotenv";
import { type Launch, removesVariable, type Setting } from "./launch";
import type { TaskDetails } from "./plan";

export function asTask(host: Host, launch: Launch, task: TaskDetails): Launch {
  const files: string[] = isFile(host, task.envFile) ? [task.envFile] : [];
  const settings = envFileSettings(host, files, task.envFileOverrides).concat(launch.settings);
  const lookup: Lookup = (name) => valueAfter(host, settings, name);
  const isPdm = task.fillsIn === "pdm";
  const withBraces = (text: string): string => expand(text, false, (name) => lookup(name) ?? "");
  if (task.fillsIn !== "") settings.push(assignment(isPdm ? "PDM_PROJECT_ROOT" : "PIPENV_PROJECT_DIR", task.project));
  if (isPdm) settings.push(assignment("PDM_RUN_CWD", host.cwd));
  for (const text of task.variables) {
    const value = text.slice(text.indexOf("=") + 1);
    settings.push(assignment(text.slice(0, text.indexOf("=")), isPdm ? withBraces(value) : value));
  }
  const words = launch.rest.length === 0 ? launch.args.concat(task.defaultArguments) : launch.args;
  const filled = (word: string): string => (isPdm ? withBraces(word) : withDollars(word, lookup));
  const rest: string[] = task.takesArguments ? launch.rest : [];
  const args = task.fillsIn === "" ? words : words.map((word) => filled(word));
  return { program: launch.program, args, rest, settings, input: launch.input, folder: task.folder };
}

function valueAfter(host: Host, settings: Setting[], name: string): string | undefined {
  const last = settings.filter((each) => each.name === name).at(-1);
  if (last === undefined) return realVariable(host, name);
  return removesVariable(last) ? undefined : last.value;
}

/** Fills in `$NAME` and `${NAME}`. One that is not set stays as it is. */
function withDollars(text: string, lookup: Lookup): string {
  const filled = (part: string): string => {
    const match = part.match(/^(?:\w+|\{[^}]*\})/);
    if (match === null) return `$${part}`;
    const written: string = match[0] ?? "";
    const value = lookup(written.startsWith("{") ? written.slice(1, written.length - 1) : written);
    return value === undefined ? `$${part}` : `${value}${part.slice(written.length)}`;
  };
  return text
    .split("$")
    .map((part, at) => (at === 0 ? part : filled(part)))
    .join("");
}
