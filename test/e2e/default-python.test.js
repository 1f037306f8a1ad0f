// In the place of pyenv: `py pin`, the commands `python` and `python3`, and what `py list` says of old Pythons.
import { readFileSync, readlinkSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { isPastEndOfLife } from "../../src/interpreters/end-of-life";
import { needTwoPythons, otherPython, python, pythons, which } from "../support/machine.js";
import { sandbox, savedForms } from "../support/sandbox.js";
import { publish, stubBuild } from "../support/standalone.js";

const project = (range) => `[project]\nname = "app"\nversion = "1"\nrequires-python = "${range}"\n`;

async function withStubs(files) {
  const box = await sandbox({ pythons: [], files });
  box.stub("python3.12", "python3.13");
  return box;
}

describe("py pin", () => {
  test("writes beside the project, from any of its folders, and shows and removes the pin", async () => {
    const box = await withStubs({ "pyproject.toml": project(">=3.12"), "src/a.py": "" });
    expect(await box.fails("pin", 1)).toContain("no Python version is pinned");
    expect((await box.py("pin 3.12", { cwd: "src" })).stderr).toBe(`Pinned 3.12 in ${box.path(".python-version")}\n`);
    expect([box.read(".python-version"), await box.ok("pin"), await box.ok("")]).toEqual([
      "3.12\n",
      "3.12",
      `${box.bin}/python3.12`,
    ]);
    expect((await box.py("pin 3.30 3.29")).stderr).toContain("not installed; to download one, run: py install 3.30");
    expect([await box.ok("pin"), box.index.requests]).toEqual(["3.30\n3.29", []]);
    await box.ok("pin --rm");
    expect(box.exists(".python-version")).toBe(false);
  });

  test.for([
    ["3.11", "requires Python >=3.12.2"],
    ["3.12.1", "requires Python >=3.12.2"],
    ["<3.12", "requires Python >=3.12.2"],
    ["2", "requires Python >=3.12.2"],
    ["newest", "is not a Python version"],
    ["3.12\n3.11", "is not a Python version"],
    ["./nowhere", "there is no Python at"],
  ])("refuses %j, and leaves the file", async ([version, reason]) => {
    const box = await withStubs({ "pyproject.toml": project(">=3.12.2"), ".python-version": "3.13\n" });
    expect(await box.fails(["pin", version], 64)).toContain(reason);
    expect(box.read(".python-version")).toBe("3.13\n");
  });

  test("checks a path, and another tool's project", async () => {
    const box = await sandbox({ files: { "pyproject.toml": '[tool.poetry.dependencies]\npython = "^3.30"' } });
    for (const entry of [python.path, python.minor]) expect(await box.fails(`pin ${entry}`, 64)).toContain(">=3.30");
    rmSync(box.path("pyproject.toml"));
    await box.ok(`pin ../bin/python${python.minor}`);
    expect(box.read(".python-version")).toBe(`${box.bin}/python${python.minor}\n`);
  });

  test("goes by the workspace, and not by a stale lock", async () => {
    const box = await withStubs({
      "pyproject.toml": `${project(">=3.12")}[tool.uv.workspace]\nmembers = ["m"]`,
      "pylock.toml": 'requires-python = ">=3.13"',
      "m/pyproject.toml": project(">=3.9").replace("app", "m"),
    });
    expect(await box.fails("pin 3.10", 64, { cwd: "m" })).toContain(`${box.path("pyproject.toml")} requires`);
    for (const cwd of [".", "m"]) await box.ok("pin 3.12", { cwd });
    expect([box.read(".python-version"), box.exists("m/.python-version")]).toEqual(["3.12\n", false]);
  });

  test("keeps the comments and the form of the file", async () => {
    const box = await withStubs();
    const expected = savedForms("# for the server\n3.12\n");
    for (const [form, text] of Object.entries(savedForms("# for the server\n3.13\n"))) {
      box.write({ ".python-version": text });
      await box.ok("pin 3.12");
      const wanted = form === "no final newline" ? `${expected[form]}\n` : expected[form];
      expect(readFileSync(box.path(".python-version")), form).toEqual(Buffer.from(wanted));
    }
  });

  test("says that the venv has another version, and py ready then follows the pin", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({ pythons: [python, otherPython], files: { "pyproject.toml": project(">=3.8") } });
    await box.ok(`ready --python ${python.minor}`);
    expect((await box.py(`pin ${otherPython.minor}`)).stderr).toMatch(
      /comes before the pin; `py ready` makes it again/,
    );
    await box.ok("ready");
    expect(await box.ok("-V")).toBe(`Python ${otherPython.version}`);
  });

  test("--global counts where nothing else does", async () => {
    const box = await withStubs({ "pinned/.python-version": "3.13" });
    expect(await box.ok("list --one")).toBe(`${box.bin}/python3.13`);
    expect(await box.fails("pin --global 3.30", 64)).toContain("py install 3.30");
    await box.ok("pin --global 3.12");
    const versions = await Promise.all([
      box.ok(""),
      box.ok("-3"),
      box.ok("pin"),
      box.ok("", { cwd: "pinned" }),
      box.ok("", { env: { PY_PYTHON: "3.13" } }),
    ]);
    expect(versions.map((text) => text.slice(-4))).toEqual(["3.12", "3.12", "3.12", "3.13", "3.13"]);
    await box.ok("pin --global --rm");
    expect(await box.ok("")).toBe(`${box.bin}/python3.13`);
  });

  test("a warm script follows a new global pin", async (context) => {
    needTwoPythons(context);
    const code = "# /// script\n# ///\nimport platform; print(platform.python_version())";
    const box = await sandbox({ pythons: [python, otherPython], files: { "s.py": code } });
    for (const { minor, version } of [python, otherPython, python]) {
      await box.ok(`pin --global ${minor}`);
      expect([await box.ok("run s.py"), await box.warm("run s.py")]).toEqual([version, version]);
    }
  });

  test("gives way to a file or a command of its name", async () => {
    const box = await sandbox({ files: { "here/pin": "print('mine')" } });
    expect(await box.ok("pin", { cwd: "here" })).toBe("mine");
    box.stub("py-pin");
    expect(await box.ok("pin 3.12")).toBe(`${box.bin}/py-pin 3.12`);
  });
});

