import { rmSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { needPeers, needTwoPythons, otherPython, python } from "../support/machine.js";
import { script, sourceFiles, wheel } from "../support/packages.js";
import { realWheels, sandbox, until } from "../support/sandbox.js";

const linter = (version, more) =>
  wheel("linter", version, { scripts: ["linter"], requires: ["plugin; extra == 'more'"], extras: ["more"], ...more });
const SPY = {
  scripts: ["spy"],
  files: { "spy/__init__.py": "def main():\n    import plugin; plugin.main()" },
  requires: ["plugin; extra == 'more'"],
  extras: ["more"],
};
const packages = [
  linter("1.0"),
  linter("2.0"),
  wheel("plugin", "1"),
  wheel("spy", "1", SPY),
  wheel("single", "1", { scripts: ["other-name"] }),
  wheel("several", "1", { scripts: ["one", "two"] }),
  wheel("as-module", "1", { files: { "as_module/__main__.py": "print('module')" } }),
];

describe("py x", () => {
  test("versions, extras, --from and --with; warm runs need no engine", async () => {
    const box = await sandbox({ packages, index: { maxAge: 600 } });
    expect(await box.ok("x linter --python -h")).toBe("linter 2.0 --python -h");
    expect(await box.warm("tool run linter", { cwd: box.home })).toBe("linter 2.0");
    for (const words of ["linter@1.0", "linter<2", "--from linter==1.0 linter", "--spec=linter@1.0 linter"])
      expect(await box.ok(`x ${words}`)).toBe("linter 1.0");
    for (const words of ["spy[more]", "spy[more]@1", "--with plugin spy"])
      expect(await box.ok(`x ${words}`)).toBe("plugin 1");
    box.index.add(linter("3.0"));
    expect([await box.warm("x linter"), await box.ok("x linter@latest"), await box.ok("x linter")]).toEqual([
      "linter 2.0",
      "linter 3.0",
      "linter 3.0",
    ]);
    box.write(sourceFiles("local", "1"), "local");
    expect([await box.ok("x --from ./local local"), await box.ok("x ./local")]).toEqual(["local 1", "local 1"]);
  });

  test("a package without a command of its name", async () => {
    const box = await sandbox({ packages });
    expect([await box.ok("x single"), await box.ok("x as-module"), await box.ok("x --from several two")]).toEqual([
      "single 1",
      "module",
      "several 1",
    ]);
    expect(await box.fails("x several", 1)).toContain("its commands are: one, two");
    expect(await box.fails("x plugin", 1)).toContain("no commands");
  });

  test("the project's version goes before an installed tool, and that before the newest", async () => {
    const box = await sandbox({ packages: [...packages, linter("1.5")], files: { "p/sub/x": "" } });
    await box.ok("x linter");
    await box.ok("tool install linter==1.0");
    expect(await box.ok("x linter")).toBe("linter 1.0");
    await box.warm("x linter");
    box.write(
      { "pyproject.toml": '[project]\nname="p"\nversion="1"\n[project.optional-dependencies]\nlint=["linter<2"]' },
      "p",
    );
    const inside = (words) => box.ok(words, { cwd: "p/sub" });
    expect([await inside("x linter"), await inside("x --isolated linter"), await inside("x linter@2.0")]).toEqual([
      "linter 1.5",
      "linter 1.0",
      "linter 2.0",
    ]);
    await inside("lock");
    box.index.add(linter("1.9"));
    expect(await inside("x --refresh linter")).toBe("linter 1.5");
    await box.ok("tool uninstall linter");
    expect(await box.ok("x linter")).toBe("linter 2.0");
  });

  test("an unpinned tool is resolved again after 14 days; if that fails, the old one runs", async () => {
    const box = await sandbox({ packages });
    await box.ok("x linter");
    box.index.add(linter("3.0"));
    box.age(13);
    expect(await box.ok("x linter")).toBe("linter 2.0");
    box.age(15);
    expect(await box.ok("x linter")).toBe("linter 3.0");
    box.age(15);
    box.index.options.password = "closed";
    expect(await box.py("x linter")).toMatchObject({
      stdout: "linter 3.0\n",
      stderr: expect.stringContaining("cached ones are used"),
    });
    await box.warm("x linter");
  });

  test("a tool that does not support the default Python gets one that it does", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({
      pythons: [python, otherPython],
      packages: [linter("1.0", { python: `==${python.minor}.*` })],
    });
    expect(await box.ok("x linter", { env: { PY_PYTHON: otherPython.minor } })).toBe("linter 1.0");
  });
});

