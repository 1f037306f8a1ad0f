import { join } from "node:path";
import { unescape as decodePercents } from "node:querystring";
import { type Host, SMALL_FILE } from "../locate/host";
import { folderSetting, homeFolder } from "../locate/places";
import { withoutCredentials } from "../standards/direct-url";
import type { Context } from "../system/context";
import { memo } from "../system/memo";
import type { Login } from "./keyring";
import type { PipSettings } from "./pip-settings";

/** Holds passwords apart from URLs, so that no URL that is stored or shown has one, and each goes to its own origin. */
export class Credentials {
  /** The latest first. */
  private readonly given: { url: URL; login: Login }[] = [];
  private readonly indexes: URL[] = [];
  private readonly fromPages = new Set<string>();
  private readonly keyringAnswers = new Map<string, Promise<boolean>>();
  private netrc: Map<string, Login> | undefined;

  /** A lock names files without asking any index, so the logins in pip's settings are taken at once. */
  constructor(
    private readonly context: Context,
    private readonly pip: PipSettings,
  ) {
    for (const address of [
      ...pip.list("find-links"),
      ...pip.list("extra-index-url"),
      pip.text("index-url", "pypi-url"),
    ])
      this.addIndex(address);
  }

  /** Has a login serve every request to the URL's origin, unless another was given for a nearer or the same path later. */
  add(address: string, login: string, password: string): void {
    if (!URL.canParse(address)) return;
    const url = new URL(withoutCredentials(address));
    const isKnown = this.given.some(
      (each) => each.url.href === url.href && each.login.login === login && each.login.password === password,
    );
    if (!isKnown) this.given.unshift({ url, login: { login, password } });
  }

  /** Keeps the URL's user and password, and returns it without them. */
  takeFrom(address: string): string {
    const bare = withoutCredentials(address);
    if (bare === address || !URL.canParse(address)) return address;
    const { username, password } = new URL(address);
    this.add(bare, decodePercents(username), decodePercents(password));
    return bare;
  }

  /** As `takeFrom`. Keyrings file logins under the index's URL, so that is kept too. */
  addIndex(address: string): string {
    const bare = this.takeFrom(address);
    if (URL.canParse(bare)) this.indexes.push(new URL(bare));
    return bare;
  }

  /** Keeps the logins in a page's links, for servers that have no other. True if the page's files depend on one. */
  takeFromPage(text: string): boolean {
    let isNeeded = false;
    for (const link of new Set(text.match(/https?:\/\/[^/\s"'<>]+@[^/\s"'<>]+/g))) {
      if (!URL.canParse(link)) continue;
      const url = new URL(link);
      if (this.headerFor(url, url) && !this.fromPages.has(url.origin)) continue;
      this.fromPages.add(url.origin);
      this.takeFrom(link);
      isNeeded = true;
    }
    return isNeeded;
  }

  /** The Authorization header for a request that began at `first`. */
  headerFor(url: URL, first: URL): string | undefined {
    const given = this.givenFor(url)?.login;
    this.netrc ??= readNetrc(this.context.host);
    // netrc names no ports, and its default no host; neither follows a redirect to where it was not meant for.
    const isOtherPort = url.hostname === first.hostname && url.port !== first.port;
    const fallback = url.origin === first.origin ? this.netrc.get("") : undefined;
    const stored = isOtherPort ? undefined : (this.netrc.get(url.hostname) ?? fallback);
    const isUserOnly = given?.password === "" && stored?.login === given.login;
    const found = isUserOnly ? stored : (given ?? stored);
    return found && `Basic ${Buffer.from(`${found.login}:${found.password}`).toString("base64")}`;
  }

  private givenFor(url: URL) {
    return nearest(url, this.given, (each) => each.url);
  }

  /** Whether a user was given for the URL, and no password. */
  lacksPassword(url: URL): boolean {
    return this.givenFor(url)?.login.password === "";
  }

  /** Asks the keyring as pip does: for the index's URL, then for its host. True if it had a login. */
  askKeyring(url: URL): Promise<boolean> {
    const index = nearest(url, this.indexes, (each) => each);
    return memo(this.keyringAnswers, index?.href ?? url.origin, async () => {
      const given = this.givenFor(url);
      if (given?.login.password) return false;
      const services = [...(index ? [index.href.replace(/\/?$/, "/")] : []), url.host];
      const { loginFromKeyring } = await import("./keyring");
      const found = await loginFromKeyring(this.context, this.pip, services, given?.login.login);
      if (found) this.add((given?.url ?? index)?.href ?? url.origin, found.login, found.password);
      return !!found;
    });
  }
}

/** Of the items at the URL's origin, the one whose path agrees with the URL's the longest. */
function nearest<T>(url: URL, items: T[], urlOf: (item: T) => URL): T | undefined {
  const agreement = (item: T) => {
    const path = urlOf(item).pathname.replace(/\/?$/, "/");
    let length = 0;
    while (length < path.length && path[length] === url.pathname[length]) length++;
    // Of two paths that agree equally far, one that contains the URL goes first.
    return length === path.length ? length + 0.5 : length;
  };
  return items.filter((item) => urlOf(item).origin === url.origin).sort((a, b) => agreement(b) - agreement(a))[0];
}

function readNetrc(host: Host): Map<string, Login> {
  const files = [".netrc", "_netrc"].map((name) => folderSetting(host, "NETRC", join(homeFolder(host), name)));
  return parseNetrc(files.map((file) => host.read(file, 16 * SMALL_FILE)).find(Boolean) ?? "");
}

/** Logins by machine; the `default` one is under "". */
export function parseNetrc(text: string): Map<string, Login> {
  const body = text.replace(/^[ \t]*#.*$/gm, "").replace(/^[ \t]*macdef\b.*(\n.+)*/gm, "");
  const words = (body.match(/"(?:[^"\\\n]|\\.)*"|\S+/g) ?? []).map((word) =>
    /^".*"$/.test(word) ? word.slice(1, -1).replace(/\\(.)/g, "$1") : word,
  );
  const logins = new Map<string, Login>();
  let current: Login = { login: "", password: "" };
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    if (word === "machine" || word === "default") {
      current = { login: "", password: "" };
      logins.set(word === "machine" ? (words[++at] ?? "").toLowerCase() : "", current);
    } else if (word === "login" || word === "user") current.login = words[++at] ?? "";
    else if (word === "password") current.password = words[++at] ?? "";
    else if (word === "account") at++;
  }
  return logins;
}
