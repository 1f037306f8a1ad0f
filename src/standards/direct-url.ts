import { PyError } from "../base/error";

/** A requirement's URL, taken apart as pip does. */
export interface DirectLocation {
  /** Without the `git+`, the revision and the fragment. */
  url: string;
  vcs?: "git" | undefined;
  revision?: string | undefined;
  subdirectory?: string | undefined;
  /** As `algorithm:hex`. */
  hashes: string[];
}

/** The content of `direct_url.json` (PEP 610). */
export interface DirectUrl {
  url: string;
  subdirectory?: string | undefined;
  dir_info?: { editable?: boolean };
  archive_info?: { hashes?: Record<string, string> };
  vcs_info?: { vcs: string; commit_id: string; requested_revision?: string | undefined };
}

export const HASH_NAMES = ["sha256", "sha512", "sha384", "sha224", "sha1", "md5"];

/** location := ["git+"] url ["@" revision] ["#" key "=" value ("&" key "=" value)*] */
export function parseLocation(text: string): DirectLocation {
  const [address = "", fragment = ""] = text.split("#");
  const fields = new URLSearchParams(fragment);
  const hashes = HASH_NAMES.flatMap((name) => (fields.get(name) ? `${name}:${fields.get(name)?.toLowerCase()}` : []));
  const subdirectory = fields.get("subdirectory") ?? undefined;
  const vcs = /^(git|hg|svn|bzr)\+/.exec(address)?.[1] ?? (address.startsWith("git://") ? "git" : undefined);
  if (!vcs) return { url: address, subdirectory, hashes };
  if (vcs !== "git")
    throw new PyError(`${text}: only git repositories can be installed from`, "check it out, and name the folder");
  const url = address.replace(/^git\+/, "");
  const at = url.lastIndexOf("@");
  const hasRevision = at > url.indexOf("/", url.indexOf("//") + 2);
  if (!hasRevision) return { url, vcs, subdirectory, hashes };
  return {
    url: url.slice(0, at),
    vcs,
    revision: url.slice(at + 1).replace(/%(2F|40|23)/gi, decodeURIComponent),
    subdirectory,
    hashes,
  };
}

export function formatLocation({ url, vcs, revision, subdirectory }: Omit<DirectLocation, "hashes">): string {
  const fragment = subdirectory ? `#${new URLSearchParams({ subdirectory })}` : "";
  return `${vcs ? "git+" : ""}${url}${revision ? `@${revision}` : ""}${fragment}`;
}

/** The URL without its user and password. ssh's `git@` is no secret, and is needed. */
export function withoutCredentials(url: string): string {
  return url.replace(/^([\w+]+:\/\/)(?!git@)[^/]*@/, "$1");
}
