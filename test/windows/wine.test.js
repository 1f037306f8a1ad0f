// The built product under Wine, through both fronts, with a stand-in for python.exe. No folder's name is ASCII.
import { execFileSync, spawn } from "node:child_process";
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { startIndex } from "../support/index-server.js";
import { hasPeers, need, python } from "../support/machine.js";
import { script, tarball, wheel } from "../support/packages.js";
import { realWheels, sandbox, start, until } from "../support/sandbox.js";
import { publish } from "../support/standalone.js";
import { compileForWindows, HOME, hasWine, startWine, WINE_NEEDS } from "../support/wine.js";

const isPossible = hasWine && hasPeers;
const base = join(process.env.PYLAUNCH_TEST_ROOT, "wine");
const WORK = "C:\\wörk 中";
const LOCAL = `${HOME}\\AppData\\Local`;
const USER_KEYS = "HKEY_CURRENT_USER\\Software\\Python";
const P = {
  user: "C:\\Pythön 中\\python.exe",
  machine: "C:\\Pythön311\\python.exe",
  narrow: "C:\\Pythön312-32\\python.exe",
  other: "C:\\Öther\\run.exe",
};
const text = JSON.stringify;
let [wine, index, stub, front] = [];

const py = (words, options) =>
  wine.run([...front, ...(Array.isArray(words) ? words : words.split(" ").filter(Boolean))], { cwd: WORK, ...options });

async function ok(words, options) {
  const { status, stdout, stderr } = await py(words, options);
  expect(status, `py ${words}\n${stderr}`).toBe(0);
  return stdout;
}

const starts = async (words, options) => JSON.parse(await ok(words, options));
const debugLog = async (words, options) => (await py(words, { more: { PYLAUNCH_DEBUG: "1" }, ...options })).stderr;
const frontLine = () => front.map((word) => `"${word}"`).join(" ");
const processes = () => execFileSync("ps", ["-axwwo", "pid,command"], { encoding: "utf8", maxBuffer: 1e8 });

/** Runs a command line as it is. Returns what the stand-in reported, and the exit code. */
async function runLine(LINE, ...args) {
  const { stdout } = await wine.run(["C:\\start.exe", ...args], { cwd: WORK, more: { LINE } });
  return stdout.trim().split("\n").map(JSON.parse);
}

/** Wine makes these variables anew for each command, unless they are set from within. */
function pyWith(variables, words) {
  const settings = Object.entries(variables).map(([name, value]) => `set ${name}=${value}&& `);
  return runLine(`cmd /c ${settings.join("")}${frontLine()} ${words}`);
}

async function addKeys(...keys) {
  await wine.importKeys(keys);
  onTestFinished(() => wine.importKeys([[`-${keys[0][0]}`]]));
}

beforeEach((context) =>
  need(context, isPossible || (process.arch !== "x64" && context.skip("needs x86-64")), WINE_NEEDS),
);

beforeAll(async () => {
  if (!isPossible) return;
  wine = await startWine(base);
  stub = compileForWindows("test/windows/python.c", join(base, "python.exe"));
  compileForWindows("test/windows/start.c", wine.onDisk("C:\\start.exe"));
  for (const path of Object.values(P)) wine.write(path, stub);
  const machine = "HKEY_LOCAL_MACHINE\\Software";
  const expandable = Buffer.from("%SystemDrive%\\Pythön311\\\0", "utf16le").toString("hex").match(/../g);
  await wine.importKeys([
    ["HKEY_CURRENT_USER\\Software\\Wine\\Drivers", '"Graphics"="null"'],
    [`${USER_KEYS}\\PythonCore\\3.12`, '"SysArchitecture"="64bit"', '"DisplayName"="Python 3.12 (64-bit)"'],
    [`${USER_KEYS}\\PythonCore\\3.12\\InstallPath`, `"ExecutablePath"=${text(P.user)}`],
    [`${machine}\\Python\\PythonCore\\3.11\\InstallPath`, `@=hex(2):${expandable}`],
    [`${machine}\\WOW6432Node\\Python\\PythonCore\\3.12-32\\InstallPath`, `@=${text("C:\\Pythön312-32")}`],
    [`${USER_KEYS}\\Acmé\\Special`, '"SysVersion"="3.9"'],
    [
      `${USER_KEYS}\\Acmé\\Special\\InstallPath`,
      `"ExecutablePath"=${text(P.other)}`,
      `"WindowedExecutablePath"=${text("C:\\Öther\\quiet.exe")}`,
      '"ExecutableArguments"="-X acme"',
    ],
    [`${USER_KEYS}\\PythonCore\\3.14\\InstallPath`, `@=${text("C:\\Uninstalled")}`],
  ]);
  const packages = [
    wheel("app", "1", { scripts: ["app"], requires: ["winonly; os_name == 'nt'"] }),
    wheel("winonly", "1", { tag: "cp312-cp312-win_amd64" }),
  ];
  index = await startIndex([...packages, ...realWheels().filter(({ name }) => name === "pip")]);
  Object.assign(wine.env, {
    PIP_INDEX_URL: index.url,
    PYLAUNCH_PYTHON_CATALOG: `${index.origin}/files/pythons.ndjson`,
  });
}, 300_000);

