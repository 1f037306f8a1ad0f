// The built product under Wine, with Node for Windows and a stand-in for python.exe.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { closeSync, cpSync, existsSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { startIndex } from "../support/index-server.js";
import { hasPeers, need, root, which } from "../support/machine.js";
import { script, tarball, wheel } from "../support/packages.js";
import { realWheels, until } from "../support/sandbox.js";
import { publish } from "../support/standalone.js";

const node = join(root, ".work/windows/package/bin/node.exe");
const isPossible =
  process.arch === "x64" && hasPeers && existsSync(node) && which("wine") && which("x86_64-w64-mingw32-gcc");
const base = join(process.env.PYLAUNCH_TEST_ROOT, "wine");
const onDisk = (path) => join(base, "prefix/drive_c", path.replace(/^C:/, "").replaceAll("\\", "/"));
const env = {
  PATH: process.env.PATH,
  HOME: base,
  LANG: "C.UTF-8",
  WINEPREFIX: join(base, "prefix"),
  WINEDEBUG: "-all",
  WINEDLLOVERRIDES: "mscoree,mshtml=",
  PIP_CONFIG_FILE: "nul",
};
const P = {
  user: "C:\\Pyth\u00f6n \u4e2d\\python.exe",
  machine: "C:\\Python311\\python.exe",
  narrow: "C:\\Python312-32\\python.exe",
  other: "C:\\Other\\run.exe",
};
let index;
let stub;

function write(path, content) {
  mkdirSync(dirname(onDisk(path)), { recursive: true });
  writeFileSync(onDisk(path), content);
}

/** Node for Windows cannot write to a Unix pipe, so output goes to files. */
async function wine(args, { cwd = "C:\\", more = {} } = {}) {
  const files = ["out", "err"].map((name) => join(base, name));
  const descriptors = files.map((file) => openSync(file, "w"));
  const child = spawn("wine", args, { cwd: onDisk(cwd), env: { ...env, ...more }, stdio: ["ignore", ...descriptors] });
  const status = await new Promise((resolve) => child.on("exit", resolve));
  descriptors.forEach(closeSync);
  const [stdout, stderr] = files.map((file) => readFileSync(file, "utf8").replaceAll("\r", ""));
  return { status, stdout, stderr };
}

const py = (words, options) =>
  wine([node, "C:\\py\\py.js", ...(Array.isArray(words) ? words : words.split(" ").filter(Boolean))], options);

async function ok(words, options) {
  const { status, stdout, stderr } = await py(words, options);
  expect(status, `py ${words}\n${stderr}`).toBe(0);
  return stdout;
}

const starts = async (words, options) => JSON.parse(await ok(words, options));

beforeEach((context) =>
  need(
    context,
    isPossible || (process.arch !== "x64" && context.skip("needs x86-64")),
    "Wine, mingw-w64 and Node for Windows",
  ),
);

beforeAll(async () => {
  if (!isPossible) return;
  mkdirSync(onDisk("C:\\"), { recursive: true });
  execFileSync("x86_64-w64-mingw32-gcc", [
    "-municode",
    join(root, "test/windows/python.c"),
    "-o",
    join(base, "python.exe"),
  ]);
  stub = readFileSync(join(base, "python.exe"));
  await wine(["winecfg", "-v", "win10"]);
  spawn("wineserver", ["-p"], { env, stdio: "ignore" });
  cpSync(join(root, "dist"), onDisk("C:\\py"), { recursive: true });
  for (const path of Object.values(P)) write(path, stub);
  const text = (value) => JSON.stringify(value);
  const entries = [
    [
      "HKEY_CURRENT_USER\\Software\\Python\\PythonCore\\3.12",
      '"SysArchitecture"="64bit"\n"DisplayName"="Python 3.12 (64-bit)"',
      `"ExecutablePath"=${text(P.user)}`,
    ],
    ["HKEY_LOCAL_MACHINE\\Software\\Python\\PythonCore\\3.11", "", `@=${text("C:\\Python311\\")}`],
    ["HKEY_LOCAL_MACHINE\\Software\\WOW6432Node\\Python\\PythonCore\\3.12-32", "", `@=${text("C:\\Python312-32")}`],
    [
      "HKEY_CURRENT_USER\\Software\\Python\\Acme\\Special",
      '"SysVersion"="3.9"',
      `"ExecutablePath"=${text(P.other)}\n"ExecutableArguments"="-X acme"`,
    ],
    ["HKEY_CURRENT_USER\\Software\\Python\\PythonCore\\3.14", "", `@=${text("C:\\Uninstalled")}`],
  ];
  const exported = entries
    .map(([key, values, install]) => `[${key}]\n${values}\n\n[${key}\\InstallPath]\n${install}\n`)
    .join("\n");
  write(
    "C:\\pythons.reg",
    Buffer.from(`\ufeffWindows Registry Editor Version 5.00\n\n${exported}\n`.replaceAll("\n", "\r\n"), "utf16le"),
  );
  await wine(["reg", "import", "C:\\pythons.reg"]);
  const packages = [
    wheel("app", "1", { scripts: ["app"], requires: ["winonly; os_name == 'nt'"] }),
    wheel("winonly", "1", { tag: "cp312-cp312-win_amd64" }),
  ];
  index = await startIndex([...packages, ...realWheels().filter(({ name }) => name === "pip")]);
  Object.assign(env, {
    PIP_INDEX_URL: index.url,
    PYLAUNCH_PYTHON_CATALOG: `${index.origin}/files/pythons.ndjson`,
    PYLAUNCH_BIN_DIR: "C:\\bin",
  });
}, 300_000);

