// A pointer is a small file that says which stored wheel an origin gave, where the origin's own hash does not.
import { join } from "node:path";
import { digest } from "../base/digest";
import { sha256Of } from "../index/download";
import { isFile, stamp } from "../locate/host";
import { cachePath } from "../locate/places";
import type { Settings } from "../requirements/settings";
import { type DirectUrl, withoutCredentials } from "../standards/direct-url";
import { intactWheel } from "../store/wheels";
import type { Context } from "../system/context";
import { readJson, touch, writeAtomically } from "../system/files";
import type { FetchContext, Fetched } from "./fetch-context";
import { isWheel, localPath, type Origin } from "./origin";

interface Pointer {
  sha256: string;
  directUrl?: DirectUrl | undefined;
}

/** Where an origin's pointer is kept. A wheel built from source serves only the kind of Python that built it. */
export function pointerFile({ context, interpreter }: FetchContext, origin: Origin, state = ""): string {
  const path = localPath(origin);
  const builtFor = isWheel(origin) ? "" : JSON.stringify(interpreter.platform);
  const parts = [
    withoutCredentials(origin.url),
    origin.hashes,
    origin.allowed,
    origin.size,
    builtFor,
    state || (path && stamp(context.host.stat(path))),
  ];
  return join(cachePath(context.host, "builds"), `${digest(parts.join("\n"))}.json`);
}

export function followPointer(context: Context, file: string): Fetched | undefined {
  const pointer = readJson<Pointer>(file);
  const wheel = typeof pointer?.sha256 === "string" ? intactWheel(context, pointer.sha256) : undefined;
  if (wheel) touch(file);
  return wheel && { wheel, directUrl: pointer?.directUrl };
}

export function writePointer(file: string, { wheel, directUrl }: Fetched): void {
  writeAtomically(file, JSON.stringify({ sha256: wheel.sha256, directUrl } satisfies Pointer));
}

/** A file that the user named by URL alone may have changed, unlike an index's. */
export function mayHaveChanged(settings: Settings, origin: Origin): boolean {
  const isPinned = origin.hashes.length > 0 || !!origin.allowed?.length;
  return !settings.offline && !isPinned && (settings.refresh || (!!origin.direct && !origin.url.startsWith("file:")));
}

/** The hash that an origin's wheel is stored under, if that can be told without fetching it. */
export function storedHash(fetching: FetchContext, origin: Origin): string | undefined {
  // A local file may have changed since it was stored under the hash that is expected of it.
  const path = localPath(origin);
  const isOnDisk = path !== undefined && isFile(fetching.context.host, path);
  const own = isWheel(origin) && !isOnDisk ? sha256Of(origin.hashes) : undefined;
  if (own && (!origin.allowed?.length || origin.allowed.includes(`sha256:${own}`))) return own;
  if (mayHaveChanged(fetching.settings, origin)) return undefined;
  return readJson<Pointer>(pointerFile(fetching, origin))?.sha256;
}
