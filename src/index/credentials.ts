import { join } from "node:path";
import { unescape as decodePercents } from "node:querystring";
import { type Host, SMALL_FILE } from "../locate/host";
import { folderSetting, homeFolder } from "../locate/places";
import { withoutCredentials } from "../standards/direct-url";

interface Login {
  login: string;
  password: string;
}

/** Holds passwords apart from URLs, so that no URL that is stored or shown has one, and each goes to its own origin. */
export class Credentials {
  private readonly given: { url: URL; login: Login }[] = [];
  private netrc: Map<string, Login> | undefined;

  constructor(private readonly host: Host) {}

  /** Keeps the URL's user and password, and returns it without them. */
  takeFrom(address: string): string {
    const bare = withoutCredentials(address);
    if (bare === address || !URL.canParse(address)) return address;
    const url = new URL(address);
    this.given.push({ url, login: { login: decodePercents(url.username), password: decodePercents(url.password) } });
    return bare;
  }

  /** The Authorization header for a request that began at `first`. Of several logins for one origin, that with the nearest path is used. */
  headerFor(url: URL, first: URL): string | undefined {
    const shared = (other: URL) => [...other.pathname].findIndex((letter, at) => letter !== url.pathname[at]) >>> 0;
    const [nearest] = this.given
      .filter((each) => each.url.origin === url.origin)
      .sort((a, b) => shared(b.url) - shared(a.url));
    this.netrc ??= this.readNetrc();
    // netrc names no ports, and its default no host; neither follows a redirect to where it was not meant for.
    const isOtherPort = url.hostname === first.hostname && url.port !== first.port;
    const fallback = url.origin === first.origin ? this.netrc.get("") : undefined;
    const stored = isOtherPort ? undefined : (this.netrc.get(url.hostname) ?? fallback);
    const isUserOnly = nearest?.login.password === "" && stored?.login === nearest.login.login;
    const found = isUserOnly ? stored : (nearest?.login ?? stored);
    return found && `Basic ${Buffer.from(`${found.login}:${found.password}`).toString("base64")}`;
  }

  private readNetrc(): Map<string, Login> {
    const files = [".netrc", "_netrc"].map((name) =>
      folderSetting(this.host, "NETRC", join(homeFolder(this.host), name)),
    );
    return parseNetrc(files.map((file) => this.host.read(file, 16 * SMALL_FILE)).find(Boolean) ?? "");
  }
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
