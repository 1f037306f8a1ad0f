// In an installed package: notes where Node is, and makes `py` a native front if one runs on this machine.
import { spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const dist = (name) => fileURLToPath(new URL(`../dist/${name}`, import.meta.url));

/** Copies a front into dist/bin under another name, and tries it there. True if it runs. */
function stage(front, staged) {
  if (!existsSync(front)) return false;
  copyFileSync(front, staged);
  chmodSync(staged, 0o755);
  return spawnSync(staged, ["version"], { stdio: "ignore" }).status === 0;
}

/** npm has linked `py` to dist/bin/py. A release has a front for each platform; any other package, the builder's. */
function installOnPosix() {
  const fronts = [dist(`native/${process.platform}-${process.arch}/py`), dist("py"), dist("py.js")];
  if (fronts.some((front) => stage(front, dist("bin/py.new")))) renameSync(dist("bin/py.new"), dist("bin/py"));
}

/**
 * npm has written py.cmd and py.ps1, which start Node. They are written again for py.exe, by npm's own module, so that
 * npm still knows them as this package's. ARM machines run the x86-64 front.
 */
async function installOnWindows() {
  if (!stage(dist("native/win32-x64/py.exe"), dist("bin/py.exe"))) return;
  copyFileSync(dist("native/win32-x64/pyw.exe"), dist("bin/pyw.exe"));
  const modules = dirname(dirname(dist(".")));
  const shims = [join(dirname(modules), "py"), join(modules, ".bin", "py")];
  const isOurs = (shim) =>
    existsSync(`${shim}.cmd`) && readFileSync(`${shim}.cmd`, "utf8").includes("pylaunch\\dist\\bin");
  try {
    const writeShims = createRequire(process.env.npm_execpath)("cmd-shim");
    for (const shim of shims.filter(isOurs)) await writeShims(dist("bin/py.exe"), shim);
  } catch {
    // Another package manager: its shims start the Node front, which works too.
  }
}

// In a checkout, `prepare` builds dist/ after this. Packing that must find the Node front in dist/bin.
if (!existsSync(dist("../src")) && existsSync(dist("py"))) {
  writeFileSync(dist("node-path"), process.execPath);
  spawnSync(process.execPath, [dist("engine.js"), "__compile"], { stdio: "ignore" });
  if (process.platform === "win32") await installOnWindows();
  else installOnPosix();
}
