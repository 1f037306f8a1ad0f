// A seeded property: after any history, `py ready` and then a run give what they give in a fresh copy of the files.
import { cpSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const seed = Number(process.env.PYLAUNCH_TEST_SEED ?? 1);
const numRuns = Number(process.env.PYLAUNCH_TEST_ROUNDS ?? 4);
const one = fc.constantFrom;

// One release of each, since an installed version that still satisfies is meant to stay.
const packages = [
  wheel("pytest", "1", { scripts: ["pytest"], files: { "pytest/__main__.py": "" } }),
  wheel("pytest-cov", "1", { requires: ["pytest"] }),
  wheel("linter", "1", { scripts: ["linter"], requires: ["c"] }),
  wheel("a", "1", { files: { "a/more.py": "import b" } }),
  ...["b", "c", "d"].map((name) => wheel(name, "1")),
];
const names = fc.subarray(["pytest", "pytest-cov", "linter", "a", "b", "c", "d"], { maxLength: 3 });
const pyproject = fc.array(names.map(JSON.stringify), { minLength: 5, maxLength: 5 }).map(
  ([main, x, y, dev, tests]) => `[project]
name = "app"
version = "1"
requires-python = ">=3.8"
dependencies = ${main}
optional-dependencies = { x = ${x}, y = ${y} }
[dependency-groups]
dev = ${dev}
test = ${tests}
[tool.pylaunch.tasks]
check = "python -m pytest"
`,
);
const imports = fc
  .subarray(["a", "a.more", "b", "c", "d"])
  .map((list) => list.map((name) => `import ${name}\n`).join(""));
const edit = fc.oneof(
  fc.record({ "pyproject.toml": pyproject }),
  fc.record({ "tests/test_one.py": imports }),
  fc.record({ "tests/deeper/test_two.py": imports }),
  fc.record({ "requirements-dev.txt": names.map((list) => list.join("\n")) }),
  fc.record({ "tox.ini": names.map((list) => `[testenv]\ndeps =\n  ${list.join("\n  ")}`) }),
);
const run = one("run pytest", "run -m pytest", "run python -m pytest", "run check", "run linter", "run main.py");
const other = one(
  "ready",
  "ready --all-extras",
  "lock",
  "cache clean",
  "add --dev d",
  "remove --dev d",
  "run --no-dev pytest",
);
const history = fc.array(fc.oneof(edit, run, other), { minLength: 3, maxLength: 8 });

async function outcome(box, words, options) {
  await box.ok("ready", options);
  const { status, stdout } = await box.py(words, options);
  return { status, stdout, installed: box.installed(`${options.cwd}/.venv`) };
}

test("a run's packages do not depend on what came before", { timeout: 60_000 * numRuns }, async () => {
  const holds = async (text, steps, words) => {
    const box = await sandbox({ packages });
    const used = { cwd: "used" };
    box.write({ "pyproject.toml": text, "main.py": "" }, "used");
    for (const step of [words, ...steps])
      await (typeof step === "string" ? box.py(step, used) : box.write(step, "used"));
    cpSync(box.path("used"), box.path("fresh"), { recursive: true, filter: (path) => !path.endsWith(".venv") });
    const fresh = { cwd: "fresh", env: { HOME: box.path("another-home") } };
    expect(await outcome(box, words, used)).toEqual(await outcome(box, words, fresh));
  };
  await fc.assert(fc.asyncProperty(pyproject, history, run, holds), { seed, numRuns, endOnFailure: true });
});
