import { usageError } from "../base/error";
import type { Selected } from "../resolution/roots";
import { type Name, normalizeName } from "../standards/name";
import type { EnvironmentOptions } from "./options";

export const DEV = normalizeName("dev");

/** The names in an option's values, each of which may list several. */
export function namesIn(values: string[]): Name[] {
  return values
    .flatMap((value) => value.split(","))
    .filter((name) => name.trim())
    .map((name) => normalizeName(name.trim()));
}

/** The extras and groups that the options switch on, out of those that `file` has. Without `defaultGroups`, `dev` is on. */
export function select(
  options: EnvironmentOptions,
  known: Selected & { defaultGroups?: Name[] | undefined },
  file: string,
): Selected {
  const defaults = known.defaultGroups ?? known.groups.filter((name) => name === DEV);
  const checked = (values: string[], kind: string, allowed: Name[]) => {
    const unknown = namesIn(values).find((name) => !allowed.includes(name));
    if (unknown === undefined) return namesIn(values);
    const have = (label: string, list: Name[]) => `its ${label} are: ${list.join(", ") || "none"}`;
    throw usageError(
      `${file} has no ${kind} "${unknown}"`,
      `${have("extras", known.extras)}; ${have("groups", known.groups)}`,
    );
  };
  const withoutBase = options.onlyGroups.length > 0;
  const either = [...known.groups, ...known.extras, ...defaults];
  const named = [...checked(options.onlyGroups, "group", known.groups), ...checked(options.groups, "group", either)];
  const unwanted = checked(options.noGroups, "group", either);
  const implied = options.allGroups ? known.groups : withoutBase || options.noDefaultGroups ? [] : defaults;
  const isExtra = (name: Name) => !known.groups.includes(name) && known.extras.includes(name);
  const extras = [
    ...(options.allExtras ? known.extras : checked(options.extras, "extra", known.extras)),
    ...named.filter(isExtra),
  ];
  const groups = [...implied.filter((name) => options.dev || name !== DEV), ...named.filter((name) => !isExtra(name))];
  return {
    extras: [...new Set(extras)].filter((name) => !(isExtra(name) && unwanted.includes(name))),
    groups: [...new Set(groups)].filter((name) => !unwanted.includes(name)),
    ...(withoutBase && { withoutBase }),
  };
}
