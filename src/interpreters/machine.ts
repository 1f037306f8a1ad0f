import type { MarkerValues } from "../standards/marker";
import { type TagRanking, tagRanking } from "../standards/tags";
import type { Version } from "../standards/version";
import { once } from "../system/memo";
import type { Interpreter } from "./probe";

export { OLDEST_MINOR } from "../locate/base-python";

/** What decides which releases and wheels an interpreter can use. */
export interface Machine {
  /** The interpreter's release numbers, which is all that Requires-Python is held against. */
  python: Version;
  markers: MarkerValues;
  ranking: TagRanking;
  /** Such as "Python 3.12 on linux_x86_64". */
  label: string;
}

export function machineOf({ version, markers, platform, freeThreaded }: Interpreter): Machine {
  const release = version.split(".").map((part) => Number.parseInt(part, 10));
  const name = platform.interpreter === "cp" ? "Python" : markers.platform_python_implementation;
  const ranking = once(() => tagRanking(platform));
  return {
    python: { text: release.join("."), epoch: 0, release },
    markers,
    ranking: (tags) => ranking()(tags),
    label: `${name} ${markers.python_version}${freeThreaded ? "t" : ""} on ${platform.base}`,
  };
}
