import { describe, expect, test } from "vitest";
import { needPeers, needTwoPythons, otherPython, python } from "../support/machine.js";
import { script, sourceFiles, wheel } from "../support/packages.js";
import { commitAll } from "../support/repository.js";
import { realWheels, sandbox, savedForms } from "../support/sandbox.js";

const packages = [
  ...["1.0", "1.5", "2.0", "3.0a1"].map((version) => wheel("lib", version, { scripts: ["lib"] })),
  ...["tester", "linter", "pretty", "inner"].map((name) => wheel(name, "9", { scripts: [name] })),
  wheel("outer", "1", { requires: ["inner"] }),
  wheel("strict", "1", { requires: ["lib<2"] }),
];
const PRIVATE = [wheel("inner", "1", { scripts: ["inner"] }), wheel("lib", "0.5"), wheel("secret", "1")];

const project = (dependencies, more = "") =>
  `[project]\nname = "app"\nversion = "1"\ndependencies = ${JSON.stringify(dependencies)}\n${more}\n`;
const local = (name, dependencies = [], more = "") =>
  sourceFiles(name, "1", {
    requires: dependencies,
    pyproject: project(dependencies, more).replace('"app"', `"${name}"`),
  });

/** What `py ready` leaves in the venv. */
async function installs(box, words = "", options = {}) {
  await box.ok(`ready ${words}`, options);
  return box.installed().join(" ");
}

const asked = (box, name) => box.index.requests.some(({ url }) => url === `/simple/${name}/`);

/** Each ties `inner`, which only `outer` requires in the plain cases, to a private index with a password. */
const TIED = {
  uv: (url) => ({
    files: {
      "pyproject.toml": project(
        ["outer", "lib"],
        `[tool.uv.sources]\ninner = { index = "my-own" }\n[[tool.uv.index]]\nname = "my-own"\nurl = "${url}"\nexplicit = true`,
      ),
    },
    env: { UV_INDEX_MY_OWN_USERNAME: "me", UV_INDEX_MY_OWN_PASSWORD: "p@ss/word" },
  }),
  Poetry: (url) => ({
    files: {
      "pyproject.toml": `[tool.poetry]\npackage-mode = false\n[tool.poetry.dependencies]\nouter = "*"\nlib = "*"\n[tool.poetry.group.other]\noptional = true\ndependencies.inner = { version = "*", source = "my-own" }\n[[tool.poetry.source]]\nname = "my-own"\nurl = "${url}"\npriority = "explicit"`,
    },
    env: { POETRY_HTTP_BASIC_MY_OWN_USERNAME: "me", POETRY_HTTP_BASIC_MY_OWN_PASSWORD: "p@ss/word" },
  }),
  PDM: (url) => ({
    files: {
      "pyproject.toml": project(
        ["outer", "lib"],
        `[[tool.pdm.source]]\nname = "own"\nurl = "${url}"\nusername = "me"\npassword = "\${WORD}"\ninclude_packages = ["inn*"]\nexclude_packages = ["*"]`,
      ),
    },
    env: { WORD: "p@ss/word" },
  }),
  Pipenv: (url, main) => ({
    files: {
      Pipfile: `[[source]]\nname = "pypi"\nurl = "${main}"\n[[source]]\nname = "own"\nurl = "${url.replace("//", "//me:$WORD@")}"\n[packages]\nouter = "*"\nlib = "*"\n[other]\ninner = { version = "*", index = "own" }`,
    },
    env: { WORD: "p@ss/word" },
  }),
};

test.for(Object.keys(TIED))(
  "%s: a tied name comes from its index alone, with the tool's own variables",
  async (tool) => {
    const box = await sandbox({ packages });
    const own = await box.serve(PRIVATE, { password: "me:p@ss/word" });
    const { files, env } = TIED[tool](own.url, box.index.url);
    box.write(files);
    expect(await box.fails("ready", 1)).toContain("401");
    expect(await installs(box, "", { env })).toBe("inner-1 lib-2.0 outer-1");
    await box.ok("run inner", { env });
    expect(await box.warm("run inner", { env })).toBe("inner 1");
    await box.ok("lock", { env });
    expect(box.read("pylock.toml")).toContain(`${own.origin}/files/inner-1-`);
    expect(box.read("pylock.toml")).not.toMatch(/word/);
    expect(asked(box, "inner")).toBe(false);
  },
);

