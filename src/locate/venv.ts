import { basename, delimiter, dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { digits, fromExecutableName } from "./found-python";
import { type Host, isFile, isWindows, SMALL_FILE, upward } from "./host";
import { distrust, isTrusted, needsConsent } from "./trust";

export interface FoundVenv {
  prefix: string;
  /** What the search came upon: the venv itself, or the `.venv` file that points to it. */
  marker: string;
}

export function venvScripts(host: Host, prefix: string): string {
  return join(prefix, isWindows(host) ? "Scripts" : "bin");
}

export function venvPython(host: Host, prefix: string): string {
  return join(venvScripts(host, prefix), isWindows(host) ? "python.exe" : "python");
}

export function isVenv(host: Host, prefix: string): boolean {
  return isFile(host, join(prefix, "pyvenv.cfg"));
}

/** The keys of `pyvenv.cfg`, read as `site` reads them. */
export function venvSettings(host: Host, prefix: string): Map<string, string> {
  const settings = new Map<string, string>();
  for (const line of host.read(join(prefix, "pyvenv.cfg"), SMALL_FILE).split("\n")) {
    const at = line.indexOf("=");
    if (at > 0) settings.set(line.slice(0, at).trim().toLowerCase(), line.slice(at + 1).trim());
  }
  return settings;
}

/** venv writes `version`; virtualenv and uv write `version_info`. */
export function venvVersion(settings: Map<string, string>): string {
  const written = settings.get("version") ?? settings.get("version_info") ?? "";
  return digits(written.charAt(0)) < 0 ? "" : written.split(".").slice(0, 3).join(".");
}

/** What is wrong with a venv; "" if nothing that files can tell. */
export function venvProblem(host: Host, prefix: string): string {
  if (host.stat(prefix).kind === "file") return "it is a file";
  if (host.stat(prefix).kind !== "folder")
    return host.linkOwner(prefix) < 0 ? "it does not exist" : "it is a link to a venv that is gone";
  const python = venvPython(host, prefix);
  const settings = venvSettings(host, prefix);
  const home = settings.get("home") ?? "";
  const baseIsGone = `the Python that it was made from${home === "" ? "" : ` (in ${home})`} is gone`;
  if (!isFile(host, python)) {
    if (host.linkOwner(python) >= 0) return baseIsGone;
    const others = isWindows(host) ? join(prefix, "bin", "python") : join(prefix, "Scripts", "python.exe");
    if (host.linkOwner(others) < 0) return `it has no ${python}`;
    return `it was made on ${isWindows(host) ? "Linux or macOS" : "Windows"}`;
  }
  if (isWindows(host)) return home === "" || host.stat(home).kind === "folder" ? "" : baseIsGone;
  const base = fromExecutableName(basename(host.real(python)), python, "");
  const madeFor = venvVersion(settings).split(".").slice(0, 2).join(".");
  if (base === undefined || base.minor < 0 || madeFor === "" || madeFor === `${base.major}.${base.minor}`) return "";
  return `it was made for Python ${madeFor}, but its base is now Python ${base.major}.${base.minor}`;
}

/** The same for a folder that someone named as a venv, which must also have a `pyvenv.cfg`. */
export function namedVenvProblem(host: Host, prefix: string): string {
  return venvProblem(host, prefix) || (isVenv(host, prefix) ? "" : "it has no pyvenv.cfg");
}

/** The venv that a folder is, or that a `.venv` file names on its first line. */
export function followMarker(host: Host, marker: string): string {
  if (!isFile(host, marker)) return marker;
  const target = (host.read(marker, SMALL_FILE).split("\n").at(0) ?? "").trim();
  return target === "" ? marker : resolve(dirname(marker), target);
}

function venvNames(host: Host): string[] {
  const listed = host.variable("PYLAUNCH_VENV_NAMES").split(delimiter).join(",").split(",");
  const names = listed.map((name) => name.trim()).filter((name) => name !== "");
  return names.length > 0 ? names : [".venv", "venv", ".virtualenv"];
}

/** The venvs directly in a folder, in the order of their names. Broken and untrusted ones count. */
export function venvsIn(host: Host, folder: string, firstOnly: boolean): FoundVenv[] {
  const found: FoundVenv[] = [];
  for (const name of venvNames(host)) {
    const marker = join(folder, name);
    const kind = host.stat(marker).kind;
    if (kind === "folder" && !isVenv(host, marker)) {
      host.trace(`passed over ${marker}: it has no pyvenv.cfg`);
    } else if (kind === "folder") {
      found.push({ prefix: marker, marker });
    } else if (name === ".venv" && (kind === "file" || (kind === "absent" && host.linkOwner(marker) >= 0))) {
      const prefix = followMarker(host, marker);
      if (kind === "file" && prefix === marker) host.trace(`passed over ${marker}: the file is empty`);
      else found.push({ prefix, marker });
    }
    if (firstOnly && found.length > 0) break;
  }
  return found;
}

/** Every venv from the working folder upward, nearest first. */
export function venvsUpward(host: Host): FoundVenv[] {
  return upward(host.cwd).flatMap((folder) => venvsIn(host, folder, false));
}

export function nearestVenv(host: Host, folder: string): FoundVenv | undefined {
  for (const parent of upward(folder)) {
    const found = venvsIn(host, parent, true).at(0);
    if (found !== undefined) return found;
  }
  host.trace(`no venv from ${folder} upward`);
  return undefined;
}

/** The part of a found venv that another user owns, or "". */
function untrustedPart(host: Host, venv: FoundVenv): string {
  const parts = [venv.marker, venv.prefix, join(venv.prefix, "pyvenv.cfg"), venvScripts(host, venv.prefix)];
  return parts.find((path) => !isTrusted(host, path)) ?? "";
}

export const TRACKED = "git tracks it, and it is not trusted yet";

/** Why a found venv must not be run; "" if it may. */
export function foundVenvProblem(host: Host, venv: FoundVenv): string {
  if (untrustedPart(host, venv) !== "") return "another user owns it";
  return venvProblem(host, venv.prefix) || (needsConsent(host, venv.prefix) ? TRACKED : "");
}

export function requireTrustedVenv(host: Host, venv: FoundVenv): void {
  const part = untrustedPart(host, venv);
  if (part === "") return;
  const folder = part === venv.marker ? dirname(part) : venv.prefix;
  throw distrust(part, folder, ", or name it with --venv; --no-venv skips it");
}

export function requireWorkingVenv(host: Host, venv: FoundVenv): void {
  const problem = namedVenvProblem(host, venv.prefix);
  if (problem === "") return;
  if (venv.marker !== venv.prefix) {
    throw new PyError(
      `${venv.marker} points to the venv ${venv.prefix}, but ${host.linkOwner(venv.prefix) < 0 ? "that is gone: " : ""}${problem}`,
      "correct or delete that file, or skip it with --no-venv",
    );
  }
  throw new PyError(
    `the venv ${venv.prefix} is broken: ${problem}`,
    `recreate it with: py venv --clear ${venv.prefix}\n      or skip it with --no-venv`,
  );
}

/** The prefix of the activated conda environment, or "". Base is activated in every shell, so it does not count. */
export function activeConda(host: Host): string {
  const prefix = host.variable("CONDA_PREFIX");
  if (prefix === "" || host.variable("CONDA_DEFAULT_ENV") === "base") return "";
  const isBase = host.variable("CONDA_DEFAULT_ENV") === "" && host.stat(join(prefix, "condabin")).kind === "folder";
  return isBase ? "" : resolve(host.cwd, prefix);
}
