// Changes to the user's files, held in memory until they are known to work, and undone if they then do not.
import { readFileSync, rmdirSync, statSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import { decodeText } from "../../base/text";
import type { Host } from "../../locate/host";
import { removeFile } from "../../system/files";
import { ChangedMeanwhile, Inputs } from "../../system/inputs";
import { attempt } from "../../system/node-host";
import { writeUserFile } from "../../system/user-files";
import { openText } from "./text-file";

interface Draft {
  /** Nothing for a new file. */
  before: Buffer | undefined;
  after: Buffer;
}

/** Whoever reads through it sees the files as they will be. */
export class PendingFiles extends Inputs {
  private readonly drafts = new Map<string, Draft>();

  constructor(private readonly machine: Host) {
    super(machine);
  }

  /** The text to edit, with its own line ends. */
  open(path: string): string {
    this.read(path);
    return openText(this.draftOf(path).after).text;
  }

  /** The file keeps its encoding. */
  set(path: string, text: string): void {
    const draft = this.draftOf(path);
    draft.after = openText(draft.before ?? Buffer.alloc(0)).encode(text);
  }

  override read(path: string): string {
    const draft = this.drafts.get(this.machine.real(path));
    return draft ? decodeText(draft.after) : super.read(path);
  }

  override isFile(path: string): boolean {
    return this.drafts.has(this.machine.real(path)) || super.isFile(path);
  }

  isChanged(path: string): boolean {
    const draft = this.drafts.get(this.machine.real(path));
    return !!draft && !draft.before?.equals(draft.after);
  }

  /** Writes the files and does `work`. If that fails, or the process is told to end, they are put back. */
  async commit<T>(work: () => Promise<T>): Promise<T> {
    this.requireUnchanged([...this.drafts.keys()]);
    const undoes: (() => void)[] = [];
    const undo = () => {
      for (const step of undoes.splice(0).reverse()) attempt(step, undefined);
    };
    process.on("exit", undo);
    try {
      for (const [path, draft] of this.drafts) if (this.isChanged(path)) undoes.push(this.write(path, draft));
      return await work();
    } catch (error) {
      undo();
      throw error;
    } finally {
      process.off("exit", undo);
    }
  }

  private draftOf(given: string): Draft {
    // A link stays a link, and what it leads to is edited.
    const path = this.machine.real(given);
    const known = this.drafts.get(path);
    if (known) return known;
    const before = this.current(path);
    const draft = { before, after: before ?? Buffer.alloc(0) };
    this.drafts.set(path, draft);
    return draft;
  }

  private current(path: string): Buffer | undefined {
    return this.machine.stat(path).kind === "absent" ? undefined : readFileSync(path);
  }

  /** Returns the step that undoes it. */
  private write(path: string, { before, after }: Draft): () => void {
    const found = this.current(path);
    if (before ? !found?.equals(before) : found) throw new ChangedMeanwhile(path, !this.hasReadStream);
    if (!before) return this.create(path, after);
    const { atime, mtime } = statSync(path);
    writeUserFile(path, after);
    return () => {
      if (!readFileSync(path).equals(after)) return;
      writeUserFile(path, before);
      utimesSync(path, atime, mtime);
    };
  }

  private create(path: string, bytes: Buffer): () => void {
    const made: string[] = [];
    for (let at = dirname(path); this.machine.stat(at).kind === "absent"; at = dirname(at)) made.push(at);
    writeUserFile(path, bytes);
    return () => {
      removeFile(path);
      for (const folder of made) rmdirSync(folder);
    };
  }
}
