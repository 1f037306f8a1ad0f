// Each tool locks a project, newer versions then appear, and `py` must install what the tool itself installs.
import { describe, expect, test } from "vitest";
import { needPeers, python } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import {
  commitFiles,
  installedByPeer,
  recordedSdist,
  recordedSource,
  runPeer,
  serveRepositories,
} from "../support/peer-tools.js";
import { sandbox } from "../support/sandbox.js";

const LEAVES = ["speedup", "winonly", "tester", "linter", "docs-tool", "fancy", "unused"];
const web = (version) =>
  wheel("web", version, {
    requires: ["core>=1", "speedup; extra == 'fast'", "unused; extra == 'other'", "winonly; sys_platform == 'win32'"],
    extras: ["fast", "other"],
  });
const packages = [
  web("1.0"),
  wheel("core", "1.0"),
  wheel("core", "2.0", { python: `>${python.minor}.99` }),
  wheel("engine", "1.0"),
  wheel("engine", "2.0"),
  recordedSdist("legacy", "1.0"),
  ...LEAVES.map((name) => wheel(name, "1.0")),
];
const newer = [
  web("1.5"),
  wheel("core", "1.5"),
  recordedSdist("legacy", "1.5"),
  ...LEAVES.map((name) => wheel(name, "1.5")),
];

const named = (name, more = "") =>
  recordedSource(name, "1.0", { pyproject: `[project]\nname = "${name}"\nversion = "1.0"\n${more}` });

async function start(context) {
  needPeers(context);
  const box = await sandbox({ packages });
  box.write(named("sibling"), "sibling");
  await commitFiles(box, "forked", named("forked"));
  box.repository = `${await serveRepositories(box)}/forked.git`;
  return box;
}

/** `cases` pairs the tool's command with the flags of `py ready`. */
async function expectSame(box, tool, cases, options) {
  box.index.add(...newer);
  await commitFiles(
    box,
    "forked",
    recordedSource("forked", "2.0", { pyproject: '[project]\nname = "forked"\nversion = "2.0"' }),
  );
  for (const [theirs, ours] of cases) {
    const expected = await installedByPeer(box, tool, theirs, options);
    const { status, stderr } = await box.py(`ready ${ours.includes("--frozen") ? "" : "--locked"} ${ours}`);
    expect([status, stderr.match(/^(warning|error).*/gm)], stderr).toEqual([0, null]);
    expect(box.installed(), `py ready ${ours}`).toEqual(expected);
    expect(expected.length).toBeGreaterThan(0);
    expect(expected.join()).not.toMatch(/1\.5|forked-2/);
  }
}

/** Moving over keeps every version. */
async function expectMovingOver(box, flags = "") {
  await box.ok(`ready ${flags}`);
  const before = box.installed();
  await box.ok("lock");
  await box.ok("venv --clear");
  await box.ok(`ready ${flags}`);
  expect([box.exists("pylock.toml"), box.installed()]).toEqual([true, before]);
}

describe("uv", { timeout: 120_000 }, () => {
  test("forks, extras, groups, conflicts, a repository and a folder", async (context) => {
    const box = await start(context);
    box.write({
      "pyproject.toml": `[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["web[fast]", "legacy", "forked", "sibling"]
[project.optional-dependencies]
cpu = ["engine==1.0"]
gpu = ["engine==2.0", "fancy"]
[dependency-groups]
dev = ["tester"]
lint = ["linter"]
docs = ["docs-tool"]
slow = ["app[cpu]"]
[tool.uv]
default-groups = ["dev", "lint"]
conflicts = [[{ extra = "cpu" }, { extra = "gpu" }]]
[tool.uv.sources]
forked = { git = "${box.repository}", branch = "main" }
sibling = { path = "sibling", editable = true }
`,
    });
    await runPeer(box, "uv", "lock");
    await expectSame(box, "uv", [
      ["sync --locked", ""],
      ["sync --locked --extra cpu --no-dev", "--extra cpu --no-dev"],
      ["sync --locked --extra gpu --group docs", "--extra gpu --group docs"],
      ["sync --locked --only-group docs", "--only-group docs"],
      ["sync --locked --group slow", "--group slow"],
      ["sync --frozen --no-install-local", "--frozen --no-local"],
    ]);
    expect(await box.fails("ready --all-extras", 64)).toContain('the extra "cpu" and the extra "gpu"');
    await expectMovingOver(box, "--extra gpu");
  });

  test("a workspace", async (context) => {
    const box = await start(context);
    const member = (name, requires, more) =>
      recordedSource(name, "1.0", {
        requires,
        pyproject: `[project]\nname = "${name}"\nversion = "1.0"\ndependencies = ${JSON.stringify(requires)}\n${more}`,
      });
    box.write(member("one", ["two", "web"], '[dependency-groups]\ndev = ["tester"]'), "libs/one");
    box.write(member("two", ["core"], '[dependency-groups]\nlint = ["linter"]'), "libs/two");
    box.write({
      "libs/idle/pyproject.toml": '[project]\nname = "idle"\nversion = "1"\ndependencies = ["fancy"]',
      "pyproject.toml": `[dependency-groups]
dev = ["docs-tool"]
[tool.uv.workspace]
members = ["libs/*"]
[tool.uv.sources]
two = { workspace = true }
`,
    });
    await runPeer(box, "uv", "lock");
    await expectSame(box, "uv", [
      ["sync --locked", ""],
      ["sync --locked --package one", "--package one"],
      ["sync --locked --package two --group lint", "--package two --group lint"],
      ["sync --locked --package idle", "--package idle"],
      ["sync --locked --all-packages --all-groups", "--all-packages --all-groups"],
    ]);
  });

  test("a script", async (context) => {
    const box = await start(context);
    const body = "import core, speedup, web; print(core.VERSION, speedup.VERSION, web.VERSION)";
    box.write({ "s.py": script(["web[fast]", "core"], body, 'requires-python = ">=3.9"') });
    await runPeer(box, "uv", "lock --script s.py");
    box.index.add(...newer);
    expect(await box.ok("run --locked s.py")).toBe("1.0 1.0 1.0");
    expect(await box.warm("run --locked s.py")).toBe("1.0 1.0 1.0");
  });
});

