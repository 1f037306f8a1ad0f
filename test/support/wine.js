// A Wine prefix of its own, whose user has a name that is not ASCII, and the two fronts to run in it.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { closeSync, cpSync, existsSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { layOut, partsFor } from "../../scripts/bundle.js";
import { hasCrossTools, nodePackage } from "../../scripts/cross.js";
import { root, which } from "./machine.js";

const MINGW = "x86_64-w64-mingw32-gcc";
export const hasWine = process.arch === "x64" && hasCrossTools() && !!which("wine") && !!which(MINGW);
export const WINE_NEEDS = "Wine and mingw-w64 on x86-64, and zig (node scripts/cross.js win32-x64)";

export const HOME = "C:\\users\\Zoë";

export function compileForWindows(source, output, ...options) {
  execFileSync(MINGW, ["-O2", "-municode", ...options, join(root, source), "-o", output]);
  return readFileSync(output);
}

/**
 * A PATH whose `wine` runs without address randomization, where the system allows that. With it, Debian's Wine fails
 * about one start in 3,000: "failed to map the shared user data".
 */
function steadyPath(folder) {
  if (spawnSync("setarch", ["-R", "true"]).status !== 0) return process.env.PATH;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "wine"), `#!/bin/sh\nexec setarch -R '${which("wine")}' "$@"\n`, { mode: 0o755 });
  return `${folder}:${process.env.PATH}`;
}

export async function startWine(base) {
  const env = {
    PATH: steadyPath(join(base, "bin")),
    HOME: base,
    USER: "Zoë",
    LANG: "C.UTF-8",
    WINEPREFIX: join(base, "prefix"),
    WINEDEBUG: "-all",
    WINEDLLOVERRIDES: "mscoree,mshtml=",
    PIP_CONFIG_FILE: "nul",
    PIP_INDEX_URL: "http://127.0.0.1:9/",
    PYLAUNCH_PYTHON_CATALOG: "http://127.0.0.1:9/",
  };
  let runs = 0;
  const wine = {
    base,
    env,
    onDisk: (path) => join(base, "prefix/drive_c", path.replace(/^C:/, "").replaceAll("\\", "/")),
    exists: (path) => existsSync(wine.onDisk(path)),
    read: (path) => readFileSync(wine.onDisk(path), "utf8"),
    write(path, content) {
      mkdirSync(dirname(wine.onDisk(path)), { recursive: true });
      writeFileSync(wine.onDisk(path), content);
    },
    /** Node for Windows cannot write to a Unix pipe, so output goes to files. */
    async run([program, ...args], { cwd = "C:\\", more = {} } = {}) {
      const files = ["out", "err"].map((name) => join(base, `${name}-${runs++}`));
      const outputs = files.map((file) => openSync(file, "w"));
      const child = spawn("wine", [program, ...args], {
        cwd: wine.onDisk(cwd),
        env: { ...env, ...more },
        stdio: ["ignore", ...outputs],
      });
      const status = await new Promise((resolve) => child.on("exit", resolve));
      outputs.forEach(closeSync);
      const [stdout, stderr] = files.map((file) => readFileSync(file, "utf8").replaceAll("\r", ""));
      return { status, stdout, stderr };
    },
    /** Each key is `[path, ...lines]`, in the syntax of a `.reg` file. */
    async importKeys(keys) {
      const text = keys.map(([path, ...lines]) => `[${path}]\r\n${lines.join("\r\n")}\r\n\r\n`).join("");
      wine.write("C:\\keys.reg", Buffer.from(`\ufeffWindows Registry Editor Version 5.00\r\n\r\n${text}`, "utf16le"));
      await wine.run(["reg", "import", "C:\\keys.reg"]);
    },
    /** Puts a front into a folder, and returns the words that start it. */
    installFront(kind, folder) {
      if (kind === "native") {
        layOut(wine.onDisk(folder), partsFor("win32-x64"));
        return [`${folder}\\bin\\py.exe`];
      }
      cpSync(join(root, "dist"), wine.onDisk(folder), { recursive: true });
      cpSync(join(nodePackage("win32-x64"), "bin/node.exe"), wine.onDisk(`${folder}\\node.exe`));
      return [`${folder}\\node.exe`, `${folder}\\py.js`];
    },
    stop() {
      for (const step of ["--kill", "--wait"]) spawnSync("wineserver", [step], { env, stdio: "ignore" });
    },
  };
  mkdirSync(wine.onDisk("C:\\"), { recursive: true });
  // The server would otherwise end, and take seconds to start again, between two commands.
  spawnSync("wineserver", ["-p"], { env, stdio: "ignore" });
  await wine.run(["winecfg", "-v", "win10"]);
  return wine;
}
