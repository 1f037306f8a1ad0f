// Python 3.6 and 3.7.
import { describe, expect, test } from "vitest";
import { python } from "../support/machine.js";
import { compiled, needOldSetuptools, needPythons } from "../support/old-pythons.js";
import { cExtension, script, sdist, wheel } from "../support/packages.js";
import { sandbox, walk } from "../support/sandbox.js";

const packages = [
  ...compiled("fast", "1", ["3.6", "3.7"], { scripts: ["fast"] }),
  sdist("source", "1"),
  wheel("a", "1"),
];
const project = (range, needs = []) => ({
  "pyproject.toml": `[project]\nname = "app"\nversion = "1"\nrequires-python = "${range}"\ndependencies = ${JSON.stringify(needs)}\n`,
});

describe.for(["3.6", "3.7"])("Python %s", (minor) => {
  const boxWith = async (context, files, more = []) => {
    const [old] = needPythons(context, minor);
    return sandbox({ packages: [...packages, ...more], pythons: [old, python], files });
  };

  test("gets a venv with its own wheels, builds, bytecode and a pip that runs", async (context) => {
    const box = await boxWith(context, { "requirements.txt": "fast\nsource", ".python-version": minor });
    expect(await box.ok("run --allow-source=source --compile-bytecode fast")).toBe("fast 1");
    expect(box.installed()).toEqual(["fast-1", "source-1"]);
    expect(walk(box.sitePackages()).join()).toContain(`__init__.cpython-${minor.replace(".", "")}.pyc`);
    expect((await box.run(".venv/bin/pip", ["freeze"])).stdout).toBe("fast==1\nsource==1\n");
  });

  test("runs scripts and tools", async (context) => {
    const body = "import fast, sys; print(*sys.version_info[:2], sep='.')";
    const box = await boxWith(context, { "s.py": script(["fast"], body, `requires-python = "==${minor}.*"`) });
    expect(await box.ok("run s.py")).toBe(minor);
    expect(await box.warm("run s.py")).toBe(minor);
    expect(walk(`${box.cache}/py-v1/wheels`).join()).toContain(`cpython-${minor.replace(".", "")}.pyc`);
    expect(await box.ok(`x --python ${minor} fast`)).toBe("fast 1");
    await box.ok(`tool install --python ${minor} fast`);
    expect((await box.run(`${box.home}/.local/bin/fast`, [])).stdout).toBe("fast 1\n");
  });

  test("installs a setup.py as editable, and notices what that reads", async (context) => {
    const setup = `from setuptools import setup
from pathlib import Path
import about
setup(name="app", version=about.VERSION, package_dir={"": "src"}, py_modules=["app"], scripts=["bin/plain"],
      install_requires=Path("needs/base.txt").read_text().split(), entry_points={"console_scripts": ["app=app:main"]})`;
    const files = {
      "setup.py": setup,
      "about.py": "VERSION = '1'",
      "needs/base.txt": "",
      "bin/plain": "#!/usr/bin/env python\nimport app; app.main()",
      "src/app.py": "def main(): print('one')",
      ".python-version": minor,
    };
    const box = await boxWith(context, files, needOldSetuptools(context));
    expect([await box.ok("run app"), await box.ok("run plain")]).toEqual(["one", "one"]);
    box.write({ "src/app.py": "def main(): print('second')" });
    expect(await box.warm("run app")).toBe("second");
    box.write({ "needs/base.txt": "a" });
    await box.ok("run app");
    expect(box.installed()).toEqual(["a-1", "app-1"]);
    box.write({ "about.py": "VERSION = '1.5'" });
    await box.ok("run app");
    expect(box.installed()).toEqual(["a-1", "app-1.5"]);
  });
});

test("an editable C extension is compiled in place on Python 3.6", async (context) => {
  const files = { ...cExtension, "requirements.txt": "-e ./ext" };
  const box = await sandbox({ packages: needOldSetuptools(context), pythons: needPythons(context, "3.6"), files });
  expect(await box.ok(["run", "python", "-c", "import answer; print(answer.value)"])).toBe("42");
});

test("they are taken unasked only if the project allows no newer one, or none can be had", async (context) => {
  const [old] = needPythons(context, "3.7");
  const box = await sandbox({ pythons: [old, python], files: project(">=3.6") });
  expect(await box.ok("run python -V")).toBe(`Python ${python.version}`);
  box.write(project(">=3.6,<3.8"));
  expect(await box.ok("run python -V")).toBe(`Python ${old.version}`);

  const alone = await sandbox({ pythons: [old], files: project(">=3.6") });
  expect(await alone.ok("run python -V")).toBe(`Python ${old.version}`);
  expect(alone.index.requests.map(({ url }) => url)).toContain("/files/pythons.ndjson");
});
