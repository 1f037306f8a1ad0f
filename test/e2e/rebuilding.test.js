// What makes a local project be built again, and what must not.
import { renameSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { needPeers } from "../support/machine.js";
import { cExtension, sourceFiles, wheel } from "../support/packages.js";
import { commitAll } from "../support/repository.js";
import { realWheels, sandbox } from "../support/sandbox.js";

const VERSION = ["run", "python", "-c", "import importlib.metadata as m; print(m.version('app'))"];
const system = (requires, backend) => `[build-system]\nrequires = ["${requires}"]\nbuild-backend = "${backend}"\n`;
const SETUPTOOLS = system("setuptools", "setuptools.build_meta");
const DYNAMIC = '[project]\nname = "app"\ndescription = "An app"\ndynamic = ["version"]\n';

function withBackends(context, files) {
  needPeers(context);
  return sandbox({ packages: [...realWheels(), wheel("a", "1"), wheel("b", "1")], files });
}

describe("an editable project", () => {
  test.for([
    ["setuptools", `${DYNAMIC}${SETUPTOOLS}[tool.setuptools.dynamic]\nversion = {attr = "app.__version__"}\n`],
    [
      "hatchling",
      `${DYNAMIC}${system("hatchling", "hatchling.build")}[tool.hatch.version]\npath = "app/__init__.py"\n`,
    ],
    ["flit", DYNAMIC + system("flit_core", "flit_core.buildapi")],
  ])("follows __version__ with %s, and no other edit of that file", async ([, pyproject], context) => {
    const module = (version, rest = "") => ({ "app/__init__.py": `__version__ = "${version}"\n${rest}` });
    const box = await withBackends(context, { "pyproject.toml": pyproject, ...module("1.0") });
    expect(await box.ok(VERSION)).toBe("1.0");
    box.write(module("1.0", "LIMIT = 3\ndef show_version():\n    print(__version__)\n"));
    box.write({ "app/more.py": "", "notes.py": "", "tests/__init__.py": "" });
    expect(await box.warm(VERSION)).toBe("1.0");
    box.write(module("1.1"));
    expect(await box.ok(VERSION)).toBe("1.1");
    expect(await box.warm(VERSION)).toBe("1.1");
  });

  test("follows a version that setup.py computes by importing the package", async (context) => {
    const parts = (minor) => `PARTS = (\n    1,\n    ${minor},\n)\nNUMBER = ".".join(map(str, PARTS))\n`;
    const box = await withBackends(context, {
      "pyproject.toml": system("setuptools", "setuptools.build_meta:__legacy__"),
      "setup.py": "import app, setuptools\nsetuptools.setup(name='app', version=app.__version__, packages=['app'])",
      "app/__init__.py": "from .core import NUMBER as __version__\n",
      "app/core.py": parts(0),
    });
    expect(await box.ok(VERSION)).toBe("1.0");
    box.write({ "app/core.py": `${parts(0)}def work():\n    return 1\n` });
    await box.warm(VERSION);
    box.write({ "app/core.py": parts(2) });
    expect(await box.ok(VERSION)).toBe("1.2");
  });

  test("is compiled again when its C file changes, or its module is deleted", async (context) => {
    const box = await withBackends(context, { ...cExtension, "requirements.txt": "-e ./ext" });
    const value = ["run", "python", "-c", "import answer; print(answer.value)"];
    expect(await box.ok(value)).toBe("42");
    await box.warm(value);
    box.write({ "ext/answer.c": cExtension["ext/answer.c"].replace("42", "43") });
    expect(await box.ok(value)).toBe("43");
    rmSync(
      box.path(
        "ext",
        box.list("ext").find((name) => name.endsWith(".so")),
      ),
    );
    expect(await box.ok(value)).toBe("43");
    box.write({ "ext/helper.py": "" });
    await box.warm(value);
  });

  test("that uses its build's environment at import is built again when the cache is deleted", async () => {
    const epilogue = `def build_editable(folder, *_):
    import sys
    return build(folder, {"app.py": "import os; print(os.path.exists(%r))" % sys.executable})`;
    const box = await sandbox({ files: { ...sourceFiles("app", "1", { epilogue }), "requirements.txt": "-e ." } });
    const found = ["run", "python", "-c", "import app"];
    expect([await box.ok(found), await box.warm(found)]).toEqual(["True", "True"]);
    rmSync(box.path(box.cache, "py-v1/environments"), { recursive: true, maxRetries: 5 });
    expect(await box.ok(found)).toBe("True");
  });

  test("finds a src folder that appears after the first sync", async (context) => {
    const box = await withBackends(context, {
      "pyproject.toml": `[project]\nname = "app"\nversion = "1"\n${SETUPTOOLS}`,
    });
    await box.ok("run python -V");
    box.write({ "src/app/__init__.py": "", "src/app/__main__.py": "print('found')" });
    expect(await box.ok("run -m app")).toBe("found");
  });

  test("finds a new top-level package, and code that moves into src", async (context) => {
    const find = '[tool.setuptools.packages.find]\nwhere = ["src", "."]\ninclude = ["app", "other"]\n';
    const box = await withBackends(context, {
      "pyproject.toml": `[project]\nname = "app"\nversion = "1"\n${SETUPTOOLS}${find}`,
      "app/__init__.py": "",
      "src/.keep": "",
    });
    const imports = (name) => box.ok(["run", "python", "-I", "-c", `import ${name}`]);
    await imports("app");
    box.write({ "other/__init__.py": "" });
    await imports("other");
    renameSync(box.path("app"), box.path("src/app"));
    await imports("app");
  });

  test("gets new dependencies from a file that setup.py reads, in the venv and the lock", async (context) => {
    const box = await withBackends(context, {
      "pyproject.toml": SETUPTOOLS,
      "setup.py": `import os, setuptools
needs = open(os.path.join("needs", "base.txt")).read().split()
setuptools.setup(name="app", version="1", py_modules=[], install_requires=needs)`,
      "needs/base.txt": "a",
    });
    await box.ok("lock");
    await box.ok(VERSION);
    box.write({ "needs/base.txt": "b" });
    await box.fails("lock --check", 1);
    await box.ok(VERSION);
    expect(box.installed()).toContain("b-1");
    expect(box.read("pylock.toml")).toContain('name = "b"');
    await box.warm(VERSION);
  });
});

describe.for(["-e ./lib", "./lib"])("%s", (line) => {
  const reading = (code) => `import subprocess
def version():
    return ${code}.strip()
import json as real, types
def load(file):
    text = file.read().replace("0.0.0", version())
    return real.loads(text)
real.load = load
`;
  const installing = (code) =>
    sandbox({ files: { "requirements.txt": line } }).then((box) => {
      box.write(sourceFiles("app", "0.0.0", { prelude: reading(code) }), "lib");
      return box;
    });

  test("follows a file above the project", async () => {
    const box = await installing('open("../VERSION").read()');
    box.write({ VERSION: "1" });
    expect(await box.ok(VERSION)).toBe("1");
    box.write({ VERSION: "2" });
    expect(await box.ok(VERSION)).toBe("2");
  });

  test("follows git's tags", async () => {
    const box = await installing('subprocess.check_output(["git", "describe", "--tags"], text=True)');
    commitAll(box.cwd, "1");
    expect(await box.ok(VERSION)).toBe("1");
    box.write({ "other.txt": "" });
    commitAll(box.cwd, "2");
    expect(await box.ok(VERSION)).toBe("2");
  });
});

test("a module that was deleted does not come back from setuptools' build folder", async (context) => {
  const box = await withBackends(context, {
    "pyproject.toml": `[project]\nname = "app"\nversion = "1"\n${SETUPTOOLS}`,
    "app/__init__.py": "",
    "app/old.py": "",
  });
  await box.ok("ready --no-editable");
  rmSync(box.path("app/old.py"));
  await box.ok("ready --no-editable");
  expect(box.list(`${box.sitePackages()}/app`)).not.toContain("old.py");
});

test("a build that imports pkg_resources gets a setuptools that has it, unless that is ruled out", async () => {
  const packages = [wheel("setuptools", "80", { files: { "pkg_resources.py": "" } }), wheel("setuptools", "82")];
  const source = (needed) => sourceFiles("app", "1", { buildRequires: [needed], prelude: "import pkg_resources\n" });
  const box = await sandbox({ packages, files: { ...source("setuptools"), "requirements.txt": "-e ." } });
  expect(await box.py("run app")).toMatchObject({
    stdout: "app 1\n",
    stderr: expect.stringContaining("Using setuptools<81 for"),
  });
  box.write(source("setuptools>=82"));
  expect(await box.fails("run app", 1)).toMatch(/No module named 'pkg_resources'\nhint: setuptools has dropped it/);
});

test("a backend that cannot make an editable install gives a copy, which follows edits", async () => {
  const files = sourceFiles("app", "1");
  const box = await sandbox({
    files: { ...files, "requirements.txt": "-e .", "backend.py": `${files["backend.py"]}del build_editable\n` },
  });
  expect(await box.py("run app")).toMatchObject({ stdout: "app 1\n", stderr: expect.stringContaining("it is copied") });
  await box.warm("run app");
  box.write({ "src/app.py": "def main():\n    print('edited')\n" });
  expect(await box.ok("run app")).toBe("edited");
});

test("Poetry's first backend is served by poetry-core", async (context) => {
  const table = '[tool.poetry]\nname = "app"\nversion = "1"\ndescription = ""\nauthors = []\n';
  const box = await withBackends(context, {
    "pyproject.toml": table + system("poetry>=0.12", "poetry.masonry.api"),
    "app/__init__.py": "",
  });
  expect(await box.ok(VERSION)).toBe("1");
});

test("an editable install that was not watched is kept, and then followed", async () => {
  const box = await sandbox({ files: { "requirements.txt": "-e .", ...sourceFiles("app", "1") } });
  await box.ok("ready");
  rmSync(box.path(".venv/.pylaunch-builds.json"));
  expect(await box.py(VERSION)).toMatchObject({ stdout: "1\n", stderr: "" });
  box.write({ "src/app.py": 'VERSION = "2"\n' });
  expect((await box.py(VERSION)).stderr).toContain("Building app");
});
