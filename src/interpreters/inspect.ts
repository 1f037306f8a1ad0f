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
  return inspect<Inspection>(host, python, module ? [module] : []);
}

/** Those of the modules that the environment lacks. The working folder does not count, and none is imported. */
export async function unimportable(host: Host, python: string, modules: string[]): Promise<string[]> {
  return (await inspect<{ lacking: string[] }>(host, python, ["--lacking", ...modules])).lacking;
}

async function inspect<T>(host: Host, python: string, words: string[]): Promise<T> {
  const args = ["-B", "-c", program, ...words];
  const { stdout, output } = await runProgram(python, args, { cwd: host.cwd, timeout: TIME_LIMIT });
  const inspection = framed<T>(stdout);
  if (inspection) return inspection;
  throw new PyError(`${python} could not be inspected:\n${output.trim()}`);
}