describe("uv", () => {
  test("sources: a path with sources of its own, a repository, a URL, and markers", async () => {
    const box = await sandbox({ packages });
    box.write(local("near", ["inner"], '[tool.uv.sources]\ninner = { path = "../inner", editable = true }'), "near");
    box.write(local("inner"), "inner");
    box.write(local("far"), "../repository/sub");
    commitAll(box.path("../repository"), "v1");
    const sources = `[tool.uv.sources]
near = { path = "near" }
far = { git = "file://${box.path("../repository")}", tag = "v1", subdirectory = "sub" }
lib = [{ url = "${box.index.origin}/files/lib-1.0-py3-none-any.whl", marker = "os_name == 'posix'" }]
pretty = { path = "absent", marker = "os_name == 'nt'" }`;
    box.write({ "pyproject.toml": project(["near", "far", "lib>=2", "pretty"], sources) });
    expect(await installs(box)).toBe("far-1 inner-1 lib-1.0 near-1 pretty-9");
    expect(box.list(box.sitePackages())).toEqual(expect.arrayContaining(["inner.pth", "near.py"]));
    expect(await box.ok("ready --check")).toBe("");
    expect(["near", "far", "inner", "lib"].filter((name) => asked(box, name))).toEqual([]);
  });

  test("an extra chooses the index", async () => {
    const box = await sandbox({ packages });
    const own = await box.serve(PRIVATE);
    const more = `optional-dependencies = { cpu = ["lib"], gpu = ["lib"] }
[tool.uv]
conflicts = [[{ extra = "cpu" }, { extra = "gpu" }]]
sources.lib = [{ index = "own", extra = "cpu" }]
index = [{ name = "own", url = "${own.url}", explicit = true }]`;
    box.write({ "pyproject.toml": project([], more) });
    expect(await installs(box, "--extra gpu")).toBe("lib-2.0");
    expect(await installs(box, "--extra cpu")).toBe("lib-0.5");
    expect(await box.fails("ready --all-extras", 1)).toContain('the extra "cpu" and the extra "gpu" conflict');
  });

  test.for([
    ['constraint-dependencies = ["lib<2"]', ["lib"], "lib-1.5"],
    ['override-dependencies = ["lib>=2"]', ["strict"], "lib-2.0 strict-1"],
    ['exclude-dependencies = ["inner"]', ["outer"], "outer-1"],
    ['prerelease = "allow"', ["lib"], "lib-3.0a1"],
    ['dev-dependencies = ["tester"]', [], "tester-9"],
    ['default-groups = ["lint"]\n[dependency-groups]\nlint = ["linter"]\ndev = ["tester"]', [], "linter-9"],
    ['default-groups = "all"\n[dependency-groups]\nlint = ["linter"]\ndev = ["tester"]', [], "linter-9 tester-9"],
    ['dependency-groups.dev = { requires-python = "<3" }\n[dependency-groups]\ndev = ["tester"]', ["lib"], "lib-2.0"],
    ['package = false\n[build-system]\nrequires = ["absent"]', ["lib"], "lib-2.0"],
    ['index = [{ url = "OWN" }]', ["lib", "pretty"], "lib-0.5 pretty-9"],
    ['index = [{ url = "OWN" }]\nindex-strategy = "unsafe-best-match"', ["lib", "secret"], "lib-2.0 secret-1"],
  ])("%s", async ([setting, dependencies, expected]) => {
    const box = await sandbox({ packages });
    const own = await box.serve(PRIVATE);
    box.write({ "pyproject.toml": project(dependencies, `[tool.uv]\n${setting.replace("OWN", own.url)}`) });
    expect(await installs(box)).toBe(expected);
  });

  test("uv.toml goes before the table; a default index replaces the public one", async () => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": project(["lib"], '[tool.uv]\nprerelease = "allow"') },
    });
    expect(await box.ok("run lib")).toBe("lib 3.0a1");
    const own = await box.serve(PRIVATE);
    box.write({ "uv.toml": `[[index]]\nurl = "${own.url}"\ndefault = true\n`, "pyproject.toml": project(["pretty"]) });
    expect(await box.fails("run lib", 1)).toContain(`was not found in ${own.url}`);
  });

  test("its lock says that uv's default groups count, whichever backend's table is there", async () => {
    const more = '[dependency-groups]\ndev = ["tester"]\nlint = ["linter"]\n[tool.pdm]\ndistribution = false';
    const box = await sandbox({ packages, files: { "pyproject.toml": project([], more) } });
    await box.ok("lock");
    box.write({ "uv.lock": "" });
    expect(await installs(box)).toBe("tester-9");
  });

  test("a script's block", async () => {
    const box = await sandbox({ packages });
    box.write(local("inner"), "tools/inner");
    const table = '[tool.uv]\nconstraint-dependencies = ["lib<2"]\n[tool.uv.sources]\ninner = { path = "inner" }';
    box.write({
      "tools/s.py": script(["outer", "lib"], "import inner, lib; print(inner.VERSION, lib.VERSION)", table),
    });
    expect(await box.ok("run tools/s.py")).toBe("1 1.5");
    expect(await box.warm("run tools/s.py")).toBe("1 1.5");
  });

  test("what is not honoured is named, and py why lists it", async () => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": project(["lib"], '[tool.uv]\nfork-strategy = "fewest"\ndev-dependencies = []') },
    });
    expect((await box.py("ready")).stderr).toMatch(/warning: .*uv's setting fork-strategy is not honoured/);
    expect(await box.ok("why")).toMatch(
      /Declared in: .*pyproject.toml \(made with uv\)\n {2}Lock: none\n\nNot honoured:\n.*fork-strategy/,
    );
    box.write({ "pyproject.toml": project(["lib"], '[tool.uv.sources]\nlib = { index = "nope" }') });
    expect(await box.fails("ready", 1)).toContain('tool.uv.sources.lib.index is "nope"');
  });
});

