// Installed files are hard links to stored ones, and writable as pip's are. So the store is checked before each use.
import { type Stats, statSync } from "node:fs";
import { attempt } from "../system/node-host";

/** Archives, image layers and some file systems keep only whole seconds, or every second one. */
export function hasTime({ mtimeMs }: Stats, seconds: number): boolean {
  return Math.abs(mtimeMs - seconds * 1000) < (mtimeMs % 1000 === 0 ? 2000 : 1);
}

export interface CheckJob {
  folder: string;
  files: readonly (readonly [path: string, size: number, ...unknown[]])[];
  modified: number;
  /** What the modes should be, if they matter. */
  modes?: { plain: number; executable: number; executables: string[] } | undefined;
}

export type CheckResult = "intact" | "other modes" | "other owner" | "changed";

/** Compares files with the size and time that they were stored with. Their owner was their folder's, which no venv shares. */
export function checkFiles({ folder, files, modified, modes }: CheckJob): CheckResult {
  const executables = new Set(modes?.executables);
  return attempt(() => {
    const { uid, gid } = statSync(folder);
    let hasOtherModes = false;
    for (const [path, size] of files) {
      const found = statSync(`${folder}/${path}`);
      if (found.size !== size || !hasTime(found, modified)) return "changed";
      if (found.uid !== uid || found.gid !== gid) return "other owner";
      if (modes && (found.mode & 0o777) !== (executables.has(path) ? modes.executable : modes.plain))
        hasOtherModes = true;
    }
    return hasOtherModes ? "other modes" : "intact";
  }, "changed");
}
