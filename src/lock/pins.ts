// Installing from a lock file: no resolving, only choosing.
import { PyError } from "../base/error";
import type { Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { covers } from "../requirements/settings";
import type { ResolveContext } from "../resolution/resolve-context";
import { type LockedPackage, machineMismatch, type Pylock, requireInstallable } from "../standards/pylock";
import type { EntryOrigins } from "./entry-origin";
import { CREATOR } from "./record";
import { type LockRequest, onMachine, selectEntries } from "./selection";

export { readAnyLock as readLock } from "./formats/find";

export function isOurs(lock: Pylock): boolean {
  return lock.createdBy === CREATOR;
}

/** The entries that apply to this machine. */
export function entriesHere({ machine }: ResolveContext, lock: Pylock, request: LockRequest): LockedPackage[] {
  const mismatch = machineMismatch(lock, machine.markers, machine.python);
  if (mismatch) throw new PyError(`${lock.file}: ${mismatch}`);
  const entries = [...selectEntries(lock, request, onMachine(machine.markers)).keys()];
  requireInstallable(lock, entries, machine.python);
  return entries;
}

/** What is installed already needs neither an index page nor permission to build. */
export function pinsOfEntries(
  { settings }: ResolveContext,
  origins: EntryOrigins,
  entries: LockedPackage[],
  present: VenvContents,
): Promise<Pin[]> {
  const installed = new Map(present.installed.map((each) => [each.name, each]));
  const usable = ({ name }: LockedPackage) => {
    const found = installed.get(name);
    return found?.metadata && !settings.refresh && !covers(settings.reinstall, name) ? found : undefined;
  };
  return Promise.all(
    entries
      .filter(({ isVirtual }) => !isVirtual)
      .map(async (entry) => ({
        name: entry.name,
        version: entry.version,
        origin: await origins.of(entry, usable(entry)),
        requested: false,
      })),
  );
}
