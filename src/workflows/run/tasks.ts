// What a task comes to: the commands to run, in order.
import { dirname } from "node:path";
import { PyError } from "../../base/error";
import type { TaskDetails } from "../../front/plan";
import type { DeclaredTask } from "../../project/declaration";
import { readTask, sharedOptions, type TaskLine, type TaskOptions } from "../../project/formats/tasks";

export interface TaskCommand extends TaskDetails {
  words: string[];
}

export type Tasks = Map<string, DeclaredTask>;

/** PDM keeps the options that all its scripts share under this name. */
const SHARED = "_";

export function taskNamed(tasks: Tasks, name: string): DeclaredTask | undefined {
  const task = tasks.get(name);
  return task?.format === "pdm" && name === SHARED ? undefined : task;
}

/** A task as one line, for a listing. */
export function describeTask({ written }: DeclaredTask): string {
  const table = Object(written) as Record<string, unknown>;
  const parts = Array.isArray(written) ? written : table.composite;
  const text =
    table.help ?? (Array.isArray(parts) ? parts.join("; ") : (table.cmd ?? table.shell ?? table.call ?? written));
  return [text].flat().join(" ").replace(/\s+/g, " ").trim();
}

/** Tasks that each call the next twice double at every level. */
const STEP_LIMIT = 1000;

const NO_OPTIONS: TaskOptions = { env: {} };

function mergeOptions(...all: TaskOptions[]): TaskOptions {
  return Object.assign({}, ...all, { env: Object.assign({}, ...all.map(({ env }) => env)) });
}

/** `isCommand` tells whether a word that names a task also names a command of the environment, or one on PATH. */
export function expandTask(tasks: Tasks, name: string, isCommand: (word: string) => boolean): TaskCommand[] {
  let steps = 0;
  const expand = (current: string, callers: string[], inherited: TaskOptions): TaskCommand[] => {
    const task = tasks.get(current) as DeclaredTask;
    const chain = [...callers, current];
    if (callers.includes(current)) throw new PyError(`${task.file}: tasks call each other: ${chain.join(" -> ")}`);
    const { lines, isList, keepsGoing, options: own } = readTask(current, task);
    steps += lines.length;
    if (steps > STEP_LIMIT)
      throw new PyError(
        `${task.file}: the task "${name}" comes to more than the limit of ${STEP_LIMIT} commands and calls`,
      );
    const options = mergeOptions(own, inherited);
    const parts = lines.map((line) => {
      const [first = "", ...args] = line.words;
      // With `ruff = "ruff check"`, another task's `ruff format` means the command.
      const isTask =
        first !== current && taskNamed(tasks, first) && ((isList && args.length === 0) || !isCommand(first));
      return isTask
        ? withHooks(first, chain, options).map((command) => withArguments(command, { ...line, words: args }))
        : [withArguments(emptyCommand(tasks, task, mergeOptions(options, { env: line.env })), line)];
    });
    return keepsGoing ? regardless(parts) : parts.flat();
  };
  // PDM runs the scripts `pre_NAME` and `post_NAME` around NAME, and has such a pair for every script and every run.
  const hook = (called: string, hookName: string, callers: string[], options = NO_OPTIONS) =>
    [called, hookName].every((each) => tasks.get(each)?.format === "pdm")
      ? expand(hookName, callers, options).map(withoutUsersArguments)
      : [];
  const withHooks = (called: string, callers: string[], options: TaskOptions) => [
    ...hook(called, "pre_script", callers),
    ...hook(called, `pre_${called}`, callers, options),
    ...expand(called, callers, options),
    ...hook(called, `post_${called}`, callers, options),
    ...hook(called, "post_script", callers),
  ];
  return [...hook(name, "pre_run", []), ...regardless([withHooks(name, [], NO_OPTIONS), hook(name, "post_run", [])])];
}

/** Each part runs even if an earlier one has failed. */
function regardless(parts: TaskCommand[][]): TaskCommand[] {
  const all: TaskCommand[] = [];
  for (const part of parts) {
    const earlier = [...all.keys()];
    for (const command of part)
      all.push({ ...command, runsDespite: [...command.runsDespite, ...earlier.map((at) => all.length - at)] });
  }
  return all;
}

function emptyCommand(tasks: Tasks, { format, file }: DeclaredTask, given: TaskOptions): TaskCommand {
  const shared = format === "pdm" && tasks.get(SHARED);
  const { env, ...options } = mergeOptions(shared ? sharedOptions(shared) : NO_OPTIONS, given);
  return {
    words: [],
    project: dirname(file),
    folder: dirname(file),
    takesArguments: true,
    defaultArguments: [],
    variables: Object.entries(env).map(([name, value]) => `${name}=${value}`),
    envFile: "",
    envFileOverrides: false,
    fillsIn: format === "pylaunch" ? "" : format,
    runsDespite: [],
    ...options,
  };
}

/** The command with a line's words as its first arguments. */
function withArguments(command: TaskCommand, { words, takesArguments, defaultArguments }: TaskLine): TaskCommand {
  if (!command.takesArguments) return command;
  const keepsDefault = words.length + defaultArguments.length === 0;
  const called = { ...command, words: [...command.words, ...words], ...(!keepsDefault && { defaultArguments }) };
  return takesArguments ? called : withoutUsersArguments(called);
}

function withoutUsersArguments(command: TaskCommand): TaskCommand {
  const words = [...command.words, ...command.defaultArguments];
  return { ...command, words, takesArguments: false, defaultArguments: [] };
}
