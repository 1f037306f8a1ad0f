import { describe, expect, test } from "vitest";
import { needPeers, python } from "../support/machine.js";
import { sdist, wheel } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";

const packages = [
  wheel("tester", "1", { scripts: ["tester"], files: { "tester/__main__.py": "print('as a module')" } }),
  wheel("tester-cov", "1", { requires: ["tester"] }),
  wheel("ls-colours", "1"),
  ...["lib", "a", "b"].map((name) => wheel(name, "1")),
];
const PROJECT = '[project]\nname = "app"\nversion = "1"\ndependencies = ["lib"]\n';

describe("py run NAME adds what has NAME", () => {
  test.for([
    [
      'the group "test"',
      '[dependency-groups]\nci = ["tester"]\ntest = ["tester", "a"]\ntest-all = ["tester", "a", "b"]',
      {},
      "a-1",
    ],
    ['the group "small"', '[dependency-groups]\nlarge = ["tester", "a", "b"]\nsmall = ["tester", "b"]', {}, "b-1"],
    ['the extra "dev"', 'optional-dependencies = { dev = ["app[x]", "a"], x = ["tester"] }', {}, "a-1"],
    ["requirements-dev.txt", "", { "requirements-dev.txt": "tester\na" }, "a-1"],
    [
      "requirements/test.txt",
      "",
      { "requirements/test.txt": "-r base.txt\ntester", "requirements/base.txt": "b" },
      "b-1",
    ],
    ["requirements.txt", "", { "requirements.txt": "tester\na" }, "a-1"],
    ['the Hatch environment "test"', '[tool.hatch.envs.test]\ndependencies = ["tester", "b"]', {}, "b-1"],
    [
      "tests_require",
      "",
      { "setup.py": "NEEDS = [\n  'tester>=1',  # it's needed\n  \"a[x]\",\n]\nsetup(tests_require=NEEDS)" },
      "a-1",
    ],
    ["tox's test environment", "", { "tox.ini": "[testenv]\ndeps =\n  tester\n  a\n  py27: b" }, "a-1"],
    ["tox's test environment", "", { "setup.cfg": "[tox:tox]\n[testenv]\ndeps =\n  tester\n  b" }, "b-1"],
    [
      'the nox session "tests"',
      'optional-dependencies = { more = ["a"] }',
      { "noxfile.py": '@nox.session\ndef tests(session):\n    session.install("-e", ".[more]", "tester")' },
      "a-1",
    ],
  ])("%s", async ([label, table, files, other]) => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT + table, ...files } });
    const { stdout, stderr } = await box.py("run tester -x");
    expect([stdout, stderr]).toEqual(["tester 1 -x\n", expect.stringContaining(`Adding ${label}, which has tester\n`)]);
    expect(box.installed()).toEqual([other, "lib-1", "tester-1"]);
    expect(await box.warm("run tester")).toBe("tester 1");
  });

  test("from a lock, also through a plugin and with -m; and it stays up to date", async () => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": `${PROJECT}[dependency-groups]\nqa = ["tester-cov"]` },
    });
    await box.ok("lock");
    box.index.add(wheel("tester", "2"));
    expect(await box.ok("run -m tester")).toBe("as a module");
    expect(box.installed()).toEqual(["lib-1", "tester-1", "tester_cov-1"]);
    box.write({ "pyproject.toml": `${PROJECT}[dependency-groups]\nqa = ["tester-cov", "a"]` });
    expect((await box.py("run tester")).stderr).not.toContain("Adding");
    expect(box.installed()).toContain("a-1");
  });

  test("a file adds to a lock, and changes none of its versions", async () => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": PROJECT, "requirements-dev.txt": "tester\nlib>=2" },
    });
    await box.ok("lock");
    box.index.add(wheel("lib", "2"));
    expect((await box.py("run tester")).stderr).toContain("has lib 1, which stays in spite of lib>=2");
    expect(box.installed()).toEqual(["lib-1", "tester-1"]);
  });

  test("what would have to be built is left out, with a warning", async () => {
    const files = { "pyproject.toml": PROJECT, "requirements.txt": "tester\ndocs-plugin==1" };
    const box = await sandbox({ packages: [...packages, sdist("docs-plugin", "1")], files });
    const { stdout, stderr } = await box.py("run tester");
    expect([stdout, stderr]).toEqual(["tester 1\n", expect.stringMatching(/docs-plugin is left out.*--allow-source/)]);
    await box.ok("run --allow-source=docs-plugin tester");
    expect(box.installed()).toContain("docs_plugin-1");
  });

  test("beside a requirements.txt alone", async () => {
    const box = await sandbox({ packages, files: { "requirements.txt": "lib", "requirements-dev.txt": "tester" } });
    expect(await box.ok("run tester")).toBe("tester 1");
    expect(box.installed()).toEqual(["lib-1", "tester-1"]);
    expect(await box.warm("run tester")).toBe("tester 1");
  });

  test.for([{}, { "requirements.txt": "a" }])("from the extras of a setup.py", async (files, context) => {
    needPeers(context);
    const setup =
      "from setuptools import setup\nsetup(name='app', py_modules=[], install_requires=['lib'], extras_require={'test': ['tester']})";
    const box = await sandbox({ packages: [...packages, ...realWheels()], files: { "setup.py": setup, ...files } });
    expect(await box.ok("run tester")).toBe("tester 1");
    expect(box.installed()).toEqual([...(files["requirements.txt"] ? ["a-1"] : []), "app-0.0.0", "lib-1", "tester-1"]);
    expect(await box.warm("run tester")).toBe("tester 1");
  });
});

