// The commands `python` and `python3`, which are the front under those names: links, or on Windows copies.
import { readFileSync, readlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { PyError } from "../base/error";
import { type Host, isFile, isWindows } from "../locate/host";
import { launcherMarker } from "../locate/installation";
import { commandsFolder } from "../locate/places";
import { linkAtomically, removeFile, rename, unique, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

export interface PythonCommand {
  path: string;
  /** The front that it is. */
  front: string;
  state: "absent" | "ours" | "foreign";
}

/** How a running copy's name ends once it has been moved aside. */
const RETIRED = ".pylaunch-old";

export function pythonCommands(host: Host): PythonCommand[] {
  const self = host.real(host.self);
  const fronts = isWindows(host)
    ? { "python.exe": "py.exe", "python3.exe": "py.exe", "pythonw.exe": "pyw.exe" }
    : { python: basename(self), python3: basename(self) };
  return Object.entries(fronts).map(([name, front]) => {
    const path = join(commandsFolder(host), name);
    const state = host.linkOwner(path) < 0 ? "absent" : isOurs(host, path) ? "ours" : "foreign";
    return { path, front: join(dirname(self), front), state };
  });
}

/** Other launchers are called `py` too, so a front is known by a text in it. A dead link led to a `py` that has moved. */
function isOurs(host: Host, path: string): boolean {
  const isFront = () => attempt(() => readFileSync(path).includes("PYLAUNCH_WRAPPERS"), false);
  if (isWindows(host)) return isFile(host, launcherMarker(path)) && isFront();
  const target = attempt(() => readlinkSync(path), "");
  if (host.stat(path).kind === "absent") return /(^|\/)py(\.js)?$/.test(target);
  return target !== "" && isFile(host, path) && isFront();
}

/** Fails where the commands cannot be made, so that this is known before a download. */
export function requirePythonCommands(host: Host): PythonCommand[] {
  const commands = pythonCommands(host);
  if (!commands.some(({ front }) => isFile(host, front)))
    throw new PyError(
      "--default needs py.exe, and this py runs under Node",
      "install py from a release's archive, wheel or npm tarball",
    );
  const foreign = commands.filter(({ state }) => state === "foreign").map(({ path }) => path);
  if (foreign.length > 0)
    throw new PyError(
      `py replaces no file that it did not put there: ${foreign.join(", ")}`,
      "move that away, or set PYLAUNCH_BIN_DIR to another folder",
    );
  return commands.filter(({ front }) => isFile(host, front));
}

export function addPythonCommand(host: Host, command: PythonCommand): void {
  const { path, front } = command;
  if (isWindows(host)) {
    removePythonCommand(host, command);
    writeAtomically(launcherMarker(path), front);
    writeAtomically(path, readFileSync(front));
  } else linkAtomically(path, front);
}

/** Windows lets a running program be renamed, but not deleted. A later call removes it. */
export function removePythonCommand(host: Host, { path }: PythonCommand): void {
  if (isWindows(host) && isFile(host, path)) rename(path, `${path}.${unique()}${RETIRED}`);
  removeFile(path);
  removeFile(launcherMarker(path));
  for (const name of host.list(dirname(path), "python").filter((each) => each.endsWith(RETIRED)))
    attempt(() => removeFile(join(dirname(path), name)), undefined);
}
