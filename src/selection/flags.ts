import { type Name, normalizeName } from "../standards/name";

/** Which parts of a project the command line asks for. */
export interface SelectionFlags {
  extras: Name[];
  groups: Name[];
  /** These groups alone, without the project and its dependencies. */
  onlyGroups: Name[];
  noGroups: Name[];
  /** Members of a workspace. */
  packages: Name[];
  allPackages: boolean;
  allExtras: boolean;
  allGroups: boolean;
  dev: boolean;
}

/** Whether and how packages from local folders are installed. */
export interface LocalInstall {
  /** Unset leaves it to the project. */
  editable: boolean | undefined;
  /** What is left out: nothing, the project itself (`--deps-only`), or all of them (`--no-local`). */
  without: "nothing" | "project" | "all";
}

export const AS_DECLARED: LocalInstall = { editable: undefined, without: "nothing" };

/** For looking at a project: one that is not to be installed is not built for the sake of its version. */
export const DEPENDENCIES_ONLY: LocalInstall = { editable: undefined, without: "project" };

/** The same, unless the flags leave out more. */
export function withoutProject(local: LocalInstall): LocalInstall {
  return local.without === "all" ? local : DEPENDENCIES_ONLY;
}

/** Whether the flags name something that only a project has. */
export function namesParts({ extras, groups, onlyGroups, packages, allPackages }: SelectionFlags): boolean {
  return extras.length + groups.length + onlyGroups.length + packages.length > 0 || allPackages;
}

/** The names in an option's values, each of which may list several. */
export function namesIn(values: string[]): Name[] {
  return values
    .flatMap((value) => value.split(","))
    .filter((name) => name.trim())
    .map((name) => normalizeName(name.trim()));
}