describe("a workspace", () => {
  const ROOT = `[tool.uv.workspace]\nmembers = ["packages/*"]\nexclude = ["packages/apart"]\n[tool.uv.sources]\ninner = { workspace = true }\nvirtual = { workspace = true }
[tool.uv]\nconstraint-dependencies = ["lib<2"]\n[dependency-groups]\ndev = ["tester"]\nlint = ["linter"]\n`;

  async function workspace(root = ROOT) {
    const box = await sandbox({ packages, files: { "pyproject.toml": root, "packages/notes/README": "" } });
    box.write(local("inner"), "packages/inner");
    const extra = 'optional-dependencies.nice = ["pretty"]\n[dependency-groups]\ndev = ["strict"]';
    box.write(local("web", ["outer", "virtual"], extra), "packages/web");
    box.write(local("virtual", ["lib"], "[tool.uv]\npackage = false"), "packages/virtual");
    box.write(local("apart"), "packages/apart");
    return box;
  }

  test.for(["its files", "its lock"])("has one venv, and members are selected from %s", async (source) => {
    const box = await workspace();
    if (source === "its lock") await box.ok("lock", { cwd: "packages/web" });
    expect(await installs(box)).toBe("inner-1 lib-1.5 outer-1 strict-1 tester-9 web-1");
    expect(await installs(box, "--package inner")).toBe("inner-1");
    expect(await installs(box, "", { cwd: "packages/web/src" })).toBe("inner-1 lib-1.5 outer-1 strict-1 web-1");
    expect(await installs(box, "--package web --no-dev --extra nice --group lint")).toBe(
      "inner-1 lib-1.5 linter-9 outer-1 pretty-9 web-1",
    );
    expect(await installs(box, "--all-packages --no-dev", { cwd: "packages/inner" })).toBe(
      "inner-1 lib-1.5 outer-1 web-1",
    );
    expect(await installs(box, "--only-group lint")).toBe("linter-9");
    expect(await box.fails("ready --package wep", 64)).toContain("did you mean: --package web");
    expect(asked(box, "inner")).toBe(false);
    expect(box.list("packages/web").filter((name) => /venv|lock/.test(name))).toEqual([]);
    await box.ok("ready", { cwd: "packages/apart" });
    expect(box.installed("packages/apart/.venv")).toEqual(["apart-1"]);
  });

  test("members are editable, a new one is noticed, and the root's tools serve a member", async () => {
    const box = await workspace();
    expect(await box.ok("run inner")).toBe("inner 1");
    box.write({ "packages/inner/src/inner.py": "def main(): print('edited')" });
    expect(await box.warm("run inner")).toBe("edited");
    box.write(local("late"), "packages/late");
    await box.ok("run inner");
    expect(box.installed()).toContain("late-1");
    await box.ok("ready --package web");
    expect(await box.ok("run tester", { cwd: "packages/web" })).toBe("tester 9");
    expect(await box.warm("run tester", { cwd: "packages/web" })).toBe("tester 9");
  });

  test("a member's folder goes before the version that a backend asks of it", async () => {
    const pyproject = `[project]\nname = "app"\ndynamic = ["version", "dependencies"]\n${ROOT}`;
    const box = await workspace();
    box.write(sourceFiles("app", "1", { pyproject, requires: ["inner==2"] }));
    expect(await installs(box)).toBe("app-1 inner-1 tester-9");
    expect(await box.ok("ready --check")).toBe("");
  });

  test("members at the top stay warm when the venv appears beside them", async () => {
    const box = await sandbox({ files: { "pyproject.toml": '[tool.uv.workspace]\nmembers = ["*"]' } });
    box.write(local("inner"), "inner");
    await box.ok("run inner");
    expect(await box.warm("run inner")).toBe("inner 1");
  });

  test("pytest at a root without code of its own gets every member", async () => {
    const box = await workspace(project([], ROOT.replace('"tester"', '"pytest"')));
    box.index.add(wheel("pytest", "1", { scripts: ["pytest"] }));
    expect(await installs(box)).toBe("pytest-1");
    await box.ok("run pytest");
    expect(box.installed()).toEqual(expect.arrayContaining(["inner-1", "web-1"]));
  });

  test("a member with a lock of its own keeps that, and its own venv", async () => {
    const box = await workspace("");
    await box.ok("lock", { cwd: "packages/virtual" });
    box.write({ "pyproject.toml": ROOT });
    await box.ok("ready", { cwd: "packages/virtual" });
    expect(box.installed("packages/virtual/.venv")).toEqual(["lib-2.0"]);
  });

  test("a root that is a package installs only itself", async () => {
    const box = await workspace(project(["inner"], ROOT));
    expect(await installs(box)).toBe("inner-1 tester-9");
    await box.ok("lock");
    expect(await installs(box, "--package web --no-dev --locked")).toBe("inner-1 lib-1.5 outer-1 web-1");
    expect(await installs(box)).toBe("inner-1 tester-9");
  });
});

