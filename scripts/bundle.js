// Lays out a bundle: py with its own Node, as the archives and wheels have it.
import { execFileSync } from "node:child_process";
import { appendFileSync, chmodSync, cpSync, existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { dist, root } from "./common.js";
import { buildFrontFor, isWindows, nodePackage } from "./cross.js";
import { NOTICES, notice } from "./notices.js";

const installers = join(root, "scripts/installers");
export const thisPlatform = `${process.platform}-${process.arch}`;

/** The front that `npm run build` made, and the Node that is running. */
export function partsOfThisMachine() {
  const prefix = dirname(dirname(process.execPath));
  const notices = ["LICENSE", "share/doc/node/LICENSE", "share/doc/nodejs/LICENSE", "share/doc/nodejs/copyright"];
  const nodeLicense = notices.map((path) => join(prefix, path)).find(existsSync);
  return { platform: thisPlatform, commands: { py: join(dist, "py") }, node: process.execPath, nodeLicense };
}

/** A front that zig built, and the pinned Node from npm. */
export function partsFor(platform) {
  const folder = buildFrontFor(platform);
  return {
    platform,
    commands: Object.fromEntries(readdirSync(folder).map((name) => [name, join(folder, name)])),
    node: join(nodePackage(platform), "bin", isWindows(platform) ? "node.exe" : "node"),
    // The package for Windows has none, and the text is the same for all.
    nodeLicense: join(nodePackage("linux-x64"), "LICENSE"),
  };
}

export function layOut(tree, { platform, commands, node, nodeLicense }) {
  const library = join(tree, "lib/pylaunch");
  const copy = (from, to, mode) => {
    cpSync(from, to, { recursive: true, dereference: true });
    if (mode) chmodSync(to, mode);
  };
  const isEngine = (name) => /^(engine|commands|worker|package|vendor)\b/.test(name) && !name.endsWith(".cache");
  for (const name of readdirSync(dist).filter(isEngine)) copy(join(dist, name), join(library, name));
  for (const [name, path] of Object.entries(commands)) copy(path, join(tree, "bin", name), 0o755);
  copy(node, join(library, isWindows(platform) ? "node.exe" : "node"), 0o755);
  copy(join(root, "LICENSE"), join(library, "LICENSE"));
  copy(join(dist, NOTICES), join(library, NOTICES));
  if (nodeLicense) appendFileSync(join(library, NOTICES), notice("Node.js", nodeLicense));
  else console.error("note: Node's licence was not found; add it before you distribute these files");
  if (isWindows(platform)) {
    copy(join(installers, "install.ps1"), join(tree, "install.ps1"));
    const entryPoints = [join(installers, "install-windows.ts")];
    buildSync({
      absWorkingDir: root,
      entryPoints,
      outfile: join(library, "install.cjs"),
      bundle: true,
      platform: "node",
    });
  } else {
    copy(join(installers, "install.sh"), join(tree, "install.sh"), 0o755);
    copy(join(dist, "py.1"), join(tree, "share/man/man1/py.1"));
  }
  if (platform === thisPlatform) compileEngine(library);
}

/** Only the bundle's own Node can write V8's bytecode for it. Where that cannot run here, the installer does this. */
function compileEngine(library) {
  execFileSync(join(library, "node"), [join(library, "engine.js"), "__compile"]);
}