describe("Poetry", { timeout: 180_000 }, () => {
  const project = (box) => `[tool.poetry]
name = "app"
version = "1"
package-mode = false
[tool.poetry.dependencies]
python = "^3.9"
web = { version = "^1.0", extras = ["fast"] }
core = [{ version = "<2", python = "<=${python.minor}" }, { version = "*", python = ">${python.minor}" }]
legacy = "*"
fancy = { version = "~1 || ^3", optional = true }
forked = { git = "${box.repository}", branch = "main" }
sibling = { path = "sibling", develop = true }
[tool.poetry.extras]
pretty = ["fancy"]
[tool.poetry.group.test.dependencies]
tester = "*"
[tool.poetry.group.docs]
optional = true
[tool.poetry.group.docs.dependencies]
docs-tool = "*"
[[tool.poetry.source]]
name = "own"
url = "${box.index.url}"
`;
  const cases = [
    ["install", ""],
    ["install --extras pretty --with docs", "--extra pretty --group docs"],
    ["install --only docs", "--only-group docs"],
  ];

  test("lock-version 2.1", async (context) => {
    const box = await start(context);
    box.write({ "pyproject.toml": project(box) });
    await runPeer(box, "poetry", "lock");
    await expectSame(box, "poetry", cases);
    await expectMovingOver(box, "--extra pretty");
  });

  test("lock-version 2.0, which has neither groups nor markers", async (context) => {
    const box = await start(context);
    box.write({ "pyproject.toml": project(box) });
    await runPeer(box, "poetry", "lock");
    const older = box
      .read("poetry.lock")
      .replace(/^(groups|markers) = .*\n/gm, "")
      .replace('lock-version = "2.1"', 'lock-version = "2.0"');
    box.write({ "poetry.lock": older });
    await expectSame(box, "poetry", cases.slice(0, 2));
  });
});

describe("PDM", { timeout: 180_000 }, () => {
  const project = (box) => `[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["web[fast]", "legacy", "forked @ git+${box.repository}@main"]
[project.optional-dependencies]
pretty = ["fancy"]
[tool.pdm]
distribution = false
[tool.pdm.dev-dependencies]
test = ["tester", "-e file:///\${PROJECT_ROOT}/sibling#egg=sibling"]
`;

  test("with inherited metadata", async (context) => {
    const box = await start(context);
    box.write({ "pyproject.toml": project(box) });
    await runPeer(box, "pdm", "lock -G :all");
    await expectSame(box, "pdm", [
      ["sync", ""],
      ["sync --prod", "--no-dev"],
    ]);
    await expectMovingOver(box, "--extra pretty");
  });

  test("as a graph with addresses", async (context) => {
    const box = await start(context);
    box.write({ "pyproject.toml": project(box) });
    await runPeer(box, "pdm", "lock --strategy no_inherit_metadata,static_urls");
    await expectSame(box, "pdm", [["sync", ""]]);
  });
});

describe("Pipenv", { timeout: 180_000 }, () => {
  test("categories, two sources, a repository and a folder", async (context) => {
    const box = await start(context);
    const own = await box.serve([wheel("fancy", "0.5")]);
    box.write({
      Pipfile: `[[source]]
name = "main"
url = "${box.index.url}"
verify_ssl = false
[[source]]
name = "own"
url = "${own.url}"
verify_ssl = false
[packages]
web = { version = "*", extras = ["fast"] }
legacy = "*"
fancy = { version = "*", index = "own" }
forked = { git = "${box.repository}", ref = "main" }
sibling = { path = "./sibling", editable = true }
[dev-packages]
tester = "*"
[docs]
docs-tool = "*"
`,
    });
    await runPeer(box, "pipenv", "lock");
    await expectSame(box, "pipenv", [
      ["sync", ""],
      ["sync --categories packages,dev-packages,docs", "--all-groups"],
    ]);
    expect(box.installed()).toContain("fancy-0.5");
    await expectMovingOver(box, "--group dev");
  });
});
