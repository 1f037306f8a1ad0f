// Requirements that are older than the newest Python, where there is no lock.
import { beforeEach, expect, test } from "vitest";
import { need, targets } from "../support/machine.js";
import { script, sdist, sourceFiles, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const pythons = targets.slice(-3);
const [oldest, middle, newest] = pythons;
beforeEach((context) => need(context, pythons.length === 3, "three Pythons"));

/** A release with source, and with wheels for some Pythons. */
function compiled(name, version, served, options) {
  const tags = served.map(({ minor }) => `cp${minor.replace(".", "")}-none-any`);
  return [sdist(name, version), ...tags.map((tag) => wheel(name, version, { ...options, tag }))];
}

const packages = [
  ...compiled("fast", "1", [oldest, middle], { scripts: ["fast"] }),
  ...compiled("fast", "2", pythons),
  ...compiled("ancient", "1", [oldest]),
  ...compiled("modern", "1", [newest]),
  ...compiled("binary", "1", [middle]).slice(1),
  wheel("capped", "1", { python: `<${newest.minor}` }),
  wheel("top", "1", { requires: ["fast<2"], scripts: ["top"] }),
  wheel("pytest", "1", { scripts: ["pytest"] }),
  wheel("plain", "1"),
  sdist("source", "1"),
  sdist("foreign", "1"),
  wheel("foreign", "1", { tag: `cp${middle.minor.replace(".", "")}-none-win32` }),
];
const requiring = (lines, files) => sandbox({ packages, pythons, files: { "requirements.txt": lines, ...files } });
const versionIn = async (box) => (await box.run(".venv/bin/python", ["-V"])).stdout.trim();

test.for([
  ["a pin has no wheel for the newest", "fast==1", middle, "fast 1 has no wheel"],
  ["a dependency's range has none", "top", middle, "fast 1 has no wheel"],
  ["a release has no source either", "binary", middle, "binary 1 has no wheel"],
  ["a release rules the newest out", "capped", middle, "capped 1 requires Python <"],
  ["a second pin needs a still older one", "fast==1\nancient", oldest, "has no wheel"],
  ["a marker brings such a pin", `fast==1\nancient; python_version < "${newest.minor}"`, oldest, "fast 1 has no wheel"],
])("a new venv gets an older Python if %s", async ([, lines, expected, reason]) => {
  const box = await requiring(lines);
  const { stdout, stderr } = await box.py("run python -V");
  expect(stdout.trim(), stderr).toBe(`Python ${expected.version}`);
  expect(stderr).toMatch(new RegExp(`^Taking Python ${expected.version}: .*${reason}`));
  await box.warm("run python -V");
  await box.ok("ready --check");
});

test.for([
  ["--python names one", `--python ${newest.minor}`, {}],
  [".python-version names one", "", { ".python-version": newest.minor }],
  [
    "requires-python forbids it",
    "",
    sourceProject(`requires-python = ">=${newest.minor}"\ndependencies = ["fast==1"]`),
  ],
  ["no Python serves all pins", "", { "requirements.txt": "fast==1\nmodern" }],
])("the Python stays if %s, and the hint names those with wheels", async ([, flags, files]) => {
  const box = await requiring("fast==1", files);
  const said = await box.fails(`ready ${flags}`, 1);
  expect(said).toContain(
    `fast has wheels for Python ${oldest.minor} to ${middle.minor}: pass --python ${middle.minor}`,
  );
  expect([said.includes("Taking"), box.exists(".venv")]).toEqual([false, false]);
});

function sourceProject(lines) {
  return { "pyproject.toml": `[project]\nname = "app"\nversion = "1"\n${lines}\n` };
}

test("a venv that is there keeps its Python", async () => {
  const box = await sandbox({ packages, pythons, files: sourceProject('dependencies = ["plain"]') });
  await box.ok("ready");
  box.write(sourceProject('dependencies = ["plain", "fast==1"]'));
  for (const words of ["ready", "run python -V"]) expect(await box.fails(words, 1)).toContain("pass --python");
  expect(await versionIn(box)).toBe(`Python ${newest.version}`);
});

test("permission to build keeps the newest Python", async () => {
  const box = await requiring("fast==1");
  await box.ok("ready --allow-source=fast");
  expect(await versionIn(box)).toBe(`Python ${newest.version}`);
});

test("wheels for another platform are no reason to change", async () => {
  const box = await requiring("foreign");
  expect(await box.fails("ready", 1)).not.toMatch(/Taking|--python/);
});

test("one hint names all that need permission to build, and following it is enough", async () => {
  const box = await requiring("source\nplain\nfast==1\nforeign");
  const [flag] = /--allow-source=\S+/.exec(await box.fails("ready", 1));
  expect(flag).toBe("--allow-source=foreign,source");
  await box.ok(`ready ${flag}`);
  expect(await versionIn(box)).toBe(`Python ${middle.version}`);
});

test("a build that imports a module which Python has dropped names the last one with it", async (context) => {
  need(context, Number(newest.minor.slice(2)) > 11, "Python 3.12 or later");
  const box = await requiring("-e .", sourceFiles("app", "1", { prelude: "import imp\n" }));
  expect(await box.fails(`ready --python ${newest.minor}`, 1)).toContain(
    "imp is not part of Python after 3.11: pass --python 3.11",
  );
});

test("permission is asked only for what no Python has a wheel of", async () => {
  const box = await requiring("fast==1\nsource");
  const screen = await box.sayingYes("ready");
  expect(screen.match(/\w+(?= has no wheel that fits here)/g)).toEqual(["source"]);
  expect([await versionIn(box), box.installed()]).toEqual([`Python ${middle.version}`, ["fast-1", "source-1"]]);
});

test("the list that has a command decides too, if the same run made the venv", async () => {
  const pyproject = '[project]\nname = "app"\ndynamic = ["version", "optional-dependencies"]';
  const requires = ["pytest", "fast==1", "source"].map((each) => `${each}; extra == "test"`);
  const files = sourceFiles("app", "1", { pyproject, extras: ["test"], requires });
  const box = await sandbox({ packages, pythons, files });
  const { stdout, stderr } = await box.py("run pytest");
  expect(stdout.trim(), stderr).toBe("pytest 1");
  expect(stderr).toContain("source is left out");
  expect([await versionIn(box), box.installed()]).toEqual([
    `Python ${middle.version}`,
    ["app-1", "fast-1", "pytest-1"],
  ]);
});

test("the run after such a change of Python is warm", async () => {
  const files = sourceProject('dependencies = ["plain"]\noptional-dependencies.test = ["pytest", "fast==1"]');
  const box = await sandbox({ packages, pythons, files });
  await box.ok("run pytest");
  expect(box.installed()).toEqual(["fast-1", "plain-1", "pytest-1"]);
  await box.warm("run pytest");
});

test("py tree and py add go by the same Python before there is a venv", async () => {
  const box = await requiring("fast==1\n");
  expect(await box.ok("tree")).toContain("fast 1");
  await box.ok("add plain");
  expect([await versionIn(box), box.installed()]).toEqual([`Python ${middle.version}`, ["fast-1", "plain-1"]]);
});

test("a project that py init makes of such pins allows that Python, and runs on it", async () => {
  const box = await requiring("source\nfast==1");
  await box.ok("init --allow-source=source");
  expect(box.read("pyproject.toml")).toContain(`requires-python = ">=${middle.minor}"`);
  expect(await box.ok("run python -V")).toBe(`Python ${middle.version}`);
});

test("locking such pins keeps the venv that they got", async () => {
  const box = await requiring("fast==1");
  for (const words of ["ready", "lock", "ready --check"]) await box.ok(words);
  expect(box.read("pylock.toml")).toContain(`requires-python = ">=${middle.minor}"`);
});

test("a script gets an older Python, also offline", async () => {
  const body = "import platform; print(platform.python_version())";
  const box = await sandbox({ packages, pythons, files: { "s.py": script(["fast==1"], body) } });
  expect(await box.ok("run s.py")).toBe(middle.version);
  await box.warm("run s.py");
  expect(await box.ok("run --offline s.py")).toBe(middle.version);
});

test("so does a tool, and it can be upgraded", async () => {
  const box = await sandbox({ packages, pythons });
  expect(await box.ok("x top")).toBe("top 1");
  await box.warm("x top");
  await box.ok("tool install top");
  box.index.add(wheel("top", "2", { requires: ["fast<2"], scripts: ["top"] }));
  await box.ok("tool upgrade top");
  expect((await box.run(`${box.home}/.local/bin/top`, [])).stdout).toBe("top 2\n");
});
