// Old code, with the packages and the Python of its day.
import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { minorOfDate } from "../../src/interpreters/release-calendar";
import { followHint } from "../support/hints.js";
import { need } from "../support/machine.js";
import { compiled, needOldSetuptools, needPythons, on, wheelFor } from "../support/old-pythons.js";
import { script, sdist, sourceFiles, wheel } from "../support/packages.js";
import { commitAll } from "../support/repository.js";
import { sandbox } from "../support/sandbox.js";
import { publish, realBuild } from "../support/standalone.js";

const lib = (version, options) => wheel("lib", version, { scripts: ["lib"], ...options });
const tool = (version, code) => wheel("tool", version, { files: { "helper.py": code } });
const building = { buildRequires: ["tool"], prelude: "import helper\n" };
const packages = [
  ...on("2018-01-01", lib("1")),
  ...on("2019-03-01", lib("2")),
  ...on("2021-01-01", lib("2.1")),
  ...on("2023-01-01", lib("3")),
  ...on("2018-01-01", compiled("fast", "1", ["3.6"])),
  ...on("2019-01-01", compiled("fast", "2", ["3.6"])),
  ...on("2020-01-01", wheelFor("3.7", "fast", "2")),
  ...on("2020-06-01", compiled("fast", "3", ["3.7", "3.9"])),
  ...on("2024-01-01", compiled("fast", "4", ["3.9", "3.12"])),
  ...on("2022-01-01", wheel("young", "1"), wheel("young", "2")),
  ...on("2018-01-01", sdist("source", "1"), sdist("other", "1")),
];
const VERSIONS = "import lib, sys; print(lib.VERSION, '%d.%d' % sys.version_info[:2])";
const project = (range, needs) => ({
  "pyproject.toml": `[project]\nname = "app"\nversion = "1"\nrequires-python = "${range}"\ndependencies = ${JSON.stringify(needs)}\n`,
});

async function boxWith(context, files, { minors = ["3.6", "3.7", "3.9", "3.12"], more = [], index } = {}) {
  const pythons = needPythons(context, ...minors);
  const box = await sandbox({
    packages: [...packages, ...more],
    pythons,
    index,
    files: { "v.py": VERSIONS, ...files },
  });
  box.env.PYLAUNCH_DOWNLOADS = "never";
  return box;
}

function commitOn(box, day) {
  commitAll(box.cwd);
  const env = { ...process.env, GIT_COMMITTER_DATE: `${day}T12:00:00Z` };
  const identity = ["-c", "user.name=t", "-c", "user.email=t@example.invalid"];
  execFileSync("git", [...identity, "commit", "-q", "--amend", "--no-edit"], { cwd: box.cwd, env });
}

test("a date's Python is the newest that had been out for half a year", () => {
  const days = ["2010-01-01", "2017-06-01", "2017-07-01", "2020-04-01", "2020-05-01", "2026-04-01", "2026-05-01"];
  expect(days.map((day) => minorOfDate(Date.parse(day)))).toEqual([4, 5, 6, 7, 8, 13, 14]);
});

test("a release counts by its first file, and a later one is taken only if need be, with a word", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "lib\nfast\nyoung" });
  const { stdout, stderr } = await box.py("run --as-of 2019-06-30 v.py");
  expect([stdout, box.installed()], stderr).toEqual(["2 3.7\n", ["fast-2", "lib-2", "young-1"]]);
  expect(stderr).toContain("Taking Python 3.7, which was current on 2019-06-30");
  expect(stderr.match(/took .*/g)).toEqual([
    "took young 1 of 2022-01-01, after the date of --as-of, since the index has no earlier release",
  ]);
  await box.warm("run --as-of 2019-06-30 v.py");
});

