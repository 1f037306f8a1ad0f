import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { FoundPython } from "../locate/found-python";
import { type Host, stamp } from "../locate/host";
import { cachePath, dataPath, localAppData } from "../locate/places";
import { pythonsOnWindows, REGISTRY_ROOTS } from "../locate/registered";
import { exportKey } from "./registry-export";

const MAX_AGE = 10 * 60 * 1000;
const CACHE_LIMIT = 16 * 1024 * 1024;
const readThisRun = new WeakMap<Host, FoundPython[]>();

interface CachedRegistry {
  /** Of the folders that installers write to. */
  stamps: string;
  time: number;
  found: FoundPython[];
}

/**
 * The registered Pythons, for where no native front has read them. Running reg.exe is slow, so the answer is cached for
 * ten minutes, or until a folder that installers write to changes. `fresh` passes over that cache.
 */
export function registeredPythons(host: Host, fresh: boolean): FoundPython[] {
  const current = readThisRun.get(host);
  if (current) return structuredClone(current);
  const file = join(cachePath(host, "interpreters"), "registry.json");
  const stamps = installerFolders(host)
    .map((folder) => stamp(host.stat(folder)))
    .join(" ");
  try {
    const cached = JSON.parse(host.read(file, CACHE_LIMIT)) as CachedRegistry;
    if (!fresh && cached.stamps === stamps && Math.abs(Date.now() - cached.time) < MAX_AGE) return cached.found;
  } catch {
    // Nothing is cached yet.
  }
  const found = readExports(host);
  readThisRun.set(host, structuredClone(found));
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.${process.pid}`, JSON.stringify({ stamps, time: Date.now(), found }));
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // With a read-only cache, the next run exports the registry again.
  }
  return found;
}

function installerFolders(host: Host): string[] {
  const own = ["Programs\\Python", "Python", "Microsoft\\WindowsApps"].map((name) => join(localAppData(host), name));
  return [...own, host.variable("ProgramFiles"), dataPath(host, "pythons")];
}

function readExports(host: Host): FoundPython[] {
  host.trace("exporting the registry");
  const keys = REGISTRY_ROOTS.flatMap((root) =>
    exportKey(host, root.key).map(({ path, values }) => {
      const parts = `${root.key}\\${path}`.split("\\").filter(Boolean);
      return { name: parts.at(-1) ?? "", parent: parts.slice(0, -1).join("\\"), path: parts.join("\\"), values };
    }),
  );
  const isSame = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();
  return pythonsOnWindows(host, {
    subkeys: (key) => keys.filter(({ parent }) => isSame(parent, key)).map(({ name }) => name),
    value: (key, name) => keys.find(({ path }) => isSame(path, key))?.values.get(name.toLowerCase()) ?? "",
  });
}
