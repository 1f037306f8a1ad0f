import { existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import type { Download } from "../index/download";
import { cachePath } from "../locate/places";
import type { Name } from "../standards/name";
import { mutexPath, temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { makeFolder, readJson, rename, touch } from "../system/files";
import { withMutex } from "../system/mutex";
import { attempt } from "../system/node-host";
import type { WheelContents } from "./unpack";

/** A verified wheel, unpacked under its hash. */
export interface StoredWheel extends WheelContents {
  sha256: string;
  folder: string;
}

const PART_SIZE = 5_000_000;

function wheelFolder({ host }: Context, sha256: string): string {
  return join(cachePath(host, "wheels"), sha256);
}

/** The wheel as the store describes it, with no look at its files. */
export function describedWheel(context: Context, sha256: string): StoredWheel | undefined {
  const folder = wheelFolder(context, sha256);
  const contents = readJson<WheelContents>(join(folder, "manifest.json"));
  return contents && Array.isArray(contents.files) ? { ...contents, sha256, folder } : undefined;
}

/** Whether each file still has the size and time that it was stored with. */
export function areIntact(
  folder: string,
  files: readonly (readonly [string, number, ...unknown[]])[],
  modified: number,
): boolean {
  return attempt(() => {
    for (const [path, size] of files) {
      const found = statSync(`${folder}/${path}`);
      if (found.size !== size || found.mtimeMs !== modified * 1000) return false;
    }
    return true;
  }, false);
}

/** The wheel, if it is stored and no file of it was lost or edited. */
export function intactWheel(context: Context, sha256: string): StoredWheel | undefined {
  const wheel = describedWheel(context, sha256);
  if (!wheel) return undefined;
  if (!areIntact(join(wheel.folder, "files"), wheel.files, wheel.modified)) {
    context.ui.detail(`The cached copy of ${wheel.distInfo} was changed`);
    return undefined;
  }
  touch(join(wheel.folder, "manifest.json"));
  return wheel;
}

/** A large wheel is unpacked in parts, by several threads. Its description is written last. */
async function unpack({ path, size }: Download, target: string, name: Name | undefined): Promise<WheelContents> {
  const { shareAll, threadLimit, unpackingCost } = await import("./pool");
  const parts = Math.min(Math.floor(size / PART_SIZE) || 1, 2 * threadLimit() - 1);
  const whole = { archive: path, target, name, parts, now: Date.now() };
  const jobs = Array.from({ length: parts }, (_, part) => ({
    job: { ...whole, part },
    cost: unpackingCost(size / parts),
  }));
  const done = await shareAll("unpack", jobs);
  const contents = { ...(done[0] as WheelContents), files: done.flatMap(({ files }) => files) };
  writeFileSync(join(target, "manifest.json"), JSON.stringify(contents));
  return contents;
}

/** Unpacks a verified wheel file into the store, replacing a damaged copy. `label` names it in errors. */
export async function storeWheel(
  context: Context,
  file: Download,
  name: Name | undefined,
  label: string,
): Promise<StoredWheel> {
  const { sha256 } = file;
  const stored = intactWheel(context, sha256);
  if (stored) return stored;
  const [folder, target] = [wheelFolder(context, sha256), await temporaryPath(context)];
  const contents = await unpack(file, target, name).catch((error) => {
    throw error instanceof PyError ? new PyError(`${label} cannot be installed: ${error.message}`) : error;
  });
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
