import { join } from "node:path";
import { type Host, isFile, upward } from "./host";
import { homeFolder } from "./places";
import { isTrusted } from "./trust";

export const CONDA_FILES = ["environment.yml", "environment.yaml"];

const LIMIT = 1024 * 1024;

/** Other programs keep their settings under these names too. */
function isCondaEnvironment(host: Host, file: string): boolean {
  return isFile(host, file) && /(^|[\n{,]) *["']?dependencies["']? *:/.test(host.read(file, LIMIT));
}

/**
 * The nearest of conda's environment files from `start` upward, or "". The search ends at the top of a repository, at a
 * requirements.txt, at the folder `last`, and below the home folder, where an export is often left lying.
 */
export function nearestCondaFile(host: Host, start: string, last: string): string {
  for (const folder of upward(start)) {
    if ((folder !== start && folder === homeFolder(host)) || isFile(host, join(folder, "requirements.txt"))) break;
    const found = CONDA_FILES.map((name) => join(folder, name)).find((file) => isCondaEnvironment(host, file));
    if (found !== undefined && isTrusted(host, found)) return found;
    if (folder === last || host.stat(join(folder, ".git")).kind !== "absent") break;
  }
  return "";
}
