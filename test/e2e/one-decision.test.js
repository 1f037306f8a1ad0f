// The same files and the same command give the same packages, whatever came before.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { needPeers } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";

const runnable = (name, main) => wheel(name, "1", { scripts: [name], files: { [`${name}/__main__.py`]: main } });
const packages = [
  runnable("pytest", "print('pytest as a module')"),
  runnable("coverage", "import runpy, sys; runpy.run_module(sys.argv[3], run_name='__main__')"),
  wheel("server", "1", { scripts: ["serve"] }),
  ...["lib", "a", "b", "serve"].map((name) => wheel(name, "1")),
  wheel("lib", "2"),
];
const PROJECT = '[project]\nname = "app"\nversion = "1"\ndependencies = ["lib"]\n';
const TESTED = `${PROJECT}[dependency-groups]\ntest = ["pytest", "a"]\ncover = ["coverage"]\n`;
const project = (text, files) => sandbox({ packages, files: { "pyproject.toml": text, ...files } });

describe("every spelling of a command gets its packages", () => {
  test("also after a run that needed none", async () => {
    const box = await project(TESTED, { "main.py": "print('main')" });
    expect(await box.ok("run main.py")).toBe("main");
    expect(await box.ok("run -m pytest")).toBe("pytest as a module");
  });

  test.for([
    ["python -m pytest", []],
    ["python3 -X dev -um pytest -x", []],
    ["-m coverage run -m pytest", ["coverage-1"]],
    ["check", []],
  ])("py run %s", async ([words, more]) => {
    const box = await project(`${TESTED}[tool.pylaunch.tasks]\ncheck = ["python -V", "python -m pytest"]`);
    await box.ok("run python -V");
    const { stdout, stderr } = await box.py(`run ${words}`);
    expect([stdout, stderr.match(/^Updating/gm)]).toEqual([
      expect.stringContaining("pytest as a module"),
      ["Updating"],
    ]);
    expect(box.installed()).toEqual(["a-1", ...more, "lib-2", "pytest-1"]);
  });
});

test("a command that a dependency's wheel has adds nothing, although a group names a package like it", async () => {
  const box = await project(`${PROJECT.replace("lib", "server")}[dependency-groups]\nother = ["serve"]`);
  expect(await box.ok("run serve")).toBe("server 1");
  expect(box.installed()).toEqual(["server-1"]);
});

test("--locked and --frozen install nothing outside the lock, and say where the command is named", async () => {
  const box = await project(PROJECT, { "tox.ini": "[testenv]\ndeps = pytest" });
  await box.ok("lock");
  for (const flag of ["--locked", "--frozen"]) {
    const said = await box.fails(`run ${flag} pytest`, 1);
    expect(said).toContain("pytest is named only in tox's test environment (tox.ini)");
    expect([said.includes("py add --dev pytest"), box.exists(".venv")]).toEqual([true, false]);
  }
  await box.ok("add --dev pytest");
  expect(await box.ok("run --locked pytest")).toBe("pytest 1");
});

test("what the tests import counts as it is now", async () => {
  const text = `${PROJECT}optional-dependencies.x = ["b"]\n[dependency-groups]\ndev = ["pytest"]`;
  const box = await project(text, { "tests/test_a.py": "import lib" });
  await box.ok("run pytest");
  await box.warm("run pytest");
  for (const file of ["tests/more/test_b.py", "tests/test_a.py"]) {
    box.write({ [file]: "import b" });
    await box.ok("run pytest");
    expect(box.installed()).toContain("b-1");
    box.write({ [file]: "" });
    await box.ok("ready");
    await box.ok("run pytest");
    expect(box.installed()).toEqual(["lib-2", "pytest-1"]);
  }
});

test.for(["a variable", "a file"])("pip's constraints from %s hold for a run that was warm", async (place) => {
  const box = await project(PROJECT, { "limits.txt": "lib<2", "pip.conf": "" });
  box.env.PIP_CONFIG_FILE = box.path("pip.conf");
  await box.ok("run python -V");
  await box.warm("run python -V");
  if (place === "a variable") box.env.PIP_CONSTRAINT = box.path("limits.txt");
  else box.write({ "pip.conf": `[install]\nconstraint = ${box.path("limits.txt")}` });
  await box.ok("run python -V");
  expect(box.installed()).toEqual(["lib-1"]);
});

