import { fileURLToPath } from "node:url";
import { fingerprint } from "../build/fingerprint";
import { subfolder } from "../build/tree-paths";
import type { Installed } from "../environment/installed";
import type { Expectation } from "../index/download";
import type { Host } from "../locate/host";
import { type DirectUrl, parseLocation, withoutCredentials } from "../standards/direct-url";
import { filenameOfUrl } from "../standards/filename";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";

/** Where a package comes from: a wheel, a source archive, a folder, or a `git+` URL. */
export interface Origin extends Expectation {
  filename?: string | undefined;
  /** When an index says that it was uploaded. */
  uploaded?: string | undefined;
  /** The user or a lock file named this place; it is not an index's file. */
  direct?: boolean | undefined;
  editable?: boolean | undefined;
}

/** One package of a resolution. */
export interface Pin {
  name: Name;
  /** Not known for a lock file's folder until it is built. */
  version: string | undefined;
  /** None if it is installed already, and nothing more was looked up. */
  origin: Origin | undefined;
  requested: boolean;
}

export function originOf({ url = "", editable, hashes }: Requirement): Origin {
  return {
    url,
    hashes: parseLocation(url).hashes,
    allowed: hashes,
    direct: true,
    editable: editable && url.startsWith("file:"),
  };
}

export function filenameOf(origin: Origin): string {
  return origin.filename ?? filenameOfUrl(origin.url);
}

export function isWheel(origin: Origin): boolean {
  return filenameOf(origin).endsWith(".whl");
}

/** What `direct_url.json` says of an archive; nothing for an index's file. */
export function archiveUrlOf(origin: Origin, sha256: string): DirectUrl | undefined {
  const { url, subdirectory } = parseLocation(origin.url);
  return origin.direct
    ? { url: withoutCredentials(url), subdirectory, archive_info: { hashes: { sha256 } } }
    : undefined;
}

/** The path of an origin on this machine, without its subdirectory; nothing for a remote one. */
export function localPath(origin: Origin): string | undefined {
  return origin.url.startsWith("file:") ? fileURLToPath(parseLocation(origin.url).url) : undefined;
}

/** The project's own folder, if the origin is a folder on this machine. */
export function localFolder(host: Host, origin: Origin): string | undefined {
  const path = localPath(origin);
  if (path === undefined || host.stat(path).kind !== "folder") return undefined;
  return subfolder(path, parseLocation(origin.url).subdirectory);
}

/** The name that a project's code is most likely imported by. */
export function moduleOf(name: string): string {
  return name.toLowerCase().replace(/[-.]/g, "_");
}

/** Changes when a local origin's own files do; "" for others. What else a build read is in its facts. */
export function fingerprintOf({ host, inputs }: Context, origin: Origin): string {
  const path = origin.direct ? (localFolder(host, origin) ?? localPath(origin)) : undefined;
  return path === undefined ? "" : fingerprint(host, inputs, path, origin.editable === true);
}

/** Whether the package was installed from this direct origin, as far as `direct_url.json` can tell. */
export function cameFrom({ directUrl }: Installed, origin: Origin): boolean {
  const { url, revision, subdirectory, vcs } = parseLocation(origin.url);
  if (directUrl?.url !== withoutCredentials(url) || directUrl.subdirectory !== subdirectory) return false;
  if (vcs) return revision === directUrl.vcs_info?.commit_id || revision === directUrl.vcs_info?.requested_revision;
  const sha256 = `sha256:${directUrl.archive_info?.hashes?.sha256}`;
  const isSameFile = origin.hashes.every((hash) => !hash.startsWith("sha256:") || hash === sha256);
  return isSameFile && !!directUrl.dir_info?.editable === !!origin.editable;
}