afterAll(async () => {
  await index?.stop();
  wine?.stop();
});

describe.for(["native", "node"])("the %s front", { timeout: 300_000 }, (kind) => {
  const nativeTest = test.runIf(kind === "native");

  beforeAll(() => {
    if (!isPossible) return;
    const made = [WORK, `${LOCAL}\\pylaunch`, `${LOCAL}\\Python`, `${HOME}\\.pyenv`, `${HOME}\\miniconda3`];
    for (const folder of made) rmSync(wine.onDisk(folder), { recursive: true, force: true, maxRetries: 3 });
    wine.write(`${WORK}\\.keep`, "");
    front = wine.installFront(kind, `C:\\lǎunch er\\${kind}`);
  }, 600_000);

  test("what py.exe users type", async () => {
    const expected = { "": P.user, "-3.11": P.machine, "-3.12-32": P.narrow, "-3-64": P.user, "-V:3.11": P.machine };
    for (const [words, path] of Object.entries(expected)) expect(await starts(words)).toEqual([path]);
    for (const words of ["-V:Acmé/Special s", "-V:acmé/ s", "-V:special s"])
      expect(await starts(words)).toEqual([P.other, "-X", "acme", "s"]);
    for (const words of ["-3.1", "-3.12-arm64", "-3.14"]) expect((await py(words)).status).toBe(103);
    expect(await ok("--list")).toBe(
      " -V:3.12 *        Python 3.12 (64-bit)\n -V:3.12-32       Python 3.12-32\n -V:3.11          Python 3.11\n -V:Acmé/Special  Special\n",
    );
    expect(await ok("-0p")).toContain(` -V:3.12 *        ${P.user}\n`);
    expect(await ok("list -1 -f=prefix 3.11")).toBe("C:\\Pythön311\n");
    expect(await debugLog("")).not.toContain("exporting the registry");
  });

  test("shebangs, py.ini, PATH, and never the Store's stub", async () => {
    wine.write(`${WORK}\\ünix.py`, "#!/usr/bin/env python3.11 -u\r\n");
    wine.write(`${WORK}\\custom.py`, "#!vpython -b\r\n");
    wine.write(`${WORK}\\py.ini`, `\ufeff[Defaults]\r\npython=3.11\r\n[commands]\r\nvpython="${P.other}" -a\r\n`);
    expect(await starts("ünix.py")).toEqual([P.machine, "-u", "ünix.py"]);
    const withIni = async (words) => (await pyWith({ LOCALAPPDATA: WORK }, words))[0];
    expect([await withIni(""), await withIni("custom.py")]).toEqual([[P.machine], [P.other, "-a", "-b", "custom.py"]]);
    for (const path of ["ön path\\PYTHON.EXE", "ön path\\python310.dll", "WindowsApps\\python3.20.exe"])
      wine.write(`${WORK}\\${path}`, stub);
    const more = { WINEPATH: `${WORK}\\WindowsApps;${WORK}\\ön path` };
    expect([await starts("", { more }), await starts("-3.10", { more })]).toEqual([
      [P.user],
      [`${WORK}\\ön path\\PYTHON.EXE`],
    ]);
  });

  test("other tools' places", async () => {
    const places = {
      "-3.8": `${HOME}\\miniconda3\\envs\\old\\python.exe`,
      "-3.7": `${HOME}\\.pyenv\\pyenv-win\\versions\\3.7.9\\python.exe`,
      "-3.6": `${LOCAL}\\Python\\pythoncore-3.6-64\\python.exe`,
    };
    for (const path of Object.values(places)) wine.write(path, stub);
    wine.write(places["-3.8"].replace("python.exe", "conda-meta\\history"), "");
    for (const minor of [8, 6]) wine.write(places[`-3.${minor}`].replace(".exe", `3${minor}.dll`), "");
    for (const [words, path] of Object.entries(places)) expect(await starts(words)).toEqual([path]);
  });

  test("a Python from the Store starts, and its venv gets the launchers from its standard library", async () => {
    const alias = `${LOCAL}\\Microsoft\\WindowsApps\\PythonSoftwareFoundation.Python.3.10_x\\python.exe`;
    const STUB_LIBRARY = "C:\\Program Files\\WindowsApps\\Python.3.10_ä\\Lib";
    wine.write(alias, stub);
    for (const name of ["python.exe", "pythonw.exe"])
      wine.write(`${STUB_LIBRARY}\\venv\\scripts\\nt\\${name}`, `the ${name} launcher`);
    onTestFinished(() => rmSync(wine.onDisk(`${alias}\\..`), { recursive: true }));
    expect(await starts("-3.10")).toEqual([alias]);
    const inPackage = STUB_LIBRARY.replace("Lib", "python3.10.exe");
    wine.write(inPackage, stub);
    await addKeys(
      [`${USER_KEYS}\\PythonCore\\3.10`],
      [`${USER_KEYS}\\PythonCore\\3.10\\InstallPath`, `"ExecutablePath"=${text(inPackage)}`],
    );
    expect((await ok("-0p")).match(/-V:3\.10 +(.*)/g)).toEqual([`-V:3.10          ${alias}`]);
    await ok("venv --without-pip --python 3.10 störe", { more: { STUB_LIBRARY } });
    expect(["python.exe", "pythonw.exe"].map((name) => wine.read(`${WORK}\\störe\\Scripts\\${name}`))).toEqual([
      "the python.exe launcher",
      "the pythonw.exe launcher",
    ]);
    expect(wine.read(`${WORK}\\störe\\pyvenv.cfg`)).toContain(`home = ${alias.replace("\\python.exe", "")}\n`);
  });

  test("a batch file is probed as a Python, and its arguments stay text", async () => {
    const shim = `${WORK}\\shïm\\python3.bat`;
    wine.write(shim, "@%STUB% %*\r\n");
    const more = { WINEPATH: `${WORK}\\shïm`, STUB: P.machine };
    expect(await ok("list -f=exe", { more })).toContain(P.user);
    const args = ["a b", "x&echo", "<y>", "", "é"];
    expect(await starts(["--python", shim, ...args], { more })).toEqual([P.machine, ...args]);
    expect((await py(["--python", shim, "a\nb"], { more })).stderr).toContain("line break");
    await ok(["venv", "--without-pip", "--python", shim, "shimmed"], { more });
    expect(wine.read(`${WORK}\\shimmed\\pyvenv.cfg`)).toContain(`executable = ${P.machine}`);
  });

  test("a file with a long path, and a command that is running, are installed and removed", async () => {
    const deep = `far/${"földer-name/".repeat(25)}module.py`;
    index.add(wheel("far", "1", { scripts: ["far"], files: { [deep]: "" } }));
    const cwd = `${WORK}\\busy`;
    const isThere = (path) => wine.exists(`${cwd}\\.venv\\${path}`);
    wine.write(`${cwd}\\requirements.txt`, "far");
    await ok("ready", { cwd });
    expect(isThere(`Lib/site-packages/${deep}`)).toBe(true);
    spawn("wine", [`${cwd}\\.venv\\Scripts\\far.exe`, `linger-far-${kind}`], { env: wine.env, stdio: "ignore" });
    await until(() => processes().match(`python\\.exe.*linger-far-${kind}`));
    wine.write(`${cwd}\\requirements.txt`, "");
    await ok("ready", { cwd });
    expect([isThere("Lib/site-packages/far"), isThere("Scripts/far.exe")]).toEqual([false, false]);
  });

  nativeTest("a tool that is running keeps its venv through a reinstall", async () => {
    await ok("tool install app");
    const tool = `${LOCAL}\\pylaunch\\data\\py-v1\\tools\\app`;
    const venv = `${tool}\\${wine.read(`${tool}\\current`).trim()}`;
    const running = spawn("wine", [`${HOME}\\.local\\bin\\app.exe`, "linger-tool"], { env: wine.env, stdio: "ignore" });
    await until(() => processes().match(/python\.exe.*linger-tool/));
    await ok("tool reinstall app");
    expect(wine.exists(`${venv}\\Lib\\site-packages\\app\\__init__.py`)).toBe(true);
    running.kill("SIGKILL");
    await until(() => !processes().match(/python\.exe.*linger-tool/));
    await ok("tool uninstall app");
  });

  nativeTest("a tool that is running can be uninstalled, and a later run removes the rest", async () => {
    await ok("tool install app");
    const [command, tool] = [`${HOME}\\.local\\bin\\app.exe`, `${LOCAL}\\pylaunch\\data\\py-v1\\tools\\app`];
    const running = spawn("wine", [command, "linger-gone"], { env: wine.env, stdio: "ignore" });
    await until(() => processes().match(/python\.exe.*linger-gone/));
    await ok("tool uninstall app");
    expect([wine.exists(command), wine.exists(tool)]).toEqual([false, true]);
    running.kill("SIGKILL");
    await until(() => !processes().match(/python\.exe.*linger-gone/));
    index.add(wheel("next", "1", { scripts: ["next"] }));
    await ok("tool install next");
    expect(wine.exists(tool)).toBe(false);
    await ok("tool uninstall next");
  });

  nativeTest("of two packages whose folders differ only in case, the one that stays is whole", async () => {
    index.add(
      wheel("upper", "1", { files: { "Crypt/__init__.py": "", "Crypt/both.py": "upper's" } }),
      wheel("lower", "1", { files: { "crypt/__init__.py": "", "crypt/both.py": "lower's" } }),
    );
    for (const [stays, folder] of [
      ["lower", "crypt"],
      ["upper", "Crypt"],
    ]) {
      const cwd = `${WORK}\\case-${stays}`;
      for (const names of [["upper", "lower"], [stays]]) {
        wine.write(`${cwd}\\pyproject.toml`, `[project]\nname = "case"\nversion = "1"\ndependencies = ${text(names)}`);
        await ok("ready", { cwd });
      }
      expect(wine.read(`${cwd}\\.venv\\Lib\\site-packages\\${folder}\\both.py`)).toBe(`${stays}'s`);
    }
  });

  nativeTest("a cached environment lies no deeper than uv's", async () => {
    const [python] = await starts("run --with winonly python", { cwd: "C:\\" });
    const uvs = `${LOCAL}\\uv\\cache\\archive-v0\\${"x".repeat(21)}\\Scripts\\python.exe`;
    expect([python.includes("environments"), python.length <= uvs.length]).toEqual([true, true]);
  });

  nativeTest("a venv in OneDrive gets copies, and others get hard links", async () => {
    const linksIn = async (cwd) => {
      wine.write(`${cwd}\\requirements.txt`, "winonly");
      await ok("ready", { cwd, more: { OneDrive: `${WORK}\\ÖneDrive` } });
      return statSync(wine.onDisk(`${cwd}\\.venv\\Lib\\site-packages\\winonly\\__init__.py`)).nlink > 1;
    };
    expect([await linksIn(`${WORK}\\ÖneDrive\\a`), await linksIn(`${WORK}\\ÖneDrive2`)]).toEqual([false, true]);
  });

  test("of two names that differ only in case, the later wins", async () => {
    index.add(wheel("twins", "1", { files: { "twins/README": "earlier", "twins/readme": "the later" } }));
    index.requests.length = 0;
    for (const cwd of [`${WORK}\\one`, `${WORK}\\two`]) {
      wine.write(`${cwd}\\requirements.txt`, "twins");
      await ok("ready", { cwd });
      const folder = `${cwd}\\.venv\\Lib\\site-packages\\twins`;
      const names = readdirSync(wine.onDisk(folder)).filter((name) => /^readme$/i.test(name));
      expect(names.map((name) => wine.read(`${folder}\\${name}`))).toEqual(["the later"]);
    }
    expect(index.downloads().filter((name) => name.startsWith("twins"))).toHaveLength(1);
  });

  test("arguments and the exit code come through whole", async () => {
    const args = ["a b", 'say "hi"', "C:\\dir with space\\", "", "%PATH%", "é中😀", '\\"'];
    expect((await starts(["-3.11", ...args])).slice(1)).toEqual(args);
    for (const status of [70000, 0xc000013a]) expect((await runLine(`${frontLine()} exit=${status}`))[1]).toBe(status);
  });

  nativeTest("the rest of the command line is passed on unchanged", async () => {
    const rest = `line=   a"b c"d\t'é 中' ^ "x""y" \\\\"z "open`;
    const [direct] = await runLine(`${P.machine} ${rest}`);
    expect((await runLine(`${frontLine()} "-3.11"  ${rest}`))[0]).toEqual(direct);
    wine.write(`${WORK}\\plain.py`, "");
    expect((await runLine(`${frontLine()} run plain.py ${rest}`))[0][2]).toContain(` plain.py ${rest}`);
  });

  test("Ctrl-C reaches Python once, py waits for it, and the console keeps its code page", async () => {
    // Wine has a console only on a terminal. The stand-in sends the event to all on it, and counts what it gets.
    const [said, status] = [join(base, `said-${kind}`), join(base, `status-${kind}`)];
    const quoted = front.map((word) => `'${word}'`).join(" ");
    const command = `trap : INT; wine ${quoted} interrupt exit=7 codepage= >${said} 2>&1; echo $? >${status}`;
    execFileSync("tmux", ["-S", join(base, `tmux-${kind}`), "new-session", "-d", command], {
      env: wine.env,
      cwd: base,
    });
    await until(() => existsSync(status) && readFileSync(status, "utf8"));
    expect([JSON.parse(readFileSync(said, "utf8")), readFileSync(status, "utf8")]).toEqual([
      [P.user, "interrupt1", "exit=7", "codepage=437"],
      "7\n",
    ]);
  });

  test("killing py ends Python", async () => {
    const word = `linger-killed-${process.pid}-${kind}`;
    const launcher = spawn("wine", [...front, `held=C:\\${word}`, word], { env: wine.env, stdio: "ignore" });
    const isRunning = () => new RegExp(`python\\.exe.*${word}`).test(processes());
    // A process shows in `ps` before its parent can put it into a job.
    await until(() => wine.exists(`C:\\${word}`));
    expect(isRunning()).toBe(true);
    launcher.kill("SIGKILL");
    await expect.poll(isRunning, { timeout: 20_000 }).toBe(false);
  });

  nativeTest("pyw.exe starts pythonw.exe, and ends as it does", async () => {
    const pyw = `"${front[0].replace("py.exe", "pyw.exe")}"`;
    const windowed = ["C:\\Pythön 中\\pythonw.exe", "C:\\Öther\\quiet.exe"];
    for (const path of windowed) wine.write(path, stub);
    expect(await runLine(`${pyw} é exit=70000`)).toEqual([[windowed[0], "é", "exit=70000"], 70000]);
    expect(await runLine(`${pyw} -V:Special`)).toEqual([[windowed[1], "-X", "acme"], 0]);
    wine.write(`${WORK}\\gui.pyw`, script(["app"], ""));
    expect(await runLine(`${pyw} run gui.pyw exit=5`, "detached")).toEqual([5]);
    expect(readdirSync(wine.onDisk(`${HOME}\\Temp`)).filter((name) => name.startsWith("pyw"))).toEqual([]);
    expect((await runLine(`${pyw} run gui.pyw`))[0][0]).toMatch(/environments.*Scripts\\pythonw\.exe$/);
  });

  nativeTest.for([
    ["-3.1", "no Python matches 3.1"],
    ["run --with missing -m gui", "missing"],
  ])("with no standard error, pyw.exe %s shows its error in a box", async ([words, expected]) => {
    // Wine logs the text of a box. Nobody closes it, so it stays until Wine is stopped.
    const env = { ...wine.env, WINEDEBUG: "-all,+msgbox", LINE: `"${front[0].replace("py.exe", "pyw.exe")}" ${words}` };
    const running = start("wine", ["C:\\start.exe", "detached"], { env, cwd: wine.onDisk("C:\\") });
    await expect
      .poll(() => running.stderr, { timeout: 60_000 })
      .toMatch(new RegExp(`msgbox.* L"(.*\\\\n)?error: .*${expected}`));
  });

  test("a venv is made, found, activated and synced, and its commands start", async () => {
    const cwd = `${WORK}\\my project\\${"deep\\".repeat(10)}x`;
    wine.write(`${cwd}\\requirements.txt`, Buffer.from("\ufeffApp\r\n", "utf16le"));
    await ok("ready", { cwd });
    const python = `${cwd}\\.venv\\Scripts\\python.exe`;
    expect(readdirSync(wine.onDisk(`${cwd}\\.venv\\Lib\\site-packages`))).toEqual(
      expect.arrayContaining(["app", "winonly"]),
    );
    expect(await starts("get=VIRTUAL_ENV", { cwd })).toEqual([python, `get=VIRTUAL_ENV${cwd}\\.venv`]);
    expect(await starts("run app one", { cwd })).toEqual([python, `${cwd}\\.venv\\Scripts\\app.exe`, "one"]);
    wine.write(`${cwd}\\requirements.txt`, "winonly");
    await ok("ready", { cwd });
    expect(wine.exists(`${cwd}\\.venv\\Scripts\\app.exe`)).toBe(false);
    await ok("venv --clear", { cwd });
    expect(await starts("run pip", { cwd })).toEqual([python, `${cwd}\\.venv\\Scripts\\pip.exe`]);
  });

  test("a project is edited, and its tasks run in turn with an env file", async () => {
    const cwd = `${WORK}\\täsks`;
    const tasks = '[tool.pylaunch.tasks]\nboth = ["python get=GREETING", "python exit=3", "python never"]\n';
    wine.write(`${cwd}\\pyproject.toml`, `[project]\r\nname = "p"\r\nversion = "1"\r\n\r\n${tasks}`);
    wine.write(`${cwd}\\.env`, "GREETING=grüß 中\r\n");
    await ok("add winonly", { cwd });
    expect(wine.exists(`${cwd}\\.venv\\Lib\\site-packages\\winonly`)).toBe(true);
    const { status, stdout } = await py("run --env-file .env both", { cwd });
    const started = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).slice(1));
    expect([status, started]).toEqual([3, [["get=GREETINGgrüß 中"], ["exit=3"]]]);
  });

  test("activate.bat", async () => {
    // Wine's cmd reads batch files in the OEM code page even after chcp, so this one path is ASCII.
    const cwd = `C:\\plain ${kind}`;
    wine.write(
      `${cwd}\\try.bat`,
      "@call .venv\\Scripts\\activate.bat\r\n@python\r\n@call deactivate\r\n@echo [%VIRTUAL_ENV%]\r\n",
    );
    await ok("venv --without-pip", { cwd });
    const [started, after] = (await wine.run(["cmd", "/c", "try.bat"], { cwd })).stdout.split("\n");
    expect([JSON.parse(started), after]).toEqual([[`${cwd}\\.venv\\Scripts\\python.exe`], "[]"]);
  });

  test("scripts, locks, tools and the cache", async () => {
    const source = script(["app"], "", 'requires-python = ">=3.12"');
    wine.write(`${WORK}\\ß.py`, source);
    const inCache = expect.stringMatching(/Zoë.*environments.*Scripts\\python\.exe$/);
    const hidden = ["get=PYLAUNCH_FRONT", "get=PYLAUNCH_MACHINE"];
    expect(await starts(["run", "ß.py", ...hidden])).toEqual([inCache, "ß.py", ...hidden]);
    expect(await debugLog("run ß.py")).toContain("replaying");
    expect(await runLine(`cmd /s /c "${frontLine()} run - <ß.py"`)).toEqual([[inCache, `-${source.length}`], 0]);
    await ok("lock --script ß.py");
    expect((await starts("x app b")).at(-1)).toBe("b");
    await ok("tool install app");
    await ok("tool reinstall app");
    await ok("cache clean");
    const command = `${HOME}\\.local\\bin\\app.exe`;
    expect(JSON.parse((await wine.run([command, "c"])).stdout)).toEqual([
      expect.stringContaining("tools\\app"),
      command,
      "c",
    ]);
    await ok("tool uninstall app");
    const leftOver = [`${HOME}\\.local\\bin`, `${LOCAL}\\pylaunch\\cache\\py-v1\\locks`];
    expect(leftOver.filter(wine.exists).flatMap((folder) => readdirSync(wine.onDisk(folder)))).toEqual([]);
  });

  nativeTest("launches, listings and plans need no Node, and see the registry as it is now", async () => {
    const withoutNode = { more: { PYLAUNCH_NODE: "C:\\none.exe" } };
    wine.write(`${WORK}\\warm.py`, script(["app"], ""));
    for (const words of ["", "--list", "-0p", "list", "run warm.py", "x app"])
      expect([await ok(words), words]).toEqual([await ok(words, withoutNode), words]);
    const added = "C:\\Nëw\\python.exe";
    wine.write(added, stub);
    await addKeys(
      [`${USER_KEYS}\\PythonCore\\3.13`],
      [`${USER_KEYS}\\PythonCore\\3.13\\InstallPath`, `"ExecutablePath"=${text(added)}`],
    );
    expect(await starts("", withoutNode)).toEqual([added]);
    for (const words of ["list", "run warm.py"])
      expect((await py(words, withoutNode)).stderr).toContain("could not start Node");
    expect(await ok("list")).toContain(added);
  });

  test("the proxy in the system's settings is used, with its exceptions", async () => {
    const proxy = await startIndex([wheel("proxied", "1")]);
    onTestFinished(proxy.stop);
    const settings = "HKEY_CURRENT_USER\\Software\\Microsoft\\Windows\\CurrentVersion\\Internet Settings";
    const configure = (...lines) => wine.importKeys([[settings, ...lines]]);
    onTestFinished(() => configure('"ProxyEnable"=dword:00000000'));
    const server = `"ProxyServer"="${new URL(proxy.origin).host}"`;
    wine.write(`${WORK}\\proxied.py`, script(["proxied"], ""));
    await configure('"ProxyEnable"=dword:00000001', server, '"ProxyOverride"="<local>;127.*"');
    expect([(await py("run proxied.py")).status, proxy.requests]).toEqual([1, []]);
    await configure('"ProxyOverride"="<local>"');
    await ok("run --refresh proxied.py");
    expect(proxy.requests[0].url).toBe(`${index.url}proxied/`);
  });

  test("py install registers its Pythons and copies their links, and uninstall takes that back", async () => {
    const bytes = tarball([
      ["python/python.exe", stub],
      ["python/Lib/os.py", "text"],
      ["python/chain", { to: "alias/link.py" }],
      ["python/alias", { to: "Lib" }],
      ["python/Lib/link.py", { to: "os.py" }],
      ["python/dead", { to: "nowhere" }],
      ["python/Lib/up", { to: ".." }],
    ]);
    publish({ index }, [{ version: "3.13.5", bytes }], "x86_64-pc-windows-msvc");
    await ok("install 3.13");
    const prefix = `${LOCAL}\\pylaunch\\data\\py-v1\\pythons\\cpython-3.13.5`;
    expect(["chain", "alias\\link.py"].map((name) => wine.read(`${prefix}\\${name}`))).toEqual(["text", "text"]);
    const query = () => wine.run(["reg", "query", "HKCU\\Software\\Python\\pylaunch\\3.13\\InstallPath"]);
    expect((await query()).stdout).toMatch(/ExecutablePath.*cpython-3\.13\.5\\python\.exe/);
    expect(await starts("")).toEqual([`${prefix}\\python.exe`]);
    await ok("uninstall 3.13 --yes");
    expect([(await query()).status, await starts(""), wine.exists(prefix)]).toEqual([1, [P.user], false]);
  });

  test("install --default makes python.exe follow the pin, with py.exe and only with it", async () => {
    if (kind === "node") return expect((await py("install --default")).stderr).toContain("needs py.exe");
    const bytes = tarball([
      ["python/python.exe", stub],
      ["python/Lib/os.py", ""],
    ]);
    publish({ index }, [{ version: "3.10.9", bytes }], "x86_64-pc-windows-msvc");
    const [commands, cwd] = [`${HOME}\\.local\\bin`, `${WORK}\\pinned`];
    const python = (name, ...args) => wine.run([`${commands}\\${name}`, ...args], { cwd });
    await ok("install 3.10 --default");
    wine.write(`${cwd}\\.python-version`, "3.11");
    expect(JSON.parse((await python("python3.exe", "-3.12", "run")).stdout)).toEqual([P.machine, "-3.12", "run"]);
    // Only a probe tells the patch number, so the copy has to find the engine.
    await ok("pin 3.12.1", { cwd });
    rmSync(wine.onDisk(`${LOCAL}\\pylaunch\\cache`), { recursive: true, force: true, maxRetries: 3 });
    expect(JSON.parse((await python("python.exe")).stdout)).toEqual([P.user]);
    const [listed] = (await pyWith({ PATH: commands }, "list --format jsonl")).filter(({ via }) => via === "$PATH");
    expect(listed).toBeUndefined();
    await ok("uninstall 3.10 --default --yes");
    expect(readdirSync(wine.onDisk(commands)).filter((name) => name.startsWith("python"))).toEqual([]);
  });

  nativeTest("on ARM, a version with no build for it comes as x86-64, with a warning", async () => {
    const bytes = tarball([
      ["python/python.exe", stub],
      ["python/Lib/os.py", ""],
    ]);
    publish({ index }, [{ version: "3.10.9", bytes }], "x86_64-pc-windows-msvc");
    const LINE = `cmd /c set PROCESSOR_IDENTIFIER=ARMv8 (64-bit)&& ${frontLine()} install --target arm 3.10`;
    const { stdout, stderr } = await wine.run(["C:\\start.exe"], { cwd: WORK, more: { LINE } });
    expect([stdout, stderr]).toEqual(["0\n", expect.stringContaining("has no build for ARM")]);
  });
});

test("a bundle's commands find its Python after a move, and pass on arguments and status", async () => {
  const pip = unzipSync(realWheels().find(({ name }) => name === "pip").bytes);
  const launcher = "pip/_vendor/distlib/t64.exe";
  const bytes = tarball([
    ["python/python.exe", stub],
    [`python/Lib/site-packages/${launcher}`, pip[launcher]],
  ]);
  const box = await sandbox({
    packages: [wheel("lib", "1", { scripts: ["lib"] })],
    files: { "go.py": script(["lib"], "") },
  });
  publish(box, [{ version: `${python.minor}.99`, bytes }], "x86_64-pc-windows-msvc");
  const top = "C:\\bündle 中";
  renameSync(await box.ok("bundle --script go.py --platform win32-x64"), wine.onDisk(top));
  for (const command of [`${top}\\go.exe`, `${top}\\python\\Scripts\\lib.exe`]) {
    const { status, stdout } = await wine.run([command, 'a "b"', "exit=7"]);
    expect([status, ...JSON.parse(stdout)]).toEqual([
      7,
      `${top}\\python\\python.exe`,
      "-I",
      command,
      'a "b"',
      "exit=7",
    ]);
  }
});
