// Which members of a workspace the flags select, and whose extras and groups they mean.
import { usageError } from "../base/error";
import { nearMiss } from "../base/suggest";
import type { DistributionDatabase } from "../distributions/database";
import type { VenvContents } from "../distributions/venv-contents";
import type { Declared } from "../lock/install/lock-use";
import { type Declaration, joinGroups, type Member } from "../project/declaration";
import { memberGroup, memberRequirement } from "../project/members";
import type { Selected } from "../resolution/roots";
import { DEV } from "../standards/dependency-groups";
import type { Name } from "../standards/name";
import type { LocalInstall, SelectionFlags } from "./flags";
import { metadataOf, projectCandidate, rootsOf } from "./project-roots";

/** A member, or a root that is no package. */
type Owner = Member | Declaration;

interface Chosen {
  members: Member[];
  /** Whose group each name means. */
  owners: Map<Name, Owner[]>;
  defaultGroups: Name[];
}

/** As in uv: the named members, else the one whose folder it is, else all. A group that none of them has is the root's. */
function choose(declaration: Declaration, flags: SelectionFlags): Chosen {
  const { members: all = [], current } = declaration.workspace ?? {};
  const root: Owner = all.find(({ folder }) => folder === declaration.folder) ?? declaration;
  const named = namedMembers(declaration, flags);
  const isWhole = flags.allPackages || (named.length === 0 && !current);
  const members = isWhole
    ? all
    : all.filter(({ name }) => (named.length > 0 ? named.includes(name) : name === current));
  const selected = new Set<Owner>(isWhole || (members.length > 1 && !current) ? [root, ...members] : members);
  const owners = new Map([...root.groups.keys()].map((name) => [name, [root]]));
  for (const name of [...selected].flatMap(({ groups }) => [...groups.keys()]))
    owners.set(
      name,
      [...selected].filter(({ groups }) => groups.has(name)),
    );
  const [only = root] = selected.size === 1 ? selected : [];
  const isOwn = (name: Name) => owners.get(name)?.some((owner) => selected.has(owner));
  // The root's groups are on by default only where it is selected, or where the member lists them.
  const listed = only === root ? undefined : only.defaultGroups;
  return { members, owners, defaultGroups: listed ?? (only.defaultGroups ?? [DEV]).filter(isOwn) };
}

export function namedMembers({ file, name: own, workspace }: Declaration, flags: SelectionFlags): Name[] {
  if (flags.allPackages && flags.packages.length > 0)
    throw usageError("--package and --all-packages cannot be combined");
  const known = workspace?.members.map(({ name }) => name) ?? (own ? [own] : []);
  const unknown = flags.packages.find((name) => !known.includes(name));
  if (unknown === undefined) return flags.packages;
  if (!workspace) throw usageError(`--package ${unknown}: ${file} declares no workspace`);
  const meant = nearMiss(unknown, known);
  throw usageError(
    `the workspace of ${file} has no member "${unknown}"`,
    meant ? `did you mean: --package ${meant}` : `its members are: ${known.join(", ")}`,
  );
}

/** The project as the flags see it. Of a workspace that is the selected members, with their extras and groups. */
export async function selectedProject(
  distributions: DistributionDatabase,
  declaration: Declaration,
  flags: SelectionFlags,
  install: LocalInstall,
  present: VenvContents,
): Promise<Declared> {
  const { members, owners, defaultGroups } = choose(declaration, flags);
  if (!declaration.workspace)
    return { declaration, roots: await rootsOf(distributions, declaration, install, present) };

  const [first] = members;
  const isInstalled = !!first && !declaration.virtual.includes(first.name);
  const project =
    first &&
    (await projectCandidate(distributions, { ...first, package: { ...first.package, isInstalled } }, install, present));
  let extras: Declared["roots"]["extras"] = new Map();
  for (const member of members) {
    const names = (await metadataOf(distributions, member, present)).extras;
    extras = joinGroups(
      extras,
      names.map((extra) => [extra, [memberRequirement(member, [extra])]]),
    );
  }
  const groups = new Map(
    [...owners].map(([name, list]) => [name, list.flatMap((owner) => owner.groups.get(name) ?? [])]),
  );
  const base = members.map((member) => memberRequirement(member));
  return {
    declaration: { ...declaration, defaultGroups },
    roots: { base, extras, groups, project, members: members.map(({ name }) => name) },
  };
}

/** The same parts in the workspace's pylock.toml, where members are groups. */
export function asLockGroups(
  whole: Declaration,
  { roots }: Declared,
  flags: SelectionFlags,
  parts: Selected,
): Selected {
  const { members, owners } = choose(whole, flags);
  const isRoot = ({ folder }: Owner) => folder === whole.folder;
  const having = (extra: Name) =>
    members.filter((member) => roots.extras.get(extra)?.some(({ name }) => name === member.name));
  const groups = [
    ...(parts.withoutBase ? [] : members.map(({ name }) => memberGroup(name))),
    ...parts.extras.flatMap((extra) =>
      having(extra).flatMap((member) => (isRoot(member) ? [] : memberGroup(member.name, `extra:${extra}`))),
    ),
    ...parts.groups.flatMap((group) =>
      (owners.get(group) ?? []).map((owner) =>
        isRoot(owner) ? group : memberGroup(owner.name as Name, `group:${group}`),
      ),
    ),
  ];
  return { extras: parts.extras.filter((extra) => having(extra).some(isRoot)), groups, withoutBase: true };
}

/** pytest collects from every folder below it, and a workspace's root without code is only a place to do that from. */
export function isEmptyRoot({ name, workspace, virtual, package: own }: Declaration): boolean {
  return !!name && workspace?.current === name && virtual.includes(name) && own?.metadata?.requires.length === 0;
}
