import type { Layout } from "../environment/layout";
import type { Step } from "../front/plan";

/** What `run` and `x` decide. */
export interface Start extends Omit<Step, "path"> {
  /** The environments that it sees, the first before the others. */
  layouts: Layout[];
  /** Those that must not be removed while it runs. */
  leased: Layout[];
  /** Lines for standard error, on every run of the plan. */
  notes?: string[];
}
