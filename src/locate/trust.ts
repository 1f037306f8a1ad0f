import { basename, dirname, join, sep } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { isTracked } from "./git-index";
import { folderList, type Host, isFile, SMALL_FILE, stamp, upward } from "./host";
import { dataPath } from "./places";

/** Whether something found by searching may be used: anyone can put a `.venv` in /tmp, above other people's work. */
export function isTrusted(host: Host, path: string): boolean {
  // What is not there has no owner.
  const isOurs = (owner: number): boolean => owner === host.user || owner <= 0;
  if (host.user < 0 || (isOurs(host.stat(path).owner) && isOurs(host.linkOwner(path)))) return true;
  return isListedAsTrusted(host, path);
}

function isListedAsTrusted(host: Host, path: string): boolean {
  const within = (folder: string): boolean =>
    path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
  return folderList(host, "PYLAUNCH_TRUST").some((folder) => within(folder) || within(host.real(folder)));
}

/** Whether a venv or interpreter is tracked by git, and the user has not yet agreed to start it. */
export function needsConsent(host: Host, path: string): boolean {
  const real = host.stat(path).kind === "file" ? join(host.real(dirname(path)), basename(path)) : host.real(path);
  if (!isTracked(host, real) || isListedAsTrusted(host, path) || isListedAsTrusted(host, real)) return false;
  return host.read(consentFile(host, path), SMALL_FILE) !== consentStamp(host, path);
}

export function consentFile(host: Host, path: string): string {
  return join(dirname(dataPath(host, "locks")), "trusted", digest(host.real(path)));
}

/** Consent is to this very copy, not to whatever is cloned to its place later. */
export function consentStamp(host: Host, path: string): string {
  return stamp(host.stat(isFile(host, path) ? path : join(path, "pyvenv.cfg")));
}

export function trackedWarning(path: string): string {
  return `${path} is tracked by git, so starting it runs code that came with the repository; if you trust that, add ${dirname(path)} to PYLAUNCH_TRUST`;
}

export function distrust(path: string, folder: string, otherCure: string): PyError {
  return new PyError(
    `${path} is owned by another user, so it is not trusted`,
    `if you trust it, add ${folder} to PYLAUNCH_TRUST${otherCure}`,
  );
}

/** The nearest file with one of the names, from `folder` upward, or "". Another user's file is refused. */
export function nearestFile(host: Host, folder: string, names: string[]): string {
  for (const parent of upward(folder)) {
    const found = names.map((name) => join(parent, name)).filter((path) => isFile(host, path));
    for (const path of found) if (!isTrusted(host, path)) throw distrust(path, parent, "");
    if (found.length > 0) return found.at(0) ?? "";
  }
  return "";
}