test("source from before a Python is not compiled for it, unless it is pinned", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "fast" }, { minors: ["3.9", "3.12"] });
  const { stderr } = await box.py("ready --as-of 2019-06-30 --allow-source");
  expect(stderr).toContain("Taking Python 3.9, the nearest at hand to 3.7");
  expect(stderr).toMatch(/took fast 3 of 2020-06-01, .* since 2 has no wheel for Python 3\.9/);
  box.write({ "requirements.txt": "fast==2" });
  await box.ok("ready --as-of 2019-06-30 --allow-source");
  expect(box.installed()).toEqual(["fast-2"]);
});

test.for([
  ["--python", "--python 3.12", {}, "3.12"],
  [".python-version", "", { ".python-version": "3.9" }, "3.9"],
  ["requires-python", "", project(">=3.8", ["lib"]), "3.9"],
])("%s goes before the date's Python", async ([, flags, files, expected], context) => {
  const box = await boxWith(context, { "requirements.txt": "lib", ...files });
  expect(await box.ok(`run --as-of 2019-06-30 ${flags} v.py`)).toBe(`2 ${expected}`);
});

test("it is never automatic; a venv of ours is rebuilt for it, and later runs keep that", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "lib" });
  commitOn(box, "2018-06-01");
  const first = await box.py("run v.py");
  expect(first.stdout).toBe("3 3.12\n");
  expect(first.stderr.match(/.*--as-of commit.*/g)).toEqual([expect.stringContaining("2018-06-01")]);
  expect((await box.py("ready")).stderr).toBe("");

  await box.fails("ready --check --as-of commit", 1);
  expect(await box.ok("run --as-of commit v.py")).toBe("1 3.6");
  await box.warm("run --as-of commit v.py");
  expect(await box.ok("run v.py")).toBe("1 3.6");
  expect((await box.py("ready --as-of commit")).stderr).toBe("");

  commitOn(box, "2021-06-01");
  expect(await box.ok("run --as-of commit v.py")).toBe("2.1 3.9");
});

test("pins that are older than the date get the Python that has their wheels", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "lib\nfast==2" });
  expect(await box.ok("run --as-of 2021-06-01 --allow-source v.py")).toBe("2.1 3.7");
});

test("pkg_resources is at hand, as it was in every venv", async (context) => {
  const code = "import pkg_resources; print(pkg_resources.get_distribution('lib').version)";
  const box = await boxWith(context, { "requirements.txt": "lib", "old.py": code, "s.py": script(["lib"], code) });
  for (const file of ["old.py", "s.py"]) expect(await box.ok(`run --as-of 2018-06-01 ${file}`)).toBe("1");
  await box.ok("ready");
  expect([await box.ok("run old.py"), box.installed()]).toEqual(["1", ["lib-1"]]);
});

test("imports that are inferred get the date's packages and Python", async (context) => {
  const more = [...on("2018-01-01", wheel("six", "1")), ...on("2024-01-01", wheel("six", "2"))];
  const box = await boxWith(context, { "v.py": VERSIONS.replaceAll("lib", "six") }, { more });
  const { stdout, stderr } = await box.py("run --infer --as-of 2018-06-01 v.py");
  expect([stdout, stderr.match(/Taking Python/g).length], stderr).toEqual(["1 3.6\n", 1]);
});

test("a date's Python is downloaded, and the nearest serves if that fails", async (context) => {
  const box = await boxWith(context, { "s.py": script(["lib"], VERSIONS) }, { minors: ["3.9"] });
  const env = { PYLAUNCH_DOWNLOADS: "auto" };
  const { stdout, stderr } = await box.py("run --as-of 2023-06-01 s.py", { env });
  expect([stdout, stderr]).toEqual(["3 3.9\n", expect.stringContaining("Python 3.11 could not be downloaded")]);
  const build = realBuild();
  need(context, build?.version.startsWith("3.1"), "a Python that can be repacked");
  publish(box, [build]);
  const minor = Number(build.version.split(".")[1]);
  expect(await box.ok(`run --as-of ${2012 + minor}-06-01 s.py`, { env })).toMatch(new RegExp(` 3\\.${minor}$`));
});

