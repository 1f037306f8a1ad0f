import type { CoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import type { Releases } from "../standards/releases";
import type { Requirement } from "../standards/requirement";
import type { Version } from "../standards/version";
import type { Edge } from "./edges";

/** Why a release cannot be used, worded to follow its name and version: "has no wheel for …". */
export interface Rejection {
  text: string;
  hint?: string | undefined;
  /** It could be used if building from source were allowed. */
  needsBuild?: boolean;
  /** The release is broken, which is worth a word even if another one serves. */
  isFault?: boolean;
  /** Whoever rejected it tells the user. */
  isReported?: boolean;
  /** The Python that it asks for, if that is the trouble. */
  requiresPython?: string;
  /** The minor versions of the other Pythons for which it has a wheel on this platform, if there are any. */
  wheelsFor?: number[];
}

export interface Candidate {
  readonly name: Name;
  readonly version: Version;
  /** The reason given for yanking it (perhaps ""), if it was. */
  readonly yanked: string | undefined;
  /** As its index states it. */
  readonly requiresPython?: string | undefined;
  /** What rules it out before its metadata is read. */
  readonly rejection: Rejection | undefined;
  /** It appeared after the date that the resolution is for. Such releases come last, the oldest first. */
  readonly isLate?: boolean | undefined;
}

/** Where the resolver learns about packages. Every answer is asked for many times, so it should be remembered. */
export interface Provider<C extends Candidate> {
  /** Only then can a candidate be late. */
  readonly isDated?: boolean;
  /** With `index`, only that one's. */
  candidates(name: Name, index?: string): Promise<Releases<C>>;
  /** The project itself, if that is its name. */
  local?(name: Name): C | undefined;
  /** Whether two URLs that are spelled differently give the same thing, as a branch and its commit do. */
  isSamePlace?(a: Requirement, b: Requirement): Promise<boolean>;
  /** The one release at a requirement's URL. */
  direct(requirement: Requirement): Promise<C>;
  metadata(candidate: C): Promise<CoreMetadata | Rejection>;
  /** Whether its metadata may be read on the chance that it will be needed. A `likely` one may cost a download. */
  canPrefetch(candidate: C, likely: boolean): boolean;
  /** Where a package that has no releases was looked for: "was not found in …". */
  whyMissing(name: Name, index?: string): Rejection;
}

/** What the solver is told, kept so that a failure can be explained. `key` is `name`, or `name[extra]`. */
export type Fact =
  | ({ kind: "requires"; key: string | undefined; index: number; matches: bigint } & Edge)
  | ({ kind: "constraint" } & Edge)
  | { kind: "unusable"; name: Name; set: bigint; rejection: Rejection }
  | { kind: "same-release" };

export function nameOfKey(key: string): Name {
  const bracket = key.indexOf("[");
  return (bracket < 0 ? key : key.slice(0, bracket)) as Name;
}