test("every command takes the requirements.txt beside a Pipfile", async () => {
  const box = await sandbox({ packages, files: { Pipfile: '[packages]\na = "*"', "requirements.txt": "b\n" } });
  for (const words of ["ready", "lock", "ready --locked", "run python -V"]) {
    await box.ok(words);
    expect(box.installed()).toEqual(["b-1"]);
  }
  expect([await box.ok("tree"), await box.ok("export --no-hashes")]).toEqual(["b 1", expect.stringMatching(/\nb==1$/)]);
  await box.ok("add lib");
  await box.ok("lock --check");
  expect([box.read("requirements.txt"), box.installed()]).toEqual(["b\nlib>=2\n", ["b-1", "lib-2"]]);
});

test("the tests get the code of a setup.py also once the requirements beside it are locked", async (context) => {
  needPeers(context);
  const setup = "from setuptools import setup\nsetup(name='app', py_modules=[])";
  const files = { "setup.py": setup, "requirements.txt": "pytest==1\nb" };
  const box = await sandbox({ packages: [...packages, ...realWheels()], files });
  await box.ok("lock");
  box.index.add(wheel("b", "2"));
  await box.ok("run pytest");
  expect(box.installed()).toEqual(["app-0.0.0", "b-1", "pytest-1"]);
});

test("py venv does not need the requirements file to be readable", async () => {
  const box = await sandbox({ files: { "requirements.txt": "-r missing.txt" } });
  await box.ok("venv --without-pip");
  expect(box.exists(".venv/pyvenv.cfg")).toBe(true);
});

test("py init completes a pyproject.toml that only configures a tool, and keeps a requirements file's pins", async () => {
  const ruff = "[tool.ruff]\r\nline-length = 100\r\n";
  const box = await project(ruff, { "requirements.txt": "lib<2" });
  await box.ok("lock");
  box.write({ "requirements.txt": "lib" });
  expect(await box.fails("add --dev a", 64)).toContain("py init");
  await box.ok("init --name app");
  await box.ok("add --dev a");
  expect(box.read("pyproject.toml")).toMatch(/^\[tool.ruff\]\r\nline-length = 100\r\n\r\n\[project\]\r\nname = "app"/);
  expect(box.installed()).toEqual(["a-1", "lib-1"]);
});

test("a uv.toml is honoured beside a setup.py, and warned of beside a requirements.txt", async (context) => {
  needPeers(context);
  const setup = "from setuptools import setup\nsetup(name='app', py_modules=[], install_requires=['lib'])";
  const files = { "setup.py": setup, "uv.toml": 'constraint-dependencies = ["lib<2"]' };
  const box = await sandbox({ packages: [...packages, ...realWheels()], files });
  await box.ok("ready");
  expect(box.installed()).toEqual(["app-0.0.0", "lib-1"]);
  rmSync(box.path("setup.py"));
  box.write({ "requirements.txt": "lib" });
  expect((await box.py("ready")).stderr).toContain("uv.toml is not honoured");
  expect(await box.ok("why")).toContain("uv.toml is not honoured");
});

test("py remove gives back the file that py add found, also without the cache", async () => {
  const box = await project(PROJECT);
  await box.ok("add --dev a");
  await box.ok("cache clean");
  await box.ok("remove --dev a");
  expect([box.read("pyproject.toml"), box.installed()]).toEqual([PROJECT, ["lib-2"]]);
});

test("a run that finds nothing to do reads the project and its lock once", async () => {
  const box = await project(TESTED);
  await box.ok("lock");
  await box.ok("run pytest");
  const log = join(box.base, "reads.log");
  const spy = `const fs = require("fs"), read = fs.readFileSync;
    fs.readFileSync = (path, ...rest) => (fs.appendFileSync(${JSON.stringify(log)}, path + "\\n"), read(path, ...rest));`;
  box.write({ "pyproject.toml": TESTED, "../spy.cjs": spy });
  await box.ok("run pytest", { env: { NODE_OPTIONS: `--require ${box.path("../spy.cjs")}` } });
  expect(readFileSync(log, "utf8").match(/(pyproject|pylock)\.toml$/gm)).toEqual(["pyproject.toml", "pylock.toml"]);
});
