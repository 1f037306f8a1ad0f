// All that can be selected in a project, as sets of requirements: its dependencies, extras, groups and other lists.
import type { Declared } from "../lock/install/lock-use";
import type { Selectable } from "../lock/install/selectable";
import { extrasIn } from "../project/ties";
import type { RequirementFiles } from "../requirements/requirements-file";
import type { CoreMetadata } from "../standards/core-metadata";
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";

export interface RequirementSet {
  kind: "dependencies" | "extra" | "group" | "list";
  /** What it is called, which tells what it is for. */
  name: string;
  /** As in `the group "test"`. */
  label: string;
  /** The file that a list is in. */
  source?: string;
  /** What it brings, with the project's own extras that it names spelled out. */
  requirements: Requirement[];
  /** The extras and groups that it switches on. A lock covers those. */
  extras: Name[];
  groups: Name[];
  /** What it lists besides, which no lock covers. */
  listed?: RequirementFiles;
  /** It serves only if no other does: it is a task runner's. */
  isLastResort?: boolean;
}

export interface Catalog extends Selectable {
  /** The dependencies come first. */
  sets: RequirementSet[];
}

/** `local` has the metadata of the project and of the other members of its workspace. */
export function catalogOf(selectable: Selectable, declared: Declared | undefined, local: CoreMetadata[]): Catalog {
  const roots = declared?.roots;
  const byName = new Map(local.map((metadata) => [metadata.name, metadata]));
  const part = (kind: "extra" | "group", name: Name): RequirementSet => ({
    kind,
    name,
    label: `the ${kind} "${name}"`,
    requirements: spelledOut(roots?.[`${kind}s`].get(name) ?? [], byName),
    extras: kind === "extra" ? [name] : [],
    groups: kind === "group" ? [name] : [],
  });
  const dependencies: RequirementSet = {
    kind: "dependencies",
    name: "",
    label: "the dependencies",
    requirements: spelledOut(roots?.base ?? [], byName),
    extras: [],
    groups: [],
  };
  const groups = selectable.groups.map((name) => part("group", name));
  return { ...selectable, sets: [dependencies, ...groups, ...selectable.extras.map((name) => part("extra", name))] };
}

/** A requirement on a local project stands for the extras that it names, or else for what the project always needs. */
function spelledOut(requirements: Requirement[], local: Map<Name, CoreMetadata>): Requirement[] {
  const all = new Set(requirements);
  for (const { name, extras } of all) {
    for (const requirement of local.get(name)?.requires ?? []) {
      const needs = extrasIn(requirement.marker).map(normalizeName);
      if (extras.length === 0 ? needs.length === 0 : needs.some((extra) => extras.includes(extra)))
        all.add(requirement);
    }
  }
  return [...all];
}
