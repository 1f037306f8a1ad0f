import { chownSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { front, isNative, python, pythons } from "../support/machine.js";
import { sandbox, savedForms, until } from "../support/sandbox.js";

async function withStubs(...names) {
  const box = await sandbox({ pythons: [] });
  box.stub(...names);
  box.starts = async (words, options) =>
    (await box.ok(words, options)).replace(`${box.bin}/`, "").replace(`${box.cwd}/`, "");
  return box;
}

describe("choosing by version", () => {
  test("the newest wins, by number", async () => {
    const box = await withStubs("python3.9", "python3.10", "python2.7", "python3.13t", "python3.11-config", "pythonic");
    expect(await box.starts("-c pass")).toBe("python3.10 -c pass");
    expect(await box.starts("-3")).toBe("python3.10");
    expect(await box.starts("-2")).toBe("python2.7");
    for (const words of ["-3.9", "-V:3.9", "--python 3.9", "--python=<3.10", "exec --version 3.9 --"])
      expect(await box.starts(words)).toBe("python3.9");
    expect(await box.starts("-3.13t -V -E")).toBe("python3.13t -V -E");
    expect(await box.fails("-3.1", 64)).toMatch(
      /no Python matches 3\.1 [\s\S]*3\.10 .*python3\.10[\s\S]*py install 3\.1/,
    );
    await box.fails("-3.13", 64);
    expect(await box.fails("-3.", 64)).toContain("not a Python version");
    expect(box.index.requests).toEqual([]);
  });

  test("PY_PYTHON and PY_PYTHON3 fill in what was left open", async () => {
    const box = await withStubs("python3.9", "python3.10", "python3.11");
    expect(await box.starts("", { env: { PY_PYTHON: "3.9", PY_PYTHON3: "3.10" } })).toBe("python3.9");
    expect(await box.starts("-3", { env: { PY_PYTHON: "3.9", PY_PYTHON3: "3.10" } })).toBe("python3.10");
    expect(await box.starts("-3", { env: { PY_PYTHON: "3.9" } })).toBe("python3.11");
    expect(await box.starts("", { env: { PY_PYTHON: "" } })).toBe("python3.11");
    expect(await box.fails("", 64, { env: { PY_PYTHON: "new" } })).toContain("PY_PYTHON");
  });

  test("dead links, folders and py itself are passed over", async () => {
    const box = await withStubs("python3");
    box.link(join(box.bin, "python3.20"), "/nowhere");
    mkdirSync(join(box.bin, "python3.21"));
    box.link(join(box.bin, "python3.22"), front);
    box.write({ [join(box.bin, "python3.23")]: '#!/bin/sh\nexec py "$@"\n' });
    expect(await box.starts("")).toBe("python3");
  });

  test("a pre-release wins only if asked for, or alone", async () => {
    const box = await withStubs("python3.12", "python3.15");
    const version_info = { major: 3, minor: 15, micro: 0, releaselevel: "alpha", serial: 2 };
    box.write({
      "../lib/python3.15/build-details.json": JSON.stringify({
        schema_version: "1.0",
        language: { version: "3.15", version_info },
      }),
    });
    expect([await box.starts(""), await box.starts("-3"), await box.starts("-3.15")]).toEqual([
      "python3.12",
      "python3.12",
      "python3.15",
    ]);
    rmSync(join(box.bin, "python3.12"));
    expect(await box.starts("")).toBe("python3.15");
  });

  test("shims are looked through, whatever is active", async () => {
    const box = await withStubs(
      "../pyenv/versions/3.9.1/bin/python3.9",
      "../pyenv/versions/3.9.18/bin/python3.9",
      "../asdf/installs/python/3.12.4/bin/python3.12",
    );
    box.write({
      "../pyenv/shims/python3.9": "#!/bin/sh\nexit 127\n",
      "../asdf/shims/python3": "#!/bin/sh\nexit 126\n",
    });
    const env = { PATH: `${box.base}/pyenv/shims:${box.base}/asdf/shims:${box.env.PATH}` };
    expect(await box.ok("", { env })).toContain("asdf/installs/python/3.12.4");
    expect(await box.ok("-3.9", { env })).toContain("3.9.18");
    expect(await box.ok("-3.9", { env: { ...env, PYENV_VERSION: "3.9.1" } })).toContain("3.9.1/");
  });

  test("a wrapper that tells nothing is asked for its version", async () => {
    const box = await sandbox({ pythons: [] });
    box.write({ "../bin/python3": `#!/bin/sh\nexec ${python.path} "$@"\n` });
    expect(await box.ok(`-${python.version} -V`)).toBe(`Python ${python.version}`);
    expect(await box.ok("--list")).toContain(python.minor);
  });

  test("any real Python starts, 2.7 too", async () => {
    const box = await sandbox({ pythons: pythons.length > 0 ? pythons : [python] });
    for (const { minor, version } of [...pythons, python].filter((each) => box.exists(`../bin/python${each.minor}`))) {
      expect(await box.ok([`-${minor}`, "-c", "import platform; print(platform.python_version())"])).toContain(
        version.replace(/\d+$/, ""),
      );
    }
  });
});

describe("choosing a venv", () => {
  test("the rules apply in order", async () => {
    const box = await withStubs("python3.11");
    const [, active, conda] = [".venv", "active", "conda"].map(box.stubVenv);
    box.write({ "deep/er/.venv/stray": "", "deep/.python-version": "3.11" });
    const env = { VIRTUAL_ENV: box.path("active"), CONDA_PREFIX: box.path("conda"), CONDA_DEFAULT_ENV: "science" };
    expect(await box.starts("", { cwd: "deep/er" })).toBe(".venv/bin/python");
    expect(await box.ok("", { env })).toBe(active);
    expect(await box.ok("", { env: { ...env, VIRTUAL_ENV: "" } })).toBe(conda);
    expect(await box.starts("", { env: { ...env, VIRTUAL_ENV: "", CONDA_DEFAULT_ENV: "base" } })).toBe(
      ".venv/bin/python",
    );
    expect(await box.starts("--venv .venv", { env })).toBe(".venv/bin/python");
    const activated = { ...env, PATH: `${box.path("active/bin")}:${box.env.PATH}` };
    box.stub(box.path("active/bin/python3.11"));
    for (const words of ["-3", "--no-venv", "--ignore-venv", "--env"])
      expect(await box.starts(words, { env: activated })).toBe("python3.11");
    expect(await box.fails("", 1, { env: { VIRTUAL_ENV: "/gone" } })).toMatch(/VIRTUAL_ENV.*\/gone[\s\S]*deactivate/);
  });

  test("other names, a pointer file, and the script's folder", async () => {
    const box = await withStubs("python3.11");
    for (const folder of ["a/venv", "b/.virtualenv", "c/env", "kept/one"]) box.stubVenv(folder);
    box.write({ "a/sub/s.py": "", "d/.venv": "\ufeff../kept/one\r\nignored\r\n" });
    expect(await box.starts("-W ignore a/sub/s.py")).toBe("a/venv/bin/python -W ignore a/sub/s.py");
    expect(await box.starts("../a/sub/s.py", { cwd: "b" })).toContain("b/.virtualenv");
    expect(await box.starts("", { cwd: "c" })).toBe("python3.11");
    expect(await box.starts("", { cwd: "c", env: { PYLAUNCH_VENV_NAMES: "x,env" } })).toBe("c/env/bin/python");
    expect(await box.starts("", { cwd: "d" })).toBe("kept/one/bin/python");
    box.stubVenv(".venv");
    expect(await box.ok("--list-venvs", { cwd: "a/sub" })).toMatch(/^\* .*a\/venv\n {2}.*work\/\.venv$/);
  });

  test("only a found or named venv is activated", async () => {
    const box = await sandbox({ pythons: [] });
    box.write({ ".venv/pyvenv.cfg": "", ".venv/bin/python": "#!/bin/sh\nenv", "../bin/python3.12": "#!/bin/sh\nenv" });
    const env = { PYTHONHOME: "/x" };
    const activated = await box.ok("", { env });
    expect(activated).toContain(`VIRTUAL_ENV=${box.path(".venv")}`);
    expect(activated).toContain(`PATH=${box.path(".venv/bin")}:${box.env.PATH}`);
    expect(activated).not.toContain("PYTHONHOME");
    const direct = await box.run(join(box.bin, "python3.12"), [], { env });
    expect((await box.ok("-3", { env })).split("\n").sort()).toEqual(direct.stdout.trim().split("\n").sort());
  });

  test("a broken venv is refused with the cure", async () => {
    const box = await withStubs("python3.12");
    box.write({ ".venv/pyvenv.cfg": "home = /gone/bin\nversion = 3.11.2\n" });
    box.link(".venv/bin/python", "/gone/bin/python");
    expect(await box.fails("", 1)).toMatch(/\/gone\/bin.* is gone[\s\S]*py venv --clear/);
    rmSync(box.path(".venv/bin/python"));
    box.link(".venv/bin/python", join(box.bin, "python3.12"));
    expect(await box.fails("", 1)).toContain("made for Python 3.11, but its base is now Python 3.12");
  });

  test("another user's files are refused unless trusted", async ({ skip }) => {
    if (process.getuid() !== 0) skip("needs root, to give files away");
    const box = await withStubs("python3.12");
    box.stubVenv(".venv");
    box.write({ ".python-version": "3.12", "pyproject.toml": "" });
    for (const path of [".venv", ".python-version", "pyproject.toml"]) chownSync(box.path(path), 4321, 4321);
    for (const words of ["", "--no-venv", "ready"]) expect(await box.fails(words, 1)).toContain("PYLAUNCH_TRUST");
    await box.fails("", 1, { env: { PYLAUNCH_TRUST: `${box.cwd.slice(0, -1)}` } });
    expect(await box.starts("", { env: { PYLAUNCH_TRUST: box.base } })).toBe(".venv/bin/python");
    expect(await box.starts("--venv .venv")).toBe(".venv/bin/python");
  });
});

describe("choosing by the script and .python-version", () => {
  test.for([
    ["#!/usr/bin/python3.9\r\n", "python3.9"],
    ["#! /usr/bin/env -S python3.9 -u -X dev", "python3.9 -u -X dev"],
    ["\ufeff#!python3.9 -O\n", "python3.9 -O"],
    ["#!/usr/bin/env python -u\n", "python3.10 -u"],
    ["#!/usr/bin/env python3\n", "python3.11"],
    ["#!/usr/bin/pythonic\n", "python3.10"],
    ["#!/bin/sh\n", "python3.10"],
    ["#!/usr/bin/env py\n", "python3.10"],
    ['#!/usr/bin/python3.11\n# /// script\n# requires-python = "<3.10"\n# dependencies = ["x"]\n# ///\n', "python3.9"],
  ])("%j starts %s", async ([text, expected]) => {
    const box = await withStubs("python3.9", "python3.10", "python3.11");
    box.write({ "s.py": text, ".python-version": "3.10\n" });
    expect(await box.starts("-uW ignore s.py -3")).toBe(`${expected} -uW ignore s.py -3`);
    expect(await box.starts("-m s.py")).toBe("python3.10 -m s.py");
  });

  test(".python-version is read however it was saved", async () => {
    const box = await withStubs("python3.9", "python3.11");
    for (const content of Object.values(savedForms("# pinned\n3.8\n3.9\n"))) {
      box.write({ ".python-version": content });
      expect(await box.starts("", { env: { PY_PYTHON: "3.11" } })).toBe("python3.9");
    }
    box.write({ ".python-version": "3.4" });
    expect(await box.fails("", 64)).toContain(".python-version");
  });
});

describe("what py answers itself", () => {
  test("--list is python-launcher's table, and -0p is py.exe's", async () => {
    const box = await withStubs("python3.9", "python3.12", "python3", "../second/python3.12");
    const env = { PATH: `${box.env.PATH}:${box.base}/second`, HOME: "/nonexistent" };
    expect((await box.py("--list", { env })).stdout).toBe(
      ` 3.12 │ ${box.bin}/python3.12 \n 3.9  │ ${box.bin}/python3.9  \n`,
    );
    expect((await box.py("-0p")).stdout).toBe(
      ` -V:3.12 *        ${box.bin}/python3.12\n -V:3.9           ${box.bin}/python3.9\n`,
    );
    await box.fails("--list extra", 64);
  });

  test("--help ends with Python's, and debugging with Executing", async () => {
    const box = await sandbox();
    expect(await box.ok("--help")).toMatch(new RegExp(`^py [^]*${box.bin}/python${python.minor}[^]*usage: .*python`));
    expect(await box.ok("--version")).toBe(`Python ${python.version}`);
    const { stdout, stderr } = await box.py("-c pass", { env: { PYLAUNCH_DEBUG: "1" } });
    expect([stdout, stderr.trim().split("\n").at(-1)]).toEqual(["", expect.stringContaining("Executing")]);
  });

  test("a subcommand's name is never a file; others come from PATH", async () => {
    const box = await withStubs("python3.12");
    box.write({
      version: "",
      notes: "",
      "../bin/py-hello": '#!/bin/sh\necho "$PYLAUNCH_PYTHON" "$@"',
      "../bin/py-notes": "#!/bin/sh\nexit 9",
    });
    expect(await box.ok("version")).toContain("pylaunch");
    expect(await box.starts("./version")).toBe("python3.12 ./version");
    expect(await box.starts("hello -x")).toBe("python3.12 -x");
    expect(await box.starts("notes")).toBe("python3.12 notes");
    expect(await box.ok("help")).toContain("py-hello");
    expect(await box.fails("raedy", 64)).toContain("py ready");
  });
});

describe("handing over", () => {
  test("descriptors, pipes and argument bytes arrive whole", async () => {
    const box = await sandbox();
    const code =
      "import os, sys; os.write(3, repr([os.fsencode(a) for a in sys.argv[2:]] + [open(sys.argv[1]).read()]).encode())";
    await box.shell(`py -c '${code}' <(echo piped) $'\\xff\\xfe' '' 'a b' 3>out`);
    expect(box.read("out")).toBe("[b'\\xff\\xfe', b'', b'a b', 'piped\\n']");
    expect(
      (
        await box.shell(
          `py <(echo '#!/usr/bin/python9'; echo 'print(1)'); echo 'print(2)' | py /dev/stdin; py run <(echo 'print(3)')`,
        )
      ).stdout,
    ).toBe("1\n2\n3\n");
  });

  test("a command with no #! line runs under sh", async () => {
    const box = await sandbox({ files: { "../bin/py-plain": 'echo plain "$@"' } });
    expect(await box.ok("plain a b")).toBe("plain a b");
  });

  test("Node takes no option of its own from the engine's arguments", async ({ skip }) => {
    if (!isNative) skip("Node reads the Node front's arguments before py does");
    const box = await withStubs("python3.12");
    expect(await box.ok("why app.py --env-file absent")).toContain("python3.12");
  });

  test("py ends as Python ends", async () => {
    const box = await sandbox();
    expect((await box.py(["-c", "raise SystemExit(42)"])).status).toBe(42);
    expect((await box.shell("ulimit -c 0; exec py -c 'import os; os.abort()'")).signal).toBe("SIGABRT");
  });

  test.for(["the process", "its group"])("a signal to %s reaches Python once", async (whom) => {
    const box = await sandbox();
    const code =
      "import signal, time\nsignal.signal(2, lambda *_: print('int', flush=True))\nprint('up', flush=True)\ntime.sleep(60)";
    const running = box.start(front, ["-c", code], { detached: true });
    await until(() => running.stdout.includes("up"));
    process.kill(whom === "its group" ? -running.child.pid : running.child.pid, "SIGINT");
    await until(() => running.stdout.includes("int"));
    await new Promise((resolve) => setTimeout(resolve, 300));
    running.child.kill("SIGTERM");
    expect(await running.done).toMatchObject({ stdout: "up\nint\n", signal: "SIGTERM" });
  });

  test("the native front becomes Python, cold or warm", async ({ skip }) => {
    if (!isNative) skip("the Node front starts a child");
    const box = await sandbox();
    box.write({
      "s.py":
        "import os, resource, signal\nprint(os.getpid(), os.listdir('/dev/fd'), signal.getsignal(1), resource.getrlimit(resource.RLIMIT_NOFILE))",
    });
    // qemu catches the signals that its guest ignores, so they are no longer ignored after an exec.
    const ignored = process.env.PYLAUNCH_TEST_FRONT === "linux-arm64" ? "" : "trap '' HUP;";
    const through = async (command) =>
      (await box.shell(`${ignored} ulimit -Sn 321; echo -n $$-; exec ${command} s.py`)).stdout.replace(
        /^(\d+)-\1/,
        "same",
      );
    const expected = await through(python.path);
    expect([await through("py"), await through("py run"), await through("py run")]).toEqual([
      expected,
      expected,
      expected,
    ]);
    expect(await box.ok("version", { env: { PATH: "/nonexistent" } })).toContain("pylaunch");
  });
});
