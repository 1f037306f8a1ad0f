// The extras and groups that can be selected, and those that are on by default, going by a project and its lock.
import type { Declaration } from "../../project/declaration";
import { everything } from "../../resolution/roots";
import { DEV } from "../../standards/dependency-groups";
import type { Name } from "../../standards/name";
import type { Pylock } from "../../standards/pylock";
import { isOurs } from "../pins";
import type { Declared } from "./lock-use";

export interface Selectable {
  /** The file to name in an error. */
  file: string;
  extras: Name[];
  groups: Name[];
  defaultExtras: Name[];
  defaultGroups: Name[];
  /** The default groups that `--no-dev` turns off. */
  devGroups: Name[];
}

export function selectableInProject({ declaration, roots }: Declared): Selectable {
  const { file, defaultGroups = [DEV], devGroups = [DEV] } = declaration;
  return { file, ...everything(roots), defaultExtras: [], defaultGroups, devGroups };
}

/** `declaration` may be known where `declared` is not: in a container's layer that lacks the project's sources. */
export function selectableInLock(
  lock: Pylock,
  declared: Declared | undefined,
  declaration: Declaration | undefined,
): Selectable {
  const { traits, basis } = lock;
  const own = declared ? everything(declared.roots) : { extras: [], groups: [] };
  const isByProject = !traits.statesSelections && !!declared;
  const locked = isByProject ? own : lock;
  const extras = [...new Set([...locked.extras, ...own.extras])];
  const groups = [...new Set([...locked.groups, ...own.groups])];
  const known = { file: isByProject ? declared.declaration.file : lock.file, extras, groups };
  const isLocked = (name: Name) => !basis || !("sets" in basis) || (basis.sets?.includes(name) ?? true);
  if (traits.installsAll) {
    const isOn = (name: Name) => lock.groups.includes(name);
    return { ...known, defaultExtras: extras.filter(isOn), defaultGroups: groups.filter(isOn), devGroups: groups };
  }
  const project = declared?.declaration ?? (traits.statesSelections ? undefined : declaration);
  // A standard lock may have default groups of its own making, which stand for what the project always needs.
  const synthetic = isByProject || isOurs(lock) ? [] : lock.defaultGroups.filter((name) => !own.groups.includes(name));
  const stated = project?.defaultGroups?.concat(declared ? synthetic : []);
  const defaultGroups = (stated ?? defaultsOf(lock, !!declared) ?? [DEV]).filter(isLocked);
  return { ...known, defaultExtras: [], defaultGroups, devGroups: project?.devGroups ?? [DEV] };
}

function defaultsOf(lock: Pylock, isDeclared: boolean): Name[] | undefined {
  if (!lock.traits.statesSelections) return lock.graph || isDeclared ? undefined : lock.defaultGroups;
  if (lock.defaultGroups.length === 0) return undefined;
  return isOurs(lock) ? lock.defaultGroups : [...lock.defaultGroups, DEV];
}
