import { existsSync, lstatSync, readdirSync, realpathSync, rmdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { isDesktopLitter } from "../locate/host";
import { isInside, makeFolder, removeFile, rename } from "../system/files";
import { attempt } from "../system/node-host";

/** Changes to a venv's files that can be taken back: nothing is deleted or overwritten, only moved aside. */
export class Transaction {
  private readonly moves: [from: string, to: string][] = [];
  private readonly realRoot: string;

  /** `work` is a folder inside the venv, for what is moved aside. */
  constructor(
    root: string,
    readonly work: string,
  ) {
    this.realRoot = realpathSync.native(root);
  }

  /** Whether the folder is really in the venv, and not only reached through a link there. */
  contains(folder: string): boolean {
    // On Windows the native call fails for a path past 260 characters.
    const real = attempt(() => realpathSync.native(folder), "") || attempt(() => realpathSync(folder), "");
    return real === this.realRoot || (real !== "" && isInside(this.realRoot, real));
  }

  move(from: string, to: string): void {
    rename(from, to);
    this.moves.push([from, to]);
  }

  /** Windows can move a running program or a loaded library, though it cannot delete one. */
  setAside(path: string): void {
    this.move(path, join(this.work, String(this.moves.length)));
  }

  removeIfEmpty(folder: string): boolean {
    const names = attempt(() => readdirSync(folder), []);
    if (!names.every(isDesktopLitter)) return false;
    for (const name of names) attempt(() => removeFile(join(folder, name)), undefined);
    return attempt(() => rmdirSync(folder) ?? true, false);
  }

  /**
   * Moves a folder's content into one of the venv's, whole subfolders at a time where they are new. `keeps` says which
   * existing files stay. A link that leads out of the venv is replaced, never followed.
   */
  merge(from: string, into: string, keeps: (path: string) => boolean): void {
    for (const entry of readdirSync(from, { withFileTypes: true })) {
      const [source, target] = [join(from, entry.name), join(into, entry.name)];
      // On a disk like exFAT, macOS moves `._NAME` along with NAME.
      if (isDesktopLitter(entry.name) && !existsSync(source)) continue;
      const existing = lstatSync(target, { throwIfNoEntry: false });
      if (existing && entry.isDirectory()) {
        if (existing.isDirectory() || (existing.isSymbolicLink() && this.contains(target))) {
          this.merge(source, target, keeps);
          continue;
        }
      } else if (existing) {
        if (keeps(target)) continue;
        if (existing.isDirectory()) throw new PyError(`${target} is a folder, where a package has a file`);
      }
      if (existing) this.setAside(target);
      this.move(source, target);
    }
  }

  rollBack(): void {
    for (const [from, to] of this.moves.reverse()) {
      attempt(() => {
        makeFolder(dirname(from));
        rename(to, from);
      }, undefined);
    }
  }
}
