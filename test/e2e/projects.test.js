import { renameSync, rmSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { need, needPeers, needTwoPythons, otherPython, python, which } from "../support/machine.js";
import { cExtension, sourceFiles, wheel } from "../support/packages.js";
import { realWheels, sandbox, savedForms, until } from "../support/sandbox.js";

const packages = [
  ...["base", "docs-dep", "lint", "tester"].map((name) => wheel(name, "1", { scripts: [name] })),
  wheel("plugin", "1", { requires: ["demo>=1"] }),
];
const PROJECT = `[project]
name = "Demo"
version = "1"
dependencies = ["base"]
[project.optional-dependencies]
Docs_Set = ["docs-dep"]
all = ["demo[docs-set]"]
[dependency-groups]
lint = ["lint"]
dev = ["tester"]
full = [{ include-group = "lint" }, "demo[all]", "plugin"]
`;
const VERSION = ["-c", "import platform; print(platform.python_version())"];

describe("py ready in a project", () => {
  test.for(["pyproject.toml", "its lock"])("extras and groups, from %s", async (source) => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT, "sub/x": "" } });
    if (source === "its lock") await box.ok("lock");
    const installs = async (words) => (await box.ok(`ready ${words}`, { cwd: "sub" })) + box.installed().join(" ");
    expect(await installs("")).toBe("base-1 tester-1");
    expect(await installs("--no-dev --extra all")).toBe("base-1 docs_dep-1");
    expect(await installs("--no-dev --group docs.set --group lint")).toBe("base-1 docs_dep-1 lint-1");
    expect(await installs("--no-dev --group full")).toBe("base-1 docs_dep-1 lint-1 plugin-1");
    expect(await installs("--all-extras")).toBe("base-1 docs_dep-1 tester-1");
    expect(await installs("--all-groups --no-dev")).toBe("base-1 docs_dep-1 lint-1 plugin-1");
    expect(await box.fails("ready --group nope", 64)).toMatch(/its groups are: .*dev/);
    expect(box.index.requests.map(({ url }) => url)).not.toContain("/simple/demo/");
  });

  test("is read however it was saved", async () => {
    const box = await sandbox({ packages });
    for (const form of Object.values(savedForms(PROJECT))) {
      box.write({ "pyproject.toml": form });
      expect(await box.ok("ready --dry-run")).toContain("+ base==1\n + tester==1");
    }
  });

  test("the project is editable, copied or left out; dynamic metadata is the backend's", async () => {
    const pyproject = '[project]\nname = "demo"\ndynamic = ["version", "dependencies"]';
    const box = await sandbox({ packages, files: sourceFiles("demo", "7", { pyproject, requires: ["base"] }) });
    expect(await box.ok("run demo")).toBe("demo 7");
    box.write({ "src/demo.py": "def main(): print('edited')" });
    expect(await box.warm("run demo")).toBe("edited");
    await box.ok("ready --no-editable");
    expect(box.list(box.sitePackages())).toContain("demo.py");
    await box.ok("ready --deps-only");
    expect(box.installed()).toEqual(["base-1"]);
  });

  test("another tool's table is never taken for no dependencies", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": '[tool.pixi.dependencies]\nbase = "*"' } });
    expect(await box.fails("ready", 1)).toContain("does not say what the project needs");
    expect((await box.py("run python -V")).stderr).toContain("does not say what the project needs");
    box.write({ "requirements.txt": "base" });
    expect(await box.ok("run base")).toBe("base 1");
  });

  test("a venv that no longer fits is rebuilt, unless it is only linked", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({
      packages,
      pythons: [python, otherPython],
      files: { "pyproject.toml": PROJECT, ".python-version": python.minor },
    });
    expect(await box.ok(["run", "python", ...VERSION])).toBe(python.version);
    box.write({ ".python-version": otherPython.minor });
    expect(await box.ok(["run", "python", ...VERSION])).toBe(otherPython.version);
    rmSync(box.path(".venv/bin/python"));
    box.link(".venv/bin/python", "/gone");
    expect((await box.py("ready")).stderr).toMatch(/Rebuilding .* is gone/);
    await box.ok(`venv --without-pip --python ${python.minor} kept`);
    expect(await box.fails("venv --link kept", 1)).toContain("--clear");
    await box.ok("venv --clear --link", { env: { VIRTUAL_ENV: box.path("kept") } });
    expect(await box.fails("ready", 1)).toContain("does not fit");
    await box.ok("venv --clear --without-pip");
    expect(await box.ok(["--venv", "kept", ...VERSION])).toBe(python.version);
  });

  test("--watch follows saves by rename, and outlives an error", async () => {
    const box = await sandbox({ packages, files: { "requirements.txt": "-r more.txt", "more.txt": "base" } });
    const running = box.start("py", ["ready", "--watch"]);
    onTestFinished(() => void running.child.kill());
    const save = async (text, expected) => {
      box.write({ "more.tmp": text });
      renameSync(box.path("more.tmp"), box.path("more.txt"));
      await until(() => running.stderr.includes(expected));
    };
    await until(() => running.stderr.includes("+ base"));
    await save("lint = 1", "error:");
    await save("lint", "+ lint");
    expect(box.installed()).toEqual(["lint-1"]);
  });

  test("--watch notices a project that appears in a folder above", async () => {
    const box = await sandbox({ packages, files: { "src/a.py": "" } });
    const running = box.start("py", ["ready", "--watch"], { cwd: "src" });
    onTestFinished(() => void running.child.kill());
    await until(() => running.stderr.includes("Watching for changes"));
    box.write({ "pyproject.toml": '[project]\nname = "p"\nversion = "1"\ndependencies = ["base"]\n' });
    await until(() => running.stderr.includes("+ base"));
    expect(box.installed()).toContain("base-1");
  });
});

