// Installed files are hard links to stored ones, and writable as pip's are. So the store is checked before each use.
import { type Stats, statSync } from "node:fs";
import { attempt } from "../system/node-host";

/** Archives, image layers and some file systems keep only whole seconds, or every second one. */
export function hasTime({ mtimeMs }: Stats, seconds: number): boolean {
  return Math.abs(mtimeMs - seconds * 1000) < (mtimeMs % 1000 === 0 ? 2000 : 1);
}

/** Its last field is a hash; or for bytecode, the path of its source. */
export type ListedFile = [path: string, size: number, detail: string];

export interface CheckJob {
  folder: string;
  files: ListedFile[];
  modified: number;
  isBytecode?: boolean;
  /** The paths of those that should be executable, if modes matter. */
  executables?: string[] | undefined;
  umask?: number;
}

export type CheckResult = "intact" | "other modes" | "other owner" | "changed";

/** Gives a file's mode before the umask; 0 if any will do. */
export function modesOf(executables: string[] | undefined): (path: string) => number {
  const set = new Set(executables);
  return (path) => (!executables ? 0 : set.size > 0 && set.has(path) ? 0o777 : 0o666);
}

/** Compares files with the size and time that they were stored with. Their owner was their folder's, which no venv shares. */
export function checkFiles({ folder, files, modified, executables, umask = 0 }: CheckJob): CheckResult {
  const modeOf = modesOf(executables);
  return attempt(() => {
    const { uid, gid } = statSync(folder);
    let hasOtherModes = false;
    for (const [path, size] of files) {
      const found = statSync(`${folder}/${path}`);
      if (found.size !== size || !hasTime(found, modified)) return "changed";
      if (found.uid !== uid || found.gid !== gid) return "other owner";
      if (executables && (found.mode & 0o777) !== (modeOf(path) & ~umask)) hasOtherModes = true;
    }
    return hasOtherModes ? "other modes" : "intact";
  }, "changed");
}
