// Which of a project's requirement sets the flags switch on, and why.
import { usageError } from "../base/error";
import type { Selected } from "../resolution/roots";
import { DEV } from "../standards/dependency-groups";
import type { Name } from "../standards/name";
import type { Catalog, RequirementSet } from "./catalog";
import type { SelectionFlags } from "./flags";

export type Reason =
  | { kind: "always" }
  | { kind: "flag"; flag: string }
  | { kind: "default" }
  | { kind: "command"; command: string; packages: Name[] }
  | { kind: "imports"; modules: string[]; packages: Name[] };

export interface SelectedSet {
  set: RequirementSet;
  reason: Reason;
}

export function select(catalog: Catalog, flags: SelectionFlags): SelectedSet[] {
  refuseUnknown(catalog, flags);
  return catalog.sets.flatMap((set) => {
    const reason = isExcluded(catalog, flags, set) ? undefined : reasonFor(catalog, flags, set);
    return reason ? { set, reason } : [];
  });
}

/** The sets that are not selected, and that `py run` may add since no flag rules them out. */
export function unselected(catalog: Catalog, flags: SelectionFlags, selected: SelectedSet[]): RequirementSet[] {
  const isRefused = ({ name }: RequirementSet) => flags.noGroups.includes(name as Name) || (name === DEV && !flags.dev);
  return catalog.sets.filter((set) => !isRefused(set) && !selected.some((each) => each.set.label === set.label));
}

/** The parts of the project that the sets switch on, as a lock or the project's roots know them. */
export function partsOf(sets: RequirementSet[]): Selected {
  return {
    extras: [...new Set(sets.flatMap(({ extras }) => extras))],
    groups: [...new Set(sets.flatMap(({ groups }) => groups))],
    ...(!sets.some(({ kind }) => kind === "dependencies") && { withoutBase: true }),
  };
}

export function setsOf(selected: SelectedSet[]): RequirementSet[] {
  return selected.map(({ set }) => set);
}

/** Whether the user asked for it, by a flag or by declaring it. A run can do without the others. */
export function isRequired({ reason }: SelectedSet): boolean {
  return reason.kind === "always" || reason.kind === "flag";
}

export function describeReason(reason: Reason): string {
  if (reason.kind === "flag") return reason.flag;
  if (reason.kind === "command") return `it has ${reason.command}`;
  if (reason.kind === "imports") return `the tests import ${reason.modules.join(", ")}`;
  return reason.kind === "default" ? "on by default" : "always";
}

/** The options for groups also take an extra's name, where no group has that. */
function answersToGroupFlags({ groups }: Catalog, { kind, name }: RequirementSet): boolean {
  return kind === "group" || (kind === "extra" && !groups.includes(name as Name));
}

function isExcluded(catalog: Catalog, { noGroups }: SelectionFlags, set: RequirementSet): boolean {
  return answersToGroupFlags(catalog, set) && noGroups.includes(set.name as Name);
}

function reasonFor(catalog: Catalog, flags: SelectionFlags, set: RequirementSet): Reason | undefined {
  const name = set.name as Name;
  const isWhole = flags.onlyGroups.length === 0;
  const flag = (text: string): Reason => ({ kind: "flag", flag: text });
  if (set.kind === "dependencies") return isWhole ? { kind: "always" } : undefined;
  if (answersToGroupFlags(catalog, set) && flags.groups.includes(name)) return flag(`--group ${name}`);
  if (set.kind === "extra") {
    if (flags.allExtras) return flag("--all-extras");
    if (flags.extras.includes(name)) return flag(`--extra ${name}`);
    const isDefault = isWhole && flags.dev && flags.extras.length === 0 && catalog.defaultExtras.includes(name);
    return isDefault ? { kind: "default" } : undefined;
  }
  if (set.kind !== "group") return undefined;
  if (flags.onlyGroups.includes(name)) return flag(`--only-group ${name}`);
  if (flags.allGroups) return flags.dev || name !== DEV ? flag("--all-groups") : undefined;
  const isDefault = isWhole && catalog.defaultGroups.includes(name) && (flags.dev || !catalog.devGroups.includes(name));
  return isDefault ? { kind: "default" } : undefined;
}

function refuseUnknown({ file, extras, groups }: Catalog, flags: SelectionFlags): void {
  const check = (names: Name[], kind: string, known: Name[]) => {
    const unknown = names.find((name) => !known.includes(name));
    const have = (label: string, list: Name[]) => `its ${label} are: ${list.join(", ") || "none"}`;
    if (unknown !== undefined)
      throw usageError(`${file} has no ${kind} "${unknown}"`, `${have("extras", extras)}; ${have("groups", groups)}`);
  };
  check(flags.onlyGroups, "group", groups);
  check([...flags.groups, ...flags.noGroups], "group", [...groups, ...extras]);
  check(flags.extras, "extra", extras);
}