afterAll(async () => {
  await index?.stop();
  for (const step of isPossible ? ["--kill", "--wait"] : []) spawnSync("wineserver", [step], { env, stdio: "ignore" });
});

test("what py.exe users type", async () => {
  const expected = { "": P.user, "-3.11": P.machine, "-3.12-32": P.narrow, "-3-64": P.user, "-V:3.11": P.machine };
  for (const [words, path] of Object.entries(expected)) expect(await starts(words)).toEqual([path]);
  for (const words of ["-V:Acme/Special s", "-V:acme/ s", "-V:special s"])
    expect(await starts(words)).toEqual([P.other, "-X", "acme", "s"]);
  for (const words of ["-3.1", "-3.12-arm64", "-3.14"]) expect((await py(words)).status).toBe(103);
  expect(await ok("--list")).toBe(
    " -V:3.12 *        Python 3.12 (64-bit)\n -V:3.12-32       Python 3.12-32\n -V:3.11          Python 3.11\n -V:Acme/Special  Special\n",
  );
  expect(await ok("-0p")).toContain(` -V:3.12 *        ${P.user}\n`);
  expect(await ok("list -1 -f=prefix 3.11")).toBe("C:\\Python311\n");
  expect((await py("", { more: { PYLAUNCH_DEBUG: "1" } })).stderr).not.toContain("reading the registry");
});

test("shebangs, py.ini, PATH, and never the Store's stub", async () => {
  write("C:\\s\\unix.py", "#!/usr/bin/env python3.11 -u\r\n");
  write("C:\\s\\custom.py", "#!vpython -b\r\n");
  write("C:\\ini\\py.ini", `\ufeff[Defaults]\r\npython=3.11\r\n[commands]\r\nvpython="${P.other}" -a\r\n`);
  expect(await starts("s\\unix.py")).toEqual([P.machine, "-u", "s\\unix.py"]);
  const withIni = (words) =>
    wine(["cmd", "/c", `set LOCALAPPDATA=C:\\ini&& Z:${node} C:\\py\\py.js ${words}`]).then(({ stdout }) =>
      JSON.parse(stdout),
    );
  expect([await withIni(""), await withIni("s\\custom.py")]).toEqual([
    [P.machine],
    [P.other, "-a", "-b", "s\\custom.py"],
  ]);
  for (const path of ["C:\\on path\\PYTHON.EXE", "C:\\on path\\python310.dll", "C:\\WindowsApps\\python3.20.exe"])
    write(path, stub);
  const more = { WINEPATH: "C:\\WindowsApps;C:\\on path" };
  expect([await starts("", { more }), await starts("-3.10", { more })]).toEqual([
    [P.user],
    ["C:\\on path\\PYTHON.EXE"],
  ]);
});

test("other tools' places, and the Store's entry in the registry", async () => {
  const home = `C:\\users\\${userInfo().username}`;
  const places = {
    "-3.8": `${home}\\miniconda3\\envs\\old\\python.exe`,
    "-3.7": `${home}\\.pyenv\\pyenv-win\\versions\\3.7.9\\python.exe`,
    "-3.6": `${home}\\AppData\\Local\\Python\\pythoncore-3.6-64\\python.exe`,
    "-3.5": `${home}\\AppData\\Local\\Microsoft\\WindowsApps\\PythonSoftwareFoundation.Python.3.5_x\\python.exe`,
  };
  for (const path of Object.values(places)) write(path, stub);
  write(places["-3.8"].replace("python.exe", "conda-meta\\history"), "");
  for (const minor of [8, 6]) write(places[`-3.${minor}`].replace(".exe", `3${minor}.dll`), "");
  await wine([
    "reg",
    "add",
    "HKCU\\Software\\Python\\PythonCore\\3.5\\InstallPath",
    "/v",
    "ExecutablePath",
    "/d",
    places["-3.5"],
  ]);
  for (const [words, path] of Object.entries(places)) expect(await starts(words)).toEqual([path]);
});

test("a file with a long path, and a command that is running, are installed and removed", async () => {
  const deep = `far/${"folder-name/".repeat(25)}module.py`;
  index.add(wheel("far", "1", { scripts: ["far"], files: { [deep]: "" } }));
  const cwd = "C:\\busy";
  const isThere = (path) => existsSync(onDisk(`${cwd}\\.venv\\${path}`));
  write(`${cwd}\\requirements.txt`, "far");
  await ok("ready", { cwd });
  expect(isThere(`Lib/site-packages/${deep}`)).toBe(true);
  spawn("wine", [`${cwd}\\.venv\\Scripts\\far.exe`, "linger"], { env, stdio: "ignore" });
  await until(() => execFileSync("ps", ["-axwwo", "command"], { encoding: "utf8" }).match(/python\.exe.*linger/));
  write(`${cwd}\\requirements.txt`, "");
  await ok("ready", { cwd });
  expect([isThere("Lib/site-packages/far"), isThere("Scripts/far.exe")]).toEqual([false, false]);
});

