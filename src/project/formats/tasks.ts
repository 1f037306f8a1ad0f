// One task as it is written in [tool.pylaunch.tasks], in PDM's scripts or in a Pipfile, read into lines of words.
import { dirname, join, resolve } from "node:path";
import { PyError } from "../../base/error";
import type { TaskDetails } from "../../front/plan";
import { Table } from "../../standards/toml";
import type { DeclaredTask } from "../declaration";

/** What a task gives to the commands that it runs, and to those of the tasks that it calls. */
export interface TaskOptions extends Partial<Pick<TaskDetails, "folder" | "envFile" | "envFileOverrides">> {
  env: Record<string, unknown>;
}

export interface TaskLine extends Pick<TaskDetails, "takesArguments" | "defaultArguments"> {
  words: string[];
  /** The variables for this line alone. */
  env: Record<string, string>;
}

export interface ReadTask {
  lines: TaskLine[];
  /** Its lines may name other tasks. */
  isList: boolean;
  /** A line that fails does not stop the later ones. */
  keepsGoing: boolean;
  options: TaskOptions;
}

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

export function readTask(name: string, { written, format, file }: DeclaredTask): ReadTask {
  const fail = (problem: string): never => {
    const hint = format === "pylaunch" ? "" : `run it with: ${format} run ${name}`;
    throw new PyError(`${file}: the task "${name}" ${problem}`, hint);
  };
  const split = (line: unknown) =>
    typeof line === "string" ? splitCommand(line) : fail("must be a command, or a list of commands and tasks");
  const isPlain = typeof written === "string" || Array.isArray(written);
  const table = new Table(isPlain ? { cmd: written } : Object(written), file, `${name}.`);
  const task = READERS[format](table, { written, split, fail });
  if (task.lines.length === 0) fail("is empty");
  for (const [first] of task.lines.map(({ words }) => words)) {
    if (first === undefined) fail("has an empty command");
    if (format === "pdm" && first?.includes("${"))
      fail("has a variable in the name of its command, which py does not fill in");
  }
  return task;
}

interface Source {
  written: unknown;
  split(line: unknown): string[];
  fail(problem: string): never;
}

const READERS = { pylaunch: readOurs, pdm: readPdmScript, pipenv: readPipenvScript };

/** The user's arguments go to the last command. */
function inTurn(lines: string[][]): TaskLine[] {
  return lines.map((words, at) => ({ words, takesArguments: at === lines.length - 1, defaultArguments: [], env: {} }));
}

function readOurs(_table: Table, { written, split }: Source): ReadTask {
  const lines = inTurn([written].flat().map(split));
  return { lines, isList: Array.isArray(written), keepsGoing: false, options: { env: {} } };
}

/** A list is a sequence of commands. Each may start with `NAME=VALUE` words, and gets the variables of `.env`. */
function readPipenvScript(table: Table, { split }: Source): ReadTask {
  const commands = table.has("call") ? [callCommand(table)] : [table.values.cmd].flat().map(split);
  const lines = inTurn(commands).map((line) => {
    const start = line.words.findIndex((word, at) => !/^[A-Za-z_]\w*=/.test(word) || at === line.words.length - 1);
    const env = Object.fromEntries(line.words.slice(0, start).map((word) => word.split(/=(.*)/s)));
    return { ...line, words: line.words.slice(start), env };
  });
  const options = { env: {}, envFile: join(dirname(table.file), ".env"), envFileOverrides: true };
  return { lines, isList: false, keepsGoing: false, options };
}

/** The user's arguments go to each part of a composite, unless some have `{args}`. */
function readPdmScript(table: Table, source: Source): ReadTask {
  const isList = table.has("composite");
  const lines = pdmCommands(table, source).map((written) => {
    // biome-ignore lint/suspicious/noTemplateCurlyInString: the front fills this variable in
    const words = written.map((word) => word.replaceAll("{run_cwd}", "${PDM_RUN_CWD}").replaceAll("{pdm}", "pdm"));
    const at = words.findIndex((word) => word.includes("{args"));
    if (at < 0) return { words, takesArguments: false, defaultArguments: [], env: {} };
    const [, preset = ""] =
      /^\{args(?::([^{}]*))?\}$/.exec(words.slice(at).join(" ")) ??
      source.fail("has {args} before its end, where py cannot put arguments");
    return { words: words.slice(0, at), takesArguments: true, defaultArguments: splitCommand(preset), env: {} };
  });
  const isMarked = lines.some(({ takesArguments }) => takesArguments);
  return {
    lines: isMarked ? lines : lines.map((line) => ({ ...line, takesArguments: true })),
    isList,
    keepsGoing: table.boolean("keep_going") ?? false,
    options: pdmOptions(table),
  };
}

function pdmCommands(table: Table, { split, fail }: Source): string[][] {
  if (table.has("composite")) return table.strings("composite").map(split);
  if (table.has("call")) return [callCommand(table)];
  if (!table.has("cmd")) fail("needs a shell, which py does not use");
  return [Array.isArray(table.values.cmd) ? table.strings("cmd") : split(table.values.cmd)];
}

/** `module:function`, or `module:function(arguments)`. */
function callCommand(table: Table): string[] {
  const [module, target = ""] = (table.string("call") ?? "").split(/:(.*)/s);
  const expression = target.trim().endsWith(")") ? target.trim() : `${target.trim()}()`;
  return ["python", "-c", `import sys, ${module} as _module; sys.exit(_module.${expression})`];
}

/** Those of PDM's script `_`. */
export function sharedOptions({ written, file }: DeclaredTask): TaskOptions {
  return pdmOptions(new Table(Object(written), file, "_."));
}

function pdmOptions(table: Table): TaskOptions {
  const project = dirname(table.file);
  const envFileOverrides = typeof table.values.env_file !== "string";
  const envFile = envFileOverrides ? table.table("env_file").string("override") : table.string("env_file");
  const folder = table.string("working_dir");
  return {
    env: table.table("env").values,
    ...(envFile && { envFile: resolve(project, envFile), envFileOverrides }),
    ...(folder && { folder: resolve(project, folder) }),
  };
}
