import {
  constants,
  copyFileSync,
  linkSync,
  lstatSync,
  mkdirSync,
  realpathSync,
  rmdirSync,
  rmSync,
  utimesSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { errorCode, isInside, makeFolder, rename } from "../system/files";
import { attempt } from "../system/node-host";

/** Changes to a venv's files that can be taken back: nothing is deleted or overwritten, only moved aside. */
export class Transaction {
  private readonly undo: (string | (() => void))[] = [];
  private readonly folders = new Set<string>();
  private readonly realRoot: string;
  private method: "clone" | "link" | "copy" = "clone";

  /** `work` is a folder inside the venv, for what is moved aside. */
  constructor(
    root: string,
    readonly work: string,
  ) {
    this.realRoot = realpathSync.native(root);
    this.folders.add(root);
  }

  /** Whether the folder is really in the venv, and not only reached through a link there. */
  contains(folder: string): boolean {
    // On Windows the native call fails for a path past 260 characters.
    const real = attempt(() => realpathSync.native(folder), "") || attempt(() => realpathSync(folder), "");
    return real === this.realRoot || (real !== "" && isInside(this.realRoot, real));
  }

  move(from: string, to: string): void {
    rename(from, to);
    this.undo.push(() => {
      makeFolder(dirname(from));
      rename(to, from);
    });
  }

  /** Windows can move a running program or a loaded library, though it cannot delete one. */
  setAside(path: string): void {
    this.move(path, join(this.work, String(this.undo.length)));
  }

  removeIfEmpty(folder: string): boolean {
    this.folders.delete(folder);
    return attempt(() => rmdirSync(folder) ?? true, false);
  }

  /** Makes the folder and its parents. A link that leads out of the venv is replaced, never followed. */
  ensureFolder(folder: string): void {
    if (this.folders.has(folder)) return;
    this.ensureFolder(dirname(folder));
    const existing = lstatSync(folder, { throwIfNoEntry: false });
    const isUsable = existing?.isDirectory() || (existing?.isSymbolicLink() && this.contains(folder));
    if (existing && !isUsable) this.setAside(folder);
    if (!isUsable) {
      mkdirSync(folder);
      this.undo.push(() => rmdirSync(folder));
    }
    this.folders.add(folder);
  }

  /** Makes a new file with `create`, which must fail if one is there. `keeps` says whether such a one stays. */
  put(target: string, create: () => void, keeps: (path: string) => boolean): void {
    this.ensureFolder(dirname(target));
    try {
      create();
    } catch (error) {
      if (errorCode(error) !== "EEXIST") {
        rmSync(target, { force: true });
        throw error;
      }
      if (keeps(target)) return;
      if (lstatSync(target).isDirectory()) throw new PyError(`${target} is a folder, where a package has a file`);
      this.setAside(target);
      create();
    }
    this.undo.push(target);
  }

  /** A clone, else a hard link, else a copy. Each has the stored file's time, to which its bytecode is tied. */
  link(source: string, target: string, modified: number): void {
    const copy = (how: number) => {
      copyFileSync(source, target, how | constants.COPYFILE_EXCL);
      utimesSync(target, modified, modified);
    };
    while (this.method !== "copy") {
      try {
        if (this.method === "link") linkSync(source, target);
        else copy(constants.COPYFILE_FICLONE_FORCE);
        return;
      } catch (error) {
        if (["EEXIST", "ENOENT", "ENOSPC"].includes(errorCode(error))) throw error;
        this.method = this.method === "clone" ? "link" : "copy";
      }
    }
    copy(0);
  }

  rollBack(): void {
    for (const step of this.undo.reverse()) attempt(typeof step === "string" ? () => rmSync(step) : step, undefined);
  }
}
