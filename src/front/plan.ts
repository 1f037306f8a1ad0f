import { digest } from "../base/digest";
import { VERSION } from "../base/release";
import { chooseBase } from "../locate/base-python";
import { type Host, stamp } from "../locate/host";
import type { Situation } from "./situation";

/**
 * A fact that a plan rests on. `kind` says what is observed of `subject`:
 * a path's `kind` or `stamp`; a `variable`; the `python` that a search gives; the working (`cwd`) or the target's
 * `folder`; whether the time is still `before` a deadline.
 */
export interface Witness {
  kind: string;
  subject: string;
  value: string;
}

/** What to execute. The engine writes it, and the front replays it for as long as the witnesses hold. */
export interface Plan {
  version: string;
  /** A path, or a name to look up on PATH. */
  program: string;
  args: string[];
  /** The value for VIRTUAL_ENV; "" to leave it alone. */
  venv: string;
  /** Folders to put first on PATH. */
  path: string[];
  /** Files to add our process id to, which keeps the environment from being removed and marks it as used. */
  leases: string[];
  witnesses: Witness[];
}

export function observe(host: Host, folder: string, kind: string, subject: string): string {
  if (kind === "kind") return host.stat(subject).kind;
  if (kind === "stamp") return stamp(host.stat(subject));
  // A digest, since the value may be a password.
  if (kind === "variable") return host.variable(subject) === "" ? "" : digest(host.variable(subject));
  if (kind === "cwd") return host.cwd;
  if (kind === "folder") return folder;
  if (kind === "before") return Date.now() < Number(subject) ? "yes" : "no";
  if (kind !== "python") return "unknown";
  const parts = subject.split("\n");
  const wishes = { python: parts.at(0) ?? "", requiresPython: parts.at(1) ?? "", versionFile: parts.at(2) ?? "" };
  const { path } = chooseBase(host, wishes);
  return `${path} ${stamp(host.stat(path))}`;
}

export function parsePlan(text: string): Plan | undefined {
  try {
    const plan = JSON.parse(text) as Plan;
    const isWhole = plan.args.length + plan.path.length + plan.leases.length + plan.witnesses.length >= 0;
    return isWhole && plan.version === VERSION && plan.program.length > 0 ? plan : undefined;
  } catch {
    return undefined;
  }
}

export function stillHolds(host: Host, situation: Situation, plan: Plan): boolean {
  try {
    for (const { kind, subject, value } of plan.witnesses) {
      if (observe(host, situation.folder, kind, subject) === value) continue;
      host.trace(`the remembered plan is out of date: ${kind} ${subject.split("\n").join(" ").trim()}`);
      return false;
    }
    return true;
  } catch {
    // The engine will meet the same trouble, and explain it.
    return false;
  }
}
