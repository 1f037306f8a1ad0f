import { usageError } from "../base/error";
import type { Selected } from "../resolution/roots";
import { type Name, normalizeName } from "../standards/name";
import type { EnvironmentOptions } from "./options";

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