describe("Poetry", () => {
  const POETRY = `[tool.poetry]
name = "app"
version = "1"
[tool.poetry.dependencies]
python = "^3.8"
lib = [{ version = "^1.0", python = ">=3.8" }, { version = "2.0", python = "<3.8" }]
Pretty = { version = "*", optional = true }
outer = { version = "*", platform = "win32" }
[tool.poetry.extras]
nice = ["pretty"]
[tool.poetry.dev-dependencies]
tester = ">= 1, < 10"
[tool.poetry.group.lint.dependencies]
linter = "~9"
[tool.poetry.group.docs]
optional = true
include-groups = ["lint"]
dependencies = { inner = "1 || 9" }
[build-system]
requires = ["never-fetched"]
build-backend = "poetry.core.masonry.api"
`;

  test("1: its table is the project, and its backend is not asked", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": POETRY } });
    expect((await box.py("ready")).stderr).toContain("there is no package app to install");
    expect(box.installed().join(" ")).toBe("lib-1.5 linter-9 tester-9");
    expect(await installs(box, "--extra nice --no-dev --no-group lint")).toBe("lib-1.5 pretty-9");
    expect(await installs(box, "--only-group docs")).toBe("inner-9 linter-9");
    for (const form of Object.values(savedForms(POETRY))) {
      box.write({ "pyproject.toml": form });
      expect(await box.ok("ready --dry-run")).toBe("- inner==9\n + lib==1.5\n + tester==9");
    }
  });

  test("beside another backend it only adds; an unused entry still ties its name", async () => {
    const box = await sandbox({ packages });
    const own = await box.serve(PRIVATE);
    const pyproject = `[tool.poetry.dependencies]\ninner = { version = "*", optional = true, source = "own" }
[tool.poetry.group.main.dependencies]\nlib = "~1"\n[[tool.poetry.source]]\nname = "own"\nurl = "${own.url}"\npriority = "explicit"`;
    box.write(sourceFiles("app", "1", { pyproject, requires: ["outer"] }));
    expect(await installs(box)).toBe("app-1 inner-1 lib-1.5 outer-1");
  });

  test("2: its table adds to [project]", async () => {
    const box = await sandbox({ packages });
    box.write(local("inner"), "inner");
    const more =
      '[dependency-groups]\ntest = ["tester"]\n[tool.poetry]\npackage-mode = false\n[tool.poetry.dependencies]\nlib = "<2"\ninner = { path = "inner", develop = true }\npretty = "*"';
    box.write({ "pyproject.toml": project(["lib", "inner"], more).replace('name = "app"\n', "") });
    expect(await installs(box)).toBe("inner-1 lib-1.5 tester-9");
    expect(box.list(box.sitePackages())).toContain("inner.pth");
  });

  test.for([
    ["primary", '"lib", "secret"', "lib-0.5 secret-1"],
    ["supplemental", '"lib", "secret"', "lib-2.0 secret-1"],
  ])("a %s source", async ([priority, names, expected]) => {
    const box = await sandbox({ packages });
    const own = await box.serve(PRIVATE);
    const source = `[[tool.poetry.source]]\nname = "own"\nurl = "${own.url}"\npriority = "${priority}"`;
    box.write({ "pyproject.toml": project(JSON.parse(`[${names}]`), source) });
    expect(await installs(box)).toBe(expected);
  });
});

