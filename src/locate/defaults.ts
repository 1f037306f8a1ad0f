import { dirname, isAbsolute, join, resolve } from "node:path";
import { type IniEntry, parseIni } from "../base/ini";
import { meaningfulLines } from "../base/text";
import { findCommand, type Host, isWindows, SMALL_FILE } from "./host";
import { isLauncher } from "./installation";
import { pyenvVersions } from "./off-path";
import { globalPinFile, localAppData } from "./places";
import { anyPython, parseRequest, type Request, requireRequest } from "./request";
import { nearestFile } from "./trust";

export interface DefaultedRequest {
  request: Request;
  /** The variable or file that said so; "" if none did. */
  source: string;
}

/** A value of py.exe's `py.ini`: the user's file first, then the one beside the launcher. */
export function pyIniValue(host: Host, section: string, key: string): string {
  if (!isWindows(host)) return "";
  let entries: IniEntry[] = [];
  for (const folder of [localAppData(host), dirname(host.self), host.variable("SystemRoot")]) {
    if (folder !== "") entries = entries.concat(parseIni(host.read(join(folder, "py.ini"), SMALL_FILE), "="));
  }
  const found = entries.find((entry) => entry.section.toLowerCase() === section && entry.key.toLowerCase() === key);
  return found === undefined ? "" : found.value;
}

/** The version of `py pin --global`, or "". */
export function globalPin(host: Host): string {
  return versionFileEntries(host, globalPinFile(host)).at(0) ?? "";
}

/**
 * Rule 6: PY_PYTHON completes an empty request, and PY_PYTHON3 one for just `3`, also when PY_PYTHON made it. Where
 * they are not set, the global pin does.
 */
export function applyDefaults(host: Host, asked: Request): DefaultedRequest {
  const defaulted: DefaultedRequest = { request: asked, source: "" };
  for (let round = 0; round < 2; round++) {
    const { request } = defaulted;
    if (request.text !== "" && request.text !== `${request.major}`) break;
    const variable = `PY_PYTHON${request.text}`;
    const set = host.variable(variable);
    const configured = set || pyIniValue(host, "defaults", `python${request.text}`);
    const value = configured || globalPin(host);
    if (value === "" || (configured === "" && !value.startsWith(request.text))) break;
    defaulted.source = set !== "" ? variable : configured !== "" ? "py.ini" : globalPinFile(host);
    defaulted.request = requireRequest(value, defaulted.source);
  }
  return defaulted;
}

export function nearestVersionFile(host: Host, folder: string): string {
  return nearestFile(host, folder, [".python-version"]);
}

/** The entries of a `.python-version`, in order of preference. */
export function versionFileEntries(host: Host, file: string): string[] {
  const entries: string[] = [];
  for (const line of meaningfulLines(host.read(file, SMALL_FILE))) {
    const entry = (line.split("#").at(0) ?? "").trim();
    // People save the output of `python --version` there, or put the version in quotes.
    const plain = entry.replace(/^["']|["']$/g, "").replace(/[\t\u00a0]/g, " ");
    const joined = plain.replace(/^(c?python|pypy|graalpy) +(?=[\d<>=!~])/i, "$1");
    if (isAbsolute(plain) || /^[a-z]*[<>=!~]/i.test(joined)) entries.push(joined);
    else for (const word of joined.split(" ")) if (word !== "") entries.push(word);
  }
  // Beside a version, the bare word would stand for any Python, and so hide it.
  const others = entries.filter((entry) => entry.toLowerCase() !== "python");
  return others.length > 0 ? others : entries;
}

/** One for each entry of a `.python-version` that means nothing here. */
export function versionFileWarnings(host: Host, file: string): string[] {
  if (file === "") return [];
  if (host.stat(file).size > 4 && host.read(file, SMALL_FILE) === "")
    return [`${file} cannot be read, so it is ignored`];
  const isUnderstood = (entry: string): boolean =>
    entry === "system" || parseRequest(entry) !== undefined || namedInterpreter(host, entry, dirname(file)) !== "";
  return versionFileEntries(host, file)
    .filter((entry) => !isUnderstood(entry))
    .slice(0, 5)
    .map(
      (entry) =>
        `${file}: ${JSON.stringify(entry.slice(0, 80))} is neither a Python version nor an installed environment, so it is ignored`,
    );
}

/** The interpreter for an entry that is a path, or pyenv's name for an environment or distribution; else "". */
export function namedInterpreter(host: Host, entry: string, folder: string): string {
  const path = entry.includes("/") || entry.includes("\\") ? resolve(folder, entry) : join(pyenvVersions(host), entry);
  const python = host.stat(path).kind === "file" ? path : interpreterIn(host, path);
  return python === "" || isLauncher(host, python) ? "" : python;
}

/** The interpreter of a venv or an installation, given its folder; "" if there is none. */
export function interpreterIn(host: Host, prefix: string): string {
  const folders = [join(prefix, isWindows(host) ? "Scripts" : "bin"), prefix];
  return findCommand(host, "python", folders) || findCommand(host, "python3", folders);
}

/** `system` is pyenv's word for the Python that PATH gives without it. */
export function entryRequest(entry: string, file: string): Request {
  return entry === "system" ? anyPython() : requireRequest(entry, file);
}
