// What a lock's format can say, and what its tool means by it. Each reader states this, so no later step asks who wrote a lock.
import type { Name } from "./name";
import type { Requirement } from "./requirement";

export interface LockTraits {
  /** The command that updates it, if that is known. */
  command: string | undefined;
  /**
   * It holds just what one project needs, each package from the place that the project asks for. Where it does not, it
   * is stale, and the rest can be resolved around it. A standard lock is free to hold more, from anywhere.
   */
  followsProject: boolean;
  /** Its markers put the project's own dependencies into `BASE_GROUP`. */
  marksBase: boolean;
  /** Its `extras`, `groups` and `defaultGroups` are exact. Otherwise they serve only where the project is not at hand. */
  statesSelections: boolean;
  /** Its tool installs every extra and group that was locked, unless told otherwise. */
  installsAll: boolean;
  /** It is permission to build a hashed release that has no wheels. */
  permitsBuilds: boolean;
  /** A file may lack an address, and is then looked up on an index. */
  omitsAddresses: boolean;
  /** Where an entry without an `index` is from: the default index, any of the project's, or a place that is not known. */
  unnamedIndex: "default" | "project" | "unknown";
  /** An entry's `index` is only the first to try. */
  isIndexHint: boolean;
  /** What it keeps of a repository's branch or tag: what was asked for; that or the default branch; or nothing. */
  revisions: "requested" | "resolved" | "none";
}

export const STANDARD_TRAITS: LockTraits = {
  command: undefined,
  followsProject: false,
  marksBase: false,
  statesSelections: true,
  installsAll: false,
  permitsBuilds: false,
  omitsAddresses: false,
  unnamedIndex: "unknown",
  isIndexHint: false,
  revisions: "requested",
};

/** What a lock says that it was made from. While that is unchanged, its own tool calls it current. */
export type LockBasis = HashedBasis | RecordedBasis;

export interface HashedBasis {
  contentHash: string;
  /** If it may have been made for only some of the project's extras and groups: those, and `BASE_GROUP`. */
  sets?: Name[] | undefined;
}

export interface RecordedBasis {
  /** By the name of each local package; under "", what belongs to no package. */
  requirements: Map<Name, RecordedRequirements>;
  constraints: Requirement[];
  overrides: Requirement[];
  /** The packages that are left out of the resolution. */
  excluded: Name[];
}

export interface RecordedRequirements {
  /** With `extra` markers. */
  requires: readonly Requirement[];
  groups: Map<Name, Requirement[]>;
}
