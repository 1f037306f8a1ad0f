import { tmpdir } from "node:os";
import { leaveCache } from "./cache";
import { withScratch } from "./scratch";

/** For `--no-cache`: does the rest of the process's work with an empty cache, which is removed afterwards. */
export function withTemporaryCache<T>(work: () => T): Promise<T> {
  return withScratch(tmpdir(), async (scratch) => {
    process.env.PYLAUNCH_CACHE_DIR = scratch;
    // Helpers in the background would fill the folder again.
    process.env.PYLAUNCH_BACKGROUND = "never";
    try {
      return await work();
    } finally {
      leaveCache();
    }
  });
}
