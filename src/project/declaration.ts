import type { Settings } from "../requirements/settings";
import type { CoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";

/** What a project or a script says that it needs, as far as its files tell. Every reader gives this. */
export interface Declaration {
  file: string;
  folder: string;
  requiresPython: string;
  settings: Settings;
  /** `[tool.pylaunch]` as written. */
  toolTable: Record<string, unknown>;
  /** What is always needed, besides what `package` requires. */
  dependencies: Requirement[];
  groups: Map<Name, Requirement[]>;
  /** None for a script, or a project that has only groups. */
  package: DeclaredPackage | undefined;
}

/** The project as a package. */
export interface DeclaredPackage {
  /** None if only its build backend knows. */
  metadata: CoreMetadata | undefined;
  /** It is meant to be built and installed, unlike an application that only lists its dependencies. */
  isInstalled: boolean;
}

/** False for a pyproject.toml that only configures other tools. */
export function declaresAnything({ package: own, groups, dependencies }: Declaration): boolean {
  return !!own || groups.size + dependencies.length > 0;
}

/** The requirements that the files themselves state, in every extra and group. */
export function statedRequirements({ package: own, groups, dependencies }: Declaration): Requirement[] {
  return [...dependencies, ...(own?.metadata?.requires ?? []), ...[...groups.values()].flat()];
}
