import type { Host } from "../locate/host";
import type { Fact } from "../locate/witness";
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
  /** Set if the front could replay this command, should it make a venv from a lock. */
  recording?: Recording | undefined;
}

export interface Recording {
  /** The command line. */
  words: string[];
  /** Where the record goes, and the venv that it is for. */
  file: string;
  prefix: string;
  /** One through which nothing is witnessed. */
  host: Host;
  /** What each folder had when it was listed. */
  listings: Fact[];
}
