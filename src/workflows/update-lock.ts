// Keeps our own lock in step with what is declared.
import { PyError } from "../base/error";
import { readLock } from "../lock/pins";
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

export async function currentLock(
  resolving: ResolveContext,
  { lock, constraints }: LockUse,
  declared: Declared,
  options: EnvironmentOptions,
): Promise<Pylock> {
  const { context, settings } = resolving;
  const { file } = lock;
  const { isCurrent, makeLock } = await import("../lock/write");
  if (settings.upgrade.length === 0 && (await isCurrent(resolving, lock, declared.declaration, declared.roots)))
    return lock;
  if (options.locked) throw new PyError(`${file} is out of date, and --locked was given`, "update it with: py lock");
  const text = await makeLock(resolving, { ...declared, file, constraints, previous: lock });
  if (!options.dryRun) writeAtomically(context.host.real(file), text);
  context.ui.note(`${options.dryRun ? "Would update" : "Updated"} ${file}`);
  context.inputs.witness("stamp", file);
  return readLock(context, file, text);
}
