import type { Installed } from "../environment/installed";
import type { Origin, Pin } from "./origin";

/** What an environment has now. */
export interface VenvContents {
  installed: Installed[];
  /** There too, but damaged, made for another system, or to be installed afresh. They count as missing. */
  unusable?: Installed[];
  /** Those of `installed` that lie outside it, in its system's Python. They are never removed. */
  inherited?: Installed[];
  /** Whether the installed package is what this origin would give. An index's file comes with its `version`. */
  isCurrent(installed: Installed, origin: Origin, version?: string): boolean;
  /** Whether it was built against other releases than these, and has to match them. */
  hasOtherRuntime?(installed: Installed, pins: Pin[]): boolean;
  /** Versions to take if they fit, though they are not installed there. */
  preferred?: Installed[];
}

export const EMPTY_VENV: VenvContents = { installed: [], isCurrent: () => false };
