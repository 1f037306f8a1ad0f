// V8's optimizer works on other threads, and in a short command takes more time from the cores than it gives back.
import { setFlagsFromString } from "node:v8";

/** Other versions of V8 lack the flag, and would complain of it. */
const HAS_FLAG = process.versions.v8.startsWith("11.");

/**
 * Leaves all but the very hottest functions unoptimized while `work` runs. No longer, since under other flags V8 refuses
 * the bytecode that Node and the engine carry for their modules.
 */
export async function withLittleOptimizing<T>(work: () => Promise<T>): Promise<T> {
  if (!HAS_FLAG) return work();
  setFlagsFromString("--ticks-before-optimization=60");
  try {
    return await work();
  } finally {
    setFlagsFromString("--ticks-before-optimization=3");
  }
}
