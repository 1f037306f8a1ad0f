// Makes one declaration of a workspace's root and its members.
import { mergeSettings } from "../requirements/settings";
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { type Declaration, type Member, statedRequirements } from "./declaration";
import { folderUrl } from "./reading";
import { isTie, tiesOf } from "./ties";

/** The requirement that installs a member from its folder. */
export function memberRequirement({ name, folder }: Pick<Member, "name" | "folder">, extras: Name[] = []): Requirement {
  return { name, extras, specifier: [], url: folderUrl(folder), editable: true };
}

/**
 * The group that stands for a member in the workspace's pylock.toml, or for its extra or group, given as `extra:NAME`
 * or `group:NAME`. The standard knows no workspaces, but any installer can select a group.
 */
export function memberGroup(member: Name, part = ""): Name {
  return normalizeName(`member-${member}${part && `-${part.replace(":", "-")}`}`);
}

/** `folder` is the one that was asked for. */
export function joinMembers(root: Declaration, others: Declaration[], folder: string): Declaration {
  const all = [root, ...others];
  const members = all.flatMap((each): Member | [] => {
    const { name, file, requiresPython, groups, defaultGroups, package: own } = each;
    return name && own ? { name, file, folder: each.folder, requiresPython, groups, defaultGroups, package: own } : [];
  });
  const asked = all.find((each) => each.folder === folder) ?? root;
  const names = new Set(members.map(({ name }) => name));
  const distinct = new Set<Requirement>();
  for (const { constraints } of all) for (const each of constraints) distinct.add(each);
  const ties = [...distinct].filter(isTie);
  const copied = new Set(ties.filter(({ editable }) => editable === false).map(({ name }) => name));
  const asTie = (member: Member) => ({ ...memberRequirement(member), editable: !copied.has(member.name) });
  // As in uv, a member without a build system is installed only where another one depends on it.
  const required = new Set(
    all.flatMap((each) => statedRequirements(each).flatMap(({ name }) => (name === each.name ? [] : name))),
  );
  const isVirtual = ({ name, package: own }: Member) => own.isVirtual || (!own.isInstalled && !required.has(name));
  return {
    ...root,
    requiresPython: [...new Set(all.map(({ requiresPython }) => requiresPython))].filter(Boolean).join(","),
    settings: mergeSettings(root.settings, ...others.map(({ settings }) => ({ logins: settings.logins }))),
    constraints: [
      ...root.constraints.filter((each) => !isTie(each)),
      ...tiesOf([...members.map(asTie), ...ties.filter(({ name }) => !names.has(name))]),
    ],
    conflicts: all.flatMap((each) =>
      each.conflicts.map((items) => items.map((item) => conflictItem(root, each, item))),
    ),
    virtual: [...all.flatMap(({ virtual }) => virtual), ...members.filter(isVirtual).map(({ name }) => name)],
    commands: asked.commands,
    tasks: new Map([...root.tasks, ...asked.tasks]),
    workspace: { members, current: asked.name },
  };
}

/** A member that has a lock of its own is a project by itself, but its siblings' names still mean their folders. */
export function withSiblings(member: Declaration, folders: ReadonlyMap<Name, string>): Declaration {
  const placed = new Set([...member.constraints, ...statedRequirements(member)].filter(isTie).map(({ name }) => name));
  const siblings = [...folders]
    .filter(([name]) => name !== member.name && !placed.has(name))
    .map(([name, folder]) => memberRequirement({ name, folder }));
  return { ...member, constraints: [...member.constraints, ...siblings], siblings };
}

/** The root's extras and groups keep their names in the lock. */
function conflictItem(root: Declaration, declaring: Declaration, item: string): string {
  const [owner, part = ""] = item.includes("/") ? item.split("/") : [declaring.name, item];
  return owner === root.name && part ? part : `group:${memberGroup(owner as Name, part)}`;
}