describe("py run pytest adds what the tests import", () => {
  const available = [
    ...packages,
    wheel("pytest", "1", { scripts: ["pytest"] }),
    wheel("pyyaml", "1", { files: { "yaml/__init__.py": "from .parser import x", "yaml/parser.py": "import b" } }),
    wheel("orm", "1", { files: { "orm/backend.py": "import os, a" } }),
  ];
  const project = (extras) =>
    `${PROJECT}[project.optional-dependencies]\n${extras}\n[dependency-groups]\ndev = ["pytest", "orm"]\n`;
  const EXTRAS = 'all = ["a", "b", "pyyaml"]\nx = ["a"]\ny = ["b"]\nformats = ["PyYAML"]';

  test("also through other modules, from the smallest extra, and keeps it up to date", async () => {
    const files = {
      "pyproject.toml": project(EXTRAS),
      "pytest.ini": "[pytest]\ntestpaths = tests/unit",
      "conftest.py": "from orm.backend import Thing",
      "src/app/formats.py": "import yaml as y",
      "tests/unit/test_it.py": "from app import (\n    formats,\n)",
    };
    const box = await sandbox({ packages: available, files });
    await box.ok("lock");
    const { stderr } = await box.py("run pytest");
    expect(stderr.match(/^Adding.*/gm)).toEqual([
      'Adding the extra "x", since the tests import a',
      'Adding the extra "formats", since the tests import yaml',
      'Adding the extra "y", since the tests import b',
    ]);
    expect(await box.warm("run pytest")).toBe("pytest 1");
    box.index.add(wheel("a", "2"));
    await box.ok("lock --upgrade=a");
    expect((await box.py("run pytest")).stderr).not.toContain("Adding");
    expect(box.installed()).toContain("a-2");
  });

  test.for([
    ["under a condition", { "test_it.py": "try:\n    import a\nexcept ImportError:\n    pass" }],
    ["after a skip", { "test_it.py": "import pytest\npytest.importorskip('a')\nimport a" }],
    ["in a string", { "test_it.py": 'CODE = """\nimport a\n"""' }],
    ["a module beside the test", { "tests/test_it.py": "import a", "tests/a.py": "" }],
    ["in an ignored folder", { "tests/slow/test_it.py": "import a", "pytest.ini": "addopts = --ignore=tests/slow" }],
    ["in an ignored file", { "tests/test_it.py": "import a", "conftest.py": "collect_ignore = ['tests/test_it.py']" }],
    ["outside testpaths", { "bench/test_it.py": "import a", "tox.ini": "[pytest]\ntestpaths =\n  tests\n" }],
    ["refused", { "test_it.py": "import b" }, "--no-group y --no-group all"],
  ])("but not what is %s", async ([, files, options = ""]) => {
    const box = await sandbox({ packages: available, files: { "pyproject.toml": project(EXTRAS), ...files } });
    await box.ok(`run ${options} pytest`.split(/ +/));
    expect(box.installed()).toEqual(["lib-1", "orm-1", "pytest-1"]);
  });

  test("and goes on if that cannot be installed", async () => {
    const files = { "pyproject.toml": project('x = ["a", "lib>=2"]'), "test_it.py": "import a" };
    const { stdout, stderr } = await (await sandbox({ packages: available, files })).py("run pytest");
    expect([stdout, stderr]).toEqual(["pytest 1\n", expect.stringContaining('going on without the extra "x"')]);
  });
});

