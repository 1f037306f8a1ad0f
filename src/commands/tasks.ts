// `py run NAME` for a task, and `py run --list`.
import { dirname, resolve } from "node:path";
import { PyError } from "../base/error";
import { commandsIn, moduleCommands } from "../front/commands";
import type { Situation } from "../front/situation";
import { findCommand, folderList, type Host, systemProgram } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { isRunnableModule } from "../locate/project-shape";
import { parseShebang } from "../locate/shebang";
import { readProjectIn } from "../project/project";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import { formatTable, print, printable } from "../system/reporter";
import type { RunEnvironment } from "../workflows/run/overlay";
import { describeTask, expandTask, type TaskCommand, type Tasks, taskNamed } from "../workflows/run/tasks";
import type { Project } from "../workflows/venv/project";
import type { Run } from "./command";
import { projectFolder } from "./environment-options";
import { commandStart, pythonStart } from "./run-start";
import type { Start } from "./start";

function tasksOf(context: Context, projectFile: string): Tasks {
  return (projectFile && readProjectIn(context, dirname(projectFile))?.tasks) || new Map();
}

export const listTasks: Run = async (context, _args, flags) => {
  const { host, ui } = context;
  const project = nearestProject(host, projectFolder(host, flags));
  if (!project) throw new PyError("there is no project here, and so no tasks", "`py init` starts a project");
  const tasks = tasksOf(context, project);
  const listed = [...tasks].filter(([name]) => taskNamed(tasks, name));
  if (listed.length === 0) return ui.note("The project has no tasks; they go into [tool.pylaunch.tasks]");
  print(formatTable(listed.map(([name, task]) => [name, describeTask(task)].map(printable))));
};

export interface FoundTask {
  /** All that it may start. */
  commands: string[];
  /** Nothing if its name turns out to mean a command of the environment. */
  plan(environment: RunEnvironment): Promise<Start[] | undefined>;
}

/** The task of that name in the project around a run. */
export function findTask(
  context: Context,
  name: string,
  project: Project,
  situation: Situation,
): FoundTask | undefined {
  const tasks = (project.kind === "project" && project.declaration?.tasks) || tasksOf(context, situation.project);
  const task = taskNamed(tasks, name);
  if (!task) return undefined;
  // Whether a word is a command or another task shows only in the environment. A task that cannot run may not be meant.
  const lines = [true, false].flatMap((isCommand) => attempt(() => expandTask(tasks, name, () => isCommand), []));
  const commands = lines.flatMap(({ words: [first = "", ...rest] }) =>
    first === "-m" ? moduleCommands(rest) : FILE_NAME.test(first) ? [] : commandsIn([first, ...rest]),
  );
  const plan = async (environment: RunEnvironment) => {
    const host = context.inputs.watchedHost();
    const { layouts } = pythonStart(context, environment, []);
    const folders = layouts.map(({ scripts }) => scripts);
    const isCommand = (word: string) => findCommand(host, word, folders) !== "" || isUsersCommand(host, word);
    const modules = [dirname(task.file), ...layouts.map(({ sitePackages }) => sitePackages)];
    if (
      task.format !== "pylaunch" &&
      (isCommand(name) || modules.some((folder) => isRunnableModule(host, folder, name)))
    )
      return undefined;
    const starts: Start[] = [];
    for (const command of expandTask(tasks, name, isCommand))
      starts.push(await planCommand(context, name, command, environment));
    return starts;
  };
  return { commands: [...new Set(commands)], plan };
}

/** The system's own `test`, `install` and `fmt` are not what a project means by those names. */
function isUsersCommand(host: Host, name: string): boolean {
  const found = findCommand(host, name, folderList(host, "PATH"));
  const systemFolders = ["/bin", "/usr/bin", "/sbin", "/usr/sbin", systemProgram(host, "")];
  return (
    found !== "" && !systemFolders.some((folder) => folder.toLowerCase() === dirname(host.real(found)).toLowerCase())
  );
}

const FILE_NAME = /[/\\]|\.py[wz]?$/;
const SHELL_SYNTAX = /^(&&|\|\|?|>>?|<|;|\w+=.*)$/;

async function planCommand(
  context: Context,
  name: string,
  { words, ...task }: TaskCommand,
  environment: RunEnvironment,
): Promise<Start> {
  const { host, ui, inputs } = context;
  const [first = "", ...rest] = words;
  const syntax = words.find((word, at) => SHELL_SYNTAX.test(word) && (at === 0 || !word.includes("=")));
  if (syntax)
    ui.warn(`the task "${name}" runs without a shell, so ${syntax} is an ordinary word; a list runs several commands`);
  if (!FILE_NAME.test(first) && first !== "-m") {
    const start = await commandStart(context, environment, first);
    const isLocal = start.program === first && isRunnableModule(inputs.watchedHost(), task.folder, first);
    const own = isLocal ? { program: start.layouts[0]?.python ?? first, args: ["-m", first] } : start;
    return { ...start, program: own.program, args: [...own.args, ...rest], task };
  }
  const start = pythonStart(context, environment, []);
  if (first === "-m") return { ...start, args: words, task };
  const path = resolve(task.folder, first);
  // An earlier command of the task may make the file, so it need not be there yet.
  const isProgram = !/\.py[wz]?$/.test(first) && inputs.witness("kind", path) !== "folder";
  const isPython = !isProgram || parseShebang(host.read(path, 1024))?.isPython;
  return isPython ? { ...start, args: words, task } : { ...start, program: path, args: rest, task };
}
