import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { runProgram } from "../system/processes";
import program from "./inspect_environment.py?raw";
import { framed } from "./probe";

/** An environment as a program meets it, with `site` and the user's variables in force. */
export interface Inspection {
  prefix: string;
  basePrefix: string;
  scheme: Record<"stdlib" | "purelib" | "platlib" | "scripts" | "include" | "data", string>;
  userSite: { path: string; enabled: boolean };
  externallyManaged: boolean;
  siteFolders: string[];
  path: string[];
  /** Where the module that was asked about would come from, and the files that it hides. */
  module: { file: string | null; shadows: string[] } | null;
}

const TIME_LIMIT = 30_000;

export async function inspectEnvironment(host: Host, python: string, module?: string): Promise<Inspection> {
  const args = ["-B", "-c", program, ...(module ? [module] : [])];
  const { stdout, output } = await runProgram(python, args, { cwd: host.cwd, timeout: TIME_LIMIT });
  const inspection = framed<Inspection>(stdout);
  if (inspection) return inspection;
  throw new PyError(`${python} could not be inspected:\n${output.trim()}`);
}
