// Compiles the native front with scriptc, from the packages in toolchain/.
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { npm, root } from "./common.js";

const toolchain = join(root, "toolchain");
const modules = join(toolchain, "node_modules");

/** The C compiler, or nothing where the native front cannot be built. */
export function findCompiler() {
  if (process.platform === "win32") return undefined;
  const names = process.env.CC ? [process.env.CC] : ["cc", "gcc", "clang"];
  return names.find((name) => spawnSync(name, ["--version"]).status === 0);
}

function installToolchain() {
  const wanted = JSON.parse(readFileSync(join(toolchain, "package.json"), "utf8")).dependencies.scriptc;
  const manifest = join(modules, "scriptc", "package.json");
  if (existsSync(manifest) && JSON.parse(readFileSync(manifest, "utf8")).version === wanted) return;
  // Not `npm ci`, which refuses a lock file that lacks any other platform's optional package.
  npm(["install", "--no-save", "--ignore-scripts", "--include=optional", "--loglevel=error"], toolchain);
}

// scriptc links with clang's `-target TRIPLE`, which gcc refuses.
const LINKER = `#!/bin/sh
for word do
  shift
  if [ "$word" = -target ]; then skip=1; elif [ "$skip" ]; then skip=; else set -- "$@" "$word"; fi
done
exec "$PY_CC" "$@" $PY_LINK_FLAGS
`;

export function buildNative(compiler, output) {
  installToolchain();
  const node24 = readdirSync(modules).find((name) => name.startsWith("node-"));
  const work = mkdtempSync(join(tmpdir(), "pylaunch-build-"));
  try {
    const object = join(work, "syscalls.o");
    execFileSync(compiler, ["-O2", "-c", join(root, "src/front/syscalls.c"), "-o", object]);
    const bindings = JSON.parse(readFileSync(join(root, "src/front/syscalls.json"), "utf8"));
    writeFileSync(join(work, "ffi.json"), JSON.stringify({ ...bindings, libraries: [object] }));
    writeFileSync(join(work, "link"), LINKER, { mode: 0o755 });
    const compile = (flags) =>
      execFileSync(
        node24 ? join(modules, node24, "bin", "node") : process.execPath,
        [
          join(modules, "scriptc/dist/bootstrap.js"),
          ...["build", "src/front/native.ts", "--strip", "--ffi", join(work, "ffi.json"), "-o", join(work, "py")],
        ],
        {
          cwd: root,
          stdio: "pipe",
          env: {
            ...process.env,
            SCRIPTC_NO_CACHE: "1",
            SCRIPTC_LINKER: join(work, "link"),
            PY_CC: compiler,
            PY_LINK_FLAGS: flags,
          },
        },
      );
    try {
      // Without the dynamic loader a launch takes a fifth less. macOS and some distributions have no static libc.
      compile(process.platform === "linux" ? "-static" : "");
    } catch {
      compile("");
    }
    execFileSync(join(work, "py"), ["--list-venvs"], { stdio: "pipe" });
    rmSync(output, { force: true });
    copyFileSync(join(work, "py"), output);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
