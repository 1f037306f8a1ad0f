// Node cannot replace itself with another program, so this front starts a child and stays out of its way.
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { fstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { constants } from "node:os";
import { PyError, renderError } from "../base/error";
import { attempt, WINDOWS } from "../system/node-host";
import type { Launch } from "./launch";

const FORWARDED: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM"];

export async function runAsChild(launch: Launch): Promise<void> {
  const env = { ...process.env };
  for (const { name, value } of launch.settings) {
    for (const key of Object.keys(env)) if ((WINDOWS ? key.toUpperCase() : key) === name) delete env[key];
    if (value !== "") env[name] = value;
  }
  const options: SpawnOptions = { env, stdio: descriptors(launch.input) };
  const [program = "", ...args] = commandLine(launch);
  // Only cmd.exe can run a batch file, and it has quoting rules of its own.
  const start = WINDOWS && /\.(bat|cmd)$/i.test(program) ? (await import("cross-spawn")).default : spawn;
  const fail = (error: unknown): never => {
    const reason = (error as NodeJS.ErrnoException).code ?? String(error);
    process.stderr.write(renderError(new PyError(`could not start ${launch.program}: ${reason}`), false));
    process.exit(1);
  };
  try {
    const forward = forwarder();
    const child = start(program, args, options);
    forward(child);
    child.on("error", fail).on("exit", endLike);
  } catch (error) {
    fail(error);
  }
}

export function endLike(code: number | null, signal: NodeJS.Signals | null): never {
  if (signal && !WINDOWS) {
    // Adding a listener and removing all of them restores the default action, also where Node had changed it.
    if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  process.exit(code ?? 128 + (signal ? constants.signals[signal] : 0));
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
  const post = () =>
    spawn("/bin/sh", ["-c", "ulimit -c 0; read line"], { stdio: ["pipe", "ignore", "ignore"] }).on("error", () => {});
  let sentinel = post();
  let target: ChildProcess | undefined;
  for (const signal of FORWARDED) {
    process.on(signal, () => {
      const witness = sentinel;
      sentinel = post();
      setTimeout(() => {
        if (witness.signalCode !== signal) target?.kill(signal);
        witness.kill("SIGKILL");
      }, 40);
    });
  }
  return (child) => {
    target = child;
  };
}

/** The standard three, and those that we inherited (`3>file`, `<(…)`), told from Node's own by what they are. */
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

/** Node has replaced bytes that are not UTF-8, and cannot pass such bytes on. Linux still has them, and sh can. */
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
