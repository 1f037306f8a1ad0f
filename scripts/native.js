// Compiles the native front with scriptc, from the packages in toolchain/.
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { npm, root, withTemporaryFolder } from "./common.js";

export const front = join(root, "src/front");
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

const TYPES = { string: "string", number: "f64", boolean: "bool", void: "void" };

/** scriptc's description of the `declare function` lines in some sources: `sysStatField` is C's `py_stat_field`. */
function bindingsIn(sources) {
  const text = sources.map((file) => readFileSync(join(front, file), "utf8")).join("");
  return [...text.matchAll(/^declare function sys(\w+)\((.*)\): (\w+);$/gm)].map(([, name, parameters, result]) => {
    const callback = { id: "each", params: ["string", { context: "each" }], returns: "void", lifetime: "call" };
    const types = parameters === "" ? [] : parameters.split(", ").map((parameter) => parameter.replace(/^\w+: /, ""));
    return {
      name: `sys${name}`,
      symbol: `py${name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`,
      params: types.flatMap((type) => TYPES[type] ?? [{ callback }, { context: "each" }]),
      returns: TYPES[result],
    };
  });
}

/** Runs scriptc on an entry in src/front, and links `objects` into the result. Its other files go beside `output`. */
export function compileFront(entry, objects, output, env) {
  installToolchain();
  const node24 = readdirSync(modules).find((name) => name.startsWith("node-"));
  const bindings = join(dirname(output), "bindings.json");
  const functions = bindingsIn([entry, "native-files.ts"]);
  writeFileSync(bindings, JSON.stringify({ ffi_format: 3, functions, libraries: objects }));
  const scriptc = join(modules, "scriptc/dist/bootstrap.js");
  execFileSync(
    node24 ? join(modules, node24, "bin", "node") : process.execPath,
    [scriptc, "build", `src/front/${entry}`, "--strip", "--ffi", bindings, "-o", output],
    { cwd: root, stdio: "pipe", encoding: "utf8", env: { ...process.env, SCRIPTC_NO_CACHE: "1", ...env } },
  );
}

// scriptc links with clang's `-target TRIPLE`, which gcc refuses.
const LINKER = `#!/bin/sh
for word do
  shift
  if [ "$word" = -target ]; then skip=1; elif [ "$skip" ]; then skip=; else set -- "$@" "$word"; fi
done
exec "$PY_CC" "$@" $PY_LINK_FLAGS
`;

/** The front for this machine, with its own C compiler. */
export function buildNative(compiler, output) {
  return withTemporaryFolder((work) => {
    const [object, linker, built] = ["syscalls.o", "link", "py"].map((name) => join(work, name));
    execFileSync(compiler, ["-O2", "-c", join(front, "syscalls.c"), "-o", object]);
    writeFileSync(linker, LINKER, { mode: 0o755 });
    const compile = (flags) =>
      compileFront("native.ts", [object], built, { SCRIPTC_LINKER: linker, PY_CC: compiler, PY_LINK_FLAGS: flags });
    try {
      // Without the dynamic loader a launch takes a fifth less. macOS and some distributions have no static libc.
      compile(process.platform === "linux" ? "-static -pthread" : "");
    } catch {
      compile("-pthread");
    }
    execFileSync(built, ["--list-venvs"], { stdio: "pipe" });
    rmSync(output, { force: true });
    copyFileSync(built, output);
  });
}
