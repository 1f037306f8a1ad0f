// The Pythons that `py` installed, and the links and registry entries that lead to them.

import { lstatSync, unlinkSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { type FoundPython, minorLabel } from "../locate/found-python";
import { type Host, isWindows } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { commandsFolder, dataPath } from "../locate/places";
import { managed } from "../locate/sources";
import { linkAtomically, linksInto } from "../system/files";
import { attempt } from "../system/node-host";
import { reg } from "../system/registry-export";
import { addLinkFollower } from "./relocate";

const REGISTRY_KEY = "HKEY_CURRENT_USER\\Software\\Python\\pylaunch";

export function fullVersion({ major, minor, patch, pre, freeThreaded }: FoundPython): string {
  return `${major}.${minor}.${patch}${pre}${freeThreaded ? "t" : ""}`;
}

/** The executable's path through the link of its minor version, such as `3.13`, which follows patch upgrades. */
function throughLink(host: Host, python: FoundPython): string {
  return join(dataPath(host, "pythons"), minorLabel(python), relative(prefixOf(host, python.path), python.path));
}

/**
 * The path that a venv should record for a real executable. Patch upgrades remove the folders of managed Pythons and
 * of Homebrew's, so for those it is the path through a link that stays.
 */
export function lastingPath(host: Host, real: string): string {
  const python = managed(host).find(({ path }) => host.real(path) === real);
  const cellar = /^(.*)\/Cellar\/([^/]+)\/[^/]+\/(.*)$/.exec(real);
  const lasting = python
    ? throughLink(host, python)
    : cellar
      ? join(cellar[1] ?? "", "opt", cellar[2] ?? "", cellar[3] ?? "")
      : real;
  return host.real(lasting) === real ? lasting : real;
}

export function commandOf(host: Host, python: FoundPython): string {
  return join(commandsFolder(host), `python${minorLabel(python)}`);
}

function isOurCommand(host: Host, path: string): boolean {
  return linksInto(path, dataPath(host, "pythons"));
}

function prepareForLinks(host: Host, python: FoundPython): void {
  if (!isWindows(host)) addLinkFollower(join(prefixOf(host, python.path), "lib", `python${minorLabel(python)}`));
}

/** Points a minor version's link at its newest installed patch, or removes what led there when none is left. */
export function updateLinks(host: Host, changed: FoundPython): void {
  const label = minorLabel(changed);
  const same = managed(host).filter((python) => minorLabel(python) === label);
  const newest = same.find((python) => python.pre === "") ?? same[0];
  const link = join(dataPath(host, "pythons"), label);
  if (newest) prepareForLinks(host, newest);
  if (newest) linkAtomically(link, relative(dirname(link), prefixOf(host, newest.path)));
  else attempt(() => unlinkSync(link), undefined);
  if (!newest && isOurCommand(host, commandOf(host, changed))) unlinkSync(commandOf(host, changed));
  if (!isWindows(host)) return;
  if (newest) register(host, newest);
  else reg(host, ["delete", `${REGISTRY_KEY}\\${label}`, "/f"]);
}

/** Enters a Python in the registry under its minor version (PEP 514), where editors and py.exe look. */
function register(host: Host, python: FoundPython): void {
  const key = `${REGISTRY_KEY}\\${minorLabel(python)}`;
  const set = (path: string, name: string, value: string) =>
    reg(host, ["add", path, ...(name ? ["/v", name] : ["/ve"]), "/d", value, "/f"]);
  const prefix = prefixOf(host, python.path);
  set(REGISTRY_KEY, "DisplayName", "pylaunch");
  set(key, "DisplayName", `Python ${fullVersion(python)}`);
  set(key, "Version", fullVersion(python).replace(/t$/, ""));
  set(key, "SysVersion", `${python.major}.${python.minor}`);
  set(key, "SysArchitecture", process.arch === "ia32" ? "32bit" : "64bit");
  set(`${key}\\InstallPath`, "", prefix);
  set(`${key}\\InstallPath`, "ExecutablePath", python.path);
  set(`${key}\\InstallPath`, "WindowedExecutablePath", join(prefix, "pythonw.exe"));
}

/** Links `pythonX.Y` into the commands folder. False if another file has that name. */
export function exposeCommand(host: Host, python: FoundPython): boolean {
  const command = commandOf(host, python);
  if (lstatSync(command, { throwIfNoEntry: false }) && !isOurCommand(host, command)) return false;
  prepareForLinks(host, python);
  linkAtomically(command, throughLink(host, python));
  return true;
}
