import { existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export default function setup() {
  if (!existsSync("dist/py"))
    throw new Error("the tests drive the built command: run `npm ci` or `npm run build` first");
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "py-test-")));
  process.env.PYLAUNCH_TEST_ROOT = folder;
  // Bytecode may still be compiling there in the background.
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 20, retryDelay: 300 });
}
