// `py run NAME` for a task, and `py run --list`.
import { dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { findCommand, folderList, type Host, isFile, systemProgram } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { parseShebang } from "../locate/shebang";
import { readProjectIn } from "../project/project";
import type { Context } from "../system/context";
import { formatTable, print, printable } from "../system/reporter";
import { describeTask, expandTask, type TaskCommand, type Tasks, taskNamed } from "../workflows/run/tasks";
import type { Run } from "./command";
import { projectFolder } from "./environment-options";
import type { Start } from "./start";

/** Decides what an invocation starts, in the project's environment. */
export type Decide = (invocation: Invocation) => Promise<Start>;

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

/** The commands of the task that the invocation names; nothing if it names none. */
export async function planTask(
  context: Context,
  invocation: Invocation,
  situation: Situation,
  decide: Decide,
): Promise<Start[] | undefined> {
  const { target } = invocation;
  const tasks = tasksOf(context, situation.project);
  const task = taskNamed(tasks, target);
  if (!task) return undefined;
  const host = context.inputs.watchedHost();
  const { layouts } = await decide({ ...invocation, kind: "interpreter", target: "" });
  const folders = layouts.map(({ scripts }) => scripts);
  const isCommand = (name: string) => findCommand(host, name, folders) !== "" || isUsersCommand(host, name);
  const modules = [dirname(task.file), ...layouts.map(({ sitePackages }) => sitePackages)];
  if (task.format !== "pylaunch" && (isCommand(target) || modules.some((folder) => hasModule(host, folder, target))))
    return undefined;
  const starts: Start[] = [];
  for (const command of expandTask(tasks, target, isCommand))
    starts.push(await planCommand(context, invocation, command, decide));
  return starts;
}

/** The system's own `test`, `install` and `fmt` are not what a project means by those names. */
function isUsersCommand(host: Host, name: string): boolean {
  const found = findCommand(host, name, folderList(host, "PATH"));
  const systemFolders = ["/bin", "/usr/bin", "/sbin", "/usr/sbin", systemProgram(host, "")];
  return (
    found !== "" && !systemFolders.some((folder) => folder.toLowerCase() === dirname(host.real(found)).toLowerCase())
  );
}

function hasModule(host: Host, folder: string, name: string): boolean {
  return isFile(host, join(folder, `${name}.py`)) || isFile(host, join(folder, name, "__main__.py"));
}

const SHELL_SYNTAX = /^(&&|\|\|?|>>?|<|;|\w+=.*)$/;

async function planCommand(
  { host, ui, inputs }: Context,
  { options, target: name }: Invocation,
  { words, ...task }: TaskCommand,
  decide: Decide,
): Promise<Start> {
  const [first = "", ...rest] = words;
  const syntax = words.find((word, at) => SHELL_SYNTAX.test(word) && (at === 0 || !word.includes("=")));
  if (syntax)
    ui.warn(`the task "${name}" runs without a shell, so ${syntax} is an ordinary word; a list runs several commands`);
  const isFileName = /[/\\]|\.py[wz]?$/.test(first);
  if (!isFileName && first !== "-m") {
    const start = await decide({ command: "run", options, kind: "name", target: first, path: "" });
    const isLocal = start.program === first && hasModule(inputs.watchedHost(), task.folder, first);
    const own = isLocal ? { program: start.layouts[0]?.python ?? first, args: ["-m", first] } : start;
    return { ...start, program: own.program, args: [...own.args, ...rest], task };
  }
  const start = await decide({ command: "run", options, kind: "interpreter", target: "", path: "" });
  if (first === "-m") return { ...start, args: words, task };
  const path = resolve(task.folder, first);
  // An earlier command of the task may make the file, so it need not be there yet.
  const isProgram = !/\.py[wz]?$/.test(first) && inputs.witness("kind", path) !== "folder";
  const isPython = !isProgram || parseShebang(host.read(path, 1024))?.isPython;
  return isPython ? { ...start, args: words, task } : { ...start, program: path, args: rest, task };
}
