// py init, py add and py remove.
import { chmodSync, lstatSync, readFileSync, statSync } from "node:fs";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { need, needPeers, peer, python, which } from "../support/machine.js";
import { script, sdist, sourceFiles, wheel } from "../support/packages.js";
import { realWheels, sandbox, savedForms, until } from "../support/sandbox.js";

const packages = [
  wheel("widget", "1.5", { requires: ["base"], scripts: ["widget"] }),
  wheel("gadget", "1", { requires: ["base", "more; extra == 'all'"], extras: ["all"] }),
  wheel("gadget", "2+cpu", { requires: ["base", "more; extra == 'all'"], extras: ["all"] }),
  wheel("base", "1"),
  wheel("more", "1"),
  wheel("modern", "1"),
  wheel("modern", "2", { python: ">=3.10" }),
  sdist("source", "1"),
];
const PROJECT = `# Mine.\n[project]\nname = 'app'\nversion = '1'\nrequires-python = '>=3.9'\ndependencies = [\n  'base',  # why\n]\n`;
const dataOf = (box, folder = ".") => parse(box.read(`${folder}/pyproject.toml`));
const locked = (box, file = "pylock.toml") => (parse(box.read(file)).packages ?? []).map(({ name }) => name);

describe("add and remove", () => {
  test("only the entries that have changed are called added", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT } });
    const added = async (...words) => (await box.py(["add", ...words])).stderr.match(/^Added .*/gm);
    await added("modern<2; python_version < '3.10'", "more>=1");
    expect(await added("modern>=2; python_version >= '3.10'", "more")).toEqual([
      expect.stringMatching(/^Added modern>=2; python_version >= .3.10. to/),
    ]);
  });

  test("they update the file, the lock and the venv, and removing gives the same bytes", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT, "sub/x": "" } });
    await box.ok("lock");
    const lock = box.read("pylock.toml");
    await box.ok("add Widget modern", { cwd: "sub" });
    expect(box.read("pyproject.toml")).toBe(PROJECT.replace("why\n", "why\n  'Widget>=1.5',\n  'modern>=1',\n"));
    await box.ok("add --dev gadget[all]");
    await box.ok("add --extra x more<2");
    expect(dataOf(box)).toMatchObject({
      "dependency-groups": { dev: ["gadget[all]>=2"] },
      project: { "optional-dependencies": { x: ["more<2"] } },
    });
    expect(box.installed()).toEqual(["base-1", "gadget-2+cpu", "modern-2", "more-1", "widget-1.5"]);
    for (const words of ["lock --check", "ready --check --extra x"]) await box.ok(words);

    expect(await box.fails("remove gadget", 1)).toContain("py remove --dev gadget");
    for (const words of ["--extra x more", "--dev gadget", "widget Modern"]) await box.ok(`remove ${words}`);
    expect([box.read("pyproject.toml"), box.read("pylock.toml"), box.installed()]).toEqual([PROJECT, lock, ["base-1"]]);
  });

  test("without a lock none is made, and what else is in the venv stays", async () => {
    const box = await sandbox({
      packages,
      files: { "pyproject.toml": PROJECT.replace(/ {2}'base.*\n/, ""), r: "gadget" },
    });
    await box.ok("add widget");
    await box.ok("run -r r python -V");
    await box.ok("remove widget");
    expect([box.installed(), box.exists("pylock.toml")]).toEqual([["base-1", "gadget-2+cpu"], false]);
    await box.ok("add --no-sync modern");
    expect([dataOf(box).project.dependencies, box.installed().length]).toEqual([["modern>=2"], 2]);
  });

  test("a file keeps its encoding, its mode, and being a link", async () => {
    const box = await sandbox({ packages });
    box.link("pyproject.toml", "real.toml");
    const expected = savedForms(PROJECT.replace("why\n", "why\n  'more>=1',\n"));
    for (const [form, saved] of Object.entries(savedForms(PROJECT))) {
      box.write({ "real.toml": saved });
      chmodSync(box.path("real.toml"), 0o660);
      await box.ok("add more --no-sync");
      expect(readFileSync(box.path("real.toml")), form).toEqual(Buffer.from(expected[form]));
    }
    const isLink = lstatSync(box.path("pyproject.toml")).isSymbolicLink();
    expect([isLink, statSync(box.path("real.toml")).mode & 0o777]).toEqual([true, 0o660]);
  });

  test("a failure or Ctrl-C changes no file, also while the project itself is built", async () => {
    const prelude = `import os, time\nif "more" in open("pyproject.toml").read():\n    if os.path.exists("../slow"):\n        open("../building", "w")\n        time.sleep(60)\n    raise SystemExit("no")\n`;
    const box = await sandbox({ packages: [...packages, sdist("broken", "1", { fails: "it breaks" })] });
    box.write(sourceFiles("app", "1", { pyproject: PROJECT, requires: ["base"], prelude }), "p");
    const inProject = { cwd: "p", env: { PYTHONDONTWRITEBYTECODE: "1", PYLAUNCH_BACKGROUND: "never" } };
    for (const words of ["lock", "ready"]) await box.ok(words, inProject);
    const before = box.snapshot("p");
    for (const words of ["widget absent", "base>1", "broken --allow-source=broken", "source", "more", "a=b"])
      await box.fails(`add ${words}`, 1, inProject);
    expect(box.snapshot("p")).toEqual(before);

    box.write({ slow: "" });
    const running = box.start("py", ["add", "more"], { ...inProject, detached: true });
    await until(() => box.exists("building"));
    process.kill(-running.child.pid, "SIGINT");
    expect((await running.done).signal).toBe("SIGINT");
    expect(box.snapshot("p")).toEqual(before);
  });

  test("commands at the same time lose nothing", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT } });
    await box.ok("lock");
    await Promise.all(["widget", "more", "modern"].map((name) => box.ok(`add ${name}`)));
    expect(dataOf(box).project.dependencies.sort()).toEqual(["base", "modern>=1", "more>=1", "widget>=1.5"]);
    await box.ok("ready --locked --check");
  });

  test("permission to build and an index are recorded, but no password", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT } });
    const other = await box.serve([wheel("private", "3")], { password: "me:hunter2" });
    await box.ok("lock");
    await box.ok(`add source private --allow-source=source --index ${other.url.replace("//", "//me:hunter2@")}`);
    expect(dataOf(box).tool.pylaunch).toEqual({ index: [other.url], "allow-source": ["source"] });
    expect(box.read("pylock.toml")).not.toContain("hunter2");
    box.write({ ".netrc": "machine 127.0.0.1 login me password hunter2" }, box.home);
    await box.ok("ready --locked --venv fresh");
    expect(box.installed("fresh")).toEqual(["base-1", "private-3", "source-1"]);
  });

  test.for(["with", "without"])("a yes to building is recorded, %s a lock", async (form, context) => {
    need(context, which("script"), "script");
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT } });
    if (form === "with") await box.ok("lock");
    const { stdout } = await box.run(which("script"), ["-qec", "py add source", "/dev/null"], { input: "y\n" });
    expect([stdout.match(/\[y\/N\]/g).length, dataOf(box).tool.pylaunch]).toEqual([1, { "allow-source": ["source"] }]);
    await box.ok(`ready --venv fresh ${form === "with" ? "--locked" : ""}`);
  });

  test("a workspace's member is made and edited, and the root has the lock and the venv", async () => {
    const root = `${PROJECT}[tool.uv.workspace]\nmembers = ["members/*"]\n`;
    const box = await sandbox({ packages, files: { "pyproject.toml": root } });
    for (const words of ["init members/one", "lock", "add --package one more"]) await box.ok(words);
    expect([box.read("pyproject.toml"), dataOf(box, "members/one").project.dependencies]).toEqual([root, ["more>=1"]]);
    expect([box.list("members/one"), box.installed()]).toEqual([
      [".gitignore", "main.py", "pyproject.toml"],
      ["more-1"],
    ]);
    await box.ok("lock --check");
  });

  test("paths, git URLs and requirements files are added so that they work in a clone", async () => {
    const box = await sandbox({ packages, files: { "p/pyproject.toml": PROJECT } });
    box.write(sourceFiles("lib", "2"), "p/my libs/lib");
    box.write(sourceFiles("remote", "3"), "repo");
    await box.shell("cd repo; git init -q; git add .; git -c user.name=t -c user.email=t@t commit -qm one");
    box.write({ "r.txt": "-r more.txt\n-c c.txt\ngadget\n", "more.txt": "more==1 # pinned\n", "c.txt": "gadget<2\n" });
    const url = `git+file://${box.path("repo")}`;
    await box.ok(["add", "./lib", url, "-r", box.path("r.txt")], { cwd: "p/my libs" });
    const { project, tool } = dataOf(box, "p");
    expect(project.dependencies.slice(1)).toEqual([
      "lib @ file:./my%20libs/lib",
      `remote @ ${url}`,
      "more==1",
      "gadget>=1",
    ]);
    expect(tool.pylaunch.constraint).toEqual(["gadget<2"]);
    await box.ok("remove --project p lib remote");
    expect(box.installed("p/.venv")).toEqual(["base-1", "gadget-1", "more-1"]);
  });

  test("a script's block and its lock are edited", async () => {
    const [plain, text] = [
      "#!/usr/bin/env py\nimport widget\n",
      script([], "import widget", 'requires-python = ">=3.9"'),
    ];
    const box = await sandbox({
      packages,
      files: { "plain.py": plain, "s.py": text, "broken.py": "# /// script\n\n# ///\n" },
    });
    await box.ok("lock --script s.py");
    for (const name of ["plain.py", "s.py"]) await box.ok(`add --script ${name} widget`);
    expect([box.read("s.py"), locked(box, "pylock.s.toml")]).toEqual([
      text.replace("[]", '["widget>=1.5"]'),
      ["base", "widget"],
    ]);
    for (const words of ["--offline plain.py", "--offline --locked s.py"]) await box.ok(`run ${words}`);
    for (const name of ["plain.py", "s.py"]) await box.ok(`remove --script ${name} widget`);
    expect([box.read("plain.py"), box.read("s.py"), box.exists(".venv")]).toEqual([plain, text, false]);
    expect(await box.fails("add --script broken.py widget", 1)).toContain("broken.py:2");
  });

  test("a folder with only a requirements.txt has that edited, in a form that pip takes", async (context) => {
    needPeers(context);
    const text = "# mine\r\nmore  # why";
    const box = await sandbox({ packages, files: { "requirements.txt": text } });
    box.write(sourceFiles("lib", "2"), "lib");
    await box.ok("add widget ./lib");
    expect(box.read("requirements.txt")).toBe(`${text}\r\nwidget>=1.5\r\nlib @ file:./lib`);
    const { stdout } = await box.run(peer("pip"), ["install", "--dry-run", "-r", "requirements.txt"]);
    expect(stdout).toContain("Would install base-1 lib-2 more-1 widget-1.5");
    await box.ok("add -e ./lib");
    expect([box.read("requirements.txt"), box.list(box.sitePackages())]).toEqual([
      `${text}\r\nwidget>=1.5\r\n-e ./lib`,
      expect.arrayContaining(["lib.pth"]),
    ]);
    await box.ok("remove widget lib");
    expect([box.read("requirements.txt"), box.installed(), box.list(".")]).toEqual([
      text,
      ["more-1"],
      [".venv", "lib", "requirements.txt"],
    ]);
    expect(await box.fails("add --dev widget", 64)).toContain("py init");
  });

  test("where another tool rules, its command is named, and py lock moves over", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages, files: { "uv/pyproject.toml": PROJECT, "none/x": "" } });
    await box.run(peer("uv"), ["lock", "--default-index", box.index.url, "--python", python.path], { cwd: "uv" });
    box.write({
      "poetry/pyproject.toml": '[tool.poetry]\npackage-mode = false\n[tool.poetry.dependencies]\nbase = "*"\n',
      "pipenv/Pipfile": '[packages]\nbase = "*"\n',
      "dynamic/pyproject.toml": '[project]\nname = "a"\nversion = "1"\ndynamic = ["dependencies"]\n',
    });
    const before = box.snapshot(".");
    const advice = {
      uv: /uv add.*py lock/,
      poetry: /poetry add.*py lock/,
      pipenv: /pipenv install/,
      dynamic: /not listed/,
      none: /py init/,
    };
    for (const [cwd, pattern] of Object.entries(advice))
      expect(await box.fails("add more", 1, { cwd })).toMatch(pattern);
    expect(await box.fails("remove base", 1, { cwd: "uv" })).toContain("uv remove");
    expect(box.snapshot(".")).toEqual(before);
    for (const words of ["lock", "add more"]) await box.ok(words, { cwd: "uv" });
    expect(locked(box, "uv/pylock.toml")).toEqual(["base", "more"]);
  });
});

