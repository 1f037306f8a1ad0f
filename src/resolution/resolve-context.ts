import type { DistributionDatabase } from "../distributions/database";
import type { Finder } from "../index/finder";
import type { Machine } from "../interpreters/machine";
import type { Settings } from "../requirements/settings";
import type { Conflict } from "../resolver/explain";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";

/** What resolving needs. */
export interface ResolveContext {
  context: Context;
  settings: Settings;
  /** The one that `py` runs for. */
  machine: Machine;
  finder: Finder;
  distributions: DistributionDatabase;
  /** The constraints that hold for every resolution, such as those of pip's settings. */
  standingConstraints(): Promise<Requirement[]>;
  /** Told of a conflict before the user is asked for permission to build. It may throw. */
  onConflict?: ((conflict: Conflict) => Promise<void>) | undefined;
}
