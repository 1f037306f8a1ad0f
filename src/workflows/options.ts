import type { RequirementFiles } from "../requirements/requirements-file";
import type { Settings } from "../requirements/settings";
import type { Name } from "../standards/name";

/** What the command line says about an environment. Paths are as typed. */
export interface EnvironmentOptions {
  settings: Settings;
  /** Where the search for a project starts, in full: `--project`, else the working folder. */
  folder: string;
  /** "" if none was named. */
  python: string;
  venv: string;
  lock: string;
  requirementFiles: string[];
  constraintFiles: string[];
  with: string[];
  extras: string[];
  groups: string[];
  /** These groups alone, without the project and its dependencies. */
  onlyGroups: string[];
  noGroups: string[];
  /** Members of a workspace. */
  packages: string[];
  allPackages: boolean;
  allExtras: boolean;
  allGroups: boolean;
  dev: boolean;
  /** Unset leaves it to the project. */
  editable: boolean | undefined;
  depsOnly: boolean;
  locked: boolean;
  /** Take the lock without comparing it with the project. */
  frozen: boolean;
  /** Leave out every package from a local folder. */
  noLocal: boolean;
  /** Use the venv as it is. */
  noSync: boolean;
  /** Keep a project's environment in the cache, and leave its venv alone. */
  inCache: boolean;
  isolated: boolean;
  /** Say what would be done, and write nothing. */
  dryRun: boolean;
  /** What `py run` adds for a command that the environment lacks, from outside the project's extras and groups. */
  added?: RequirementFiles & { folder: string };
  /** The packages that it does without, whoever requires them. */
  leftOut?: Name[];
  /** Only the groups that are named count. */
  noDefaultGroups?: boolean;
}
