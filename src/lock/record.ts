// `[tool.pylaunch]` in our own locks.
import type { LockedPackage, Pylock } from "../standards/pylock";

export const CREATOR = "pylaunch";

/** Release 0.1 wrote no `revision`, and nothing of this but `inputs`. Release 0.2 wrote revision 2. */
export const REVISION = 3;

export interface LockRecord {
  revision: number;
  /** A digest of the settings that the lock was made with; before revision 3, of the requirements too. */
  inputs: string | undefined;
  /** The requirements file that it was made from, if not from a project. */
  declaredIn: string | undefined;
  /** The constraints and overrides that it was made with. */
  rules: string[];
  /** The indexes that the project's files named. */
  projectIndexes: string[];
  /** Those, other than the default one, that came from flags or pip's settings and that a package is from. */
  givenIndexes: string[];
  /** The packages that the lock of another tool, from which this one was made, gave permission to build. */
  allowSource: string[];
}

export function recordOf({ tool }: Pylock): LockRecord {
  const table = tool.table(CREATOR);
  return {
    revision: table.number("revision") ?? 1,
    inputs: table.string("inputs"),
    declaredIn: table.string("declared-in"),
    rules: table.strings("rules"),
    projectIndexes: table.strings("project-indexes"),
    givenIndexes: table.strings("given-indexes"),
    allowSource: table.strings("allow-source"),
  };
}

/** `[packages.tool.pylaunch]` from revision 3 on, without `requires`. */
export interface EntryRecord {
  /** What the project's files said of the package. */
  inputs: string[];
  /** The overrides that changed its requirements. */
  overrides: string[];
  /** With the extras that `requires` was collected for, as `name[extra]==1.0`. */
  release: string;
  /** The machines that it was resolved for, as a marker; "" for all. */
  machines: string;
}

export function entryRecordOf({ tool }: LockedPackage): EntryRecord {
  const table = tool?.table(CREATOR);
  const [release = "", ...marker] = (table?.string("resolved") ?? "").split(";");
  return {
    inputs: table?.strings("inputs") ?? [],
    overrides: table?.strings("overrides") ?? [],
    release,
    machines: marker.join(";").trim(),
  };
}
