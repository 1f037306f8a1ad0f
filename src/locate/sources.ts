import { basename, dirname, join } from "node:path";
import { meaningfulLines } from "../base/text";
import { type FoundPython, fromExecutableName, setVersion, unknownPython } from "./found-python";
import { commandSuffixes, folderList, type Host, isFile, isWindows, SMALL_FILE } from "./host";
import { dataPath } from "./places";

/** The interpreters in one folder, by name. With `others`, also those called `pypy…` and `graalpy…`. */
export function inFolder(host: Host, folder: string, via: string, others: boolean): FoundPython[] {
  let names = host.list(folder, "python");
  if (others) names = names.concat(host.list(folder, "pypy"), host.list(folder, "graalpy"));
  const found: FoundPython[] = [];
  for (const name of names) {
    const python = fromExecutableName(commandName(host, name), join(folder, name), via);
    if (python !== undefined) found.push(python);
  }
  // The fullest name first, so that python3.12 stands for python3 and python.
  return found.sort((a, b) => b.minor - a.minor || b.major - a.major);
}

/** A file's name as a command: on Windows without its suffix, and "" if it has none that runs. */
export function commandName(host: Host, file: string): string {
  if (!isWindows(host)) return file;
  const name = file.toLowerCase();
  const suffix = commandSuffixes(host).find((known) => name.endsWith(known));
  return suffix === undefined ? "" : name.slice(0, name.length - suffix.length);
}

/** The interpreters of one installation, given its prefix. */
export function inPrefix(host: Host, prefix: string, via: string, others: boolean): FoundPython[] {
  return inFolder(host, isWindows(host) ? prefix : join(prefix, "bin"), via, others);
}

/**
 * The installations under a version manager's folder, newest first, but those in `active` before the rest. A folder
 * named as a plain version is taken at its word, which spares reading it.
 */
export function inVersionsFolder(
  host: Host,
  folder: string,
  via: string,
  others: boolean,
  active: string[],
): FoundPython[] {
  const preferred: FoundPython[] = [];
  const rest: FoundPython[] = [];
  for (const name of host.list(folder, "").sort()) {
    const prefix = join(folder, name);
    const into = active.includes(name) ? preferred : rest;
    const named = unknownPython("", via);
    if (!isWindows(host) && setVersion(named, name)) {
      named.path = `${prefix}/bin/python${named.major}.${named.minor}`;
      if (isFile(host, named.path)) {
        into.push(named);
        continue;
      }
    }
    // pyenv-virtualenv keeps venvs among the versions.
    if (name.startsWith(".") || isFile(host, join(prefix, "pyvenv.cfg"))) continue;
    for (const python of inPrefix(host, prefix, via, others)) {
      if (name.endsWith("-dev")) python.pre = "dev";
      if (/\dt(-dev)?$|\+freethreaded/.test(name)) python.freeThreaded = true;
      const version = name.match(/^(?:cpython-|pypy-)?(\d+\.\d+\.\d+(?:(?:a|b|rc)\d+)?)/);
      if (version !== null) setVersion(python, version[1] ?? "");
      into.push(python);
    }
  }
  return preferred.concat(rest.sort((a, b) => b.patch - a.patch));
}

/** The real interpreters behind a folder of pyenv, asdf or mise shims; nothing if it is another folder. */
function behindShims(host: Host, folder: string, others: boolean): FoundPython[] | undefined {
  if (basename(folder) !== "shims") return undefined;
  const root = dirname(folder);
  if (host.stat(join(root, "versions")).kind === "folder") {
    const named = host.variable("PYENV_VERSION");
    const active = named !== "" ? named.split(":") : meaningfulLines(host.read(join(root, "version"), SMALL_FILE));
    return inVersionsFolder(host, join(root, "versions"), "pyenv", others, active);
  }
  if (host.stat(join(root, "installs")).kind !== "folder") return undefined;
  return inVersionsFolder(host, join(root, "installs", "python"), root.includes("mise") ? "mise" : "asdf", others, []);
}

/** Folders whose `python` may be a stub that offers to install one, and what to search in their place. */
export function withoutStubs(host: Host, folder: string): string[] {
  if (host.platform === "darwin" && folder === "/usr/bin") {
    return ["/Library/Developer/CommandLineTools/usr/bin", "/Applications/Xcode.app/Contents/Developer/usr/bin"];
  }
  // Real Store installations have folders of their own below this one, and count among the registered Pythons.
  return isWindows(host) && basename(folder).toLowerCase() === "windowsapps" ? [] : [folder];
}

export function onPath(host: Host, others: boolean, skipShims: boolean): FoundPython[] {
  let found: FoundPython[] = [];
  const seen: string[] = [];
  for (const listed of folderList(host, "PATH")) {
    for (const folder of withoutStubs(host, listed)) {
      const entry = host.stat(folder);
      // /bin is often /usr/bin again, and reading that is most of a search's time.
      const identity = entry.inode === 0 ? folder : `${entry.device}:${entry.inode}`;
      if (entry.kind !== "folder" || seen.includes(identity)) continue;
      seen.push(identity);
      const behind = behindShims(host, folder, others);
      if (behind !== undefined && skipShims) continue;
      const here = behind ?? inFolder(host, folder, "$PATH", others);
      host.trace(`searched ${folder}${behind === undefined ? "" : " (through its shims)"}: ${here.length} found`);
      found = found.concat(here);
    }
  }
  return found;
}

/** The folder name of a Python that `py install` put in place: `cpython-3.13.1`, `cpython-3.14.0rc1t`. */
export function managedPython(host: Host, name: string): FoundPython | undefined {
  const python = unknownPython("", "managed");
  python.freeThreaded = name.endsWith("t");
  const version = name.slice("cpython-".length, python.freeThreaded ? name.length - 1 : name.length);
  if (!name.startsWith("cpython-") || !setVersion(python, version)) return undefined;
  const executable = `python${python.major}.${python.minor}${python.freeThreaded ? "t" : ""}`;
  const prefix = join(dataPath(host, "pythons"), name);
  python.path = isWindows(host) ? join(prefix, "python.exe") : join(prefix, "bin", executable);
  return python;
}

export function managed(host: Host): FoundPython[] {
  const found: FoundPython[] = [];
  for (const name of host.list(dataPath(host, "pythons"), "cpython-")) {
    const python = managedPython(host, name);
    if (python !== undefined) found.push(python);
  }
  // A final release follows its pre-releases.
  const stage = (python: FoundPython): string => python.pre || "z";
  return found.sort((a, b) => b.patch - a.patch || (stage(a) < stage(b) ? 1 : -1));
}
