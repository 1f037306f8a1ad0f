// V8's optimizer works on other threads, and in a short command takes more time from the cores than it gives back. It is
// off only in places, since meanwhile V8 refuses the bytecode that Node and the engine carry for their modules.
import { setFlagsFromString } from "node:v8";

/** By then most locks are done, and one that is not will gain from the optimizer. */
const SHORT_WORK_MS = 700;

let isOptimizing = true;

export function setOptimizing(isOn: boolean): void {
  if (isOn !== isOptimizing) setFlagsFromString(isOn ? "--opt" : "--no-opt");
  isOptimizing = isOn;
}

export async function optimizingOnlyIfLong<T>(work: () => Promise<T>): Promise<T> {
  const timer = setTimeout(setOptimizing, SHORT_WORK_MS, true).unref();
  setOptimizing(false);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
    setOptimizing(true);
  }
}
