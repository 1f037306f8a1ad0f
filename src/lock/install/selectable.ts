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
  const { file, manager, defaultGroups = [DEV] } = declaration;
  // To PDM every group is for development.
  const devGroups = manager === "pdm" ? defaultGroups : [DEV];
  return { file, ...everything(roots), defaultExtras: [], defaultGroups, devGroups };
}

/** `declaration` may be known where `declared` is not: in a container's layer that lacks the project's sources. */
export function selectableInLock(
  lock: Pylock,
  declared: Declared | undefined,
  declaration: Declaration | undefined,
): Selectable {
  const own = declared ? everything(declared.roots) : { extras: [], groups: [] };
  // Another tool's lock may have the groups of other members, or not tell them from extras.
  const locked = lock.foreign && declared ? own : lock;
  const extras = [...new Set([...locked.extras, ...own.extras])];
  const groups = [...new Set([...locked.groups, ...own.groups])];
  const known = { file: lock.foreign && declared ? declared.declaration.file : lock.file, extras, groups };
  if (lock.foreign?.installsAll) {
    const isLocked = (name: Name) => lock.groups.includes(name);
    const defaultGroups = groups.filter(isLocked);
    return { ...known, defaultExtras: extras.filter(isLocked), defaultGroups, devGroups: groups };
  }
  const stated = declared ? declared.declaration.defaultGroups : lock.foreign && declaration?.defaultGroups;
  const defaultGroups = stated ?? defaultsOf(lock, !!declared) ?? [DEV];
  return { ...known, defaultExtras: [], defaultGroups, devGroups: [DEV] };
}

function defaultsOf(lock: Pylock, isDeclared: boolean): Name[] | undefined {
  if (lock.foreign) return lock.foreign.graph || isDeclared ? undefined : lock.defaultGroups;
  if (lock.defaultGroups.length === 0) return undefined;
  return isOurs(lock) ? lock.defaultGroups : [...lock.defaultGroups, DEV];
}
