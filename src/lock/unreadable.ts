// What to tell someone whose lock cannot be read.
import { basename, dirname, join, relative } from "node:path";
import { describeConflict, hasConflictMarkers } from "../base/conflict-markers";
import { PyError } from "../base/error";
import { scriptLockPath } from "../front/situation";
import type { Host } from "../locate/host";
import { CREATOR } from "./record";

/** Tells our own lock without parsing it. */
function looksOurs(text: string): boolean {
  return new RegExp(`^created-by = "${CREATOR}"`, "m").test(text);
}

/** Git also merges without a word the removal of the last package and the addition of another, which is no TOML. */
export function isBadlyMerged(text: string): boolean {
  const isEmptyAndNot = /^packages = \[\]/m.test(text) && /^\[\[packages\]\]/m.test(text);
  return looksOurs(text) && (hasConflictMarkers(text) || isEmptyAndNot);
}

export class UnreadableLock extends PyError {
  constructor(
    message: string,
    hint: string,
    readonly file: string,
    readonly text: string,
    /** The tool whose format it has; "" for a pylock.toml. */
    readonly tool: string,
  ) {
    super(message, hint);
  }
}

/** The error from reading a lock, with the cure. */
export function unreadableLock(host: Host, file: string, text: string, tool: string, error: unknown): unknown {
  if (!(error instanceof PyError)) return error;
  const failure = (message: string, hint: string) => new UnreadableLock(message, hint, file, text, tool);
  const message = describeConflict(text, file) || error.message;
  if (tool || (!looksOurs(text) && /^created-by *=/m.test(text))) {
    const hint = `keep one side, and lock again with ${tool || "the tool that wrote it"}`;
    return failure(message, hasConflictMarkers(text) ? hint : error.hint);
  }
  const command = lockCommand(host, file);
  if (isBadlyMerged(text)) return failure(message, `run \`${command}\`, which merges the two sides' pins`);
  const hint = `restore it from version control, or run \`${command} --force\`, which keeps the pins that can be read`;
  return failure(message, error.hint || hint);
}

function lockCommand(host: Host, file: string): string {
  if (basename(file) === "pylock.toml") return "py lock";
  const paths = host.list(dirname(file), "").map((name) => join(dirname(file), name));
  const script = paths.filter((path) => scriptLockPath(path) === file).find((path) => !/\.(?!pyw?$)\w+$/.test(path));
  return `py lock --script ${script ? relative(host.cwd, script) : "FILE"}`;
}
