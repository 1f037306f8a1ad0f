// The entry of the native front on Linux and macOS. Each `declare function` is in syscalls.c.
import { readFileSync } from "node:fs";
import { digest } from "../base/digest";
import type { FoundPython } from "../locate/found-python";
import type { Host } from "../locate/host";
import { probeThroughEngine } from "../locate/probe-cache";
import { BATCH_COMMAND, carryOut } from "./batch";
import { engineLaunch, nodeFailure } from "./find-engine";
import { EXIT_NOT_STARTED, type Launch, removesVariable, type System, startFailure } from "./launch";
import { main } from "./main";
import { linkOwner, list, open, read, real, stat } from "./native-files";
import { replayInstall } from "./replay-install";

declare function sysUname(each: (field: string) => void): void;
declare function sysReadLink(path: string, each: (target: string) => void): void;
declare function sysBatch(text: string, root: string, method: number): number;
declare function sysBegin(folder: string): void;
declare function sysAddArgument(text: string): void;
declare function sysAddSetting(text: string): void;
declare function sysExec(input: number, failed: (reason: string) => void): void;
declare function sysRun(input: number): number;
declare function sysCapture(each: (output: string) => void): number;

function workingFolder(): string {
  try {
    return process.cwd() || "/";
  } catch {
    // It was deleted. Python still starts there.
    return "/";
  }
}

/** The kernel's name, release and version, the processor, and the machine's name. */
function uname(): string[] {
  const fields: string[] = [];
  sysUname((field: string) => {
    fields.push(field);
  });
  return fields;
}

const debug = (process.env.PYLAUNCH_DEBUG ?? "") !== "";

const host: Host = {
  platform: process.platform,
  cwd: workingFolder(),
  user: process.getuid?.() ?? -1,
  self: process.execPath,
  variable: (name: string): string => process.env[name] ?? "",
  stat,
  linkOwner,
  list,
  read,
  real,
  probe: (path: string): FoundPython | undefined => probeThroughEngine(host, path, askEngine),
  registered: (_fresh: boolean): FoundPython[] => [],
  kernel: (): string => uname().slice(0, 4).join(" "),
  trace: (text: string): void => {
    if (debug) process.stderr.write(`py: ${text}\n`);
  },
};

function prepare(launch: Launch): void {
  sysBegin(launch.folder ?? "");
  for (const word of [launch.program].concat(launch.args, launch.rest)) sysAddArgument(word);
  for (const setting of launch.settings) {
    sysAddSetting(removesVariable(setting) ? setting.name : `${setting.name}=${setting.value}`);
  }
  if (launch.folder !== undefined) sysAddSetting(`PWD=${launch.folder}`);
}

function exec(launch: Launch): void {
  prepare(launch);
  const reasons: string[] = [];
  sysExec(launch.input, (reason: string) => {
    reasons.push(reason);
  });
  throw startFailure(launch, reasons.join(""));
}

function run(launch: Launch): number {
  prepare(launch);
  return sysRun(launch.input);
}

function askEngine(args: string[]): string {
  const launch = engineLaunch(host, args);
  prepare(launch);
  const output: string[] = [];
  const status = sysCapture((text: string) => {
    output.push(text);
  });
  if (status === EXIT_NOT_STARTED) throw nodeFailure(launch);
  if (status !== 0) process.exit(status);
  return output.join("");
}

const system: System = {
  inputIsTerminal: (): boolean => process.stdin.isTTY === true,
  exec,
  run,
  engine: (args: string[]): void => exec(engineLaunch(host, args)),
  askEngine,
  open,
  reportError: (text: string): void => {
    process.stderr.write(text);
  },
  exit: (status: number): void => process.exit(status),
};

/** As `startTime` and `machine` in src/system give them. */
function identity(): string {
  const machine = [uname().at(4) ?? ""];
  sysReadLink("/proc/self/ns/pid", (target: string) => {
    machine.push(target);
  });
  const status = stat("/proc/self/stat").kind === "file" ? readFileSync("/proc/self/stat", "utf8") : "";
  const started =
    status
      .slice(status.lastIndexOf(")") + 2)
      .split(" ")
      .at(19) ?? "";
  return `${started}-${digest(machine.join("")).slice(0, 8)}`;
}

const runBatch = (text: string, root: string, method: number): number => sysBatch(text, root, method);
const words = process.argv.slice(2);

if (words.at(0) === BATCH_COMMAND)
  process.exit(carryOut(runBatch, readFileSync(0, "utf8"), words.at(1) ?? "", words.at(2) ?? "") ? 0 : 1);
if (!replayInstall(host, { run: runBatch, identity }, words)) main(host, system, words);
