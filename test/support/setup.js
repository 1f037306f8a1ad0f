import { existsSync, mkdtempSync, realpathSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

/** Bytecode may still be compiling there in the background, so this tries for a while, and never fails a run. */
export async function clearAway(folder) {
  for (let tries = 0; tries < 10 && existsSync(folder); tries++) {
    await rm(folder, { recursive: true, force: true }).catch(() => setTimeout(500));
  }
}

export default function setup() {
  if (!existsSync("dist/py"))
    throw new Error("the tests drive the built command: run `npm ci` or `npm run build` first");
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "py-test-")));
  process.env.PYLAUNCH_TEST_ROOT = folder;
  return () => clearAway(folder);
}
