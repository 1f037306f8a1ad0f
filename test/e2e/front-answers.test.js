// What the front answers by itself, and what a subcommand leaves to others.
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { YIELDING } from "../../src/cli/definitions";
import { need, which } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const packages = [wheel("widget", "1"), wheel("gadget", "1")];
const project = (...needs) =>
  `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ${JSON.stringify(needs)}\n`;

test("the version, help and the completion of subcommands and options need no engine", async () => {
  const box = await sandbox();
  const expected = {
    version: /^py \d/,
    help: /Subcommands/,
    "help tool install": /Usage: py tool install \[options\] SPEC\.\.\./,
    "run --help": /--each-python/,
    "add -h": /--dev/,
    "__complete rem": /^remove\n:files$/,
    "__complete tool inj": /^inject$/,
    "__complete ready --link-mode=c": /^--link-mode=clone\n--link-mode=copy$/,
    "__complete run --env": /^--env-file$/,
  };
  for (const [words, pattern] of Object.entries(expected)) expect(await box.warm(words)).toMatch(pattern);
  expect(await box.fails("help tool instal", 64)).toContain("py tool install");
});

test("a ready or a check with nothing to do is repeated without the engine, until anything changes", async () => {
  const box = await sandbox({ packages, files: { "pyproject.toml": project("widget"), "a/b/main.py": "" } });
  const settle = async (words, options) => {
    for (const _ of [1, 2]) await box.ok(words, options);
    await box.warm(words, options);
  };
  await box.ok("lock");
  await settle("ready");
  await settle("lock --check");
  box.write({ "a/b/main.py": "print()", "new.py": "" });
  await box.warm("ready");

  box.write({ "pyproject.toml": project("widget", "gadget") });
  for (const _ of [1, 2]) await box.fails("lock --check", 1);
  for (const _ of [1, 2]) expect((await box.py("ready --dry-run")).stdout).toContain("+ gadget");
  await settle("ready");
  rmSync(`${box.sitePackages()}/gadget-1.dist-info`, { recursive: true });
  await settle("ready", { cwd: "a/b" });
  expect(box.installed()).toEqual(["gadget-1", "widget-1"]);

  box.write({ "a/pyproject.toml": project("gadget") });
  await box.ok("ready", { cwd: "a/b" });
  expect(box.installed("a/.venv")).toEqual(["gadget-1"]);
  await settle("ready");
  const env = { VIRTUAL_ENV: box.path("a/.venv") };
  for (const _ of [1, 2]) expect((await box.py("ready", { env })).stderr).toContain("warning");
});

test.for(YIELDING)("a file, a runnable folder or a py-%s goes before the subcommand", async (name) => {
  const code = "import sys; print('mine', *sys.argv[1:])";
  const files = { [`file/${name}`]: code, [`folder/${name}/__main__.py`]: code, [`data/${name}/x.txt`]: "" };
  const box = await sandbox({ files });
  for (const cwd of ["file", "folder"]) expect(await box.ok(`${name} --help`, { cwd })).toBe("mine --help");
  expect(await box.ok(`${name} --help`, { cwd: "data" })).toContain(`Usage: py ${name}`);
  box.stub(`py-${name}`);
  expect(await box.ok(`${name} x`)).toBe(`${box.bin}/py-${name} x`);
  expect(await box.ok(`${name} x`, { cwd: "file" })).toBe("mine x");
  expect(await box.ok("help")).toContain(`py-${name}`);
});

test("a likely slip gets a hint, on a terminal only where Python's own output must stay as it is", async (context) => {
  need(context, which("script"), "script");
  const files = { "s.py": '# /// script\n# dependencies = ["widget"]\n# ///\n', "requirements.txt": "" };
  const box = await sandbox({ files });
  const onTerminal = async (line) => (await box.run(which("script"), ["-qc", line, "/dev/null"])).stdout;
  expect(await onTerminal("py 3.12")).toContain("hint: to start that version: py -3.12");
  expect(await onTerminal("py s.py")).toContain("py run s.py");
  expect((await box.py("s.py")).stderr).toBe("");
  expect(await box.fails("ready requirements.txt", 64)).toContain("py ready -r requirements.txt");
  await box.ok("venv --without-pip");
  expect(await onTerminal("py s.py")).not.toContain("hint");
});
