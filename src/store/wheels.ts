import { chmodSync, existsSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import type { Download } from "../index/download";
import { cachePath } from "../locate/places";
import type { Name } from "../standards/name";
import { recordHash } from "../standards/record";
import { mutexPath, temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { makeFolder, readJson, rename, replaceAtomically, touch, writeAtomically } from "../system/files";
import { withMutex } from "../system/mutex";
import { attempt, WINDOWS } from "../system/node-host";
import { checkSoon } from "./bulk";
import { ordinaryMode, UMASK } from "./file-facts";
import { type CheckJob, type CheckResult, checkFiles, hasTime } from "./intact";
import type { WheelContents } from "./unpack";
import type { Unpacker } from "./unpacker";

/** A verified wheel, unpacked under its hash. */
export interface StoredWheel extends WheelContents {
  sha256: string;
  folder: string;
  /** Some file's mode is not what this process would give it, through another umask or a `chmod`. A hard link would share that. */
  hasOtherModes?: boolean;
}

function wheelFolder({ host }: Context, sha256: string): string {
  return join(cachePath(host, "wheels"), sha256);
}

/** The wheel as the store describes it, with no look at its files. */
export function describedWheel(context: Context, sha256: string): StoredWheel | undefined {
  const folder = wheelFolder(context, sha256);
  const contents = readJson<WheelContents>(join(folder, "manifest.json"));
  return contents && Array.isArray(contents.files) ? { ...contents, sha256, folder } : undefined;
}

/** The stored wheels that have this `.dist-info` folder. */
export function wheelsWith(context: Context, distInfo: string): StoredWheel[] {
  return context.host
    .list(cachePath(context.host, "wheels"), "")
    .filter((sha256) => existsSync(join(wheelFolder(context, sha256), "files", distInfo)))
    .flatMap((sha256) => describedWheel(context, sha256) ?? []);
}

/** The wheel, if it is stored and no file of it was lost or edited. */
export function intactWheel(context: Context, sha256: string): StoredWheel | undefined {
  const wheel = currentWheel(context, sha256);
  return wheel && afterCheck(context, wheel, [checkFiles(checkOf(wheel))]);
}

/** The same for a wheel that is about to be linked, and is checked together with the others. */
export async function intactWheelToLink(context: Context, sha256: string): Promise<StoredWheel | undefined> {
  const wheel = currentWheel(context, sha256);
  return wheel && afterCheck(context, wheel, await checkSoon(checkOf(wheel)));
}

function currentWheel(context: Context, sha256: string): StoredWheel | undefined {
  const wheel = describedWheel(context, sha256);
  return wheel && !wheel.executables ? migrate(wheel) : wheel;
}

export function checkOf({ folder, files, modified, executables }: StoredWheel): CheckJob {
  return {
    folder: join(folder, "files"),
    files,
    modified,
    executables: WINDOWS ? undefined : executables,
    umask: UMASK,
  };
}

function afterCheck({ ui }: Context, wheel: StoredWheel, results: CheckResult[]): StoredWheel | undefined {
  const isGivenAway = results.includes("other owner");
  if (results.includes("changed") || (isGivenAway && !attempt(() => takeBack(wheel), false))) {
    ui.detail(`The cached copy of ${wheel.distInfo} was changed`);
    return undefined;
  }
  touch(join(wheel.folder, "manifest.json"));
  return { ...wheel, hasOtherModes: results.includes("other modes") };
}

/**
 * A `chown -R` of a venv gives away the stored files that it links to, and their new owner could put anything into them.
 * So each is replaced by a copy that has the right hash, which needs no download. Throws if one has not.
 */
function takeBack({ folder, files, modified, executables }: StoredWheel): true {
  for (const [path, , hash] of files) {
    const file = `${folder}/files/${path}`;
    replaceAtomically(file, (copy) => {
      // `copyFileSync` would copy the owner too.
      const content = readFileSync(file);
      if (recordHash(content) !== hash) throw new PyError(`${file} was changed`);
      writeFileSync(copy, content, { mode: ordinaryMode(executables.includes(path)) });
      utimesSync(copy, modified, modified);
    });
  }
  return true;
}

/**
 * Version 0.1 stored files read-only, and dated them up to a day back. Each process that finds such a wheel makes the
 * same changes, so none needs to wait for another, and one that is killed leaves the rest to the next.
 */
function migrate({ sha256, folder, ...old }: StoredWheel): StoredWheel | undefined {
  const migrateFiles = () => {
    const modified = Math.ceil(statSync(join(folder, "files")).mtimeMs) / 1000;
    const executables: string[] = [];
    for (const [path, size] of old.files) {
      const file = `${folder}/files/${path}`;
      const found = statSync(file);
      if (found.size !== size || ![old.modified, modified].some((time) => hasTime(found, time))) return undefined;
      if (found.mode & 0o100) executables.push(path);
      chmodSync(file, ordinaryMode(!!(found.mode & 0o100)));
      utimesSync(file, modified, modified);
    }
    const contents = { ...old, modified, executables };
    writeAtomically(join(folder, "manifest.json"), JSON.stringify(contents));
    return { ...contents, sha256, folder };
  };
  return attempt(migrateFiles, undefined);
}

/**
 * Unpacks a verified wheel file into the store, replacing a damaged copy. `label` names it in errors. `unpacker` is the
 * one that has followed its download.
 */
export async function storeWheel(
  context: Context,
  file: Download,
  name: Name | undefined,
  label: string,
  unpacker?: Unpacker,
): Promise<StoredWheel> {
  const { sha256 } = file;
  const stored = intactWheel(context, sha256);
  if (stored) {
    await unpacker?.stop();
    return stored;
  }
  const { Unpacker } = await import("./unpacker");
  const unpack = async () => new Unpacker(file.path, await temporaryPath(context)).finish(file.size, name);
  // Only the directory at a zip's end counts, so whatever went wrong before that was known is tried again without it.
  const unpacking = unpacker?.hasBegun ? unpacker.finish(file.size, name).catch(unpack) : unpack();
  const { target, contents } = await unpacking.catch((error) => {
    throw error instanceof PyError ? new PyError(`${label} cannot be installed: ${error.message}`) : error;
  });
  writeFileSync(join(target, "manifest.json"), JSON.stringify(contents));
  const folder = wheelFolder(context, sha256);
  makeFolder(dirname(folder));
  const publish = () => {
    rename(target, folder);
    return { ...contents, sha256, folder };
  };
  // The rename fails if the place is taken: by another process's copy, which serves as well, or by a damaged one.
  return (
    attempt(publish, undefined) ??
    withMutex(mutexPath(context.host, folder), async () => {
      const other = intactWheel(context, sha256);
      if (!other && existsSync(folder)) rename(folder, await temporaryPath(context));
      return other ?? publish();
    })
  );
}
