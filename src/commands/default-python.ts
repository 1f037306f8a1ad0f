// What `--default` adds to `py install`, and `py uninstall --default` takes away.
import { basename, dirname } from "node:path";
import {
  addPythonCommand,
  type PythonCommand,
  pythonCommands,
  removePythonCommand,
} from "../interpreters/python-commands";
import { globalPin } from "../locate/defaults";
import { findCommand, folderList } from "../locate/host";
import { isLauncher } from "../locate/installation";
import { commandsFolder, globalPinFile } from "../locate/places";
import { isVenv } from "../locate/venv";
import type { Context } from "../system/context";
import { removeFile, writeAtomically } from "../system/files";
import { pathAdvice, warnIfOffPath } from "../tools/path-advice";

const namesOf = (commands: PythonCommand[]) => commands.map(({ path }) => basename(path)).join(", ");

export function addDefault(context: Context, commands: PythonCommand[], version: string | undefined): void {
  const { host, ui } = context;
  const folder = commandsFolder(host);
  for (const command of commands) addPythonCommand(host, command);
  ui.note(`Added to ${folder}: ${namesOf(commands)}; \`py uninstall --default\` undoes this`);
  if (version) setGlobalPin(context, version);
  if (warnIfOffPath(context)) return;
  // An activated venv's Python is the one that ours would start.
  const folders = folderList(host, "PATH").filter((each) => !isVenv(host, dirname(each)));
  const earlier = commands
    .map(({ path }) => findCommand(host, basename(path), folders))
    .find((path) => path !== "" && !isLauncher(host, path));
  if (earlier) ui.warn(`${earlier} comes before ${folder} on PATH; ${pathAdvice(host, folder)}`);
}

export function removeDefault(context: Context): void {
  const { host, ui } = context;
  const ours = pythonCommands(host).filter(({ state }) => state === "ours");
  for (const command of ours) removePythonCommand(host, command);
  if (ours.length > 0) {
    ui.note(`Removed from ${commandsFolder(host)}: ${namesOf(ours)}`);
    removeGlobalPin(context);
  } else ui.note(`${commandsFolder(host)} has no python that py put there`);
}

export function setGlobalPin({ host, ui }: Context, version: string): void {
  writeAtomically(globalPinFile(host), `${version}\n`);
  ui.note(`Pinned ${version} for wherever no venv or .python-version decides`);
  if (host.variable("PY_PYTHON") !== "") ui.warn(`PY_PYTHON is ${host.variable("PY_PYTHON")}, and comes first`);
}

/** False if there was none. */
export function removeGlobalPin({ host, ui }: Context): boolean {
  const version = globalPin(host);
  removeFile(globalPinFile(host));
  if (version !== "") ui.note(`Removed the global pin, ${version}`);
  return version !== "";
}
