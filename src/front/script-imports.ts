// A script without metadata needs what it imports, so its plan is filed under that. Other edits leave the plan in force.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../base/digest";
import { type Host, SMALL_FILE, stamp } from "../locate/host";
import { findImports, importsKey } from "../locate/import-statements";
import { cachePath } from "../locate/places";
import { isInEveryPython } from "../standards/standard-library";
import type { Invocation } from "./invocation";
import type { Situation } from "./situation";

/** A scan of 2,000 lines takes about a millisecond. For a script shorter than this, a file would save nothing. */
const WORTH_REMEMBERING = 8192;
const STARTED = Date.now();
/** How far the times of files may lag behind the clock. */
const CLOCK_TICK_MS = 20;

/** A digest of the imports that an environment may lack; "" if there are none. */
export function outsideImports(code: string): string {
  const { imports, pathChanges } = findImports(code);
  const outside = imports.filter(({ module }) => !isInEveryPython(module));
  return outside.length === 0 ? "" : digest(importsKey({ imports: outside, pathChanges }));
}

/** The same, with a long script scanned only once after each edit. */
export function recallOutsideImports(host: Host, invocation: Invocation, { script, code }: Situation): string {
  if (code.length < WORTH_REMEMBERING || invocation.kind === "input") return outsideImports(code);
  const file = join(cachePath(host, "plans"), `${digest(script)}.imports`);
  // The stamp comes last, so that a file which is only half written does not match.
  const entry = host.stat(script);
  const ending = ` ${stamp(entry)}\n`;
  const remembered = host.read(file, SMALL_FILE);
  if (remembered.endsWith(ending)) return remembered.slice(0, remembered.length - ending.length);
  const imports = outsideImports(code);
  // `code` was read before the stamp was taken, so an edit since this process began may be missing from it.
  if (entry.changed > STARTED - CLOCK_TICK_MS) return imports;
  try {
    writeFileSync(file, imports + ending);
  } catch {
    // The cache is read-only, or not there yet.
  }
  return imports;
}
