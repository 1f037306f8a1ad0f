import { VERSION } from "../base/release";
import { type Host, stamp } from "./host";

/** Differs between two builds of `py`, even of one version, so that neither replays the other's decisions. */
export function buildId(host: Host): string {
  return `${VERSION} ${stamp(host.stat(host.self))}`;
}
