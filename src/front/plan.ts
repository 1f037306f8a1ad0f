import { VERSION } from "../base/release";
import type { Witness } from "../locate/witness";

/** One program to start. */
export interface Step {
  /** A path, or a name to look up on PATH. */
  program: string;
  args: string[];
  /** The value for VIRTUAL_ENV; "" to leave it alone. */
  venv: string;
  /** Folders to put first on PATH. */
  path: string[];
  /** What to try if PATH lacks the program. */
  missingHint?: string;
  task?: TaskDetails;
  /** Under `--each-python`, the Python that it is for. */
  python?: string;
  /** Why its environment could not be made, which makes it a failure. */
  problem?: string;
  /** In a dry run, the lines to print before the command. Nothing is started then. */
  outline?: string[];
}

/** How a task's command differs from one that was typed. */
export interface TaskDetails {
  /** The folder of the file that defines it. */
  project: string;
  folder: string;
  takesArguments: boolean;
  /** For when the user gives none. */
  defaultArguments: string[];
  /** As `NAME=VALUE`. */
  variables: string[];
  /** A dotenv file to read if it is there; else "". */
  envFile: string;
  /** That file's values replace those of the real environment. */
  envFileOverrides: boolean;
  /** Whose rules fill in the variables that its words name: "pdm" or "pipenv"; "" if they stay as written. */
  fillsIn: string;
  /** The earlier commands whose failure does not stop this one, each counted back from it. */
  runsDespite: number[];
}

/** What to execute. The engine writes it, and the front replays it for as long as the witnesses hold. */
export interface Plan extends Step {
  version: string;
  /** The steps that run before the plan's own. */
  before: Step[];
  /** Lines for standard error, on every run. */
  notes: string[];
  /** Files to add our process id to, which keeps the environment from being removed and marks it as used. */
  leases: string[];
  witnesses: Witness[];
}

export function parsePlan(text: string): Plan | undefined {
  try {
    const plan = JSON.parse(text) as Plan;
    const { args, path, before, notes, leases, witnesses } = plan;
    const isWhole = args.length + path.length + before.length + notes.length + leases.length + witnesses.length >= 0;
    return isWhole && plan.version === VERSION && plan.program.length > 0 ? plan : undefined;
  } catch {
    return undefined;
  }
}
