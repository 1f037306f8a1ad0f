import type { ProvideEnvironment } from "../build/backend";
import type { Layout } from "../environment/layout";
import type { HttpClient } from "../index/http";
import type { Interpreter } from "../interpreters/probe";
import type { Fact } from "../locate/witness";
import type { Settings } from "../requirements/settings";
import type { DirectUrl } from "../standards/direct-url";
import type { StoredWheel } from "../store/wheels";
import type { Context } from "../system/context";

/** What downloading and building need. */
export interface FetchContext {
  context: Context;
  settings: Settings;
  /** Builds run on it. */
  interpreter: Interpreter;
  client: HttpClient;
  /** Supplies the environments for building the source at a URL. That takes resolving and installing, so it is handed in. */
  buildEnvironments(url: string): ProvideEnvironment;
  /** Where builds without isolation run: the venv that is being filled, once it exists. */
  venv?: Layout;
}

/** A wheel in the store, and where it came from if not from an index. */
export interface Fetched {
  wheel: StoredWheel;
  directUrl: DirectUrl | undefined;
  /** For a repository: its METADATA, with the places that its own files give its requirements. */
  metadata?: string | undefined;
  /** For a local project: what the build rested on. */
  facts?: Fact[] | undefined;
}
