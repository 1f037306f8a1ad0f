import { basename, dirname, join } from "node:path";
import { type FoundPython, fromExecutableName, setVersion } from "./found-python";
import { findCommand, folderList, type Host, isBatchFile, isFile, isSameFile, isWindows, SMALL_FILE } from "./host";
import { commandName } from "./sources";

/** Why the file cannot be started as a Python; "" if it can. */
export function unusable(host: Host, path: string): string {
  const entry = host.stat(path);
  if (entry.kind === "absent") return "it is missing, or a dead link";
  if (entry.kind !== "file") return "it is not a file";
  if (!entry.executable) return "it is not executable";
  if (isLauncher(host, path)) return "it is py itself";
  if (entry.size < 512) {
    const text = host.read(path, 512);
    if (text.includes("py") && /(^|[\s/"'])py["']?\s+["%]?[$%]?[@*]/.test(text)) return "it only calls py";
    const called = text.match(/(?:^|\s)(python3?)(?:\s+-\w+)*\s+["%]?[$%]?[@*]/);
    const command = called === null ? "" : findCommand(host, called[1] ?? "", folderList(host, "PATH"));
    if (command !== "" && isLauncher(host, command)) return "it only calls py";
  }
  return "";
}

/** On Windows `python.exe` is a copy of the front. This file beside it says so, and holds the path of the original. */
export function launcherMarker(command: string): string {
  return `${command}.pylaunch`;
}

/** Whether the file is `py` under any name. */
export function isLauncher(host: Host, path: string): boolean {
  if (["py", "py.js", "py.exe"].includes(basename(host.real(path)))) return true;
  return isSameFile(host.stat(path), host.stat(host.self)) || (isWindows(host) && isFile(host, launcherMarker(path)));
}

/** The name by which a path to the front stands for Python, such as `python3`; "" if it is any other name. */
export function pythonCommandName(host: Host, path: string): string {
  const name = commandName(host, basename(path));
  return name === "python" || name === "python3" || name === "pythonw" ? name : "";
}

export function prefixOf(host: Host, executable: string): string {
  const folder = dirname(executable);
  return isWindows(host) && basename(folder).toLowerCase() !== "scripts" ? folder : dirname(folder);
}

/** Completes a name like `python3` from the file that it leads to, or from the standard library beside that. */
export function learnMinor(host: Host, python: FoundPython): void {
  const real = host.real(python.path);
  const prefix = prefixOf(host, real);
  let named = fromExecutableName(commandName(host, basename(real)), real, "");
  if (named === undefined) return;
  if (named.minor < 0 && isWindows(host)) {
    const library = host.list(prefix, "python").find((name) => /^python\d\d+t?\.dll$/i.test(name));
    if (library === undefined) return;
    named = fromExecutableName(`python${library.charAt(6)}.${library.slice(7, library.length - 4)}`, real, "");
  } else if (named.minor < 0 && !isScript(host, real)) {
    const lib = join(prefix, "lib");
    const libraries = host
      .list(lib, "py")
      .filter((name) => name.includes(".") && isFile(host, join(lib, name, "os.py")));
    if (libraries.length === 1) named = fromExecutableName(libraries.join(""), real, "");
  }
  if (named === undefined || (python.major >= 0 && python.major !== named.major)) return;
  if (python.implementation === "cpython") python.implementation = named.implementation;
  python.major = named.major;
  python.minor = named.minor;
  python.freeThreaded = python.freeThreaded || named.freeThreaded;
}

/** A wrapper or shim: what it starts cannot be told from the files around it. */
export function isScript(host: Host, path: string): boolean {
  return isBatchFile(host, path) || host.read(path, 2) === "#!";
}

/** A free-threaded installation also has a `python3.13`, which is the same file as its `python3.13t`. */
export function learnThreading(host: Host, python: FoundPython): void {
  if (python.freeThreaded || python.major !== 3 || python.minor < 13) return;
  const real = host.real(python.path);
  const twin = join(dirname(real), `python3.${python.minor}t`);
  const lib = join(prefixOf(host, real), "lib", `python3.${python.minor}`);
  python.freeThreaded = isSameFile(host.stat(real), host.stat(twin)) && isFile(host, `${lib}t/os.py`);
}

/** Fills in the patch number and pre-release from `build-details.json` (PEP 739), else from the C headers. */
export function learnRelease(host: Host, python: FoundPython): void {
  if (python.patch >= 0 || python.minor < 0) return;
  const prefix = prefixOf(host, host.real(python.path));
  const series = `${python.major}.${python.minor}`;
  const folder = `python${series}${python.freeThreaded ? "t" : ""}`;
  const details = isWindows(host)
    ? [join(prefix, "Lib")]
    : [join(prefix, "lib", folder), join(prefix, "lib64", folder)];
  let version = "";
  for (const library of details) {
    if (version === "") version = versionInBuildDetails(host.read(join(library, "build-details.json"), SMALL_FILE));
  }
  if (version === "") {
    const header = host.read(join(prefix, "include", isWindows(host) ? "" : folder, "patchlevel.h"), SMALL_FILE);
    const at = header.indexOf("#define PY_VERSION ");
    version =
      at < 0
        ? ""
        : (
            header
              .slice(at, at + 80)
              .split('"')
              .at(1) ?? ""
          )
            .split("+")
            .join("");
  }
  if (version.startsWith(`${series}.`)) setVersion(python, version);
}

interface BuildDetails {
  language: { version_info: { major: number; minor: number; micro: number; releaselevel: string; serial: number } };
}

function versionInBuildDetails(text: string): string {
  if (text === "") return "";
  try {
    const { major, minor, micro, releaselevel, serial } = (JSON.parse(text) as BuildDetails).language.version_info;
    const stage = releaselevel === "candidate" ? "rc" : releaselevel.charAt(0);
    return `${major}.${minor}.${micro}${releaselevel === "final" ? "" : `${stage}${serial}`}`;
  } catch {
    return "";
  }
}
