// Removes things from the cache, while other processes may be using it.
import { basename, dirname, join } from "node:path";
import { usageError } from "../base/error";
import { isInUse, shortenLeases } from "../environment/leases";
import type { Host } from "../locate/host";
import { type CacheArea, cachePath } from "../locate/places";
import { exclusively, mutexPath, PRUNING } from "../system/cache";
import type { Context } from "../system/context";
import { DAY, makeFolder, readJson, rename, unique } from "../system/files";
import { tryMutex } from "../system/mutex";
import { attempt } from "../system/node-host";
import { isOwnerAlive, ownedName } from "../system/owner";
import { describeProcesses } from "../system/processes";
import { discardTree } from "../system/remove";
import { type EnvironmentRecord, SCRIPT_LINK } from "./cached-environment";
import type { Unwanted } from "./unwanted";

export interface Pruned {
  environments: number;
  wheels: number;
  /** Environments that were due, but that a program is running from. */
  inUse: string[];
  /** Another `py` is installing, so its files and the store were left alone. */
  isBusy: boolean;
}

export function cacheAge(host: Host): number {
  const text = host.variable("PYLAUNCH_CACHE_DAYS") || "30";
  if (/^\d+(\.\d+)?$/.test(text.trim())) return Number(text) * DAY;
  throw usageError(`PYLAUNCH_CACHE_DAYS is "${text}"`, "set it to a number of days");
}

/**
 * Removes the unwanted things, except environments that are in use. Things are first renamed into a folder of ours, which
 * is quick and leaves nothing half there, and deleted after the mutex is free.
 */
export async function prune(context: Context, unwanted: Unwanted): Promise<Pruned> {
  const { host } = context;
  const pruned: Pruned = { environments: 0, wheels: 0, inUse: [], isBusy: false };
  if (host.stat(dirname(cachePath(host, "tmp"))).kind !== "folder") return pruned;
  const temporary = cachePath(host, "tmp");
  const trash = join(temporary, `trash-${ownedName()}`);
  makeFolder(trash);
  const discard = (path: string) => attempt(() => rename(path, join(trash, unique())) ?? true, false);
  const entries = (area: CacheArea) =>
    host.list(cachePath(host, area), "").map((name) => ({ name, path: join(cachePath(host, area), name) }));

  await exclusively(context, PRUNING, () => {
    for (const { name, path } of entries("tmp")) {
      if (!isOwnerAlive(temporary, name)) discard(path);
      else if (!name.startsWith("trash-")) pruned.isBusy = true;
    }
    const needed = pruneEnvironments(host, pruned, unwanted, discard);
    if (pruned.isBusy) return;
    for (const { name, path } of entries("wheels")) {
      if (unwanted.wheel(path, needed.has(name)) && discard(path)) pruned.wheels++;
    }
    for (const area of ["index", "builds", "interpreters", "scripts", "plans"] as const) {
      for (const { path } of entries(area).filter((each) => unwanted.file(area, each.path))) discard(path);
    }
    for (const { name, path } of entries("locks")) {
      // Taking and freeing a mutex clears a dead holder's; the other folders are mutexes that were about to be taken.
      if (!name.includes("-")) tryMutex(path)?.();
      else if (!isOwnerAlive(dirname(path), name)) discard(path);
    }
  });
  discardTree(trash);
  return pruned;
}

/** Returns the hashes of the wheels that the remaining environments were made from. */
function pruneEnvironments(
  host: Host,
  pruned: Pruned,
  unwanted: Unwanted,
  discard: (path: string) => boolean,
): Set<string> {
  const folder = cachePath(host, "environments");
  const processes = describeProcesses();
  const needed = new Set<string>();
  const names = host.list(folder, "");
  const records = new Map(
    names
      .filter((name) => name.endsWith(".json"))
      .map((name) => ({ file: join(folder, name), ...readJson<EnvironmentRecord>(join(folder, name)) }))
      .map((record) => [record.folder, record]),
  );
  const removeIfFree = (prefix: string) => !isInUse(prefix, processes) && discard(prefix);
  // The record is withdrawn before the leases are read; a launch takes its lease before it looks at the record.
  const removeWithRecord = (prefix: string, file: string) => {
    const release = tryMutex(mutexPath(host, file));
    const withdrawn = `${file}.withdrawn`;
    const isStillItsOwn = () => readJson<EnvironmentRecord>(file)?.folder === basename(prefix);
    const isWithdrawn =
      !!release &&
      isStillItsOwn() &&
      !isInUse(prefix, processes) &&
      attempt(() => rename(file, withdrawn) ?? true, false);
    const isGone = isWithdrawn && removeIfFree(prefix);
    if (isGone) discard(withdrawn);
    else if (isWithdrawn) rename(withdrawn, file);
    release?.();
    return isGone;
  };
  for (const name of names.filter((each) => /^\w+-/.test(each))) {
    const prefix = join(folder, name);
    const record = records.get(name);
    // One without a record has been superseded, unless another py is just making it.
    if (!record && pruned.isBusy) continue;
    if (unwanted.environment(prefix, record?.file)) {
      if (record ? removeWithRecord(prefix, record.file) : removeIfFree(prefix)) {
        pruned.environments++;
        continue;
      }
      pruned.inUse.push(prefix);
    }
    shortenLeases(prefix);
    for (const wheel of record?.wheels ?? []) needed.add(wheel);
  }
  for (const name of host.list(folder, SCRIPT_LINK)) {
    if (host.stat(join(folder, name)).kind === "absent") discard(join(folder, name));
  }
  return needed;
}
