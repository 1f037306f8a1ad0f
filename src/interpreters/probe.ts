import { type SpawnSyncOptions, spawnSync } from "node:child_process";
import { dirname } from "node:path";
import { PyError } from "../base/error";
import { batchCommandLine } from "../front/command-line";
import { type FoundPython, setVersion, unknownPython } from "../locate/found-python";
import { type Host, isBatchFile, systemProgram } from "../locate/host";
import { isScript } from "../locate/installation";
import { PROBE_LIMIT, probeFile } from "../locate/probe-cache";
import type { MarkerValues } from "../standards/marker";
import type { Platform } from "../standards/tags";
import { prepareCache } from "../system/cache";
import { writeAtomically } from "../system/files";
import { attempt, WINDOWS } from "../system/node-host";
import { runProgram } from "../system/processes";
import { withManylinuxPolicy } from "./manylinux";
import program from "./probe.py?raw";

/** What an interpreter says about itself. */
export interface Interpreter {
  /** `sys.executable`, which differs from the probed path if that is a wrapper. */
  executable: string;
  /** The folder with `os.py`. For a Python from the Microsoft Store it is far from the executable. */
  standardLibrary: string;
  version: string;
  implementation: string;
  architecture: string;
  freeThreaded: boolean;
  /** Names its bytecode format: the cache tag and the magic number. */
  bytecode: string;
  platform: Platform;
  markers: MarkerValues;
}

/** On Windows a first start waits for the virus scanner, and Python's `platform` module for a system service. */
const PROBE_SECONDS = WINDOWS ? 20 : 5;

/** No `PYTHON*` variables and no `site`, and the program drops the working folder from its path. Python 2 lacks `-I`. */
const ISOLATED = ["-E", "-s", "-S", "-B"];

function probeOptions(host: Host, path: string): SpawnSyncOptions {
  const env = {
    ...process.env,
    // Without this, a Python built for an old macOS reports every new one as 10.16.
    SYSTEM_VERSION_COMPAT: "0",
    // A venv's launcher on Windows and macOS sets this, and any Python then reports that venv's executable as its own.
    __PYVENV_LAUNCHER__: undefined,
    // A wrapper may call a `python` that is our own front.
    PYLAUNCH_PROBING: "1",
  };
  // A shim chooses its Python by the working folder. Any other interpreter is kept away from that folder.
  const cwd = isScript(host, path) ? host.cwd : dirname(host.real(path));
  return { cwd, env, timeout: PROBE_SECONDS * 1000, killSignal: "SIGKILL", windowsHide: true };
}

function runProbeSync(host: Host, path: string): string {
  const options = { ...probeOptions(host, path), encoding: "utf8" as const };
  if (!isBatchFile(host, path)) {
    return (
      spawnSync(path, [...ISOLATED, "-c", program], { ...options, stdio: ["ignore", "pipe", "ignore"] }).stdout ?? ""
    );
  }
  // A batch file takes no argument with a line break, so the program goes in as input.
  const throughCmd = {
    argv0: batchCommandLine([path, ...ISOLATED, "-"]),
    windowsVerbatimArguments: true,
    input: program,
  };
  return spawnSync(systemProgram(host, "cmd.exe"), { ...options, ...throughCmd }).stdout ?? "";
}

/** The JSON between `<pylaunch>` and `</pylaunch>`, whatever else was printed. */
export function framed<T>(output: string): T | undefined {
  const start = output.lastIndexOf("<pylaunch>");
  return attempt(
    () => JSON.parse(output.slice(start + "<pylaunch>".length, output.lastIndexOf("</pylaunch>"))),
    undefined,
  );
}

export function asFoundPython(interpreter: Interpreter, path: string): FoundPython {
  const { implementation, freeThreaded, architecture } = interpreter;
  const python = { ...unknownPython(path, ""), implementation, freeThreaded };
  python.architecture = /^(arm64|aarch64)$/.test(architecture) ? "arm64" : /64|s390x/.test(architecture) ? "64" : "32";
  setVersion(python, interpreter.version);
  return python;
}

function readCachedProbe(host: Host, path: string): Interpreter | undefined {
  return attempt(() => JSON.parse(host.read(probeFile(host, path), PROBE_LIMIT).split("\n")[1] ?? ""), undefined);
}

function parseAndCache(host: Host, path: string, output: string): Interpreter | undefined {
  const interpreter = framed<Interpreter>(output);
  // A script may be a shim, which starts another Python tomorrow.
  if (interpreter && !isScript(host, path)) {
    attempt(() => {
      prepareCache(host);
      writeAtomically(
        probeFile(host, path),
        `${JSON.stringify(asFoundPython(interpreter, path))}\n${JSON.stringify(interpreter)}\n`,
      );
    }, undefined);
  }
  return interpreter;
}

/** Nothing if it fails, or does not answer in time. */
export async function probe(host: Host, path: string): Promise<Interpreter | undefined> {
  const cached = readCachedProbe(host, path);
  if (cached) return cached;
  host.trace(`probing ${path}`);
  if (isBatchFile(host, path)) return framed(runProbeSync(host, path));
  const { stdout } = await runProgram(path, [...ISOLATED, "-c", program], probeOptions(host, path));
  return parseAndCache(host, path, stdout);
}

/** For a search, which is synchronous. */
export function probeSync(host: Host, path: string): FoundPython | undefined {
  const interpreter = readCachedProbe(host, path) ?? parseAndCache(host, path, runProbeSync(host, path));
  return interpreter && asFoundPython(interpreter, path);
}

export async function requireInterpreter(host: Host, path: string): Promise<Interpreter> {
  const interpreter = await probe(host, path);
  if (interpreter) {
    const { standardLibrary, platform } = interpreter;
    return { ...interpreter, platform: await withManylinuxPolicy(host, path, standardLibrary, platform) };
  }
  throw new PyError(
    `${path} did not answer as a Python within ${PROBE_SECONDS} seconds`,
    "choose another with --python",
  );
}

/** `Python 3.12.1`, `PyPy 3.10.14`, `Python 3.13.0 (free-threaded)`. */
export function describeInterpreter({ implementation, markers, version, freeThreaded }: Interpreter): string {
  const name = implementation === "cpython" ? "Python" : markers.platform_python_implementation;
  return `${name} ${version}${freeThreaded ? " (free-threaded)" : ""}`;
}
