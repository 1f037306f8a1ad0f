import { delimiter } from "node:path";
import { PyError } from "../base/error";
import type { Choice } from "../locate/choose";
import type { Host } from "../locate/host";
import { venvScripts } from "../locate/venv";

export interface Setting {
  name: string;
  /** "" removes the variable, unless `isEmpty`. */
  value: string;
  isEmpty?: boolean;
}

export function removesVariable(setting: Setting): boolean {
  return setting.value === "" && setting.isEmpty !== true;
}

/** A program to start. */
export interface Launch {
  program: string;
  /** Arguments of ours. */
  args: string[];
  /** The end of the user's own command line, which must arrive byte for byte. */
  rest: string[];
  settings: Setting[];
  /** An open file to use as standard input, or -1. */
  input: number;
  /** The folder to start in, if not the working folder. */
  folder?: string;
}

/** A shell's status for a program that could not be started. */
export const EXIT_NOT_STARTED = 127;

export function startFailure(launch: Launch, reason: string): PyError {
  const where = launch.folder === undefined ? "" : ` in ${launch.folder}`;
  return new PyError(`could not start ${launch.program}${where}: ${reason}`);
}

/** What the fronts do differently. `exec`, `engine` and `exit` end the process. */
export interface System {
  inputIsTerminal: () => boolean;
  exec: (launch: Launch) => void;
  /** Runs a program as a child, which alone answers Ctrl-C, and returns its status as a shell would. */
  run: (launch: Launch) => number;
  /** Hands over to the engine. */
  engine: (args: string[]) => void;
  /** Runs the engine without input and returns its output. If it fails, it has said why, and we end as it did. */
  askEngine: (args: string[]) => string;
  /** Opens a file for reading, in a way that lets it be deleted while it is open. */
  open: (path: string) => number;
  /** Writes to standard error. pyw.exe may have none, and then shows a message box. */
  reportError: (text: string) => void;
  exit: (status: number) => void;
}

/** This same `py` again. The Node front is a script, which Windows cannot start by itself. */
export function launchOfSelf(host: Host, args: string[], rest: string[]): Launch {
  return host.self.endsWith(".js")
    ? plainLaunch(process.execPath, ["--", host.self].concat(args), rest)
    : plainLaunch(host.self, args, rest);
}

export function plainLaunch(program: string, args: string[], rest: string[]): Launch {
  return { program, args, rest, settings: [], input: -1 };
}

/** What `activate` would do. With no `venv`, only PATH changes. */
export function activation(host: Host, venv: string, folders: string[]): Setting[] {
  if (folders.length === 0) return [];
  const first = folders.join(delimiter);
  const path = host.variable("PATH");
  const isFirst = path === first || path.startsWith(first + delimiter);
  const settings: Setting[] = [
    { name: "PATH", value: isFirst ? path : `${first}${delimiter}${path || "/usr/bin:/bin"}` },
    { name: "PYTHONHOME", value: "" },
  ];
  if (venv !== "") settings.push({ name: "VIRTUAL_ENV", value: venv });
  return settings;
}

export function launchChoice(host: Host, choice: Choice, rest: string[]): Launch {
  const launch = plainLaunch(choice.python, choice.args, rest);
  if (choice.activate) launch.settings = activation(host, choice.environment, [venvScripts(host, choice.environment)]);
  return launch;
}
