import type { Declaration } from "../../project/declaration";
import type { Roots } from "../../resolution/roots";
import type { Pylock } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";

/** What becomes of a lock that is out of date. */
export type LockMode =
  /** It is written again, if it is ours. */
  | "write"
  /** The same, in memory only. */
  | "dry-run"
  /** It is an error. */
  | "locked"
  /** The lock is not compared with the project at all. */
  | "frozen";

export interface Declared {
  declaration: Declaration;
  roots: Roots;
}

export interface LockUse {
  lock: Pylock;
  mode: LockMode;
  /** What the lock is for, if that is at hand. */
  declared: Declared | undefined;
  /** The lock is ours and the declaration's own, so it is written again when that changes. */
  isRenewable: boolean;
  /** From the command line. */
  constraints: Requirement[];
}
