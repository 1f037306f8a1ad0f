import { once } from "../system/memo";
import { attempt, WINDOWS } from "../system/node-host";
import { defaultIndex } from "./default-index";

const defaultHost = once(() => attempt(() => new URL(defaultIndex(WINDOWS ? "python" : "python3")).hostname, ""));

/** Whether the URL is that of the default public index, for which a user's mirror may stand in. */
export function isDefaultIndex(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { hostname } = new URL(url);
  // Old files name the index by its former address, which lay in Python's own domain.
  const [label, ...domain] = hostname.split(".");
  const isFormer = domain.join(".") === "python.org" && defaultHost().startsWith(`${label}.`);
  return hostname !== "" && (hostname === defaultHost() || isFormer);
}
