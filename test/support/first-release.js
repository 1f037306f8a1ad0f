// The first release, built from its commit, for the tests of what users stored with it.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { root } from "./machine.js";

const COMMIT = "ad2977a";

/** False in a source archive or a shallow clone. */
export function hasFirstRelease() {
  return spawnSync("git", ["cat-file", "-e", `${COMMIT}^{commit}`], { cwd: root }).status === 0;
}

/** The path of its `py`. It is built once, into `.work/`. */
export function buildFirstRelease() {
  const folder = join(root, `.work/release-${COMMIT}`);
  // The build writes this last.
  if (!existsSync(join(folder, "dist/node-path"))) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const run = (program, args, input) => execFileSync(program, args, { cwd: folder, input, stdio: "pipe" });
    run("tar", ["-x"], execFileSync("git", ["archive", COMMIT], { cwd: root, maxBuffer: 1e9 }));
    const compiler = join(root, "toolchain/node_modules");
    if (existsSync(compiler)) symlinkSync(compiler, join(folder, "toolchain/node_modules"));
    run("npm", ["ci", "--include=dev", "--ignore-scripts"]);
    if (!existsSync(join(folder, "dist/node-path"))) run(process.execPath, ["scripts/build.js"]);
  }
  return join(folder, "dist/py");
}