test("a venv that py did not make keeps its Python, and gets the versions", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "lib" });
  await box.run("python3.9", ["-m", "venv", "--without-pip", ".venv"]);
  await box.ok("ready");
  box.write({ ".venv/mine.txt": "" });
  const { stdout, stderr } = await box.py("run --as-of 2018-06-01 v.py");
  expect([stdout, box.exists(".venv/mine.txt")], stderr).toEqual(["1 3.9\n", true]);
  expect(stderr).toContain("keeps Python 3.9");
});

test("scripts and tools take a date, and `commit` needs a repository", async (context) => {
  const box = await boxWith(context, { "s.py": script(["lib"], VERSIONS) });
  expect(await box.ok("run --as-of 2018-06-01 s.py")).toBe("1 3.6");
  expect(await box.ok("run s.py")).toBe("3 3.12");
  expect(await box.ok("x --as-of 2019-06-30 lib")).toBe("lib 2");
  expect(await box.fails("run --as-of commit s.py", 64)).toMatch(/needs a date, since .*s\.py is not in a git repo/);
  expect(await box.fails("run --as-of 2019-02-30 s.py", 64)).toContain("is not a date");
});

test("a lock is made for a date and its Python, and its pins go before another date", async (context) => {
  const box = await boxWith(context, project(">=3.6", ["lib"]));
  await box.ok("ready");
  await box.ok("lock --as-of 2019-06-30");
  expect(await box.ok("run --as-of 2019-06-30 v.py")).toBe("2 3.7");
  await box.ok("lock --as-of 2023-06-01");
  box.write(project(">=3.6", ["lib", "young"]));
  expect(await box.ok("run v.py")).toBe("2 3.7");
  expect(await box.ok("run --as-of 2018-06-01 v.py")).toBe("2 3.7");
  await box.ok("lock --upgrade --as-of 2021-06-01");
  expect(await box.ok("run v.py")).toBe("2.1 3.7");
});

test("a lock is for Python 3.7 only if the project allows no later one", async (context) => {
  const box = await boxWith(context, project(">=3.6,<3.8", ["lib"]));
  await box.ok("lock");
  expect(await box.ok("run --locked v.py")).toBe("3 3.7");
});

test("a package that an old lock lacks is named", async (context) => {
  const top = on("2018-01-01", wheel("top", "1", { requires: ["lib", "young; extra == 'more'", "setuptools"] }));
  const lock = {
    _meta: { "pipfile-spec": 6 },
    default: { top: { version: "==1" }, lib: { version: "==1", markers: "os_name == 'java'" } },
  };
  const box = await boxWith(context, { "Pipfile.lock": JSON.stringify(lock) }, { more: top });
  const { said, stdout } = await followHint(box, "run --lock Pipfile.lock --as-of 2018-06-01 v.py");
  expect([said, stdout]).toEqual([expect.stringContaining("top requires lib, which Pipfile.lock does not"), "1 3.6"]);
});

test("a build gets today's requirements, then the date's, then those of the source's own day", async (context) => {
  const more = [
    ...on("2017-01-01", tool("1", "VERSION = 1")),
    ...on("2019-01-01", tool("2", "VERSION = 2")),
    ...on("2024-01-01", tool("3", "VERSION = 3")),
    ...["1", "2", "3"].flatMap((needed) =>
      on(
        "2018-01-01",
        sdist(`needs${needed}`, "1", { ...building, prelude: `import helper\nassert helper.VERSION == ${needed}\n` }),
      ),
    ),
  ];
  const box = await boxWith(context, { "requirements.txt": "needs1\nneeds2\nneeds3" }, { more });
  const { status, stderr } = await box.py("ready --as-of 2019-06-30 --allow-source");
  expect([status, stderr.match(/needs\d.* trying .*/g).sort()], stderr).toEqual([
    0,
    [
      "needs1-1.tar.gz fails with the build requirements of 2019-06-30; trying those of 2018-01-01",
      "needs1-1.tar.gz fails with the build requirements of today; trying those of 2019-06-30",
      "needs2-1.tar.gz fails with the build requirements of today; trying those of 2019-06-30",
    ],
  ]);
});

