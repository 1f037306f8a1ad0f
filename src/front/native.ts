// The entry of the native front. Each `declare function` is bound to syscalls.c by syscalls.json.
import { closeSync, openSync, readSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import type { FoundPython } from "../locate/found-python";
import { ABSENT, type Entry, type Host } from "../locate/host";
import { PROBE_LIMIT, parseProbed, probeFile } from "../locate/probe-cache";
import { engineFolder, findNode } from "./find-engine";
import { type Launch, plainLaunch, type System } from "./launch";
import { main } from "./main";

declare function sysStat(path: string, follow: boolean): number;
declare function sysStatField(index: number): number;
declare function sysList(folder: string, prefix: string, each: (name: string) => void): void;
declare function sysAddArgument(text: string): void;
declare function sysAddSetting(name: string, value: string): void;
declare function sysExec(input: number, failed: (reason: string) => void): void;
declare function sysCapture(each: (output: string) => void): number;

function stat(path: string): Entry {
  const mode = sysStat(path, true);
  if (mode < 0) return ABSENT;
  const type = mode & 0o170000;
  return {
    kind: type === 0o100000 ? "file" : type === 0o040000 ? "folder" : "other",
    executable: (mode & 0o111) !== 0,
    owner: sysStatField(0),
    size: sysStatField(1),
    device: sysStatField(2),
    inode: sysStatField(3),
    modified: sysStatField(4),
    changed: sysStatField(5),
  };
}

function list(folder: string, prefix: string): string[] {
  const names: string[] = [];
  sysList(folder, prefix, (name: string) => {
    names.push(name);
  });
  return names;
}

function read(path: string, limit: number): string {
  const entry = stat(path);
  if (entry.kind !== "file") return "";
  try {
    const file = openSync(path, "r");
    const bytes = Buffer.alloc(Math.min(entry.size, limit));
    const length = readSync(file, bytes, 0, bytes.length, 0);
    closeSync(file);
    return decodeText(bytes.subarray(0, length));
  } catch {
    return "";
  }
}

/** A search asks this of its winner several times, and each folder of the path is a system call. */
const realPaths = new Map<string, string>();

function real(path: string): string {
  const known = realPaths.get(path);
  if (known !== undefined) return known;
  try {
    const found = realpathSync(path);
    realPaths.set(path, found);
    return found;
  } catch {
    return path;
  }
}

function workingFolder(): string {
  try {
    return process.cwd() || "/";
  } catch {
    // It was deleted. Python still starts there.
    return "/";
  }
}

const debug = (process.env.PYLAUNCH_DEBUG ?? "") !== "";

const host: Host = {
  platform: process.platform,
  cwd: workingFolder(),
  user: process.getuid?.() ?? -1,
  self: process.execPath,
  variable: (name: string): string => process.env[name] ?? "",
  stat,
  linkOwner: (path: string): number => (sysStat(path, false) < 0 ? -1 : sysStatField(0)),
  list,
  read,
  real,
  probe,
  registered: (_fresh: boolean): FoundPython[] => [],
  trace: (text: string): void => {
    if (debug) process.stderr.write(`py: ${text}\n`);
  },
};

function probe(path: string): FoundPython | undefined {
  return parseProbed(read(probeFile(host, path), PROBE_LIMIT)) ?? parseProbed(askEngine(["__probe", path]));
}

function prepare(launch: Launch): void {
  for (const word of [launch.program].concat(launch.args, launch.rest)) sysAddArgument(word);
  for (const setting of launch.settings) sysAddSetting(setting.name, setting.value);
}

function exec(launch: Launch): void {
  prepare(launch);
  const reasons: string[] = [];
  sysExec(launch.input, (reason: string) => {
    reasons.push(reason);
  });
  throw new PyError(`could not start ${launch.program}: ${reasons.join("")}`);
}

function engineLaunch(args: string[]): Launch {
  const folder = engineFolder(host);
  const launch = plainLaunch(findNode(host, folder), [join(folder, "engine.js")], args);
  launch.settings = [
    { name: "PYLAUNCH_FRONT", value: host.self },
    // Node 20 parses these certificates before anything else, which more than doubles its start-up. The engine reads
    // them when it first needs TLS.
    { name: "PYLAUNCH_EXTRA_CA_CERTS", value: host.variable("NODE_EXTRA_CA_CERTS") },
    { name: "NODE_EXTRA_CA_CERTS", value: "" },
  ];
  return launch;
}

function askEngine(args: string[]): string {
  const launch = engineLaunch(args);
  prepare(launch);
  const output: string[] = [];
  const status = sysCapture((text: string) => {
    output.push(text);
  });
  if (status === 127) throw new PyError(`could not start Node at ${launch.program}`, "set PYLAUNCH_NODE to its path");
  if (status !== 0) process.exit(status);
  return output.join("");
}

const system: System = {
  inputIsTerminal: (): boolean => process.stdin.isTTY === true,
  exec,
  engine: (args: string[]): void => exec(engineLaunch(args)),
  askEngine,
};

main(host, system, process.argv.slice(2));
