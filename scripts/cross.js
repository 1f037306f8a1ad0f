// node scripts/cross.js [PLATFORM…]: builds the native front of other platforms with zig. The results stay in .work/.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { extract } from "tar";
import { hashOf, makeOnce, npm, root, withTemporaryFolder, workFolder } from "./common.js";
import { compileFront, front } from "./native.js";

const pinned = JSON.parse(readFileSync(join(root, "toolchain/release.json"), "utf8"));

/** Named as in Node: `process.platform`, then `process.arch`. */
export const PLATFORMS = Object.keys(pinned.platforms);

export const isWindows = (platform) => platform.startsWith("win32");

/** The folder of a platform's Node package. npm will not install another platform's, so it is unpacked. */
export function nodePackage(platform) {
  const { node: name, integrity } = pinned.platforms[platform];
  return makeOnce(join(workFolder, "node", `${name}-${pinned.node}`), (folder) => {
    npm(["pack", `${name}@${pinned.node}`, "--silent"], folder);
    const file = join(folder, readdirSync(folder)[0]);
    if (`sha512-${hashOf(readFileSync(file), "sha512", "base64")}` !== integrity)
      throw new Error(`${name} ${pinned.node} does not match its hash in toolchain/release.json`);
    extract({ file, cwd: folder, strip: 1, sync: true, filter: (path) => /^package\/(bin\/|LICENSE)/.test(path) });
    rmSync(file);
  });
}

const zigFolder = join(workFolder, `ziglang-${pinned.ziglang}`);

/** Whether this script has run here. A front then takes seconds to build, where the first takes minutes. */
export const hasCrossTools = () => existsSync(zigFolder);

export function installZig() {
  const folder = makeOnce(zigFolder, (target) =>
    withTemporaryFolder((venv) => {
      const run = (program, ...args) => execFileSync(program, args, { stdio: ["ignore", 2, 2] });
      run("python3", "-m", "venv", venv);
      run(join(venv, "bin/pip"), "install", "-qq", "--target", target, `ziglang==${pinned.ziglang}`);
    }),
  );
  return join(folder, "ziglang/zig");
}

// scriptc takes no options for the link, so the `zig` that it finds adds them.
const ZIG_WRAPPER = `#!/bin/sh
case " $* " in
  *" $PY_OBJECT "*) shift; exec "$PY_ZIG" cc $PY_LINK_FLAGS "$@" ;;
  *) exec "$PY_ZIG" "$@" ;;
esac
`;

const NO_ENTITLEMENTS = '<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0"><dict/></plist>\n';

/** py.manifest as a `.res` file, which starts with an empty entry. `zig rc` would take a minute to build itself first. */
function manifestResource() {
  const entry = (type, name, data) => {
    const header = Buffer.alloc(32);
    const fields = [data.length, header.length, type * 0x10000 + 0xffff, name * 0x10000 + 0xffff];
    for (const [at, field] of fields.entries()) header.writeUInt32LE(field, 4 * at);
    return [header, data, Buffer.alloc(-data.length & 3)];
  };
  const [MANIFEST_TYPE, PROGRAM_MANIFEST] = [24, 1];
  const manifest = readFileSync(join(front, "py.manifest"));
  return Buffer.concat([...entry(0, 0, Buffer.alloc(0)), ...entry(MANIFEST_TYPE, PROGRAM_MANIFEST, manifest)]);
}

function compileFor(platform, work) {
  const { target } = pinned.platforms[platform];
  const object = join(work, "syscalls.o");
  const env = {
    ...process.env,
    PATH: work + delimiter + process.env.PATH,
    ZIG_GLOBAL_CACHE_DIR: join(workFolder, "zig-cache"),
    ZIG_LOCAL_CACHE_DIR: join(workFolder, "zig-cache"),
    SCRIPTC_CC: "zigcc",
    SCRIPTC_TARGET: target,
    PY_ZIG: installZig(),
    PY_OBJECT: object,
  };
  const zig = (command, ...args) =>
    execFileSync(env.PY_ZIG, [command, "-target", target, ...args], { cwd: work, env, stdio: ["ignore", 2, 2] });
  const compile = (entry, name, objects, flags = "") =>
    compileFront(entry, objects, join(work, name), { ...env, PY_LINK_FLAGS: flags });
  writeFileSync(join(work, "zig"), ZIG_WRAPPER, { mode: 0o755 });
  zig("cc", "-O2", "-c", join(front, isWindows(platform) ? "syscalls-windows.c" : "syscalls.c"), "-o", object);
  if (isWindows(platform)) {
    writeFileSync(join(work, "py.res"), manifestResource());
    // The registry's functions then come from a library that every process has loaded, and not from advapi32.dll.
    compile("native-windows.ts", "py.exe", [object, join(work, "py.res")], "-lapi-ms-win-core-registry-l1-1-0");
  } else if (platform === "darwin-x64") {
    // zig signs for x86-64 only when given entitlements, which `zig cc` does not take. So `zig cc` makes one object.
    writeFileSync(join(work, "entitlements"), NO_ENTITLEMENTS);
    compile("native.ts", "py.o", [object], "-r");
    zig("build-exe", "py.o", "-lc", "-OReleaseFast", "-fstrip", "-dead_strip", "--entitlements", "entitlements");
  } else {
    compile("native.ts", "py", [object]);
  }
  return readFileSync(join(work, isWindows(platform) ? "py.exe" : "py"));
}

/** The same program, marked in its PE header as one that gets no console. */
function windowed(program) {
  const [SUBSYSTEM_OFFSET, WINDOWS_GUI] = [92, 2];
  const copy = Buffer.from(program);
  copy.writeUInt16LE(WINDOWS_GUI, copy.readUInt32LE(0x3c) + SUBSYSTEM_OFFSET);
  return copy;
}

/** Changes with anything that goes into a front. */
function sourcesHash() {
  const inFolder = (folder) => readdirSync(join(root, folder)).map((name) => join(folder, name));
  const tools = ["scripts/cross.js", "scripts/native.js", "toolchain/package.json", "toolchain/release.json"];
  const files = [...["src/base", "src/locate", "src/cli", "src/front"].flatMap(inFolder), ...tools].sort();
  return hashOf(Buffer.concat(files.map((file) => readFileSync(join(root, file)))), "sha256", "hex").slice(0, 16);
}

/** Returns the folder with a platform's `py`, or its `py.exe` and `pyw.exe`. */
export function buildFrontFor(platform) {
  if (!PLATFORMS.includes(platform)) throw new Error(`${platform} is not one of ${PLATFORMS.join(", ")}`);
  return makeOnce(join(workFolder, "fronts", sourcesHash(), platform), (folder) => {
    console.error(`Building the front for ${platform}`);
    const program = withTemporaryFolder((work) => compileFor(platform, work));
    const files = isWindows(platform) ? { "py.exe": program, "pyw.exe": windowed(program) } : { py: program };
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes, { mode: 0o755 });
  });
}

if (process.argv[1] === join(root, "scripts/cross.js")) {
  for (const platform of process.argv.length > 2 ? process.argv.slice(2) : PLATFORMS) {
    console.log(buildFrontFor(platform));
    nodePackage(platform);
  }
}
