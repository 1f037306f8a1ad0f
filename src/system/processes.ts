import { execFileSync, type SpawnOptions, spawn } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { errorCode } from "./files";
import { attempt, WINDOWS } from "./node-host";

/** The fields of Linux's /proc/PID/stat from the state onward. */
function statusFields(pid: number): string[] {
  const text = attempt(() => readFileSync(`/proc/${pid}/stat`, "latin1"), "");
  return text.slice(text.lastIndexOf(")") + 2).split(" ");
}

/** Tells a process from a later one with the same id; "" where that is not known. */
export function startTime(pid: number): string {
  return statusFields(pid)[19] ?? "";
}

export function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0) && statusFields(pid)[0] !== "Z";
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** The command lines and active venvs of all other processes, as one text to search for a folder's path. */
export function describeProcesses(): string {
  if (WINDOWS) return "";
  if (process.platform !== "linux")
    return attempt(() => execFileSync("/bin/ps", ["-axwwo", "command"], { encoding: "utf8" }), "");
  const part = (pid: string, name: string) => attempt(() => readFileSync(`/proc/${pid}/${name}`, "utf8"), "");
  return attempt(() => readdirSync("/proc"), [])
    .filter((pid) => /^\d+$/.test(pid) && Number(pid) !== process.pid)
    .flatMap((pid) => [
      part(pid, "cmdline"),
      /(?:^|\0)VIRTUAL_ENV=([^\0]*)/.exec(part(pid, "environ"))?.[1] ?? "",
      attempt(() => readlinkSync(`/proc/${pid}/exe`), ""),
    ])
    .join("\n");
}

export interface Finished {
  ok: boolean;
  stdout: string;
  /** Both streams, as they came. */
  output: string;
}

const OUTPUT_LIMIT = 4 * 1024 * 1024;

/** Runs a helper without input. It ends when we do. */
export function runProgram(program: string, args: string[], options: SpawnOptions = {}): Promise<Finished> {
  return new Promise((resolve) => {
    const result = { ok: false, stdout: "", output: "" };
    const child = spawn(program, args, {
      stdio: ["ignore", "pipe", "pipe"],
      windowsHide: true,
      killSignal: "SIGKILL",
      ...options,
    });
    const stop = () => child.kill("SIGKILL");
    const finish = () => {
      process.off("exit", stop);
      resolve(result);
    };
    process.setMaxListeners(0).on("exit", stop);
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding("utf8").on("data", (text: string) => {
        if (stream === child.stdout && result.stdout.length < OUTPUT_LIMIT) result.stdout += text;
        result.output = (result.output + text).slice(-OUTPUT_LIMIT);
      });
    }
    child.on("error", (error) => {
      result.output = `could not start ${program}: ${errorCode(error) || error.message}`;
      finish();
    });
    child.on("exit", (code) => {
      result.ok = code === 0;
      // A grandchild may hold the pipes open for ever.
      setTimeout(finish, 500).unref();
    });
    child.on("close", finish);
  });
}

/** Starts a helper that outlives us, attached to nothing of the user's. */
export function startInBackground(program: string, args: string[], settings: Record<string, string> = {}): void {
  const options: SpawnOptions = {
    stdio: "ignore",
    detached: true,
    windowsHide: true,
    cwd: "/",
    env: { ...process.env, ...settings },
  };
  attempt(
    () =>
      spawn(program, args, options)
        .on("error", () => {})
        .unref(),
    undefined,
  );
}
