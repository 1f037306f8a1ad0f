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

/**
 * The URL without its secrets. Over HTTP a lone user name may be a token, so it goes with the password. An ssh user is
 * no secret and selects the account, so it stays, as does `git@`.
 */
export function withoutCredentials(url: string): string {
  if (!url.includes("@")) return url;
  if (/^(\w+\+)?ssh:\/\//i.test(url)) return url.replace(/^([\w+]+:\/\/[^/:]*):[^/]*@/, "$1@");
  return url.replace(/^([\w+]+:\/\/)(?!git@)[^/]*@/, "$1");
}

/** A stored URL with the login of the first declared one that has the same scheme and host, the same path going first. */
export function withCredentialsFrom(stored: string, declared: string[]): string {
  const split = (url: string) => {
    const [, vcs = "", scheme = "", login = "", host = "", path = ""] =
      /^(\w+\+)?(\w+:\/\/)([^/]*@)?([^/]*)([^@#?]*)/.exec(url) ?? [];
    return { start: vcs + scheme, server: scheme + host, login, path };
  };
  const own = split(stored);
  const donors = declared.map(split).filter(({ server, login }) => login !== "" && server === own.server);
  const donor = donors.find(({ path }) => path === own.path) ?? (own.login === "" ? donors[0] : undefined);
  return donor ? own.start + donor.login + stored.slice(own.start.length + own.login.length) : stored;
}

export function isSameIndex(a: string, b: string): boolean {
  return a.replace(/\/$/, "") === b.replace(/\/$/, "");
}
