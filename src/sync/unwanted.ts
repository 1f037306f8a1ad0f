// What a prune is to remove: all that is old, or all that belongs to some packages.
import { join } from "node:path";
import { sitePackagesOf } from "../environment/installed";
import { leaseFile } from "../environment/leases";
import { type Host, isFile, SMALL_FILE } from "../locate/host";
import type { CacheArea } from "../locate/places";
import { type Name, normalizeName } from "../standards/name";
import type { WheelContents } from "../store/unpack";
import { readJson } from "../system/files";

export interface Unwanted {
  /** An environment without a record has been superseded. */
  environment(prefix: string, record: string | undefined): boolean;
  /** `isNeeded` if an environment that stays was made from it. */
  wheel(folder: string, isNeeded: boolean): boolean;
  file(area: CacheArea, path: string): boolean;
}

/** What has not been used for `maxAge`, and what only that needed; with 0, everything. */
export function olderThan(host: Host, maxAge: number): Unwanted {
  const isDue = (path: string) => maxAge === 0 || Date.now() - host.stat(path).modified >= maxAge;
  // A replayed plan is not touched, so its age says nothing; it goes with its environment, or its project.
  const isAbandoned = (plan: string) =>
    host.stat(readJson<{ program?: string }>(plan)?.program ?? "").kind === "absent";
  return {
    environment: (prefix, record) => !record || isDue(isFile(host, leaseFile(prefix)) ? leaseFile(prefix) : record),
    wheel: (folder, isNeeded) => !isNeeded && isDue(join(folder, "manifest.json")),
    file: (area, path) => isDue(path) && (area !== "plans" || maxAge === 0 || isAbandoned(path)),
  };
}

/** The packages' wheels, index pages and metadata, and the environments that hold one. Plans end with those by themselves. */
export function belongingTo(host: Host, names: Name[]): Unwanted {
  const isNamed = (distInfo = "") =>
    distInfo.endsWith(".dist-info") && names.includes(normalizeName(distInfo.replace(/-[^-]*\.dist-info$/, "")));
  const name = `(${names.join("|").replaceAll("-", "[-_.]+")})`;
  // These files are named by a digest. A page lists files, or if it is large has its address; metadata is a JSON string.
  const mention = new RegExp(`"filename":"${name}-\\d|"base":"[^"]*/${name}/?"|\\\\nName: ${name}\\\\[rn]`, "i");
  return {
    environment: (prefix) => sitePackagesOf(host, prefix).some((folder) => host.list(folder, "").some(isNamed)),
    wheel: (folder) => isNamed(readJson<WheelContents>(join(folder, "manifest.json"))?.distInfo),
    // The bytes of a large page are in a second file, which goes with the first.
    file: (area, path) =>
      area === "index" && mention.test(host.read(path.replace(/(?<=\.page)-\w+$/, ""), 256 * SMALL_FILE)),
  };
}