test("a default group's package that may not be built does not stop a run; one that is asked for does", async () => {
  const files = { "pyproject.toml": `${PROJECT}[dependency-groups]\ndev = ["tester", "theme"]` };
  const available = [...packages, wheel("theme", "1", { requires: ["minifier"] }), sdist("minifier", "1")];
  const box = await sandbox({ packages: available, files });
  const { stdout, stderr } = await box.py("run tester");
  expect([stdout, stderr]).toEqual(["tester 1\n", expect.stringContaining("minifier is left out")]);
  for (const words of ["run --group dev tester", "ready"])
    expect(await box.fails(words, 1)).toContain("--allow-source=minifier");
  box.write({ "pyproject.toml": PROJECT.replace('"lib"', '"minifier"') });
  expect(await box.fails("run python -V", 1)).not.toContain("left out");
});

test("nothing is added for a command of the system, or against the options", async () => {
  const box = await sandbox({
    packages,
    files: { "pyproject.toml": `${PROJECT}[dependency-groups]\ndev = ["tester"]\nnice = ["ls-colours"]` },
  });
  expect(await box.ok("run --no-dev ls")).toBe("pyproject.toml");
  await box.fails("run --no-dev tester", 1);
  expect(box.installed()).toEqual(["lib-1"]);
});

test("the project's group goes before PATH, and another Python's command is warned of on every run", async () => {
  const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT } });
  box.write({ tester: `#!${python.path}\nprint("global")` }, box.bin);
  for (let run = 0; run < 2; run++)
    expect(await box.py("run tester")).toMatchObject({
      stdout: "global\n",
      stderr: expect.stringMatching(/warning: .*does not see/),
    });
  box.write({ "requirements-dev.txt": "tester" });
  expect(await box.ok("run tester")).toBe("tester 1");
});

test("a script of a project that is not installed is explained", async () => {
  const box = await sandbox({ packages, files: { "pyproject.toml": `${PROJECT}scripts = { serve = "app:main" }` } });
  const said = await box.fails("run serve", 1);
  expect(said).toContain("the project has no [build-system]");
  expect(said).not.toContain("py x");
});

test("a block in the docstring counts if it is the only one; one in another string never does", async () => {
  const block = '# /// script\n# dependencies = ["lib"]\n# ///\n';
  const probe = "import importlib.util as u; print(bool(u.find_spec('lib')))";
  const files = {
    "doc.py": `#!/usr/bin/env py\n"""It's a tool.\n\n${block}"""\n${probe}`,
    "text.py": `x = 1\ny = """\n${block}"""\n${probe}`,
  };
  const box = await sandbox({ packages, files });
  expect([await box.ok("run doc.py"), await box.ok("run text.py")]).toEqual(["True", "False"]);
});
