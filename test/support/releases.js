// Earlier releases, built from their commits, for the tests of what users stored with them.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { root } from "./machine.js";

export const RELEASES = [
  { version: "0.1.0", commit: "ad2977a" },
  { version: "0.2.0", commit: "4d63d5c" },
];

/** False in a source archive or a shallow clone. */
export function hasRelease({ commit }) {
  return spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: root }).status === 0;
}

/** The path of its `py`. It is built once, into `.work/`. */
export function buildRelease({ commit }) {
  const folder = join(root, `.work/release-${commit}`);
  // The build writes this last.
  if (!existsSync(join(folder, "dist/node-path"))) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const run = (program, args, input) => execFileSync(program, args, { cwd: folder, input, stdio: "pipe" });
    run("tar", ["-x"], execFileSync("git", ["archive", commit], { cwd: root, maxBuffer: 1e9 }));
    const compiler = join(root, "toolchain/node_modules");
    if (existsSync(compiler)) symlinkSync(compiler, join(folder, "toolchain/node_modules"));
    run("npm", ["ci", "--include=dev", "--ignore-scripts"]);
    if (!existsSync(join(folder, "dist/node-path"))) run(process.execPath, ["scripts/build.js"]);
  }
  return join(folder, "dist/py");
}
