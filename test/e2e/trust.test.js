// Nothing is started or emptied that the user would not expect.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { python, root } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { commitAll } from "../support/repository.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const TERMINAL = `import os, pty, sys
pid, terminal = pty.fork()
if pid == 0:
    os.execvp("py", ["py"] + sys.argv[2:])
os.write(terminal, sys.argv[1].encode() + b"\\n")
try:
    while os.write(1, os.read(terminal, 4096)): pass
except OSError:
    pass
sys.exit(os.waitpid(pid, 0)[1] >> 8)`;

/** Runs py on a terminal where `answer` is typed. All that it shows is in `stdout`. */
const typing = (box, answer, words, options) =>
  box.run(python.path, ["-c", TERMINAL, answer, ...words.split(" ")], options);

describe("a venv that git tracks", () => {
  /** Its Python leaves the file `ran` whenever it is started. */
  async function cloned(files = {}) {
    const box = await sandbox({ packages: [wheel("a", "1")], files });
    await box.run(python.path, ["-m", "venv", "--without-pip", ".venv"]);
    rmSync(box.path(".venv/bin/python"));
    box.write({ ".venv/bin/python": `#!/bin/sh\n: > '${box.path("ran")}'\nexec '${python.path}' "$@"\n` });
    commitAll(box.cwd);
    return box;
  }

  test.for(["-V", "run python -V", "run --no-sync python -V", "ready", "inspect", "pip -V"])(
    "py %s asks first",
    async (words) => {
      const box = await cloned({ "requirements.txt": "" });
      expect(await typing(box, "n", words)).toMatchObject({ status: 1, stdout: expect.stringContaining("Trust it?") });
      expect(box.exists("ran")).toBe(false);
    },
  );

  test("is asked about once, and again for another clone", async () => {
    const box = await cloned();
    expect((await typing(box, "y", "-V")).stdout).toMatch(/Trust it\?.*Python 3/s);
    await box.warm("-V");
    box.write({ ".venv/pyvenv.cfg": `${box.read(".venv/pyvenv.cfg")}\n` });
    expect((await box.py("-V")).stderr).toContain("tracked by git");
  });

  test("starts with a warning where nobody can be asked, and in silence where it is named", async () => {
    const box = await cloned();
    for (const words of ["-V", "run python -V", "run python -V"])
      expect(await box.py(words)).toMatchObject({ status: 0, stderr: expect.stringContaining("tracked by git") });
    await box.warm("--venv .venv -V");
    await box.warm("-V", { env: { PYLAUNCH_TRUST: box.cwd } });
  });

  test("is never run to be listed or explained", async () => {
    const box = await cloned();
    expect(await box.ok("list")).toContain("git tracks it");
    for (const words of ["list -1 --format json", "--list-venvs", "-0p", "why", "-h", "__complete run p"])
      await box.py(words);
    const library = JSON.stringify(join(root, "dist/library.js"));
    const program = `const py = await import(${library});
      for await (const _ of py.findPythons());
      console.log((await py.selectPython()).problem)`;
    expect((await box.run("node", ["--input-type=module", "-e", program])).stdout).toContain("git tracks it");
    expect(box.exists("ran")).toBe(false);
  });

  test("is known behind a link, and in a .python-version", async () => {
    const box = await sandbox();
    box.stubVenv("env");
    box.link("one/.venv", "../env");
    box.write({ "two/.python-version": "../env" });
    commitAll(box.cwd);
    for (const cwd of ["one", "two"]) expect((await box.py("-V", { cwd })).stderr).toContain("tracked by git");
  });

  test.for([
    ["version 2", "update-index --index-version 2"],
    ["version 4", "update-index --index-version 4"],
    ["a split index", "update-index --split-index"],
    ["SHA-256", "update-index --index-version 4", "--object-format=sha256"],
  ])("is told from its neighbours in %s", async ([, change, format]) => {
    const box = await sandbox();
    const git = (words) => execFileSync("git", words.split(" "), { cwd: box.cwd });
    git(`init -q${format ? ` ${format}` : ""}`);
    // Enough to push the last folders beyond the part of the index that is read first.
    const filler = Array.from({ length: 600 }, (_, at) => [`m/${"x".repeat(at % 150)}${at}`, ""]);
    const near = [".venv-old/a", ".venv.txt", ".venv/.gitignore", ".venv/.keep", ".venv2"];
    box.write(
      Object.fromEntries([...filler, ...["a", "z"].flatMap((top) => near.map((path) => [`${top}/${path}`, ""]))]),
    );
    for (const folder of ["b", "y"]) box.stubVenv(`${folder}/.venv`);
    commitAll(box.cwd);
    git(change);
    for (const folder of ["a", "z"]) box.stubVenv(`${folder}/.venv`);
    const warned = async (cwd) => (await box.py("-V", { cwd })).stderr.includes("tracked by git");
    expect(await Promise.all(["a", "b", "y", "z"].map(warned))).toEqual([false, true, true, false]);
    git("add -f z");
    expect(await warned("z")).toBe(true);
  });
});

test("py ready asks before it first removes from a venv that lies elsewhere", async () => {
  const files = { "theirs/requirements.txt": "a\nb", "mine/requirements.txt": "b" };
  const box = await sandbox({ packages: [wheel("a", "1"), wheel("b", "1")], files });
  const venv = box.path("theirs/.venv");
  const here = { cwd: "mine", env: { VIRTUAL_ENV: venv } };
  const refill = () => box.ok("ready", { cwd: "theirs" });
  await refill();
  expect((await box.py("ready", here)).stderr).toContain(`warning: removing 1 package (a) from ${venv}`);
  await refill();
  expect(await typing(box, "n", "ready", here)).toMatchObject({ status: 1, stdout: expect.stringContaining(venv) });
  expect(box.installed(venv)).toEqual(["a-1", "b-1"]);
  await typing(box, "y", "ready", here);
  expect(box.installed(venv)).toEqual(["b-1"]);
  await refill();
  expect((await typing(box, "n", "ready", here)).stdout).toBe(`n\r\nUpdating ${venv}\r\n - a==1\r\n`);
});

test.for(["link", "file"])("a deleted venv behind a %s is said to be gone", async (kind) => {
  const box = await sandbox({ files: { "requirements.txt": "" } });
  if (kind === "link") box.link(".venv", box.path("deleted"));
  else box.write({ ".venv": box.path("deleted") });
  for (const words of ["-V", "ready"]) expect(await box.fails(words, 1)).toContain("is gone");
  await box.ok("venv --clear --without-pip");
  await box.ok("-V");
});

describe(".python-version", () => {
  const choosing = async () => {
    const box = await sandbox({ pythons: [] });
    box.stub("python3.11", "python3.13");
    return (text) => box.write({ ".python-version": text }) ?? box.py("-V");
  };

  test("may hold what python --version prints, however it was saved", async () => {
    const start = await choosing();
    const texts = ["python\t3.11", "CPython 3.11", '"3.11"', "Python\u00a03.11", "Python\n3.11", "python <3.12, >3.9"];
    for (const text of [...texts, ...Object.values(savedForms("Python 3.11\n"))])
      expect(await start(text), String(text)).toMatchObject({
        stdout: expect.stringContaining("python3.11"),
        stderr: "",
      });
  });

  test("has no entry passed over in silence", async () => {
    const start = await choosing();
    expect(await start("3,11\n3.13")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('"3,11" is neither'),
    });
    expect(await start("Python three")).toMatchObject({ status: 64, stderr: expect.stringContaining('"three"') });
  });
});
