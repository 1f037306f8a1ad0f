// The entry of py.exe and pyw.exe. Each `declare function` is in syscalls-windows.c.
import { release } from "node:os";
import { basename, dirname, join } from "node:path";
import { PyError } from "../base/error";
import type { FoundPython } from "../locate/found-python";
import { type Host, isBatchFile, isFile, systemProgram } from "../locate/host";
import { probeThroughEngine } from "../locate/probe-cache";
import { pythonsInRegistry, type Registry, windowedInRegistry } from "../locate/registered";
import { batchCommandLine, joinCommandLine, splitCommandLine, startOfRest } from "./command-line";
import { engineLaunch, nodeFailure } from "./find-engine";
import type { Launch, Setting, System } from "./launch";
import { main } from "./main";
import { linkOwner, list, open, read, real, stat } from "./native-files";

declare function sysProcess(each: (text: string) => void): void;
declare function sysIsWindowed(): boolean;
declare function sysVariable(name: string, each: (value: string) => void): void;
declare function sysSetVariable(name: string, value: string): void;
declare function sysSubkeys(key: string, each: (name: string) => void): void;
declare function sysRegistryValue(key: string, name: string, each: (value: string) => void): void;
declare function sysRedirectInput(file: number): void;
declare function sysStart(program: string, line: string, restStart: number, capture: boolean): boolean;
declare function sysLastError(each: (reason: string) => void): void;
declare function sysWait(each: (output: string) => void): number;
declare function sysShowErrors(): void;
declare function sysExit(status: number): void;

/** The texts that a system call hands to its callback. */
function textsOf(call: (each: (text: string) => void) => void): string[] {
  const texts: string[] = [];
  call((text: string) => {
    texts.push(text);
  });
  return texts;
}

function variable(name: string): string {
  return textsOf((each) => sysVariable(name, each)).join("");
}

const registry: Registry = {
  subkeys: (key: string): string[] => textsOf((each) => sysSubkeys(key, each)),
  value: (key: string, name: string): string => textsOf((each) => sysRegistryValue(key, name, each)).join(""),
};

const about = textsOf((each) => sysProcess(each));
const words = splitCommandLine(about.at(2) ?? "");
const debug = variable("PYLAUNCH_DEBUG") !== "";

const host: Host = {
  platform: "win32",
  cwd: about.at(0) ?? "",
  user: -1,
  self: about.at(1) ?? "",
  variable,
  stat,
  linkOwner,
  list,
  read,
  real,
  probe: (path: string): FoundPython | undefined => probeThroughEngine(host, path, askEngine),
  registered: (_fresh: boolean): FoundPython[] => pythonsInRegistry(registry),
  kernel: (): string => release(),
  trace: (text: string): void => {
    if (debug) process.stderr.write(`py: ${text}\n`);
  },
};

/** Sets variables, and returns the settings that undo that. */
function applySettings(settings: Setting[]): Setting[] {
  const before = settings.map((setting): Setting => ({ name: setting.name, value: variable(setting.name) }));
  for (const setting of settings) sysSetVariable(setting.name, setting.value);
  return before;
}

/** Starts a program. The user's own arguments are not quoted anew: that end of our command line is passed on as it is. */
function start(launch: Launch, capture: boolean): boolean {
  const own = [launch.program].concat(launch.args);
  if (isBatchFile(host, launch.program)) {
    return sysStart(systemProgram(host, "cmd.exe"), batchCommandLine(own.concat(launch.rest)), -1, capture);
  }
  const restStart = startOfRest(words, launch.rest);
  return sysStart(launch.program, joinCommandLine(restStart < 0 ? own.concat(launch.rest) : own), restStart, capture);
}

/** Windows has no exec, so this waits for the program and ends as it does. */
function exec(launch: Launch): void {
  applySettings(launch.settings);
  if (launch.input >= 0) sysRedirectInput(launch.input);
  if (!start(launch, false)) {
    const reason = textsOf((each) => sysLastError(each)).join("");
    throw new PyError(`could not start ${launch.program}: ${reason.trim()}`);
  }
  sysExit(sysWait((_output: string) => {}));
}

/** The `pythonw.exe` that goes with a `python.exe`. Any other program stays itself. */
function windowedProgram(program: string): string {
  const name = basename(program).toLowerCase();
  const twins = pythonsInRegistry(registry)
    .filter((python) => python.path === program)
    .map((python) => windowedInRegistry(registry, python));
  if (name.startsWith("python")) twins.push(join(dirname(program), `pythonw${name.slice("python".length)}`));
  if (name.startsWith("pypy")) twins.push(join(dirname(program), name.split(".exe").join("w.exe")));
  return twins.find((path) => path !== "" && isFile(host, path)) ?? program;
}

function askEngine(args: string[]): string {
  const launch = engineLaunch(host, args);
  const before = applySettings(launch.settings);
  if (!start(launch, true)) throw nodeFailure(launch);
  applySettings(before);
  const output: string[] = [];
  const status = sysWait((text: string) => {
    output.push(text);
  });
  if (status !== 0) exit(status);
  return output.join("");
}

function exit(status: number): void {
  sysShowErrors();
  sysExit(status);
}

const system: System = {
  inputIsTerminal: (): boolean => process.stdin.isTTY === true,
  exec: (launch: Launch): void =>
    exec(sysIsWindowed() ? { ...launch, program: windowedProgram(launch.program) } : launch),
  engine: (args: string[]): void => exec(engineLaunch(host, args)),
  askEngine,
  open,
  exit,
};

main(
  host,
  system,
  words.map((word) => word.text),
);
