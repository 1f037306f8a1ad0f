import { VERSION } from "../base/release";
import { type Host, stamp } from "./host";
import { systemIdentity } from "./system-identity";

/**
 * Names this build of `py` on this system. It is part of the key of every remembered decision, so that none is replayed
 * by another build, even of the same version, or after the kernel, the processor or the C library has changed.
 */
export function buildId(host: Host): string {
  return `${VERSION} ${stamp(host.stat(host.self))}\n${systemIdentity(host)}`;
}
