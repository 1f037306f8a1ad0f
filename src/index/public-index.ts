import { memo, once } from "../system/memo";
import { attempt, WINDOWS } from "../system/node-host";
import { defaultIndex } from "./default-index";

const defaultHost = once(() => attempt(() => new URL(defaultIndex(WINDOWS ? "python" : "python3")).hostname, ""));

/** Each entry of a lock is asked about, and they mostly have one index. */
const known = new Map<string, boolean>();

/** Whether the URL is that of the default public index, for which a user's mirror may stand in. */
export function isDefaultIndex(url: string): boolean {
  return memo(known, url, () => URL.canParse(url) && isDefaultHost(new URL(url).hostname));
}

function isDefaultHost(hostname: string): boolean {
  // Old files name the index by its former address, which lay in Python's own domain.
  const [label, ...domain] = hostname.split(".");
  const isFormer = domain.join(".") === "python.org" && defaultHost().startsWith(`${label}.`);
  return hostname !== "" && (hostname === defaultHost() || isFormer);
}