test("a build gets the date's numpy, and no wheel that was built with today's", async (context) => {
  const prelude = "import numpy\nopen('src/ext.py', 'w').write('BUILT_WITH = %r' % numpy.VERSION)\n";
  const more = [
    ...on("2018-01-01", wheel("numpy", "1"), sdist("ext", "1", { buildRequires: ["numpy"], prelude })),
    ...on("2024-01-01", wheel("numpy", "2")),
  ];
  const files = { "s.py": script(["ext"], "import ext; print(ext.BUILT_WITH)") };
  const box = await boxWith(context, files, { more, minors: ["3.9"] });
  expect(await box.ok("run --allow-source s.py")).toBe("2");
  expect(await box.ok("run --allow-source --as-of 2021-06-01 s.py")).toBe("1");
});

test("a command of a setup.py is found beside a requirements.txt, whatever the package is called", async (context) => {
  const setup =
    "from setuptools import setup\nsetup(name='py-app', py_modules=['app'], entry_points={'console_scripts': ['go=app:main']})";
  const files = { "setup.py": setup, "app.py": "def main(): print('gone')", "requirements.txt": "lib" };
  const box = await boxWith(context, files, { more: on("2021-01-01", needOldSetuptools(context)) });
  expect(await box.ok("run --as-of 2018-06-01 go")).toBe("gone");
});

test("where source does not build, a later wheel is taken", async (context) => {
  const more = [
    ...on("2018-01-01", sdist("db", "1", { fails: "no pg_config" })),
    ...on("2020-01-01", wheel("db", "2")),
  ];
  const box = await boxWith(context, { "requirements.txt": "db" }, { more });
  const { stderr } = await box.py("ready --as-of 2019-06-30 --allow-source");
  expect([box.installed(), stderr]).toEqual([["db-2"], expect.stringContaining("no pg_config")]);
  box.write({ "requirements.txt": "db==1" });
  expect(await box.fails("ready --as-of 2019-06-30 --allow-source", 1)).toMatch(/error: db-1.* could not be built/);
});

test("an index without upload times is refused", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "undated" }, { more: [wheel("undated", "1")] });
  expect(await box.fails("ready --as-of 2019-06-30", 1)).toMatch(
    /needs upload times, and http.* gives none for undated/,
  );
});

test("a bound from before PEP 440 does not rule a release out", async (context) => {
  const more = [wheel("frame", "1", { requires: ["zones (>=2011k)", "zones (>dev)"] }), wheel("zones", "2016.1")];
  const box = await boxWith(context, { "requirements.txt": "frame" }, { more });
  await box.ok("ready");
  expect(box.installed()).toEqual(["frame-1", "zones-2016.1"]);
});

test("one hint has all that old pins need", async (context) => {
  const box = await boxWith(context, { "requirements.txt": "source==1\nfast==1\nother==1\nlib" });
  const { said, stdout } = await followHint(box, "run v.py");
  expect(said).toMatch(/from 2018-01-01, and they suit Python 3\.6\.\n.*2 packages must be built.*: source and other/);
  expect(stdout).toBe("1 3.6");
});

test("--exclude-newer that cuts off a build's requirements leads to --as-of", async (context) => {
  const files = { ...sourceFiles("app", "1", { ...building, requires: ["lib"] }), "requirements.txt": "-e ." };
  const box = await boxWith(context, files, { more: on("2024-01-01", tool("3", "")) });
  const { said, stdout } = await followHint(box, "run --exclude-newer 2018-10-08 v.py");
  expect(said).toMatch(/The build of .* requires tool\./);
  expect(stdout).toBe("1 3.6");
});
