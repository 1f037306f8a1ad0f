// Keeps our own lock in step with what is declared.
import { PyError } from "../../base/error";
import { packagesOfVenv } from "../../environment/installed";
import { venvSettings, venvsIn, venvVersion } from "../../locate/venv";
import type { ResolveContext } from "../../resolution/resolve-context";
import type { Pylock } from "../../standards/pylock";
import { writeUserFile } from "../../system/user-files";
import { describeLockChanges } from "../changes";
import { whyStale } from "../check";
import type { LockJob, NewLock } from "../write";
import type { Declared, LockUse } from "./lock-use";

/** The lock as it is if it is current; else a new one, which is written unless this is a dry run. */
export async function currentLock(
  resolving: ResolveContext,
  { lock, mode, constraints }: LockUse,
  declared: Declared,
): Promise<Pylock> {
  const { context, settings, distributions } = resolving;
  const { file } = lock;
  const reason = await whyStale(distributions, lock, declared.declaration, declared.roots);
  if (!reason && settings.upgrade.length === 0) return lock;
  if (mode === "locked") throw new PyError(`${file} ${reason}, and --locked was given`, "update it with: py lock");
  const { text, read } = await newLock(resolving, { ...declared, file, constraints, previous: lock });
  if (text === context.inputs.read(file)) return lock;
  context.inputs.requireUnchanged([file, ...declared.declaration.files]);
  if (mode === "write") writeUserFile(file, text);
  context.inputs.witness("stamp", file);
  const updated = read();
  const changes = describeLockChanges(lock, updated);
  context.ui.note(`${mode === "write" ? "Updated" : "Would update"} ${file}${changes.length > 0 ? ":" : ""}`);
  for (const line of changes) context.ui.note(` ${line}`);
  return updated;
}

/** Nothing is written. */
export async function newLock(resolving: ResolveContext, job: LockJob): Promise<NewLock> {
  const { context, settings } = resolving;
  const { host, ui } = context;
  const isDated = settings.asOf !== undefined;
  if (isDated && job.previous && settings.upgrade.length === 0)
    ui.note(`The pins of ${job.previous.file} go before --as-of; --upgrade would replace them`);
  const venv = job.previous || job.installed ? undefined : venvsIn(host, job.declaration.folder, true)[0];
  const installed = isDated ? undefined : (job.installed ?? (venv && packagesOfVenv(host, venv.prefix)));
  const minor = venv && /^3\.(\d+)/.exec(venvVersion(venvSettings(host, venv.prefix)))?.[1];
  return (await import("../write")).makeLock(resolving, { ...job, installed, venvMinor: minor ? +minor : undefined });
}
