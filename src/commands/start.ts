import type { Layout } from "../environment/layout";
import type { Plan } from "../front/plan";

/** What `run` and `x` decide. */
export interface Start extends Pick<Plan, "program" | "args" | "venv"> {
  /** The environments that it sees, the first before the others. */
  layouts: Layout[];
  /** Those that must not be removed while it runs. */
  leased: Layout[];
  /** Lines for standard error, on every run of the plan. */
  notes?: string[];
  /** What to try if `program` is a bare name that PATH lacks. */
  missingHint?: string;
}
