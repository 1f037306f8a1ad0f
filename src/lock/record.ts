// `[tool.pylaunch]` in our own locks.
import type { Pylock } from "../standards/pylock";

export const CREATOR = "pylaunch";

/** The first release wrote no `revision`, and nothing of this but `inputs`. */
export const REVISION = 2;

export interface LockRecord {
  revision: number;
  /** A digest of what the lock was made from. */
  inputs: string | undefined;
  /** The requirements file that it was made from, if not from a project. */
  declaredIn: string | undefined;
  /** The indexes that the project's files named. */
  projectIndexes: string[];
  /** Those, other than the default one, that came from flags or pip's settings and that a package is from. */
  givenIndexes: string[];
  /** The packages that the lock of another tool, from which this one was made, gave leave to build. */
  allowSource: string[];
}

export function recordOf({ tool }: Pylock): LockRecord {
  const table = tool.table(CREATOR);
  return {
    revision: table.number("revision") ?? 1,
    inputs: table.string("inputs"),
    declaredIn: table.string("declared-in"),
    projectIndexes: table.strings("project-indexes"),
    givenIndexes: table.strings("given-indexes"),
    allowSource: table.strings("allow-source"),
  };
}