describe("init", () => {
  test("an application runs at once, and nothing is ever overwritten", async () => {
    const box = await sandbox({ packages, files: { "old/.gitignore": "mine", "old/main.py": "mine" } });
    await box.ok(["init", "Caf\u00e9 App!"]);
    expect(box.list("Caf\u00e9 App!")).toEqual([".gitignore", "main.py", "pylock.toml", "pyproject.toml"]);
    expect(await box.ok("run --locked main.py", { cwd: "Caf\u00e9 App!" })).toBe("Hello from cafe-app!");
    await box.ok(`init --python ${python.minor}`, { cwd: "old" });
    expect([".gitignore", "main.py", ".python-version"].map((name) => box.read(`old/${name}`))).toEqual([
      "mine",
      "mine",
      `${python.minor}\n`,
    ]);
    const before = box.snapshot("old");
    expect(await box.fails("init --lib old", 1)).toContain("exists already");
    expect(box.snapshot("old")).toEqual(before);
  });

  test("a library builds, and can be imported", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages: [...realWheels(), ...packages] });
    await box.ok("init --lib my-lib");
    await box.ok("add widget", { cwd: "my-lib" });
    expect(
      await box.ok(["run", "python", "-c", "import my_lib, widget; print(my_lib.hello())"], { cwd: "my-lib" }),
    ).toContain("my-lib");
    await box.ok("ready --check --locked", { cwd: "my-lib" });
  });

  test("a requirements.txt is taken over with the versions in use, or nothing is written", async () => {
    const box = await sandbox({ packages, files: { "widget/requirements.txt": "widget\ngadget==1" } });
    await box.ok("ready", { cwd: "widget" });
    const text = `widget\ngadget\nfar @ https://\${TOKEN}@127.0.0.1:1/far.zip ; python_version < '3'\n`;
    box.write({ "widget/requirements.txt": text, "bad/requirements.txt": "absent" });
    await box.ok("init widget", { env: { TOKEN: "hunter2" } });
    expect(dataOf(box, "widget").project).toMatchObject({
      name: "widget-app",
      dependencies: ["widget>=1.5", "gadget>=1", expect.stringContaining("{TOKEN}")],
    });
    expect([box.read("widget/requirements.txt"), box.exists("widget/main.py")]).toEqual([text, false]);
    await box.fails("init bad", 1);
    expect(box.list("bad")).toEqual(["requirements.txt"]);
  });

  test("a script is made, or gets a block", async () => {
    const box = await sandbox({ files: { "old.py": "#!/bin/py\r\nprint(1)" } });
    for (const name of ["new/s.py", "old.py"]) await box.ok(`init --script ${name}`);
    expect(await box.ok("run new/s.py")).toBe("Hello from s.py!");
    expect(box.read("old.py")).toMatch(/^#!\/bin\/py\r\n# \/\/\/ script\r\n(# .*\r\n)+\r\nprint\(1\)$/);
    expect(await box.fails("init --script old.py", 1)).toContain("already");
  });
});
