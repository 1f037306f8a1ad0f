import type { Settings } from "../requirements/settings";

/** What the command line says about an environment. Paths are as typed. */
export interface EnvironmentOptions {
  settings: Settings;
  /** "" if none was named. */
  python: string;
  venv: string;
  lock: string;
  requirementFiles: string[];
  constraintFiles: string[];
  with: string[];
  extras: string[];
  groups: string[];
  allExtras: boolean;
  allGroups: boolean;
  dev: boolean;
  /** Unset leaves it to the project. */
  editable: boolean | undefined;
  depsOnly: boolean;
  locked: boolean;
  isolated: boolean;
  /** Say what would be done, and write nothing. */
  dryRun: boolean;
}
