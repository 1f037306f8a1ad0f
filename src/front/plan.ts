import { VERSION } from "../base/release";
import type { Witness } from "../locate/witness";

/** What to execute. The engine writes it, and the front replays it for as long as the witnesses hold. */
export interface Plan {
  version: string;
  /** A path, or a name to look up on PATH. */
  program: string;
  args: string[];
  /** The value for VIRTUAL_ENV; "" to leave it alone. */
  venv: string;
  /** Folders to put first on PATH. */
  path: string[];
  /** Files to add our process id to, which keeps the environment from being removed and marks it as used. */
  leases: string[];
  witnesses: Witness[];
}

export function parsePlan(text: string): Plan | undefined {
  try {
    const plan = JSON.parse(text) as Plan;
    const isWhole = plan.args.length + plan.path.length + plan.leases.length + plan.witnesses.length >= 0;
    return isWhole && plan.version === VERSION && plan.program.length > 0 ? plan : undefined;
  } catch {
    return undefined;
  }
}
