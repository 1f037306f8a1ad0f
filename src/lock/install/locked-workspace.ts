// The workspace that our lock was made from, for an image's first layer, which has the lock but not the members.
import { dirname, join, resolve } from "node:path";
import { PyError } from "../../base/error";
import { type Declaration, emptyDeclaration, type Member } from "../../project/declaration";
import { memberGroup } from "../../project/members";
import type { Name } from "../../standards/name";
import type { Pylock } from "../../standards/pylock";
import { UNKNOWN_VERSION } from "../../standards/pyproject";
import type { Requirement } from "../../standards/requirement";
import { isDirect } from "../coverage";
import { isOurs } from "../pins";

/** The lock's groups by the member that they belong to, and the root's under "". */
function groupsByMember(groups: Name[], members: Set<Name>): Map<string, { extras: Name[]; groups: Name[] }> {
  const owned = new Map(["", ...members].map((name) => [name, { extras: [] as Name[], groups: [] as Name[] }]));
  const ofMembers = new Set([...members].map((name) => memberGroup(name)));
  for (const group of groups.filter((each) => !ofMembers.has(each))) {
    // A member's own name may have "-extra-" or "-group-" in it.
    const cuts = [...group.matchAll(/-(?=(extra|group)-(.+))/g)];
    const cut = cuts.findLast(({ index }) => ofMembers.has(group.slice(0, index) as Name));
    const owner = owned.get(cut ? group.slice("member-".length, cut.index) : "");
    owner?.[cut?.[1] === "extra" ? "extras" : "groups"].push((cut?.[2] ?? group) as Name);
  }
  return owned;
}

/**
 * `read` is what the files that are there declare. The result has all of the lock's members, and serves only to select
 * from that lock. Nothing if the lock is no workspace's, or `read` says it all.
 */
export function lockedWorkspace(lock: Pylock, read: Declaration | undefined): Declaration | undefined {
  const folder = dirname(lock.file);
  const groups = new Set(lock.groups);
  const entries = lock.packages.filter(({ name, directory }) => directory && groups.has(memberGroup(name)));
  const present = new Map(read?.workspace?.members.map((member) => [member.name, member]));
  if (!isOurs(lock) || entries.every(({ name }) => present.get(name)?.package.metadata)) return undefined;

  const owned = groupsByMember(lock.groups, new Set(entries.map(({ name }) => name)));
  const listsOf = (owner: string) => new Map(owned.get(owner)?.groups.map((name) => [name, [] as Requirement[]]));
  const listed = lock.defaultGroups.filter((name) => owned.get("")?.groups.includes(name));
  const root = read ?? {
    ...emptyDeclaration(lock.file, folder),
    groups: listsOf(""),
    defaultGroups: listed.length > 0 ? listed : undefined,
  };
  const members = entries.map(({ name, directory, requires = [] }): Member => {
    const known = present.get(name);
    if (known?.package.metadata) return known;
    const own = resolve(folder, directory?.path ?? "");
    const extras = own === folder ? lock.extras : (owned.get(name)?.extras ?? []);
    const metadata = { name, version: UNKNOWN_VERSION, requiresPython: "", requires, extras };
    return {
      name,
      folder: own,
      file: join(own, "pyproject.toml"),
      requiresPython: "",
      groups: known?.groups ?? (own === folder ? root.groups : listsOf(name)),
      defaultGroups: own === folder ? root.defaultGroups : known?.defaultGroups,
      package: { metadata, isInstalled: true },
    };
  });
  const current = read?.workspace ? read.workspace.current : members.find((each) => each.folder === folder)?.name;
  return { ...root, workspace: { members, current } };
}

/** A lock from before a member joined may have an index's package of that name, which is somebody else's code. */
export function refuseNamesakes(lock: Pylock, { workspace, siblings = [] }: Declaration): void {
  const members = new Set([...(workspace?.members ?? []), ...siblings].map(({ name }) => name));
  const namesake = isOurs(lock) && lock.packages.find((entry) => members.has(entry.name) && !isDirect(entry));
  if (namesake)
    throw new PyError(
      `${lock.file} has ${namesake.name} from an index, but that name means a member of the workspace`,
      "update it with: py lock",
    );
}