describe("py install --default", () => {
  async function installed(files, words = "install --default") {
    const box = await withStubs(files);
    publish(box, [stubBuild("3.11.9")]);
    box.commands = join(box.home, ".local/bin");
    box.env.PATH = `${box.commands}:${box.env.PATH}`;
    box.says = async (line, options) => {
      const { stdout, stderr } = await box.shell(line, options);
      return (stdout + stderr).trim().replaceAll(`${box.bin}/`, "");
    };
    if (words) await box.ok(words);
    return box;
  }

  test("python follows the pin and the venv, takes only Python's arguments, and needs no engine", async () => {
    const box = await installed({
      "pinned/.python-version": "3.12",
      "pinned/s.py": "#!/usr/bin/env python3\n# /// script\n# requires-python = '==3.13.*'\n# ///\n",
    });
    const venvs = box.stubVenv("app/.venv");
    const before = box.engineRuns();
    for (const words of ["run x", "-3.12", "--list", "-h", "--venv v", "version"])
      expect(await box.says(`python ${words}`, { env: { PYLAUNCH_DEFAULT: "run" } })).toBe(`python3.13 ${words}`);
    expect(await box.says("cd pinned; python3 -V; ./s.py a")).toBe("python3.12 -V\npython3.12 ./s.py a");
    expect(await box.says("cd app; python; python3")).toBe(`${venvs}\n${venvs}`);
    expect(box.engineRuns()).toBe(before);
    expect(await box.says("python", { env: { VIRTUAL_ENV: "/gone" } })).toContain("skip it with py --no-venv");
    expect(await box.says('cd pinned; py --python "$(command -v python)"')).toBe("python3.12");
    expect(await box.ok("why")).not.toContain("different interpreter");
    expect(await box.ok("--list")).not.toContain(`${box.commands}/python3 `);
  });

  test("python3 is never a Python 2", async () => {
    const box = await installed({ "both/.python-version": "2.7\n3.12", "old/.python-version": "2.7" });
    box.stub("python2.7");
    expect(await box.says("cd both; python; python3; cd ../old; python3")).toBe("python2.7\npython3.12\npython3.13");
  });

  test("a named version becomes the default, until either is uninstalled", async () => {
    const box = await installed({}, "install 3.11 --default");
    expect(await box.says("python; python3; py")).toBe("3.11.9\n3.11.9\n3.11.9");
    await box.ok("uninstall --default");
    expect([box.list(box.commands), await box.says("py")]).toEqual([["python3.11"], "python3.13"]);
    await box.ok("install 3.11 --default");
    expect((await box.py("uninstall 3.11 --yes")).stderr).toContain("Removed the global pin");
    expect(await box.says("python")).toBe("python3.13");
  });

  test("replaces and removes only what is ours", async () => {
    const box = await installed({ "other/py": "#!/bin/sh\n" }, "");
    box.link(join(box.commands, "python"), box.path("other/py"));
    box.write({ python3: "mine" }, box.commands);
    const before = box.snapshot(box.commands);
    expect(await box.fails("install --default --force", 1)).toContain(
      `${box.commands}/python, ${box.commands}/python3`,
    );
    await box.ok("uninstall --default");
    expect([box.snapshot(box.commands), box.index.requests]).toEqual([before, []]);

    for (const path of ["other/py", join(box.commands, "python3")]) rmSync(box.path(path));
    expect(await box.ok("install --default --dry-run")).toContain(`Would add ${box.commands}/python3`);
    expect(readlinkSync(join(box.commands, "python"))).toBe(box.path("other/py"));
    await box.ok("install --default");
    expect(await box.says("python")).toBe("python3.13");
  });

  test("never loops", async () => {
    const box = await installed();
    box.write({ "python3.20": '#!/bin/sh\nexec python3 -u "$@"\n' }, box.bin);
    box.write({ "path/.python-version": `${box.commands}/python\n3.12`, "venv/.venv/pyvenv.cfg": "" });
    box.link("venv/.venv/bin/python", join(box.commands, "python"));
    expect(await box.says("python; py")).toBe("python3.13\npython3.13");
    expect(await box.says("cd path; python 2>/dev/null")).toBe("python3.12");
    expect(await box.says("cd venv; python")).toContain("only leads back to the command python");
    box.write({ "python3.20": '#!/bin/sh\nreal=python3\n$real "$@"\n' }, box.bin);
    expect(await box.says("python")).toContain("python3.20 only leads back");
    expect(await box.says("py -3.20.1")).toContain("no Python matches 3.20.1");
  });

  test("a real Python names itself, and makes a working venv", async () => {
    const box = await installed();
    box.write({ ".python-version": python.path });
    const line = "python -m venv --without-pip .venv && python3 -c 'import sys; print(sys.executable)'";
    expect(await box.says(line)).toBe(box.path(".venv/bin/python"));
  });

  test.for(["bash", "zsh", "fish", "dash"])("the PATH line works in %s", async (shell, { skip }) => {
    const box = await installed({}, "");
    const env = { SHELL: which(shell) ?? skip(`needs ${shell}`), PYLAUNCH_BIN_DIR: join(box.home, 'my $b"in') };
    box.stub("python3");
    const lineOf = async (words, more) =>
      /on PATH; .*:\n +(.*)/.exec((await box.py(words, { env: { ...env, ...more } })).stderr)[1];
    const line = await lineOf("install 3.11");
    expect(await lineOf("install 3.11 --default")).toBe(line);
    expect(await lineOf("install --default", { PATH: `${box.env.PATH}:${env.PYLAUNCH_BIN_DIR}` })).toBe(line);
    expect((await box.run(env.SHELL, ["-c", `${line}\npython3`])).stdout).toBe("3.11.9\n");
  });
});

