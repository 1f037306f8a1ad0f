// What the command line says about an environment. Each step takes only its own part of it. Paths are as typed.
import type { LockMode } from "../../lock/install/lock-use";
import type { Settings } from "../../requirements/settings";
import type { LocalInstall, SelectionFlags } from "../../selection/flags";

/** Where requirements are read from. */
export interface Sources {
  /** Where the search for a project starts, in full: `--project`, else the working folder. */
  folder: string;
  /** "" if none was named. */
  lock: string;
  requirementFiles: string[];
  constraintFiles: string[];
}

export interface Request {
  sources: Sources;
  settings: Settings;
  selection: SelectionFlags;
  local: LocalInstall;
  lockMode: LockMode;
  /** "" if none was named. */
  python: string;
  venv: string;
  /** Say what would be done, and write nothing. */
  dryRun: boolean;
}

export type DiscoveryRequest = Pick<Request, "sources" | "settings" | "selection" | "local" | "lockMode">;
export type SelectionRequest = Pick<Request, "selection" | "local" | "lockMode">;

/** Whether nothing but the lock's packages may be installed. */
export function isLockStrict(mode: LockMode): boolean {
  return mode === "locked" || mode === "frozen";
}

/** The request of a command that only looks. */
export function readOnly<T extends Request>(request: T): T {
  return { ...request, dryRun: true, lockMode: isLockStrict(request.lockMode) ? request.lockMode : "dry-run" };
}
