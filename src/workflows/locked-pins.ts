// What a lock installs for a project or script: renewed if it is ours and stale, checked if it is another tool's.
import { PyError } from "../base/error";
import type { Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { lockedPins, uncovered } from "../lock/pins";
import type { ResolveContext } from "../resolution/resolve-context";
import { everything, type Roots } from "../resolution/roots";
import type { LockedPackage } from "../standards/pylock";
import { isSameVersion } from "../standards/version";
import type { EnvironmentOptions } from "./options";
import { select } from "./selection";
import { currentLock, type LockUse } from "./update-lock";

export async function pinsOfLock(
  resolving: ResolveContext,
  use: LockUse,
  options: EnvironmentOptions,
  present: VenvContents,
): Promise<Pin[]> {
  const { declared, isRenewable } = use;
  const lock = declared && isRenewable ? await currentLock(resolving, use, declared, options) : use.lock;
  const own = declared ? everything(declared.roots) : { extras: [], groups: [] };
  const known = {
    extras: [...new Set([...lock.extras, ...own.extras])],
    groups: [...new Set([...lock.groups, ...own.groups])],
    defaultGroups: lock.defaultGroups,
  };
  const selected = select(options, known, lock.file);
  const isInstalled = ({ name, version = "" }: LockedPackage) =>
    present.installed.some((each) => each.name === name && isSameVersion(each.version, version));
  const pins = lockedPins(resolving, lock, selected, isInstalled);
  const missing = declared && !isRenewable ? uncovered(resolving.machine.markers, declared.roots, selected, pins) : [];
  if (missing.length > 0) {
    const problem = `${lock.file} does not cover the project: it lacks ${missing.join(", ")}`;
    if (options.locked) throw new PyError(problem);
    resolving.context.ui.warn(
      `${problem}. It is left as it is; update it with ${lock.createdBy || "the tool that wrote it"}.`,
    );
  }
  return withProject(pins, declared?.roots, options);
}

/** Other tools list the project in its lock. Whether and how it is installed is for the options to say. */
function withProject(pins: Pin[], roots: Roots | undefined, options: EnvironmentOptions): Pin[] {
  const project = roots?.project;
  const others = pins
    .filter(({ name }) => name !== project?.name || (!project.origin && !options.depsOnly))
    .map((pin) =>
      options.editable === false && pin.origin?.editable ? { ...pin, origin: { ...pin.origin, editable: false } } : pin,
    );
  if (!project?.origin) return others;
  return [...others, { name: project.name, version: project.version.text, origin: project.origin, requested: true }];
}
