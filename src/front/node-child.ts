// Node cannot replace itself with another program, so this front starts a child and stays out of its way.
import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from "node:child_process";
import { fstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { constants } from "node:os";
import { PyError, renderError } from "../base/error";
import { type Host, isBatchFile, systemProgram } from "../locate/host";
import { attempt, WINDOWS } from "../system/node-host";
import { batchCommandLine } from "./command-line";
import { EXIT_NOT_STARTED, type Launch, removesVariable, startFailure } from "./launch";

const FORWARDED: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM"];

/** What to hand to `spawn` or `spawnSync`. */
function spawnArguments(host: Host, launch: Launch): [string, string[], SpawnOptions] {
  const env = { ...process.env };
  for (const setting of launch.settings) {
    const { name, value } = setting;
    for (const key of Object.keys(env))
      if (WINDOWS ? key.toUpperCase() === name.toUpperCase() : key === name) delete env[key];
    if (!removesVariable(setting)) env[name] = value;
  }
  if (launch.folder && !WINDOWS) env.PWD = launch.folder;
  const options: SpawnOptions = { env, cwd: launch.folder, stdio: descriptors(launch.input) };
  const [program = "", ...args] = commandLine(launch);
  if (!isBatchFile(host, program)) return [program, args, options];
  const argv0 = batchCommandLine([program, ...args]);
  return [systemProgram(host, "cmd.exe"), [], { ...options, argv0, windowsVerbatimArguments: true }];
}

function reportFailure(launch: Launch, error: unknown): void {
  const reason = (error as NodeJS.ErrnoException).code ?? String(error);
  process.stderr.write(renderError(error instanceof PyError ? error : startFailure(launch, reason), false));
}

/** Stands in for exec: starts the program, and ends as it does. */
export function execAsChild(host: Host, launch: Launch): void {
  const fail = (error: unknown): never => {
    reportFailure(launch, error);
    process.exit(1);
  };
  try {
    const call = spawnArguments(host, launch);
    const forward = forwarder();
    const child = spawn(...call);
    forward(child);
    child.on("error", fail).on("exit", endLike);
  } catch (error) {
    fail(error);
  }
}

/** Node can forward no signal during this wait. Those of the terminal reach the child by themselves. */
export function runAndWait(host: Host, launch: Launch): number {
  const ignored = ["SIGINT", WINDOWS ? "SIGBREAK" : "SIGQUIT"];
  const ignore = () => {};
  for (const signal of ignored) process.on(signal, ignore);
  try {
    const { status, signal, error } = spawnSync(...spawnArguments(host, launch));
    if (error) throw error;
    return shellStatus(status, signal);
  } catch (error) {
    reportFailure(launch, error);
    return EXIT_NOT_STARTED;
  } finally {
    for (const signal of ignored) process.off(signal, ignore);
  }
}

function shellStatus(code: number | null, signal: NodeJS.Signals | null): number {
  return code ?? 128 + (signal ? constants.signals[signal] : 0);
}

export function endLike(code: number | null, signal: NodeJS.Signals | null): never {
  if (signal && !WINDOWS) {
    // Adding a listener and removing all of them restores the default action, also where Node had changed it.
    if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  process.exit(shellStatus(code, signal));
}

/**
 * A signal must reach the child once. Ctrl-C goes to the whole process group and `kill PID` to us alone, and Node does
 * not say which it was. So a sleeping shell waits in the group: if the signal spared it, it spared the child too.
 */
function forwarder(): (child: ChildProcess) => void {
  if (WINDOWS) {
    // The console sends these to the child as well.
    for (const signal of ["SIGINT", "SIGBREAK"]) process.on(signal, () => {});
    return () => {};
  }
  const startSentinel = () =>
    spawn("/bin/sh", ["-c", "ulimit -c 0; read line"], { stdio: ["pipe", "ignore", "ignore"] }).on("error", () => {});
  let sentinel = startSentinel();
  let target: ChildProcess | undefined;
  for (const signal of FORWARDED) {
    process.on(signal, () => {
      const waiting = sentinel;
      sentinel = startSentinel();
      setTimeout(() => {
        if (waiting.signalCode !== signal) target?.kill(signal);
        waiting.kill("SIGKILL");
      }, 40);
    });
  }
  return (child) => {
    target = child;
  };
}

/** The descriptors to pass on: the standard three and any that we inherited (`3>file`, `<(…)`), but not Node's own. */
function descriptors(input: number): ("inherit" | "ignore" | number)[] {
  const stdio: ("inherit" | "ignore" | number)[] = [input < 0 ? "inherit" : input, "inherit", "inherit"];
  if (WINDOWS) return stdio;
  const open = attempt(() => readdirSync("/dev/fd"), []).map(Number);
  const describe = (fd: number) =>
    attempt(() => readlinkSync(`/proc/self/fd/${fd}`), "") || attempt(() => (fstatSync(fd).isFile() ? "file" : ""), "");
  const names = new Map(open.map((fd) => [fd, describe(fd)]));
  for (const [fd, name] of names) {
    // Node's own pipes have both ends here, side by side.
    const isOwnPipe = name.startsWith("pipe:") && [fd - 1, fd + 1].some((next) => next > 2 && names.get(next) === name);
    if (fd <= 2 || fd === input || name === "" || name.startsWith("anon_inode:") || isOwnPipe) continue;
    if (name === "/dev/null" && fd > 9) continue;
    while (stdio.length < fd) stdio.push("ignore");
    stdio[fd] = fd;
  }
  return stdio;
}

/** Node loses the bytes of arguments that are not UTF-8. On Linux they are read from /proc, and passed on through sh. */
function commandLine({ program, args, rest }: Launch): string[] {
  const damaged = rest.some((word) => word.includes("\ufffd"));
  const raw = damaged ? attempt(() => readFileSync("/proc/self/cmdline", "latin1"), "") : "";
  if (raw === "") return [program, ...args, ...rest];
  const words = raw.split("\0").slice(-rest.length - 1, -1);
  const octal = (word: string) =>
    [...word].map((byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`).join("");
  const appends = words.map((word) => `w=$(printf '${octal(word)}.'); set -- "$@" "\${w%.}"; `);
  return ["/bin/sh", "-c", `${appends.join("")}exec "$@"`, "sh", program, ...args];
}
