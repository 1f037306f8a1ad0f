// The indexes that another tool's files name.
import { defaultIndex } from "../index/default-index";
import { PipSettings } from "../index/pip-settings";
import { isDefaultIndex } from "../index/public-index";
import { withoutCredentials } from "../standards/direct-url";
import { WINDOWS } from "../system/node-host";
import type { Reading } from "./reading";

export interface NamedIndex {
  name: string;
  /** Without credentials. */
  url: string;
  /** The URL with its user and password, if it has any. */
  logins: string[];
  /** It is the public index, for which the one that the user's pip is configured with stands in. */
  isPublic: boolean;
  /** It is one page or folder of files, not a page for each package. */
  isFlat: boolean;
}

export interface Login {
  user: string | undefined;
  password: string | undefined;
}

/** The public index, or the mirror of it that the user has configured. */
export function publicIndex({ context }: Reading, name: string): NamedIndex {
  const configured = new PipSettings(context.inputs.watchedHost(), undefined).text("index-url", "pypi-url");
  const url = withoutCredentials(configured || defaultIndex(WINDOWS ? "python" : "python3"));
  return { name, url, logins: [], isPublic: true, isFlat: false };
}

/** A login given beside the URL counts for more than one in it. */
export function namedIndex(reading: Reading, name: string, written: string, login?: Login, isFlat = false): NamedIndex {
  const given = reading.indexUrl(written);
  const url = withoutCredentials(given);
  if (!isFlat && isDefaultIndex(url)) return publicIndex(reading, name);
  const full = new URL(given);
  if (login?.user) full.username = encodeURIComponent(login.user);
  if (login?.password) full.password = encodeURIComponent(login.password);
  return { name, url, logins: full.username || full.password ? [full.href] : [], isPublic: false, isFlat };
}

/** The login in the variables `PREFIX_NAME_USERNAME` and `PREFIX_NAME_PASSWORD`. */
export function loginFromVariables({ context, options }: Reading, prefix: string, name: string): Login {
  const stem = [prefix, name.toUpperCase().replace(/[^A-Z0-9]/g, "_")].filter(Boolean).join("_");
  const read = (part: string) => (options.isOwn && context.inputs.variable(`${stem}_${part}`)) || undefined;
  return { user: read("USERNAME"), password: read("PASSWORD") };
}

/** What `Requirement.index` is for a package that may come only from this index. */
export function tieTo({ url, isFlat }: NamedIndex): string {
  return isFlat ? `${url}#links` : url;
}

export function urlsOf(indexes: NamedIndex[]): string[] {
  return indexes.map(({ url }) => url);
}
