// Tasks, and running on several Pythons.
import { expect, test } from "vitest";
import { needTwoPythons, otherPython, python, which } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const packages = [wheel("widget", "1", { scripts: ["widget"] })];
const project = (more, range = ">=3.8") =>
  `[project]\nname = "app"\nversion = "1"\nrequires-python = "${range}"\ndependencies = ["widget"]\n${more}\n`;
const SHOW = "import json, os, sys\nprint(json.dumps([os.getcwd(), *sys.argv[1:]]))";

test("a task runs in the project's folder with the arguments as they are, and warm without Node", async () => {
  const tasks = `[tool.pylaunch.tasks]\nshow = '''python show.py "a b" 'c"d' $HOME * x\\y '' '''\nwidget = "widget --own"`;
  const box = await sandbox({ packages, files: { "pyproject.toml": project(tasks), "show.py": SHOW, "sub/x": "" } });
  const words = ["run", "show", "--flag", "two words", "$X", ""];
  const expected = [box.cwd, "a b", 'c"d', "$HOME", "*", "x\\y", "", ...words.slice(2)];
  expect(JSON.parse(await box.ok(words, { cwd: "sub" }))).toEqual(expected);
  expect(JSON.parse(await box.warm(words, { cwd: "sub" }))).toEqual(expected);
  expect(await box.ok("run widget more")).toBe("widget 1 --own more");
  expect(await box.ok("run --no-sync widget")).toBe("widget 1 --own");
  box.write({ "pyproject.toml": project(tasks.replace("--own", "--other")) });
  expect(await box.ok("run widget")).toBe("widget 1 --other");
  expect(await box.ok("run --list")).toMatch(/^show +python show\.py .*\nwidget +widget --other$/);
  expect(await box.ok("__complete run sh")).toBe("show\n:files");
});

test("a list runs commands and tasks in turn, and stops at the first failure", async () => {
  const tasks = `[tool.pylaunch.tasks]
one = "widget one"
widget = "widget own"
all = ["one", "one more", "./tool.sh", "-m local", "widget last"]
broken = ["one", "python -c 'raise SystemExit(3)'", "one"]
ping = ["pong"]
pong = ["ping"]
odd = 5
open = "widget 'x"`;
  const files = { "pyproject.toml": project(tasks), "tool.sh": "#!/bin/sh\necho shell", "local.py": "print('module')" };
  const box = await sandbox({ packages, files });
  const lines = ["widget 1 one", "widget 1 one more", "shell", "module", "widget 1 last arg"];
  expect((await box.ok("run all arg")).split("\n")).toEqual(lines);
  expect((await box.warm("run all arg")).split("\n")).toEqual(lines);
  expect(await box.py("run broken")).toMatchObject({ status: 3, stdout: "widget 1 one\n" });
  expect(await box.fails("run ping", 1)).toContain("ping -> pong -> ping");
  expect(await box.fails("run odd", 1)).toContain('the task "odd" must be a command');
  expect(await box.fails("run open", 1)).toContain("is not closed");
});

test("PDM's scripts run where the name means nothing else", async () => {
  const scripts = `[tool.pdm.scripts]
_.env_file = ".env"
test = "widget {args:by default}"
widget = "python -c 'print(0)'"
greet = {cmd = ["sh", "-c", "echo $A $B"], env = {A = "a"}}
both = {composite = ["test", "widget x"]}
call = {call = "widget:main"}
piped = {shell = "ls | cat"}`;
  const box = await sandbox({ packages, files: { "pyproject.toml": project(scripts), ".env": "B=b" } });
  expect(await box.ok("run test")).toBe("widget 1 by default");
  expect(await box.warm("run test given")).toBe("widget 1 given");
  expect(await box.ok("run widget")).toBe("widget 1");
  expect(await box.ok("run greet")).toBe("a b");
  expect(await box.ok("run both y")).toBe("widget 1 y\nwidget 1 x y");
  expect(await box.ok("run call z")).toBe("widget 1 z");
  expect(await box.fails("run piped", 1)).toContain("pdm run piped");
});

test("--each-python takes PyPy only when it is named", async () => {
  const box = await sandbox({ files: { "t.py": "import sys; print(sys.implementation.name)" } });
  const asPyPy = 's/"implementation": *"cpython"/"implementation": "pypy"/; s/"executable": *"/&elsewhere/';
  box.write({ pypy3: `#!/bin/sh\n${python.path} "$@" | ${which("sed")} '${asPyPy}'\n` }, box.bin);
  const { stdout, stderr } = await box.py("run --each-python t.py");
  expect([stdout, stderr]).toEqual(["cpython\n", expect.stringContaining(`--each-python=pypy${python.minor}`)]);
});

test("--each-python runs on every allowed Python, leaves .venv alone, and fails if any run did", async (context) => {
  needTwoPythons(context);
  const pythons = [python, otherPython].sort((a, b) => a.minor.localeCompare(b.minor, "en", { numeric: true }));
  const [older, newer] = pythons.map(({ minor }) => minor);
  const code =
    "import sys, widget\nversion = '%d.%d' % sys.version_info[:2]\nprint(version)\nsys.exit(version in sys.argv)";
  const files = { "pyproject.toml": project('[tool.pylaunch.tasks]\nboth = ["widget", "t.py"]'), "t.py": code };
  const box = await sandbox({ packages, pythons, files });
  const named = `--each-python=${older},${newer}`;
  expect(await box.ok(`run ${named} both`)).toBe(`widget 1\n${older}\nwidget 1\n${newer}`);
  const { status, stdout, stderr } = await box.py(`run ${named} t.py ${older}`);
  expect([status, stdout]).toEqual([1, `${older}\n${newer}\n`]);
  expect(stderr).toMatch(new RegExp(`Python ${older} +failed .*exit status 1\nPython ${newer} +passed .*\n$`));

  box.write({
    "pyproject.toml": project("", `==${newer}.*`),
    "s.py": script(["widget"], code, `requires-python = "==${older}.*"`),
  });
  expect(await box.ok("run --each-python t.py")).toBe(newer);
  expect(await box.ok("run --each-python s.py")).toBe(older);
  const missing = await box.py(`run --each-python=3.99,${newer} t.py`, { env: { PYLAUNCH_DOWNLOADS: "never" } });
  expect(missing).toMatchObject({ status: 1, stdout: `${newer}\n`, stderr: expect.stringMatching(/3\.99 +failed/) });
  expect(box.exists(".venv")).toBe(false);
});
