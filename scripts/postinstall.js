// In an installed package: notes where Node is, and makes `py` the native front if that runs on this machine.
import { spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const dist = (name) => fileURLToPath(new URL(`../dist/${name}`, import.meta.url));

// In a checkout, `prepare` builds dist/ after this. Packing that must find the Node front in dist/bin.
if (!existsSync(dist("../src")) && existsSync(dist("py"))) {
  writeFileSync(dist("node-path"), process.execPath);
  spawnSync(process.execPath, [dist("engine.js"), "__compile"]);
  chmodSync(dist("py"), 0o755);
  if (process.platform !== "win32" && spawnSync(dist("py"), ["version"]).status === 0) {
    copyFileSync(dist("py"), dist("bin/py.new"));
    renameSync(dist("bin/py.new"), dist("bin/py"));
  }
}