describe("py run in a project", () => {
  test("adds but never removes, and stays warm until something changes", async () => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": PROJECT, "tools/s.py": "import base; print('ran')" },
    });
    expect(await box.ok("run --group lint lint")).toBe("lint 1");
    expect(await box.ok("run tester")).toBe("tester 1");
    expect(await box.warm("run tester", { cwd: "tools" })).toBe("tester 1");
    expect(box.installed()).toContain("lint-1");
    expect(await box.ok(`run ${box.path("tools/s.py")}`, { cwd: box.home })).toBe("ran");
    rmSync(`${box.sitePackages()}/tester-1.dist-info`, { recursive: true });
    expect((await box.py("run tester")).stderr).toContain("+ tester");
    box.write({ "pyproject.toml": PROJECT.replace('["base"]', '["base", "docs-dep"]') });
    expect((await box.py("run tester")).stderr).toContain("+ docs-dep");
  });

  test("a project that was moved gets commands that work", async () => {
    const box = await sandbox({ packages, files: { "old/pyproject.toml": PROJECT } });
    await box.ok("run base", { cwd: "old" });
    renameSync(box.path("old"), box.path("new"));
    expect(await box.ok("run base", { cwd: "new" })).toBe("base 1");
  });

  test("a project's command sees what --with adds, and its venv does not", async () => {
    const spy = wheel("spy", "1", {
      scripts: ["spy"],
      files: { "spy/__init__.py": "def main():\n    import lint; lint.main()" },
    });
    const box = await sandbox({
      packages: [...packages, spy],
      files: { "pyproject.toml": PROJECT.replace('"base"', '"spy"') },
    });
    expect(await box.ok("run --with lint spy")).toBe("lint 1");
    expect(await box.warm("run --with lint spy")).toBe("lint 1");
    expect(box.installed()).toEqual(["spy-1", "tester-1"]);
  });
});

