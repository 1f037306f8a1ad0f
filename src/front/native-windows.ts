// The entry of py.exe and pyw.exe. Each `declare function` is in syscalls-windows.c.
import { release } from "node:os";
import { basename, dirname, join } from "node:path";
import { PyError, renderError } from "../base/error";
import type { FoundPython } from "../locate/found-python";
import { type Host, isBatchFile, isFile, systemProgram } from "../locate/host";
import { probeThroughEngine } from "../locate/probe-cache";
import { pythonsOnWindows, type Registry, windowedInRegistry } from "../locate/registered";
import { batchCommandLine, joinCommandLine, splitCommandLine, startOfRest } from "./command-line";
import { engineLaunch, nodeFailure } from "./find-engine";
import { EXIT_NOT_STARTED, type Launch, removesVariable, type Setting, type System, startFailure } from "./launch";
import { main } from "./main";
import { linkOwner, list, open, read, real, stat } from "./native-files";

declare function sysProcess(each: (text: string) => void): void;
declare function sysIsWindowed(): boolean;
declare function sysVariable(name: string, each: (value: string) => void): void;
declare function sysSetVariable(name: string, value: string, remove: boolean): void;
declare function sysSubkeys(key: string, each: (name: string) => void): void;
declare function sysRegistryValue(key: string, name: string, each: (value: string) => void): void;
declare function sysBegin(folder: string, input: number): void;
declare function sysStart(program: string, line: string, restStart: number, capture: boolean): boolean;
declare function sysLastError(each: (reason: string) => void): void;
declare function sysWait(each: (output: string) => void): number;
declare function sysShowsColour(): boolean;
declare function sysIsUnheard(): boolean;
declare function sysErrorLog(each: (text: string) => void): void;
declare function sysMessageBox(text: string): void;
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
  registered: (_fresh: boolean): FoundPython[] => pythonsOnWindows(host, registry),
  kernel: (): string => release(),
  trace: (text: string): void => {
    if (debug) process.stderr.write(`py: ${text}\n`);
  },
};

/** Sets variables, and returns the settings that undo that. */
function applySettings(settings: Setting[]): Setting[] {
  const before = settings.map((setting): Setting => ({ name: setting.name, value: variable(setting.name) }));
  for (const setting of settings) sysSetVariable(setting.name, setting.value, removesVariable(setting));
  return before;
}

/** The user's own arguments are not quoted anew: that end of our command line is passed on as it is. */
function createProcess(launch: Launch, capture: boolean): boolean {
  const own = [launch.program].concat(launch.args);
  if (isBatchFile(host, launch.program)) {
    return sysStart(systemProgram(host, "cmd.exe"), batchCommandLine(own.concat(launch.rest)), -1, capture);
  }
  const restStart = startOfRest(words, launch.rest);
  return sysStart(launch.program, joinCommandLine(restStart < 0 ? own.concat(launch.rest) : own), restStart, capture);
}

/** A child inherits our variables, so its settings are ours while it is being created. */
function start(launch: Launch, capture: boolean): boolean {
  const before = applySettings(launch.settings);
  sysBegin(launch.folder ?? "", launch.input);
  const isStarted = createProcess(launch, capture);
  applySettings(before);
  return isStarted;
}

function runToEnd(asked: Launch): number {
  const launch: Launch = sysIsWindowed() ? { ...asked, program: windowedProgram(asked.program) } : asked;
  if (start(launch, false)) return sysWait((_output: string) => {});
  throw startFailure(
    launch,
    textsOf((each) => sysLastError(each))
      .join("")
      .trim(),
  );
}

function run(launch: Launch): number {
  try {
    return runToEnd(launch);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    reportError(renderError(error, false));
    return EXIT_NOT_STARTED;
  }
}

/** The `pythonw.exe` that goes with a `python.exe`. Any other program stays itself. */
function windowedProgram(program: string): string {
  const name = basename(program).toLowerCase();
  const twins = pythonsOnWindows(host, registry)
    .filter((python) => python.path === program)
    .map((python) => windowedInRegistry(registry, python));
  if (name.startsWith("python")) twins.push(join(dirname(program), `pythonw${name.slice("python".length)}`));
  if (name.startsWith("pypy")) twins.push(join(dirname(program), name.split(".exe").join("w.exe")));
  return twins.find((path) => path !== "" && isFile(host, path)) ?? program;
}

function startEngine(args: string[], capture: boolean): void {
  const launch = engineLaunch(host, args);
  if (!start(launch, capture)) throw nodeFailure(launch);
}

function engine(args: string[]): void {
  startEngine(args, false);
  sysExit(sysWait((_output: string) => {}));
}

function askEngine(args: string[]): string {
  startEngine(args, true);
  const output: string[] = [];
  const status = sysWait((text: string) => {
    output.push(text);
  });
  if (status !== 0) {
    if (sysIsUnheard()) sysMessageBox(textsOf((each) => sysErrorLog(each)).join(""));
    sysExit(status);
  }
  return output.join("");
}

/** Every piece of a text but the first starts with the rest of a code, such as `[1;31m`. */
function withoutColourCode(piece: string, at: number): string {
  return at === 0 ? piece : piece.slice(piece.indexOf("m") + 1);
}

function reportError(text: string): void {
  if (sysIsUnheard()) sysMessageBox(text);
  // The old console would print the codes for colours as they are.
  else process.stderr.write(sysShowsColour() ? text : text.split("\x1b").map(withoutColourCode).join(""));
}

const system: System = {
  inputIsTerminal: (): boolean => process.stdin.isTTY === true,
  // Windows has no exec, so we wait for the program and end as it does.
  exec: (launch: Launch): void => sysExit(runToEnd(launch)),
  run,
  engine,
  askEngine,
  open,
  reportError,
  exit: (status: number): void => sysExit(status),
};

main(
  host,
  system,
  words.map((word) => word.text),
);