test("PDM: development groups, -e lines, overrides and distribution", async () => {
  const box = await sandbox({ packages });
  box.write(local("inner"), "libs/inner");
  const more = `[build-system]\nrequires = ["never-fetched"]
[tool.pdm]\ndistribution = false\n[tool.pdm.resolution.overrides]\nlib = "2.0"
[tool.pdm.dev-dependencies]\ntest = ["tester"]\nlocal = ["-e file:///\${PROJECT_ROOT}/libs/inner#egg=inner"]`;
  box.write({ "pyproject.toml": project(["strict", "outer"], more) });
  expect(await installs(box)).toBe("inner-1 lib-2.0 outer-1 strict-1 tester-9");
  expect(box.list(box.sitePackages())).toContain("inner.pth");
  expect(await installs(box, "--no-dev")).toBe("inner-1 lib-2.0 outer-1 strict-1");
});

test("PDM: an application needs no name", async () => {
  const text =
    '[project]\nname = ""\nversion = ""\ndependencies = ["lib"]\noptional-dependencies.nice = ["pretty"]\n[tool.pdm]';
  const box = await sandbox({ packages, files: { "pyproject.toml": text } });
  expect(await installs(box, "--extra nice")).toBe("lib-2.0 pretty-9");
});

describe("Pipenv", () => {
  test("packages, categories, markers and the Python", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({ packages, pythons: [python, otherPython] });
    const older = [python, otherPython].sort((a, b) => a.minor.localeCompare(b.minor, "en", { numeric: true }))[0];
    box.write(local("inner"), "inner");
    box.write({
      Pipfile: `[packages]\nlib = "<2"\n"e1839a8" = { path = "inner", editable = true }\npretty = { version = "*", sys_platform = "== 'win32'" }
[dev-packages]\ntester = "*"\n[lint]\nlinter = { version = "==9" }\n[requires]\npython_version = "${older.minor}"\n`,
    });
    expect(await installs(box)).toBe("inner-1 lib-1.5");
    expect(box.list(".venv/lib")).toEqual([`python${older.minor}`]);
    expect(await installs(box, "--group lint")).toBe("inner-1 lib-1.5 linter-9");
    expect(await box.ok("run tester")).toBe("tester 9");
    expect(await box.warm("run tester")).toBe("tester 9");
  });
});

