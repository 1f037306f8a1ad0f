import { execFileSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { front, otherPython, python } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox, until, walk } from "../support/sandbox.js";

const filler = "value = 1\n".repeat(3000);
const bulky = (name) =>
  wheel(name, "1", {
    files: { [`${name}/big.py`]: filler, [`${name}/tests/test_it.py`]: "", [`${name}/bad.py`]: "print 1" },
  });

const compilersOf = (box) =>
  execFileSync("ps", ["-axwwo", "command"], { encoding: "utf8" })
    .split("\n")
    .filter((line) => line.includes(box.cache) && line.includes("pylaunch-bytecode-compiler"));
const compiledWheels = (box) =>
  box
    .list(`${box.cache}/py-v1/wheels`)
    .filter((hash) => box.list(`${box.cache}/py-v1/wheels/${hash}`).some((name) => /^cpython-\d+-\w+$/.test(name)));

test("one compiler, under a plain name, serves five first runs on any Python", async () => {
  const names = ["a", "b", "c", "d", "e"];
  const pythons = [python, otherPython ?? python];
  const box = await sandbox({ packages: names.map(bulky), pythons: [...new Set(pythons)] });
  const runs = names.map((name, at) => {
    box.write({ [`${name}_main.py`]: script([name], "import time; print('started', flush=True); time.sleep(100)") });
    return box.start(front, ["run", "--python", pythons[at % 2].minor, `${name}_main.py`]);
  });
  const stop = () => {
    for (const { child } of runs) child.kill();
  };
  onTestFinished(stop);
  await until(
    () =>
      runs.every(({ stdout }) => stdout) &&
      !box.list(`${box.cache}/py-v1/compiler/jobs`).some((name) => name.startsWith("imports")),
  );
  await until(() => compilersOf(box).length === 1 && compiledWheels(box).length === 0);
  stop();
  await until(() => compiledWheels(box).length === 5 && compilersOf(box).length === 0);
});

test("PYLAUNCH_BACKGROUND=never starts no compiler", async () => {
  const box = await sandbox({ packages: [bulky("a")], files: { "s.py": script(["a"], "import a") } });
  await box.ok("run s.py", { env: { PYLAUNCH_BACKGROUND: "never" } });
  expect([compilersOf(box), box.exists(`${box.cache}/py-v1/compiler`)]).toEqual([[], false]);
});

test.for(["a new venv", "a complete venv"])(
  "--compile-bytecode has compiled all of %s when it returns",
  async (kind) => {
    const box = await sandbox({ packages: [bulky("a")], files: { "requirements.txt": "a" } });
    if (kind !== "a new venv") await box.ok("ready", { env: { PYLAUNCH_BACKGROUND: "never" } });
    await box.ok("ready --compile-bytecode");
    const compiled = walk(box.sitePackages()).flatMap((path) => /(\w+)\.[\w-]+\.pyc$/.exec(path)?.[1] ?? []);
    expect([compiled.sort(), compilersOf(box)]).toEqual([["__init__", "big", "test_it"], []]);
    expect((await box.run(".venv/bin/python", ["-Bv", "-c", "import a.big"])).stderr).toMatch(/big\..*pyc matches/);
  },
);

test("--compile-bytecode compiles a wheel once, and later venvs link that", async () => {
  const inData = wheel("b", "1", { files: { "b-1.data/purelib/moved.py": "" } });
  const files = { "requirements.txt": "a", "other/requirements.txt": "a\nb" };
  const box = await sandbox({ packages: [bulky("a"), inData], files });
  const env = { PYLAUNCH_BACKGROUND: "never" };
  const compiledIn = (venv) => walk(box.sitePackages(venv)).filter((path) => path.endsWith(".pyc"));
  await box.ok("ready --compile-bytecode", { env });
  await box.ok("ready --compile-bytecode --venv .venv", { env, cwd: "other" });
  const inodes = compiledIn("other/.venv").map((path) => statSync(path).ino);
  expect(compiledIn(".venv").map((path) => inodes.includes(statSync(path).ino))).toEqual([true, true, true]);
  expect(compiledIn("other/.venv").join()).toContain("/moved.");
});

test("--compile-bytecode under SOURCE_DATE_EPOCH gives bytecode that does not rest on times", async () => {
  const box = await sandbox({ packages: [bulky("a")], files: { "requirements.txt": "a" } });
  await box.ok("ready --compile-bytecode", { env: { SOURCE_DATE_EPOCH: "1" } });
  const compiled = walk(box.sitePackages()).filter((path) => path.endsWith(".pyc"));
  const CHECKED_HASH = 3;
  expect(compiled.map((path) => readFileSync(path).readUInt32LE(4))).toEqual(Array(3).fill(CHECKED_HASH));
});