describe("py tool", () => {
  const command = (box, name) => `${box.home}/.local/bin/${name}`;
  const output = async (box, name) => (await box.run(command(box, name), [])).stdout.trim();

  test("install, upgrade and uninstall remember what was asked", async () => {
    const manual = { "spy-1.data/data/share/man/man1/spy.1": "page" };
    const box = await sandbox({
      packages: [
        ...packages,
        wheel("spy", "1", { ...SPY, scripts: ["spy", "old"], files: { ...SPY.files, ...manual } }),
      ],
    });
    expect((await box.py("tool install spy --with plugin")).stderr).toMatch(
      /Installed spy 1: spy, old[\s\S]*not on PATH/,
    );
    await box.ok("cache clean");
    expect([await output(box, "spy"), box.read(`${box.home}/.local/share/man/man1/spy.1`)]).toEqual([
      "plugin 1",
      "page",
    ]);
    expect((await box.py("tool upgrade spy")).stderr).toContain("is the newest");
    box.index.add(wheel("spy", "2", SPY), wheel("plugin", "2"));
    await box.ok("tool upgrade --all");
    expect([await output(box, "spy"), box.exists(command(box, "old"))]).toEqual(["plugin 2", false]);
    box.index.add({ ...wheel("spy", "3", SPY), hash: "0".repeat(64) });
    await box.fails("tool upgrade spy", 1);
    expect(JSON.parse(await box.ok("tool list --format json"))).toMatchObject([
      { name: "spy", version: "2", commands: ["spy"], problem: null },
    ]);
    expect(await output(box, "spy")).toBe("plugin 2");
    await box.ok("tool uninstall Spy");
    expect([box.list(`${box.home}/.local/bin`), box.list(await box.ok("tool dir"))]).toEqual([[], []]);
    expect(await box.fails("tool install plugin", 1)).toContain("no commands");
  });

  test("a command that py did not put there is kept", async () => {
    const box = await sandbox({ packages });
    const mine = () => box.write({ [command(box, "linter")]: "#!/bin/sh\necho mine" });
    mine();
    expect(await box.fails("tool install linter", 1)).toContain("--force");
    expect([await output(box, "linter"), box.list(await box.ok("tool dir"))]).toEqual(["mine", []]);
    await box.ok("tool install linter --force");
    expect(await output(box, "linter")).toBe("linter 2.0");
    rmSync(command(box, "linter"));
    mine();
    await box.ok("tool reinstall linter");
    await box.ok("tool uninstall linter");
    expect(await output(box, "linter")).toBe("mine");
  });

  test("an editable tool; one whose Python is gone is flagged and repaired", async () => {
    const box = await sandbox({ packages });
    box.write(sourceFiles("local", "1"), "local");
    await box.ok("tool install -e ./local");
    const interpreter = `${JSON.parse(await box.ok("tool list -f json"))[0].path}/current/bin/python`;
    rmSync(interpreter);
    box.link(interpreter, "/gone");
    expect(await box.ok("tool list")).toContain("py tool reinstall local");
    await box.ok("tool reinstall --all", { cwd: box.home });
    box.write({ "local/src/local.py": "def main(): print('edited')" });
    expect(await output(box, "local")).toBe("edited");
  });

  test.for([
    ["ruff", "ruff"],
    ["black", "black"],
    ["httpie", "http"],
    ["cookiecutter", "cookiecutter"],
  ])("the real %s", async ([name, executable], context) => {
    needPeers(context);
    const box = await sandbox({ packages: realWheels() });
    const version = realWheels()
      .find((each) => each.name === name)
      .filename.split("-")[1];
    expect(await box.ok(`x --from ${name} ${executable} --version`)).toContain(version);
    await box.ok(`tool install ${name}`);
    expect((await box.run(command(box, executable), ["--version"])).stdout).toContain(version);
  });
});

describe("the cache", () => {
  const counts = async (box) => {
    const { environments, wheels } = JSON.parse(await box.ok("cache info --format json"));
    return [environments.count, wheels.count];
  };

  test("forgets by itself what was not used, and a warm run is use", async () => {
    const box = await sandbox({ packages, files: { "kept.py": script(["plugin"], "") } });
    for (const words of ["run kept.py", "x single"]) await box.ok(words);
    expect([await box.ok("cache dir"), box.read(`${box.cache}/CACHEDIR.TAG`)]).toEqual([
      box.cache,
      expect.stringMatching(/^Signature: 8a477f597d28d172789f06886806bc55/),
    ]);
    box.age(20);
    await box.ok("cache prune");
    expect(await counts(box)).toEqual([2, 2]);
    box.age(31, { pruned: true });
    await box.ok("x linter@1.0");
    await until(async () => String(await counts(box)) === "1,1");

    await box.ok("run kept.py");
    box.age(3);
    await box.ok("run kept.py");
    await box.ok("cache prune", { env: { PYLAUNCH_CACHE_DAYS: "2" } });
    expect(await counts(box)).toEqual([1, 1]);
    await box.warm("run kept.py");
  });

  test("clean takes what was just made, build environments too", async () => {
    const box = await sandbox({
      packages: [...packages, wheel("long", "1", { files: { "long/more.py": "x = 1\n".repeat(9999) } })],
    });
    box.write(sourceFiles("local", "1", { buildRequires: ["plugin"] }), "local");
    for (const words of ["tool install ./local", "run --with long python -V", "cache clean"]) await box.ok(words);
    expect((await counts(box))[0]).toBe(0);
  });

  test("takes nothing from under a running program, nor anything of the user's", async () => {
    const body =
      "import os, time\nprint('up', flush=True)\nwhile not os.path.exists('go'): time.sleep(0.02)\nimport plugin; plugin.main()";
    const box = await sandbox({ packages, files: { "s.py": script(["plugin"], body), "tmp/mine": "" } });
    box.env.PYLAUNCH_CACHE_DIR = box.cwd;
    await box.ok("x single");
    const running = box.start("py", ["run", "s.py"]);
    onTestFinished(() => void running.child.kill());
    await until(() => running.stdout);
    expect((await box.py("cache clean")).stderr).toMatch(/Skipped .*in use[\s\S]*Removed 1 environment/);
    box.write({ go: "" });
    expect((await running.done).stdout).toBe("up\nplugin 1\n");
    await box.ok("cache clean");
    expect(await counts(box)).toEqual([0, 0]);
    expect(box.list(".")).toEqual(["go", "py-v1", "s.py", "tmp"]);
  });
});
