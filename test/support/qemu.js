import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { dist, makeOnce } from "../../scripts/common.js";
import { buildFrontFor } from "../../scripts/cross.js";

/** A script that runs the front for Linux on ARM under qemu. What that front starts, the engine too, runs natively. */
export function emulatedFront(qemu) {
  if (!qemu) throw new Error("the ARM front needs qemu-user-static");
  const folder = join(process.env.PYLAUNCH_TEST_ROOT, "qemu");
  makeOnce(folder, (partial) => {
    cpSync(dist, join(partial, "dist"), { recursive: true });
    cpSync(join(buildFrontFor("linux-arm64"), "py"), join(partial, "dist/py"));
    writeFileSync(join(partial, "py"), `#!/bin/sh\nexec '${qemu}' '${folder}/dist/py' "$@"\n`, { mode: 0o755 });
  });
  return join(folder, "py");
}
