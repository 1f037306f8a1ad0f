// What a task comes to: the commands to run, in order.
import { dirname, resolve } from "node:path";
import { PyError } from "../../base/error";
import type { TaskDetails } from "../../front/plan";
import type { DeclaredTask } from "../../project/declaration";
import { Table } from "../../standards/toml";

export interface TaskCommand extends TaskDetails {
  words: string[];
}

export type Tasks = Map<string, DeclaredTask>;

const WORD = /(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.?|[^\s'"\\])+|(['"])/gs;
const QUOTED_PART = /'([^']*)'|"((?:\\.|[^"\\])*)"|\\([\s'"])/gs;

/**
 * Splits at blanks outside quotes. A backslash protects a following quote or blank, and within double quotes another
 * backslash; elsewhere it is an ordinary character, as in a Windows path.
 */
export function splitCommand(line: string): string[] {
  return [...line.matchAll(WORD)].map(([word, loneQuote]) => {
    if (loneQuote) throw new PyError(`a ${loneQuote} is not closed in: ${line}`);
    return word.replace(
      QUOTED_PART,
      (_, single, double, escaped) => single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped,
    );
  });
}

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

/** `isCommand` tells whether a word that names a task also names a command of the environment, or one on PATH. */
export function expandTask(tasks: Tasks, name: string, isCommand: (word: string) => boolean): TaskCommand[] {
  let steps = 0;
  const expand = (current: string, callers: string[]): TaskCommand[] => {
    const task = tasks.get(current) as DeclaredTask;
    const chain = [...callers, current];
    if (callers.includes(current)) throw new PyError(`${task.file}: tasks call each other: ${chain.join(" -> ")}`);
    const { lines, isList, details } = readTask(tasks, current, task);
    steps += lines.length;
    if (steps > STEP_LIMIT)
      throw new PyError(
        `${task.file}: the task "${name}" comes to more than the limit of ${STEP_LIMIT} commands and calls`,
      );
    return lines.flatMap((words, at) => {
      const [first = "", ...args] = words;
      // With `ruff = "ruff check"`, another task's `ruff format` means the command.
      const isTask =
        first !== current && taskNamed(tasks, first) && ((isList && args.length === 0) || !isCommand(first));
      const commands = isTask ? withArguments(expand(first, chain), args) : [{ ...details, words }];
      // PDM gives the arguments to each part of a composite; a list of ours gives them to its last.
      const takesArguments = task.format === "pdm" || at === lines.length - 1;
      return commands.map((command) => ({
        ...command,
        takesArguments: takesArguments && command.takesArguments,
        variables: isTask ? [...command.variables, ...details.variables] : command.variables,
      }));
    });
  };
  return expand(name, []).map((command) => withPlaceholder(command, tasks.get(name) as DeclaredTask));
}

function withArguments(commands: TaskCommand[], args: string[]): TaskCommand[] {
  return commands.map((each) => (each.takesArguments ? { ...each, words: [...each.words, ...args] } : each));
}

/** PDM's `{args}` and `{args:DEFAULT}`, where they end the command. */
function withPlaceholder(command: TaskCommand, { format, file }: DeclaredTask): TaskCommand {
  const at = format === "pdm" ? command.words.findIndex((word) => word.includes("{args")) : -1;
  if (at < 0) return command;
  const found = /^\{args(?::([^{}]*))?\}$/.exec(command.words.slice(at).join(" "));
  if (!found) throw new PyError(`${file}: py takes {args} only at the end of a script`, "run it with `pdm run`");
  return { ...command, words: command.words.slice(0, at), defaultArguments: splitCommand(found[1] ?? "") };
}

interface ReadTask {
  lines: string[][];
  isList: boolean;
  details: TaskDetails;
}

function readTask(tasks: Tasks, name: string, task: DeclaredTask): ReadTask {
  const { written, format, file } = task;
  const details = { folder: dirname(file), takesArguments: true, defaultArguments: [], variables: [], envFile: "" };
  const fail = (problem: string, hint = ""): never => {
    throw new PyError(`${file}: the task "${name}" ${problem}`, hint);
  };
  const split = (line: unknown) => {
    const words =
      typeof line === "string" ? splitCommand(line) : fail("must be a command, or a list of commands and tasks");
    return words.length > 0 ? words : fail("has an empty command");
  };
  if (format === "pylaunch") {
    const lines = [written].flat().map(split);
    return { lines: lines.length > 0 ? lines : fail("is empty"), isList: Array.isArray(written), details };
  }
  const own = typeof written === "string" || Array.isArray(written) ? { cmd: written } : Object(written);
  const shared = format === "pdm" ? Object(tasks.get(SHARED)?.written) : {};
  const table = new Table({ ...shared, ...own, env: { ...shared.env, ...own.env } }, file, `${name}.`);
  const lines = table.has("composite")
    ? table.strings("composite").map(split)
    : table.has("call")
      ? [callCommand(table.string("call") ?? "")]
      : table.has("cmd")
        ? [Array.isArray(own.cmd) ? table.strings("cmd") : split(own.cmd)]
        : fail("needs a shell, which py does not use", `run it with: ${format} run ${name}`);
  return { lines, isList: table.has("composite"), details: { ...details, ...scriptOptions(table, details.folder) } };
}

/** `module:function`, or `module:function(arguments)`. */
function callCommand(call: string): string[] {
  const [module, target = ""] = call.split(/:(.*)/s);
  const expression = target.trim().endsWith(")") ? target.trim() : `${target.trim()}()`;
  return ["python", "-c", `import sys, ${module} as _module; sys.exit(_module.${expression})`];
}

function scriptOptions(table: Table, folder: string): Partial<TaskDetails> {
  const envFile = table.values.env_file;
  const named = typeof envFile === "string" ? envFile : table.table("env_file").string("override");
  return {
    folder: resolve(folder, table.string("working_dir") ?? ""),
    variables: Object.entries(table.table("env").values).map(([name, value]) => `${name}=${value}`),
    envFile: named ? resolve(folder, named) : "",
  };
}
