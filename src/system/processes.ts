import { execFileSync, type SpawnOptions, spawn } from "node:child_process";
import { closeSync, existsSync, openSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename, delimiter, isAbsolute, join } from "node:path";
import { errorCode } from "./files";
import { attempt, WINDOWS } from "./node-host";

/** The fields of Linux's /proc/PID/stat from the state onward. */
function statusFields(pid: number): string[] {
  const text = attempt(() => readFileSync(`/proc/${pid}/stat`, "utf8"), "");
  return text.slice(text.lastIndexOf(")") + 2).split(" ");
}

/** When a process started, which tells it from a later one with the same id. "" on all but Linux. */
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

/** The name of a process's program, where there is no /proc to ask; "" if it cannot be learnt. */
export function programName(pid: number): string {
  const ask = (program: string, ...args: string[]) =>
    attempt(() => execFileSync(program, args, { encoding: "utf8", stdio: "pipe", windowsHide: true }), "");
  if (!WINDOWS) return basename(ask("/bin/ps", "-o", "comm=", "-p", String(pid)).trim());
  const tasklist = join(process.env.SystemRoot ?? "C:\\Windows", "System32", "tasklist.exe");
  return (
    new RegExp(`^"([^"]+)","${pid}"`, "m").exec(ask(tasklist, "/fi", `PID eq ${pid}`, "/fo", "csv", "/nh"))?.[1] ?? ""
  );
}

/** The command lines and active venvs of all other processes, as one text to search for a folder's path. */
export function describeProcesses(): string {
  if (WINDOWS) return "";
  if (process.platform !== "linux") {
    // A framework Python on macOS names its venv only in its variables, which -E adds.
    const args = [process.platform === "darwin" ? "-Eaxwwo" : "-axwwo", "command"];
    return attempt(() => execFileSync("/bin/ps", args, { encoding: "utf8", maxBuffer: Number.POSITIVE_INFINITY }), "");
  }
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

/** Whether a venv's Python is running on Windows. `describeProcesses` cannot tell there, but such a file is locked. */
export function runsOnWindows(prefix: string): boolean {
  const isLocked = (name: string) => {
    try {
      closeSync(openSync(join(prefix, "Scripts", name), "r+"));
      return false;
    } catch (error) {
      return errorCode(error) === "EBUSY";
    }
  };
  return WINDOWS && ["python.exe", "pythonw.exe"].some(isLocked);
}

export interface Finished {
  ok: boolean;
  stdout: string;
  /** Both streams, as they came. */
  output: string;
}

const OUTPUT_LIMIT = 4 * 1024 * 1024;

/** Windows would look for a bare name in the working folder first, where a checkout could have put its own git.exe. */
function locateProgram(program: string): string {
  if (!WINDOWS || basename(program) !== program) return program;
  const folders = (process.env.PATH ?? "").replaceAll('"', "").split(delimiter).filter(isAbsolute);
  const found = folders.map((folder) => join(folder, program.replace(/(\.exe)?$/i, ".exe"))).find(existsSync);
  if (found) return found;
  throw Object.assign(new Error(`${program} is not on PATH`), { code: "ENOENT" });
}

function notStarted(program: string, error: Error): Finished {
  return { ok: false, stdout: "", output: `could not start ${program}: ${errorCode(error) || error.message}` };
}

/** Runs a helper without input. It ends when we do. */
export function runProgram(program: string, args: string[], options: SpawnOptions = {}): Promise<Finished> {
  // Most failures to start are events, but some are thrown, as for a file that is no Windows program.
  return runToEnd(program, args, options).catch((error) => notStarted(program, error));
}

function runToEnd(program: string, args: string[], options: SpawnOptions): Promise<Finished> {
  return new Promise((resolve) => {
    const result = { ok: false, stdout: "", output: "" };
    const child = spawn(locateProgram(program), args, {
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
      Object.assign(result, notStarted(program, error));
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

/** Starts a helper that outlives us, attached to nothing of the user's. Returns its process id, if it was started. */
export function startInBackground(
  program: string,
  args: string[],
  settings: Record<string, string> = {},
): number | undefined {
  if (process.env.PYLAUNCH_BACKGROUND === "never") return undefined;
  const env = { ...process.env, ...settings };
  return attempt(() => {
    const child = spawn(program, args, { stdio: "ignore", detached: true, windowsHide: true, cwd: "/", env });
    child.on("error", () => {}).unref();
    return child.pid;
  }, undefined);
}
