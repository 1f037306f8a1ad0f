// Errors that lead somewhere: each hint here is followed, and must work.
import { expect, test } from "vitest";
import { followHint } from "../support/hints.js";
import { python } from "../support/machine.js";
import { compiled, needPythons, on } from "../support/old-pythons.js";
import { sdist, sourceFiles, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";
import { publish, stubBuild } from "../support/standalone.js";

const project = (range, needs = [], name = "app") =>
  `[project]\nname = "${name}"\nversion = "1"\nrequires-python = "${range}"\ndependencies = ${JSON.stringify(needs)}\n`;
const offline = { env: { PYLAUNCH_DOWNLOADS: "never" } };

test("a patch release that is not installed can be downloaded, or another taken", async () => {
  const wanted = `${python.minor}.99`;
  const range = `>=${python.minor},>=${python.minor},<4`;
  const box = await sandbox({ files: { "pyproject.toml": project(range), ".python-version": wanted } });
  const { said, stdout } = await followHint(box, "run python -V", { status: 64, choice: 1, ...offline });
  expect(stdout).toBe(`Python ${python.version}`);
  expect(said).toContain(`no Python matches ${wanted}, >=${python.minor},<4 (from`);
  expect(said).toContain(`run: py install ${wanted}\n`);
  publish(box, [stubBuild(wanted)]);
  await box.ok(`install ${wanted}`, offline);
});

test.for([
  [">=3.30,>=3.30", "", "3.31.0"],
  ["<3.30.2", "3.30", "3.30.1"],
  [">=3.9", "3.30t", "3.30.2t"],
])("the command that installs a Python for %s and %s works", async ([range, pinned, expected]) => {
  const files = { "pyproject.toml": project(range), ...(pinned && { ".python-version": pinned }) };
  const box = await sandbox({ files });
  publish(
    box,
    ["3.31.0", "3.30.2", "3.30.2t", "3.30.1"].map((version) => stubBuild(version)),
  );
  const [command] = /py install.*/.exec(await box.fails("ready", 64, offline));
  expect((await box.shell(`${command} --dry-run`)).stdout).toContain(`Python ${expected}`);
});

test("a Python that cannot be downloaded is not offered", async () => {
  const box = await sandbox({ files: { "pyproject.toml": project("<3.8") } });
  expect(await box.fails("ready", 64, offline)).toMatch(/hint: py cannot download Pythons before 3\.8/);
});

test.for([offline, {}])("==3.12 is explained as 3.12.0", async (options, context) => {
  const pythons = needPythons(context, "3.11");
  const box = await sandbox({ pythons, files: { "pyproject.toml": project("==3.11") } });
  const said = await box.fails("ready", 64, options);
  expect(said).toContain("==3.11 means 3.11.0");
  expect(said).toContain(`  ${pythons[0].version} `);
  box.write({ "pyproject.toml": project(/write (\S+)/.exec(said)[1]) });
  await box.ok("ready", options);
});

test.for([
  ["import imp", "imp", "3.11"],
  ["import distutils.core", "distutils", "3.11"],
  ["import configparser; configparser.SafeConfigParser()", "SafeConfigParser", "3.11"],
  ["from configparser import SafeConfigParser", "SafeConfigParser", "3.11"],
  ["from collections import Mapping", "Mapping", "3.9"],
])("a build that does `%s` names the last Python that can", async ([line, what, last], context) => {
  const files = { ...sourceFiles("app", "1", { prelude: `${line}\n` }), "requirements.txt": "-e ." };
  const box = await sandbox({ pythons: needPythons(context, "3.12", last), files });
  const { said, stdout } = await followHint(box, "run --python 3.12 app");
  expect(said).toContain(`${what} is not part of Python after ${last}`);
  expect(stdout).toBe("app 1");
});

test("a build that needs what it does not list is named in the flag", async () => {
  const packages = [sdist("old", "1", { prelude: "import helper\n" }), wheel("helper", "1")];
  const box = await sandbox({ packages, files: { "requirements.txt": "helper" } });
  await box.ok("ready");
  box.write({ "requirements.txt": "helper\nold" });
  expect((await followHint(box, "ready --allow-source")).said).toContain("--no-build-isolation=old");
});

test.for(["ready", "lock"])("a conflict in `py %s` starts from the user's own requirement", async (command) => {
  const box = await sandbox({
    packages: [wheel("a", "1")],
    files: { "pyproject.toml": project(">=3.8", ["a>1"], "typo") },
  });
  expect(await box.fails(command, 1)).toContain("be met:\n  You require a>1.\n  No release matches a>1;");
});

test("Python 2 code is called that", async (context) => {
  const pythons = [python, ...needPythons(context, "2.7")];
  const box = await sandbox({ pythons, files: { "pyproject.toml": project(">=2.6,<3") } });
  expect(await box.fails("ready", 64)).toMatch(/this is Python 2 code.*\nhint: .*: py -2\n/);
  const files = { ...sourceFiles("app", "1", { prelude: 'print "building"\n' }), "requirements.txt": "-e ." };
  const without = await sandbox({ files });
  expect(await without.fails("ready", 1)).toMatch(
    /is Python 2 code, since it uses the print statement.*none is installed/,
  );
});

test("a script for Python 2 is called that, and the launch that is named runs it", async (context) => {
  const files = { "old.py": 'print "old"\n', "new.py": '"""\nprint this\n"""\n', "requirements.txt": "" };
  const box = await sandbox({ pythons: [python, ...needPythons(context, "2.7")], files });
  const { said, stdout } = await followHint(box, "run old.py");
  expect([said, stdout]).toEqual([expect.stringContaining("old.py is Python 2 code"), "old"]);
  expect((await box.py("run new.py")).stderr).toBe("");
});

test("a build that needs what Python has dropped gets the last one that has it, if none was named", async (context) => {
  const pythons = needPythons(context, "3.9", "3.11", "3.12");
  const packages = [sdist("old", "1", { prelude: "import imp\n" })];
  const box = await sandbox({ packages, pythons, files: { "requirements.txt": "old" } });
  const { stdout, stderr } = await box.py("run --allow-source python -V");
  expect(stdout.trim(), stderr).toBe(`Python ${pythons[1].version}`);
  expect(stderr).toMatch(/Taking Python 3\.11.*: .*old-1.* needs imp/);
});

test("a release with wheels only for an older Python leads to that one, and to no question", async (context) => {
  const pythons = needPythons(context, "3.7", "3.12");
  const files = { "requirements.txt": "fast==1", ".python-version": "3.12" };
  const box = await sandbox({ packages: compiled("fast", "1", ["3.6", "3.7"]), pythons, files });
  expect(await box.sayingYes("ready")).not.toContain("[y/N]");
  expect((await followHint(box, "run python -V")).stdout).toBe(`Python ${pythons[0].version}`);
});

test("one question covers all the packages that have only source", async () => {
  const box = await sandbox({ packages: [sdist("a", "1"), sdist("b", "1")], files: { "requirements.txt": "a\nb" } });
  expect((await box.sayingYes("ready")).match(/.*\[y\/N\]/g)).toEqual([expect.stringContaining("a and b have only")]);
  expect(box.installed()).toEqual(["a-1", "b-1"]);
});

test.for(["run lib", "x lib", "lock"])(
  "on a terminal, `py %s` asks whether to build a newest release that has only source",
  async (command) => {
    const packages = [
      ...on("2014-01-01", wheel("lib", "1", { scripts: ["lib"] })),
      ...on("2024-01-01", sdist("lib", "2")),
    ];
    const files = { "pyproject.toml": project(">=3.8", ["lib"]) };
    const box = await sandbox({ packages, files });
    const screen = await box.sayingYes(command);
    expect(screen).toContain("keeps lib at 1 of 2014-01-01 instead of 2");
    expect(command === "lock" ? box.read("pylock.toml") : screen).toMatch(/lib 2\s*$|lib-2\.tar/);
  },
);