test("arguments and the exit code come through whole", async () => {
  const args = ["a b", 'say "hi"', "C:\\dir with space\\", "", "%PATH%", "\u00e9\u4e2d", '\\"'];
  expect((await starts(["-3.11", ...args])).slice(1)).toEqual(args);
  write("C:\\status.bat", `@Z:${node} C:\\py\\py.js exit=70000\r\n@echo %ERRORLEVEL%\r\n`);
  expect((await wine(["cmd", "/c", "C:\\status.bat"])).stdout).toMatch(/\n70000\n$/);
});

test("Ctrl-C reaches Python once, and py waits for it", async () => {
  // Wine has a console only on a terminal. The stand-in sends the event to all on it, and counts what it gets.
  const command = `trap : INT; wine '${node}' 'C:\\py\\py.js' interrupt exit=7 >said 2>&1; echo $? >status`;
  execFileSync("tmux", ["-S", join(base, "tmux"), "new-session", "-d", command], { env, cwd: base });
  await until(() => existsSync(join(base, "status")) && readFileSync(join(base, "status"), "utf8"));
  const [said, status] = ["said", "status"].map((name) => readFileSync(join(base, name), "utf8"));
  expect([JSON.parse(said), status]).toEqual([[P.user, "interrupt1", "exit=7"], "7\n"]);
});

test("a venv is made, found, activated and synced, and its commands start", async () => {
  const cwd = `C:\\my project\\${"deep\\".repeat(10)}x`;
  write(`${cwd}\\requirements.txt`, Buffer.from("\ufeffApp\r\n", "utf16le"));
  await ok("ready", { cwd });
  const python = `${cwd}\\.venv\\Scripts\\python.exe`;
  expect(readdirSync(onDisk(`${cwd}\\.venv\\Lib\\site-packages`))).toEqual(expect.arrayContaining(["app", "winonly"]));
  expect(await starts("get=VIRTUAL_ENV", { cwd })).toEqual([python, `get=VIRTUAL_ENV${cwd}\\.venv`]);
  expect(await starts("run app one", { cwd })).toEqual([python, `${cwd}\\.venv\\Scripts\\app.exe`, "one"]);
  write(
    `${cwd}\\try.bat`,
    "@call .venv\\Scripts\\activate.bat\r\n@python\r\n@call deactivate\r\n@echo [%VIRTUAL_ENV%]\r\n",
  );
  expect((await wine(["cmd", "/c", "try.bat"], { cwd })).stdout).toBe(`${JSON.stringify([python])}\n[]\n`);
  write(`${cwd}\\requirements.txt`, "winonly");
  await ok("ready", { cwd });
  expect(existsSync(onDisk(`${cwd}\\.venv\\Scripts\\app.exe`))).toBe(false);
  await ok("venv --clear", { cwd });
  expect(await starts("run pip", { cwd })).toEqual([python, `${cwd}\\.venv\\Scripts\\pip.exe`]);
});

test("scripts, locks, tools and the cache", async () => {
  write("C:\\t\\s.py", script(["app"], "", 'requires-python = ">=3.12"'));
  const cwd = "C:\\t";
  expect(await starts("run s.py a", { cwd })).toEqual([
    expect.stringMatching(/environments.*Scripts\\python\.exe$/),
    "s.py",
    "a",
  ]);
  expect((await py("run s.py", { cwd, more: { PYLAUNCH_DEBUG: "1" } })).stderr).toContain("replaying");
  await ok("lock --script s.py", { cwd });
  expect((await starts("x app b")).at(-1)).toBe("b");
  await ok("tool install app");
  await ok("tool reinstall app");
  await ok("cache clean");
  expect(JSON.parse((await wine(["C:\\bin\\app.exe", "c"])).stdout)).toEqual([
    expect.stringContaining("tools\\app"),
    "C:\\bin\\app.exe",
    "c",
  ]);
  await ok("tool uninstall app");
  expect(readdirSync(onDisk("C:\\bin"))).toEqual([]);
});

test("py install registers its Pythons, and uninstall takes that back", async () => {
  publish(
    { index },
    [
      {
        version: "3.13.5",
        bytes: tarball([
          ["python/python.exe", stub],
          ["python/Lib/os.py", ""],
        ]),
      },
    ],
    "x86_64-pc-windows-msvc",
  );
  await ok("install 3.13");
  const query = () => wine(["reg", "query", "HKCU\\Software\\Python\\pylaunch\\3.13\\InstallPath"]);
  expect((await query()).stdout).toMatch(/ExecutablePath.*cpython-3\.13\.5\\python\.exe/);
  expect(await starts("")).toEqual([expect.stringContaining("cpython-3.13.5")]);
  await ok("uninstall 3.13 --yes");
  expect([(await query()).status, await starts("")]).toEqual([1, [P.user]]);
});
