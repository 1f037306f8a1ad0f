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

/** In uv's locks no two of a set go together; in ours, a set is the least that cannot all be on. */
export function refuseConflicts(lock: Pylock, on: ReadonlySet<string>): void {
  for (const set of lock.conflicts) {
    const clashing = set.filter((each) => on.has(each));
    if (clashing.length < Math.max(2, lock.foreign ? 2 : set.length)) continue;
    const names = clashing.map(describe);
    throw usageError(
      `${names.slice(0, -1).join(", ")} and ${names.at(-1)} cannot be installed together: ${lock.file} has them locked apart`,
      "leave one of them out; --no-group NAME turns off a group that is on by default",
    );
  }
}
