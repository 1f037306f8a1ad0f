import { chmodSync, closeSync, openSync, readSync } from "node:fs";
import type { Name } from "../standards/name";
import { attempt } from "../system/node-host";
import { checkExpansion, containedPath, type ExtractJob } from "./extract";
import { hashOfFile, ordinaryMode } from "./file-facts";
import { shareAll, threadLimit, unpackingCost } from "./pool";
import { identityOf, type WheelContents } from "./unpack";
import { type LocalEntry, readLocalHeader } from "./zip";

/** Of the archive. What is not unpacked while it arrives is shared between threads in parts of about this size. */
const PART_SIZE = 5_000_000;
/** Of the archive. Entries that have arrived are handed out once they make up this much. */
const BATCH_SIZE = 250_000;
/** An entry with a longer header ends the unpacking ahead. */
const header = Buffer.allocUnsafe(1024);

/**
 * Unpacks one wheel into a new folder. It can follow the download and write each entry as it arrives, going by the
 * headers between them. The result is used only once the wheel's hash is right and its directory agrees with those.
 */
export class Unpacker {
  private readonly modified = Date.now() / 1000;
  private descriptor: number | undefined;
  private isFollowing = true;
  private isSpoiled = false;
  /** The entry that is arriving, or else where the next header starts. */
  private next: LocalEntry | number = 0;
  private batch: ExtractJob["files"] = [];
  /** In lower case. */
  private readonly paths = new Set<string>();
  private unpackedSize = 0;
  /** How much of the archive has been handed out, its entries, and whether each batch was written. */
  private handedOut = 0;
  private readonly early: string[] = [];
  private readonly outcomes: Promise<boolean>[] = [];

  constructor(
    private readonly archive: string,
    private readonly target: string,
  ) {}

  get hasBegun(): boolean {
    return this.early.length > 0 && !this.isSpoiled;
  }

  /** The archive has this many bytes now. 0 means that it is being written anew. */
  follow(received: number): void {
    if (received === 0) {
      this.isSpoiled = true;
      this.stopFollowing();
    }
    if (!this.isFollowing || received - this.handedOut < BATCH_SIZE) return;
    if (!attempt(() => this.readHeaders(received), false)) this.stopFollowing();
  }

  /** Waits until no thread writes any more. True if all went well. */
  async stop(): Promise<boolean> {
    this.stopFollowing();
    return (await Promise.all(this.outcomes)).every(Boolean);
  }

  /** Unpacks the rest of the complete archive. */
  async finish(size: number, name: Name | undefined): Promise<{ target: string; contents: WheelContents }> {
    const { archive, target, modified, early } = this;
    const rest = size - this.handedOut;
    const parts = Math.min(Math.floor(rest / PART_SIZE) || 1, 2 * threadLimit() - 1);
    const jobs = Array.from({ length: parts }, (_, part) => ({
      job: { archive, target, name, parts, part, modified, early },
      cost: unpackingCost(rest / parts),
    }));
    const done = await shareAll("unpack", jobs).finally(() => this.stop());
    if (!(await this.stop())) throw new Error(`an entry of ${archive} could not be written`);
    const files = done.flatMap((part) => part.files);
    const executables = done.flatMap((part) => part.executables);
    for (const file of files) file[2] ||= hashOfFile(`${target}/files/${file[0]}`);
    // Modes are only in the directory.
    for (const path of early.length > 0 ? executables : []) chmodSync(`${target}/files/${path}`, ordinaryMode(true));
    return { target, contents: { ...(done[0] as WheelContents), files, executables } };
  }

  /** False if the entries from here on must wait for the directory. */
  private readHeaders(received: number): boolean {
    this.descriptor ??= openSync(this.archive, "r");
    for (;;) {
      if (typeof this.next === "number") {
        const length = readSync(this.descriptor, header, 0, header.length, this.next);
        const found = readLocalHeader(header.subarray(0, length), this.next);
        if (typeof found !== "object") return found === undefined && length < header.length;
        this.next = found;
      }
      if (this.next.end > received) return true;
      if (!this.take(this.next)) return false;
      this.next = this.next.end;
    }
  }

  private take({ entry, end }: LocalEntry): boolean {
    if (/[/\\]$|\.dist-info\/RECORD$/.test(entry.name)) return true;
    const path = containedPath(entry.name);
    this.unpackedSize += entry.size;
    checkExpansion(end, this.unpackedSize);
    // Which of two such entries stays is not for the order of threads to decide.
    if (this.paths.has(path.toLowerCase())) return false;
    this.paths.add(path.toLowerCase());
    this.batch.push({ path, entry, mode: 0o666 });
    if (end - this.handedOut >= BATCH_SIZE) this.handOut(end);
    return true;
  }

  private handOut(end: number): void {
    const job = { archive: this.archive, target: `${this.target}/files`, files: this.batch, modified: this.modified };
    const writing = shareAll("extract", [{ job, cost: unpackingCost(end - this.handedOut) }]);
    this.outcomes.push(writing.then(Boolean, () => false));
    for (const { entry } of this.batch) this.early.push(identityOf(entry));
    this.batch = [];
    this.handedOut = end;
  }

  private stopFollowing(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.isFollowing = false;
  }
}