describe("the end of life", () => {
  test.for([
    [2, 7, "2021-01-01", true],
    [3, 7, "2024-01-01", true],
    [3, 10, "2026-10-31", false],
    [3, 10, "2026-11-01", true],
    [3, 15, "2031-10-01", false],
  ])("of %i.%i, on %s", ([major, minor, day, expected], { onTestFinished }) => {
    vi.useFakeTimers({ now: new Date(day), toFake: ["Date"] });
    onTestFinished(() => vi.useRealTimers());
    expect(isPastEndOfLife({ implementation: "cpython", major, minor })).toBe(expected);
  });

  test("is marked by py list", async ({ skip }) => {
    const old = pythons.find(({ minor }) => /^3\.[6-9]$/.test(minor)) ?? skip("needs an old Python under pyenv");
    const box = await sandbox({ pythons: [old] });
    expect(await box.ok(`list ${old.minor}`)).toContain(`${box.bin}/python${old.minor}  (end of life)`);
    expect(JSON.parse(await box.ok("list --one --format json"))[0].endOfLife).toBe(true);
    publish(box, [stubBuild("3.30.1"), stubBuild("3.9.1")]);
    expect(await box.ok("list --online")).toMatch(/^3\.30\.1\s*\n3\.9\.1 +end of life$/);
  });
});