test("a setup.cfg alone is a project, with its extras and its Python", async (context) => {
  needPeers(context);
  const text = `[metadata]\nname = app\nversion = 1\n[options]\npy_modules =\npython_requires = ==${python.minor}.*
install_requires =\n  lib<2\n[options.extras_require]\nnice = pretty\n`;
  const box = await sandbox({
    packages: [...packages, ...realWheels()],
    pythons: [python, otherPython ?? []].flat(),
    files: { "setup.cfg": text },
  });
  expect(await installs(box, "--extra nice")).toBe("app-1 lib-1.5 pretty-9");
  expect(box.list(".venv/lib")).toEqual([`python${python.minor}`]);
});

describe("a folder that works without its project", () => {
  const BROKEN = { "setup.py": "import setuptools\nraise SystemExit('never run')" };

  test.for([BROKEN, { Pipfile: '[packages]\nabsent = "*"' }])("keeps to its requirements.txt", async (files) => {
    const box = await sandbox({ packages, files: { ...files, "requirements.txt": "lib<2" } });
    expect(await box.ok("run lib")).toBe("lib 1.5");
    expect(await box.ok("run ls -d .")).toBe(".");
    expect(await installs(box)).toBe("lib-1.5");
  });

  test("keeps to a venv that was filled by hand, until py ready", async () => {
    const box = await sandbox({ packages, files: { "by-hand.txt": "lib<2" } });
    await box.ok("ready -r by-hand.txt");
    box.write({ Pipfile: '[packages]\nlib = "==2.0"' });
    expect(await box.py("run lib")).toMatchObject({ stdout: "lib 1.5\n", stderr: expect.stringContaining("as it is") });
    await box.ok("ready");
    box.write({ Pipfile: '[packages]\nlib = "==1.0"' });
    expect(await box.ok("run lib")).toBe("lib 1.0");
  });

  test("an empty venv is filled", async () => {
    const box = await sandbox({ packages, files: { Pipfile: '[packages]\nlib = "<2"' } });
    await box.ok("venv --without-pip");
    expect(await box.ok(["run", "python", "-c", "import lib; print(lib.VERSION)"])).toBe("1.5");
  });

  test("pytest also gets the project of a setup.py, if that can be built", async (context) => {
    needPeers(context);
    const setup = "from setuptools import setup\nsetup(name='app', py_modules=[], install_requires=['lib'])";
    const available = [...packages, wheel("pytest", "99", { scripts: ["pytest"] }), ...realWheels()];
    const box = await sandbox({ packages: available, files: { ...BROKEN, "requirements.txt": "pytest" } });
    const { stdout, stderr } = await box.py("run pytest");
    expect([stdout, stderr]).toEqual(["pytest 99\n", expect.stringContaining("going on without the project")]);
    box.write({ "setup.py": setup });
    await box.ok("run pytest");
    expect(box.installed()).toEqual(["app-0.0.0", "lib-2.0", "pytest-99"]);
    expect(await box.warm("run pytest")).toBe("pytest 99");
  });

  test("a module that is only called setup.py makes no project", async () => {
    const box = await sandbox({ files: { "setup.py": "open('ran', 'w')", "setup.cfg": "[flake8]\n" } });
    expect(await box.ok(["run", "python", "-c", "print(1)"])).toBe("1");
    expect(box.list(".")).toEqual(["setup.cfg", "setup.py"]);
  });
});

