import { usageError } from "../base/error";
import type { Offer } from "../install/offers";
import type { Present } from "../install/resolve-pins";
import type { Session } from "../install/session";
import type { Settings } from "../install/settings";
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Table } from "../standards/toml";
import type { EnvironmentOptions } from "./options";

/** A project or a script: something that says what it needs, and can be locked. */
export interface Declarer {
  file: string;
  document: Table;
  requiresPython: string;
  settings: Settings;
  /** This may have to ask the project's backend. */
  declare(session: Session, present: Present): Promise<Declaration>;
}

export interface Declaration {
  /** What is always needed. For a project, that is the project. */
  base: Requirement[];
  extras: Map<Name, Requirement[]>;
  groups: Map<Name, Requirement[]>;
  /** The project as a package. It has an origin if it is to be installed. */
  project: Offer | undefined;
}

export interface Selected {
  extras: Name[];
  groups: Name[];
}

const DEV = normalizeName("dev");

/** The extras and groups that the options switch on, out of those that `file` has. */
export function select(
  options: EnvironmentOptions,
  known: Selected & { defaultGroups?: Name[] },
  file: string,
): Selected {
  const names = (values: string[]) =>
    values
      .flatMap((value) => value.split(","))
      .filter(Boolean)
      .map((name) => normalizeName(name.trim()));
  const unknown = (kind: string, name: Name) => {
    const have = (label: string, list: Name[]) => `its ${label} are: ${list.join(", ") || "none"}`;
    return usageError(
      `${file} has no ${kind} "${name}"`,
      `${have("extras", known.extras)}; ${have("groups", known.groups)}`,
    );
  };
  const extras = new Set(options.allExtras ? known.extras : names(options.extras));
  for (const name of extras) if (!known.extras.includes(name)) throw unknown("extra", name);
  const groups = new Set([
    ...(options.allGroups ? known.groups : (known.defaultGroups ?? [])),
    ...known.groups.filter((name) => name === DEV),
  ]);
  if (!options.dev) groups.delete(DEV);
  for (const name of names(options.groups)) {
    if (!known.groups.includes(name) && !known.extras.includes(name)) throw unknown("group", name);
    (known.groups.includes(name) ? groups : extras).add(name);
  }
  return { extras: [...extras], groups: [...groups] };
}

export function everything({ extras, groups }: Declaration): Selected {
  return { extras: [...extras.keys()], groups: [...groups.keys()] };
}

export function selectedRequirements({ base, extras, groups }: Declaration, selected: Selected): Requirement[] {
  const from = (lists: Map<Name, Requirement[]>, names: Name[]) => names.flatMap((name) => lists.get(name) ?? []);
  return [...base, ...from(extras, selected.extras), ...from(groups, selected.groups)];
}