describe("py venv", () => {
  test("pip is shared by default, and works without the cache or an index", async ({ skip }) => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT, "sub/x": "" } });
    if ((await box.py(["-c", "import ensurepip"])).status) skip("needs a Python with ensurepip");
    await box.ok("venv --offline", { cwd: "sub" });
    rmSync(box.cache, { recursive: true });
    expect(await box.ok("-m pip --version")).toContain(".local/share/pylaunch");
    await box.run(".venv/bin/pip", ["install", "base"]);
    expect([box.installed(), box.read(".venv/.gitignore")]).toEqual([["base-1"], "*\n"]);
    await box.ok("venv");
    expect([await box.fails("venv --python 3.99", 1), box.installed()]).toEqual([
      expect.stringContaining("--clear"),
      ["base-1"],
    ]);
    await box.ok("venv --clear --with-pip=local");
    await box.ok("ready");
    expect(box.installed()).toEqual(["base-1", expect.stringMatching(/^pip-/), "tester-1"]);
    await box.ok("venv --clear --without-pip");
    expect((await box.py("-m pip")).stderr).toContain("No module named pip");
  });

  test("on the system's Python, with the index's pip; from a venv, home is the installation", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages: realWheels() });
    await box.ok("venv --python /usr/bin/python3 one");
    await box.ok("venv --python one two");
    expect(box.read("two/pyvenv.cfg")).toContain("home = /usr/bin\n");
    const newest = realWheels()
      .find(({ name }) => name === "pip")
      .filename.split("-")[1];
    expect((await box.run("two/bin/pip", ["-V"])).stdout).toContain(`pip ${newest} `);
  });

  test.for([
    ["zsh", "source .venv/bin/activate; command -v python; deactivate; echo $VIRTUAL_ENV."],
    ["fish", "source .venv/bin/activate.fish; command -v python; deactivate; echo $VIRTUAL_ENV''; and echo ."],
  ])("activates in %s", async ([shell, code], context) => {
    need(context, which(shell), shell);
    const cwd = "it's $HOME \\";
    const box = await sandbox({ files: { [`${cwd}/x`]: "" } });
    await box.ok("venv --without-pip", { cwd });
    const { stdout } = await box.run(which(shell), ["-c", code], { cwd, env: { PATH: `${box.env.PATH}:/usr/bin` } });
    expect(stdout.split("\n").filter(Boolean)).toEqual([box.path(cwd, ".venv/bin/python"), "."]);
  });
});

const BACKENDS = {
  hatchling: "hatchling.build",
  setuptools: "setuptools.build_meta",
  flit_core: "flit_core.buildapi",
  "poetry-core": "poetry.core.masonry.api",
};

test.for(
  Object.keys(BACKENDS).flatMap((backend) => [
    [backend, "."],
    [backend, "src"],
  ]),
)("%s in %s runs, picks up edits, and builds", async ([backend, layout], context) => {
  needPeers(context);
  const system = `[build-system]\nrequires = ["${backend}"]\nbuild-backend = "${BACKENDS[backend]}"`;
  const pyproject = `[project]\nname = "demo"\nversion = "1.0"\ndescription = "A demo"\ndependencies = ["base"]\nscripts = { demo = "demo:main" }\n${system}`;
  const code = (word) => ({ [`${layout}/demo/__init__.py`]: `import base\ndef main(): print("${word}")` });
  const box = await sandbox({
    packages: [...packages, ...realWheels()],
    files: { "pyproject.toml": pyproject, ...code("one") },
  });
  expect(await box.ok("run demo")).toBe("one");
  box.write(code("second"));
  expect(await box.warm("run demo")).toBe("second");
  await box.ok("build");
  await box.ok("build --wheel --out-dir only");
  expect([box.list("dist"), box.list("only")]).toEqual([
    [expect.stringMatching(/^demo-1.0-.*whl$/), "demo-1.0.tar.gz"],
    box.list("dist").slice(0, 1),
  ]);
  expect(await box.ok(`x --from only/${box.list("only")[0]} demo`)).toBe("second");
});

test("a C extension builds from a setup.py alone", async (context) => {
  needPeers(context);
  const box = await sandbox({ packages: realWheels(), files: cExtension });
  expect(await box.ok(["run", "--with", "./ext", "python", "-c", "import answer; print(answer.value)"])).toBe("42");
});
