import { spawnSync } from "node:child_process";
import { dirname } from "node:path";
import { PyError } from "../base/error";
import { type FoundPython, setVersion, unknownPython } from "../locate/found-python";
import type { Host } from "../locate/host";
import { isScript } from "../locate/installation";
import { PROBE_LIMIT, probeFile } from "../locate/probe-cache";
import type { MarkerValues } from "../standards/marker";
import type { Platform } from "../standards/tags";
import { prepareCache } from "../system/cache";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { runProgram } from "../system/processes";
import program from "./probe.py?raw";

/** What an interpreter says about itself. */
export interface Interpreter {
  /** `sys.executable`, which differs from the probed path if that is a wrapper. */
  executable: string;
  version: string;
  implementation: string;
  architecture: string;
  freeThreaded: boolean;
  /** Names its bytecode format. */
  bytecode: string;
  platform: Platform;
  markers: MarkerValues;
}

const PROBE_SECONDS = 5;

/** No variables and no `site`, and the program drops the working folder from its path. Python 2 lacks `-I`. */
function probeCall(host: Host, path: string) {
  // A shim chooses by the working folder. Anything else is kept away from it.
  const cwd = isScript(host, path) ? host.cwd : dirname(host.real(path));
  // Without the variable, a Python built for an old macOS reports every new one as 10.16.
  const env = { ...process.env, SYSTEM_VERSION_COMPAT: "0" };
  const options = { cwd, env, timeout: PROBE_SECONDS * 1000, killSignal: "SIGKILL" as const };
  return { args: ["-E", "-s", "-S", "-B", "-c", program], options };
}

/** The JSON between our marks, whatever else was printed. */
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

function remembered(host: Host, path: string): Interpreter | undefined {
  return attempt(() => JSON.parse(host.read(probeFile(host, path), PROBE_LIMIT).split("\n")[1] ?? ""), undefined);
}

function remember(host: Host, path: string, output: string): Interpreter | undefined {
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
  const known = remembered(host, path);
  if (known) return known;
  host.trace(`probing ${path}`);
  const { args, options } = probeCall(host, path);
  return remember(host, path, (await runProgram(path, args, options)).stdout);
}

/** For a search, which is synchronous. */
export function probeSync(host: Host, path: string): FoundPython | undefined {
  const { args, options } = probeCall(host, path);
  const run = () =>
    spawnSync(path, args, { ...options, stdio: ["ignore", "pipe", "ignore"], encoding: "utf8" }).stdout ?? "";
  const interpreter = remembered(host, path) ?? remember(host, path, run());
  return interpreter && asFoundPython(interpreter, path);
}

export async function requireInterpreter(host: Host, path: string): Promise<Interpreter> {
  const interpreter = await probe(host, path);
  if (interpreter) return interpreter;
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
