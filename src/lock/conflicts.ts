// Extras and groups that are locked apart.
import { usageError } from "../base/error";
import type { Name } from "../standards/name";
import type { Pylock } from "../standards/pylock";

/**
 * How `Pylock.conflicts` names something that can be on: `extra:NAME` or `group:NAME`, with `@MEMBER` after it if it
 * belongs to a workspace member other than the root, or `project:@MEMBER` for a member itself.
 */
export function switchName(kind: string, name: string, owner: Name | undefined, root: Name | undefined): string {
  return owner === root && kind !== "project" ? `${kind}:${name}` : `${kind}:${name}@${owner}`;
}

function describe(switched: string): string {
  const [, kind, name, owner] = /^(\w+):([^@]*)(?:@(.*))?$/.exec(switched) ?? [];
  return kind === "project" ? `the package ${owner}` : `the ${kind} "${name}"${owner ? ` of ${owner}` : ""}`;
}

/** Each set of `conflicts` is the least that cannot all be on. */
export function refuseConflicts(lock: Pylock, on: ReadonlySet<string>): void {
  const [first, ...others] = lock.conflicts.filter((set) => set.length > 1 && set.every((each) => on.has(each)));
  if (!first) return;
  const related = others.filter((set) => set.some((each) => first.includes(each)));
  const names = [...new Set([first, ...related].flat())].map(describe);
  throw usageError(
    `${names.slice(0, -1).join(", ")} and ${names.at(-1)} cannot be installed together: ${lock.file} has them locked apart`,
    `${related.length > 0 ? "keep only one of them" : "leave one of them out"}; --no-group NAME turns off a group that is on by default`,
  );
}
