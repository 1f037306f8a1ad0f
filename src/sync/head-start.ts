// Which of a lock's wheels are needed is known only once Python has been chosen and probed. Threads and connections
// take as long to get ready, so they start before that.
import { HttpClient } from "../index/http";
import { PipSettings } from "../index/pip-settings";
import { isDefaultIndex } from "../index/public-index";
import { cachePath } from "../locate/places";
import type { Settings } from "../requirements/settings";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { TAKES_BATCHES } from "../system/native-front";

/** For fewer packages, a thread costs more than it saves. */
const MANY_PACKAGES = 8;
/** The largest downloads get these, and fill the line while the others connect. */
const CONNECTIONS = 4;

/** Does nothing if there is a venv at `prefix`, which may well be complete. Failures show later, in the real requests. */
export function getAheadOfInstall(context: Context, lock: Pylock, settings: Settings, prefix: string): void {
  const { host } = context;
  if (host.stat(prefix).kind !== "absent") return;
  const isStoreEmpty = host.stat(cachePath(host, "wheels")).kind === "absent";
  const startThread = async () => (await import("../store/pool")).expectSomeWork();
  if (lock.packages.length >= MANY_PACKAGES && (isStoreEmpty || !TAKES_BATCHES)) startThread().catch(() => {});
  if (!isStoreEmpty) return;
  // By the next turn the probe is running, and this thread has nothing else to do.
  setImmediate(() => connect(context, lock, settings).catch(() => {}));
}

/** To the server that has most of the packages. Where a mirror stands in for the default index, never to that one's. */
async function connect(context: Context, lock: Pylock, settings: Settings): Promise<void> {
  const pip = new PipSettings(context.host, undefined);
  const isDefault = (index = "") => index === "" || isDefaultIndex(index);
  const configured = settings.indexUrl ?? pip.text("index-url", "pypi-url");
  const hasMirror = settings.noPypi || settings.noIndex || pip.flag("no-index") || !isDefault(configured);
  const origins = lock.packages
    .filter(({ index }) => !hasMirror || !isDefault(index))
    .flatMap(({ wheels }) => /^https?:\/\/[^/]+/.exec(wheels[0]?.url ?? "")?.[0] ?? []);
  const main = origins.sort()[origins.length >> 1];
  if (!main) return;
  const client = new HttpClient(context, pip, settings.offline, settings.trustedHosts);
  await client.connectAhead(main, Math.min(CONNECTIONS, origins.length));
  await import("../store/extract");
}
