import { join, sep } from "node:path";
import { PyError } from "../base/error";
import { folderList, type Host, isFile, upward } from "./host";

/** Whether something found by searching may be used: anyone can put a `.venv` in /tmp, above other people's work. */
export function isTrusted(host: Host, path: string): boolean {
  const isOurs = (owner: number): boolean => owner === host.user || owner === 0;
  if (host.user < 0 || (isOurs(host.stat(path).owner) && isOurs(host.linkOwner(path)))) return true;
  const within = (folder: string): boolean =>
    path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
  return folderList(host, "PYLAUNCH_TRUST").some((folder) => within(folder) || within(host.real(folder)));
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