describe("the project's own text", () => {
  test("variables and placeholders in URLs", async () => {
    const box = await sandbox({ packages });
    const own = await box.serve(PRIVATE, { password: "me:a b" });
    box.write(local("near"), "../near");
    const dependencies = [
      `secret @ ${own.origin.replace("//", `//me:\${TOKEN}@`)}/files/{env:FILE:secret-1}-py3-none-any.whl`,
      "near @ {root:parent:uri}/near",
      "near @ file://../near",
    ];
    const index = `[tool.pylaunch]\nindex = "${own.url.replace("//", `//me:\${TOKEN}@`)}"`;
    box.write({ "pyproject.toml": project([...dependencies, "inner"], index) });
    expect(await box.fails("ready", 1)).toContain("names the variable TOKEN, which is not set");
    await box.ok("lock", { env: { TOKEN: "a b" } });
    expect(box.read("pylock.toml")).not.toMatch(/a%20b|a b/);
    const fresh = { env: { TOKEN: "a b", PYLAUNCH_CACHE_DIR: box.path("../empty-cache") } };
    expect(await installs(box, "--locked", fresh)).toBe("inner-1 near-1 secret-1");
  });

  test("a downloaded package's metadata gets no variable", async () => {
    const box = await sandbox();
    box.index.add(wheel("nosy", "1", { requires: [`x @ ${box.index.origin}/files/\${TOKEN}/x-1-py3-none-any.whl`] }));
    box.write({ "pyproject.toml": project([`nosy @ ${box.index.origin}/files/nosy-1-py3-none-any.whl`]) });
    await box.fails("ready", 1, { env: { TOKEN: "hidden" } });
    expect(JSON.stringify(box.index.requests)).not.toContain("hidden");
  });

  test.for([
    ['dependancies = ["lib"]', '"dependancies" means nothing in [project]; did you mean "dependencies"?'],
    ['requires_python = ">=3"', 'did you mean "requires-python"?'],
    ['dependencies = ["lib @ file://libs/lib"]', "has three slashes"],
    ["[dependency_groups]", 'did you mean "dependency-groups"?'],
    ['dependencies = ["lib\u00a0>=1"]', "holds a no-break space (U+00A0)"],
    ['dependencies\u00a0= ["lib"]', "holds a no-break space (U+00A0)"],
  ])("a slip is named: %s", async ([line, said]) => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": `[project]\nname = "app"\nversion = "1"\n${line}\n` },
    });
    expect((await box.py("ready --dry-run")).stderr).toContain(said);
  });

  test("--frozen --no-local asks no backend", async () => {
    const pyproject = '[project]\nname = "app"\ndynamic = ["version", "dependencies"]';
    const box = await sandbox({ packages, files: sourceFiles("app", "1", { pyproject, requires: ["lib"] }) });
    await box.ok("lock");
    box.write({ "backend.py": "raise SystemExit('no sources here')" });
    expect(await installs(box, "--frozen --no-local")).toBe("lib-2.0");
  });

  test("[tool.pylaunch] has default groups and environments without a lock", async () => {
    const rules = (more) =>
      project([], `[dependency-groups]\ndev = ["tester"]\nlint = ["linter"]\n[tool.pylaunch]\n${more}`);
    const box = await sandbox({ packages, files: { "pyproject.toml": rules('default-groups = ["lint"]') } });
    expect(await installs(box)).toBe("linter-9");
    box.write({ "pyproject.toml": rules(`environments = ["sys_platform == 'win32'"]`) });
    expect(await box.fails("ready", 1)).toContain("its environments are sys_platform == 'win32'");
  });
});
