// Keeps our own lock in step with what is declared.
import { PyError } from "../base/error";
import { packagesOfVenv } from "../environment/installed";
import { venvsIn } from "../locate/venv";
import { describeLockChanges } from "../lock/changes";
import { whyStale } from "../lock/check";
import { readLock } from "../lock/pins";
import type { LockJob } from "../lock/write";
import type { Declaration } from "../project/declaration";
import type { ResolveContext } from "../resolution/resolve-context";
import type { Roots } from "../resolution/roots";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { writeAtomically } from "../system/files";
import type { EnvironmentOptions } from "./options";

export interface Declared {
  declaration: Declaration;
  roots: Roots;
}

export interface LockUse {
  lock: Pylock;
  /** What the lock is for, if that is at hand. */
  declared: Declared | undefined;
  isRenewable: boolean;
  constraints: Requirement[];
}

/** The lock as it is if it is current; else a new one, which is written unless this is a dry run. */
export async function currentLock(
  resolving: ResolveContext,
  { lock, constraints }: LockUse,
  declared: Declared,
  options: EnvironmentOptions,
): Promise<Pylock> {
  const { context, settings, distributions } = resolving;
  const { file } = lock;
  const reason = await whyStale(distributions, lock, declared.declaration, declared.roots);
  if (!reason && settings.upgrade.length === 0) return lock;
  if (options.locked) throw new PyError(`${file} ${reason}, and --locked was given`, "update it with: py lock");
  const text = await lockText(resolving, { ...declared, file, constraints, previous: lock });
  if (text === context.inputs.read(file)) return lock;
  if (!options.dryRun) writeAtomically(context.host.real(file), text);
  context.inputs.witness("stamp", file);
  const updated = readLock(context, file, text);
  const changes = describeLockChanges(lock, updated);
  context.ui.note(`${options.dryRun ? "Would update" : "Updated"} ${file}${changes.length > 0 ? ":" : ""}`);
  for (const line of changes) context.ui.note(` ${line}`);
  return updated;
}

/** The text of a new lock. Nothing is written. */
export async function lockText(resolving: ResolveContext, job: LockJob): Promise<string> {
  const { host } = resolving.context;
  const venv = job.previous || job.installed ? undefined : venvsIn(host, job.declaration.folder, true)[0];
  const installed = job.installed ?? (venv && packagesOfVenv(host, venv.prefix));
  return (await import("../lock/write")).makeLock(resolving, { ...job, installed });
}
