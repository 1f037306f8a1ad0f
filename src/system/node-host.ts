import { closeSync, existsSync, lstatSync, openSync, readdirSync, readSync, realpathSync, statSync } from "node:fs";
import { decodeText } from "../base/text";
import type { FoundPython } from "../locate/found-python";
import { ABSENT, type Entry, type Host } from "../locate/host";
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
  const host: Host = {
    platform: process.platform,
    cwd: cwd ?? attempt(() => process.cwd(), "/"),
    user: process.getuid?.() ?? -1,
    self,
    variable,
    stat,
    linkOwner: (path) => attempt(() => lstatSync(path, { throwIfNoEntry: false })?.uid ?? -1, -1),
    list: (folder, prefix) =>
      attempt(() => (existsSync(folder) ? readdirSync(folder) : []), []).filter((name) =>
        (WINDOWS ? name.toLowerCase() : name).startsWith(prefix),
      ),
    read,
    real: (path) => attempt(() => realpathSync.native(path), path),
    probe: (path) => probe(host, path),
    registered: (fresh) => (WINDOWS ? registeredPythons(host, fresh) : []),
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

function stat(path: string): Entry {
  const found = attempt(() => statSync(path, { throwIfNoEntry: false }), undefined);
  // The Microsoft Store's executables are reparse points that can be started but not followed.
  const isAlias = !found && WINDOWS && /\\WindowsApps\\.*\.exe$/i.test(path) && attempt(() => !!lstatSync(path), false);
  if (isAlias) return { ...ABSENT, kind: "file", executable: true };
  if (!found) return ABSENT;
  return {
    kind: found.isFile() ? "file" : found.isDirectory() ? "folder" : "other",
    owner: found.uid,
    executable: WINDOWS || (found.mode & 0o111) !== 0,
    size: found.size,
    device: found.dev,
    inode: found.ino,
    modified: found.mtimeMs,
    changed: found.ctimeMs,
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
