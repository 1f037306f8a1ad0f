import { closeSync, existsSync, lstatSync, openSync, readdirSync, readSync, realpathSync, statSync } from "node:fs";
import { machine, release, type, version } from "node:os";
import { decodeText } from "../base/text";
import type { FoundPython } from "../locate/found-python";
import { ABSENT, type Entry, type Host, isDesktopLitter, type MachineFacts } from "../locate/host";
import { registeredPythons } from "./registry";

export const WINDOWS = process.platform === "win32";

export interface HostOptions {
  cwd?: string | undefined;
  env?: Record<string, string | undefined> | undefined;
  self: string;
  probe: (host: Host, path: string) => FoundPython | undefined;
}

/** The machine as Node sees it, for the Node front, the engine and the library. */
export function nodeHost({ cwd, env = process.env, self, probe }: HostOptions): Host {
  const variable = (name: string): string => {
    const key = WINDOWS ? Object.keys(env).find((known) => known.toUpperCase() === name.toUpperCase()) : name;
    return env[key ?? name] ?? "";
  };
  const debug = variable("PYLAUNCH_DEBUG") !== "";
  const facts = takeMachineFacts();
  const host: Host = {
    platform: process.platform,
    cwd: cwd ?? attempt(() => process.cwd(), "/"),
    user: process.getuid?.() ?? -1,
    self,
    variable,
    stat: WINDOWS ? statOnWindows : stat,
    linkOwner: (path) => attempt(() => lstatSync(path, { throwIfNoEntry: false })?.uid ?? -1, -1),
    list: (folder, prefix) =>
      attempt(() => (existsSync(folder) ? readdirSync(folder) : []), []).filter(
        (name) => (WINDOWS ? name.toLowerCase() : name).startsWith(prefix) && !isDesktopLitter(name),
      ),
    read,
    real: (path) => attempt(() => realpathSync.native(path), path),
    probe: (path) => probe(host, path),
    registered: (fresh) => {
      if (!WINDOWS) return [];
      return facts ? structuredClone(facts.registered) : registeredPythons(host, fresh);
    },
    kernel: () => facts?.kernel ?? (WINDOWS ? release() : [type(), release(), version(), machine()].join(" ")),
    trace: (text) => {
      if (debug) process.stderr.write(`py: ${text}\n`);
    },
  };
  return host;
}

export function attempt<T>(action: () => T, fallback: T): T {
  try {
    return action();
  } catch {
    return fallback;
  }
}

/** What the native front passed on, if one started this process. Our own children must not inherit it. */
function takeMachineFacts(): MachineFacts | undefined {
  const text = process.env.PYLAUNCH_MACHINE;
  delete process.env.PYLAUNCH_MACHINE;
  return text ? attempt(() => JSON.parse(text) as MachineFacts, undefined) : undefined;
}

function stat(path: string): Entry {
  const found = attempt(() => statSync(path, { throwIfNoEntry: false }), undefined);
  if (!found) return ABSENT;
  return {
    kind: found.isFile() ? "file" : found.isDirectory() ? "folder" : "other",
    owner: found.uid,
    executable: (found.mode & 0o111) !== 0,
    size: found.size,
    device: found.dev,
    inode: found.ino,
    modified: found.mtimeMs,
    changed: found.ctimeMs,
  };
}

/**
 * Windows' file ids have 64 bits, and neighbours would round to the same number. So they are reduced by this prime, the
 * largest that a number holds exactly. syscalls-windows.c gives the same entries as `statOnWindows`.
 */
const FILE_ID_MODULUS = 9007199254740881n;

function statOnWindows(path: string): Entry {
  const options = { throwIfNoEntry: false, bigint: true } as const;
  const followed = attempt(() => statSync(path, options), undefined);
  // The Microsoft Store's executables are aliases: reparse points that can be started but not followed.
  const isAlias = !followed && /\\WindowsApps\\.*\.exe$/i.test(path);
  const found = isAlias ? attempt(() => lstatSync(path, options), undefined) : followed;
  if (!found) return ABSENT;
  return {
    kind: isAlias || found.isFile() ? "file" : found.isDirectory() ? "folder" : "other",
    owner: 0,
    executable: true,
    size: isAlias ? 0 : Number(found.size),
    device: Number(BigInt.asUintN(32, found.dev)),
    inode: Number(BigInt.asUintN(64, found.ino) % FILE_ID_MODULUS),
    modified: Number(found.mtimeMs),
    changed: Number(found.ctimeMs),
  };
}

function read(path: string, limit: number): string {
  const entry = stat(path);
  if (entry.kind !== "file") return "";
  return attempt(() => {
    const file = openSync(path, "r");
    try {
      const bytes = Buffer.allocUnsafe(Math.min(entry.size, limit));
      return decodeText(bytes.subarray(0, readSync(file, bytes, 0, bytes.length, 0)));
    } finally {
      closeSync(file);
    }
  }, "");
}
