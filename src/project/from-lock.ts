// What a lock installs for a project or script: renewed if it is ours and stale, checked if it is another tool's.
import { PyError } from "../base/error";
import type { Pin } from "../install/origin";
import type { Present } from "../install/resolve-pins";
import type { Session } from "../install/session";
import type { LockedPackage, Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { isSameVersion } from "../standards/version";
import { writeAtomically } from "../system/files";
import { type Declaration, type Declarer, everything, select } from "./declaration";
import { lockedPins, readLock, uncovered } from "./lock-pins";
import type { EnvironmentOptions } from "./options";

export interface Declared {
  declarer: Declarer;
  declaration: Declaration;
}

interface LockUse {
  lock: Pylock;
  /** What the lock is for, if that is at hand. */
  declared: Declared | undefined;
  isRenewable: boolean;
  constraints: Requirement[];
}

export async function pinsOfLock(
  session: Session,
  use: LockUse,
  options: EnvironmentOptions,
  present: Present,
): Promise<Pin[]> {
  const { declared, isRenewable } = use;
  const lock = declared && isRenewable ? await renewed(session, use, declared, options) : use.lock;
  const own = declared ? everything(declared.declaration) : { extras: [], groups: [] };
  const known = {
    extras: [...new Set([...lock.extras, ...own.extras])],
    groups: [...new Set([...lock.groups, ...own.groups])],
    defaultGroups: lock.defaultGroups,
  };
  const selected = select(options, known, lock.file);
  const isInstalled = ({ name, version = "" }: LockedPackage) =>
    present.installed.some((each) => each.name === name && isSameVersion(each.version, version));
  const pins = lockedPins(session, lock, selected, isInstalled);
  const missing = declared && !isRenewable ? uncovered(session, declared.declaration, selected, pins) : [];
  if (missing.length > 0) {
    const problem = `${lock.file} does not cover the project: it lacks ${missing.join(", ")}`;
    if (options.locked) throw new PyError(problem);
    session.context.ui.warn(
      `${problem}. It is left as it is; update it with ${lock.createdBy || "the tool that wrote it"}.`,
    );
  }
  return withProject(pins, declared?.declaration, options);
}

async function renewed(
  session: Session,
  { lock, constraints }: LockUse,
  declared: Declared,
  options: EnvironmentOptions,
): Promise<Pylock> {
  const { context, settings } = session;
  const { file } = lock;
  const { isCurrent, makeLock } = await import("./locker");
  if (settings.upgrade.length === 0 && (await isCurrent(session, lock, declared.declarer, declared.declaration)))
    return lock;
  if (options.locked) throw new PyError(`${file} is out of date, and --locked was given`, "update it with: py lock");
  const text = await makeLock(session, { ...declared, file, constraints, previous: lock });
  if (!options.dryRun) writeAtomically(context.host.real(file), text);
  context.ui.note(`${options.dryRun ? "Would update" : "Updated"} ${file}`);
  context.inputs.witness("stamp", file);
  return readLock(context, file, text);
}

/** Other tools list the project in its lock. Whether and how it is installed is for the options to say. */
function withProject(pins: Pin[], declaration: Declaration | undefined, options: EnvironmentOptions): Pin[] {
  const project = declaration?.project;
  const others = pins
    .filter(({ name }) => name !== project?.name || (!project.origin && !options.depsOnly))
    .map((pin) =>
      options.editable === false && pin.origin?.editable ? { ...pin, origin: { ...pin.origin, editable: false } } : pin,
    );
  if (!project?.origin) return others;
  return [...others, { name: project.name, version: project.version.text, origin: project.origin, requested: true }];
}
