import type { Host } from "../locate/host";
import type { Inputs } from "./inputs";
import type { Reporter } from "./reporter";

/** What every part of the engine is handed. */
export interface Context {
  host: Host;
  ui: Reporter;
  /** Collects what the command's result depends on. */
  inputs: Inputs;
  /** The prefixes of the venvs that this command has filled with packages whose bytecode is still to come. */
  uncompiled: Set<string>;
}
