import type { DistributionDatabase } from "../distributions/database";
import type { Pin } from "../distributions/origin";
import type { Launchers } from "../environment/scripts";
import type { Interpreter } from "../interpreters/probe";
import type { Settings } from "../requirements/settings";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";

/** What changing an environment needs. */
export interface SyncContext {
  context: Context;
  settings: Settings;
  interpreter: Interpreter;
  distributions: DistributionDatabase;
  /** The pin of one package that no lock or resolution has named, such as pip. */
  findPin(requirement: Requirement): Promise<Pin | undefined>;
  /** The programs that commands on Windows are made from. */
  launchers(): Promise<Launchers>;
}
