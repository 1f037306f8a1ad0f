import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { PackageCandidate } from "./candidate";

/** The requirements that a project's or script's resolution starts from, by what switches them on. */
export interface Roots {
  /** What is always needed. For a package, that is the package. */
  base: Requirement[];
  extras: Map<Name, Requirement[]>;
  groups: Map<Name, Requirement[]>;
  /** The project as a package. It has an origin if it is to be installed. */
  project: PackageCandidate | undefined;
  /** In a workspace, the members that these are the requirements of, whether they are installed or not. */
  members?: Name[];
  /** For a workspace's lock: the groups that stand for what its root installs by default. */
  defaultGroups?: Name[];
}

export interface Selected {
  extras: Name[];
  groups: Name[];
  /** Neither the project nor what it always needs is wanted. */
  withoutBase?: boolean;
}

export function everything({ extras, groups }: Roots): Selected {
  return { extras: [...extras.keys()], groups: [...groups.keys()] };
}

export function selectedRequirements({ base, extras, groups }: Roots, selected: Selected): Requirement[] {
  const from = (lists: Map<Name, Requirement[]>, names: Name[]) => names.flatMap((name) => lists.get(name) ?? []);
  return [...(selected.withoutBase ? [] : base), ...from(extras, selected.extras), ...from(groups, selected.groups)];
}
