// Turns any origin into a wheel in the store.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { download, type OnBytes, sha256Of } from "../index/download";
import { stamp } from "../locate/host";
import { cachePath } from "../locate/places";
import { type DirectUrl, parseLocation, withoutCredentials } from "../standards/direct-url";
import { filenameOfUrl, parseWheelName } from "../standards/filename";
import type { Name } from "../standards/name";
import { describedWheel, intactWheel, type StoredWheel, storeWheel } from "../store/wheels";
import { temporaryPath } from "../system/cache";
import { readJson, touch, writeAtomically } from "../system/files";
import { memo } from "../system/memo";
import { localPath, type Origin } from "./origin";
import type { Session } from "./session";

export interface Fetched {
  wheel: StoredWheel;
  directUrl: DirectUrl | undefined;
}

/** Remembers which stored wheel an origin gave, where the origin's own hash does not say. */
export interface Shortcut {
  sha256: string;
  directUrl?: DirectUrl | undefined;
}

export function filenameOf(origin: Origin): string {
  return origin.filename ?? filenameOfUrl(origin.url);
}

export function isWheel(origin: Origin): boolean {
  return filenameOf(origin).endsWith(".whl");
}

/** Where the shortcut for an origin is kept. A wheel built from source serves only the kind of Python that built it. */
export function shortcutFile({ context, interpreter }: Session, origin: Origin, state = ""): string {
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

export function followShortcut({ context }: Session, file: string): Fetched | undefined {
  const shortcut = readJson<Shortcut>(file);
  const wheel = typeof shortcut?.sha256 === "string" ? intactWheel(context, shortcut.sha256) : undefined;
  if (wheel) touch(file);
  return wheel && { wheel, directUrl: shortcut?.directUrl };
}

export function leaveShortcut(file: string, { wheel, directUrl }: Fetched): void {
  writeAtomically(file, JSON.stringify({ sha256: wheel.sha256, directUrl } satisfies Shortcut));
}

/** A file that the user named by URL alone may have changed, unlike an index's. */
export function mayHaveChanged({ settings }: Session, origin: Origin): boolean {
  const isPinned = origin.hashes.length > 0 || !!origin.allowed?.length;
  return !settings.offline && !isPinned && (settings.refresh || (!!origin.direct && !origin.url.startsWith("file:")));
}

/** The hash that an origin's wheel is stored under, if that can be told without fetching it. */
function knownHash(session: Session, origin: Origin): string | undefined {
  const own = isWheel(origin) ? sha256Of(origin.hashes) : undefined;
  if (own && (!origin.allowed?.length || origin.allowed.includes(`sha256:${own}`))) return own;
  return mayHaveChanged(session, origin) ? undefined : readJson<Shortcut>(shortcutFile(session, origin))?.sha256;
}

/** The origin's wheel if it is in the store, without a look at its files. */
export function peekStore(session: Session, origin: Origin): StoredWheel | undefined {
  const sha256 = knownHash(session, origin);
  return sha256 ? describedWheel(session.context, sha256) : undefined;
}

export function archiveUrlOf(origin: Origin, sha256: string): DirectUrl | undefined {
  const { url, subdirectory } = parseLocation(origin.url);
  return origin.direct
    ? { url: withoutCredentials(url), subdirectory, archive_info: { hashes: { sha256 } } }
    : undefined;
}

export function fetchOrigin(
  session: Session,
  origin: Origin,
  name: Name | undefined,
  onBytes?: OnBytes,
): Promise<Fetched> {
  return memo(session.fetched, [origin.url, !!origin.editable, origin.allowed].join(" "), async () => {
    if (!isWheel(origin)) return (await import("./from-source")).buildOrigin(session, origin, name);
    const wheel = await fetchWheel(session, origin, onBytes);
    return { wheel, directUrl: archiveUrlOf(origin, wheel.sha256) };
  });
}

async function fetchWheel(session: Session, origin: Origin, onBytes: OnBytes | undefined): Promise<StoredWheel> {
  const { context } = session;
  const filename = filenameOf(origin);
  const named = parseWheelName(filename);
  if (!named) throw new PyError(`${filename} is not a valid name for a wheel`);
  const pool = await import("../store/pool");
  const known = knownHash(session, origin);
  const stored = known && intactWheel(context, known);
  if (stored && (origin.size ?? stored.size) === stored.size) {
    pool.expectWork(pool.linkingCost(stored.files.length));
    return stored;
  }
  if (origin.size) pool.expectWork(pool.unpackingCost(origin.size));
  const target = await temporaryPath(context);
  const file = await download(session.client, { ...origin, url: parseLocation(origin.url).url }, target, onBytes);
  if (!origin.size) pool.expectWork(pool.unpackingCost(file.size));
  const wheel = await storeWheel(context, file, named.name, filename);
  rmSync(target, { force: true });
  if (known !== wheel.sha256) leaveShortcut(shortcutFile(session, origin), { wheel, directUrl: undefined });
  return wheel;
}
