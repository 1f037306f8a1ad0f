// --env-file, --no-sync, --script, and the environment's own pip.
import { readFileSync, realpathSync, renameSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { isNative, python } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox, savedForms, walk } from "../support/sandbox.js";

const packages = [wheel("widget", "1", { scripts: ["widget"] }), wheel("gadget", "1")];
const project = (...needs) => `[project]\nname = "app"\nversion = "1"\ndependencies = ${JSON.stringify(needs)}\n`;

test("--env-file sets what the real environment does not, and keeps its values out of the cache", async () => {
  const text = `# note\nexport T_A=top-secret # note\nT_B="two\nlines\\t🐍 \${T_A}"\nT_EMPTY=\nT_REAL=file\nT_BLANK=file\nT_C='é \${T_A}'\n`;
  const code = "import json, os\nprint(json.dumps({k: v for k, v in os.environ.items() if k.startswith('T_')}))";
  const box = await sandbox({ packages, files: { ".env": text, "s.py": script(["widget"], code), more: "T_C=later" } });
  const env = { T_REAL: "real", T_BLANK: "" };
  const expected = { T_A: "top-secret", T_B: "two\nlines\t🐍 top-secret", T_EMPTY: "", T_C: `é \${T_A}`, ...env };
  expect(JSON.parse(await box.ok("run --env-file .env s.py", { env }))).toEqual(expected);
  for (const [form, saved] of Object.entries(savedForms(text))) {
    box.write({ ".env": saved });
    expect(JSON.parse(await box.warm("run --env-file=.env s.py", { env })), form).toEqual(expected);
  }
  expect(JSON.parse(await box.warm("run --env-file .env --env-file more s.py")).T_C).toBe("later");
  const stored = walk(box.cache).filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  expect(stored.filter((path) => readFileSync(path).includes("top-secret"))).toEqual([]);

  box.write({ ".env": 'A=1\n\nB="hunter2\n' });
  expect(await box.fails("run --env-file .env s.py", 1)).toMatch(/^error: \.env:3: (?!.*hunter2)/);
  box.write({ ".env": Buffer.from("# é\nA=é", "latin1") });
  expect(await box.fails("run --env-file .env s.py", 1)).toContain(".env:2: this value is not in UTF-8");
  // Node itself opens the file of any --env-file on its command line, before the Node front starts.
  if (!isNative) return;
  expect((await box.shell("py run --env-file <(echo T_P=piped) s.py")).stdout).toContain("piped");
  expect(await box.fails("run --env-file absent s.py", 1)).toContain("there is no file absent");
});

test("--no-sync uses the venv as it is, without Node and without a cache", async () => {
  const box = await sandbox({ packages, files: { "pyproject.toml": project("widget"), "sub/m.py": "import widget" } });
  expect(await box.fails("run --no-sync widget", 1)).toContain("py ready");
  await box.ok("ready");
  box.write({ "pyproject.toml": project("widget", "gadget") });
  const env = { PYLAUNCH_CACHE_DIR: box.path("unused") };
  expect(await box.warm("run --no-sync widget a", { env })).toBe("widget 1 a");
  env.PYLAUNCH_NO_SYNC = "1";
  for (const target of ["m.py", "-m m", "m", "python m.py", "env widget"])
    await box.warm(`run ${target}`, { env, cwd: "sub" });
  expect([box.installed(), box.exists("unused")]).toEqual([["widget-1"], false]);
  expect(await box.ok("run --no-sync --with gadget json.tool", { input: "1" })).toBe("1");
  expect(box.installed()).toEqual(["widget-1"]);
  await box.ok("run widget", { env: { PYLAUNCH_NO_SYNC: "0" } });
  expect(box.installed()).toEqual(["gadget-1", "widget-1"]);
});

test.for(["first", "with space"])("--no-sync runs a moved venv's commands with its own Python: %s", async (folder) => {
  const box = await sandbox({ packages, files: { [`${folder}/pyproject.toml`]: project("widget") } });
  await box.ok("ready", { cwd: folder });
  renameSync(box.path(folder), box.path("moved"));
  expect(await box.warm("run --no-sync widget", { cwd: "moved" })).toBe("widget 1");
});

test("a script's interpreter keeps its path across refreshes and edits, and --script serves in a shebang", async () => {
  const shebang = "#!/usr/bin/env -S py run --script\n";
  const body = "import sys, widget\nprint(sys.prefix, *sys.argv[1:])";
  const box = await sandbox({ packages, files: { tool: shebang + script(["widget"], body), "plain.py": "" } });
  const interpreter = await box.ok("ready --script tool");
  const prefix = () => realpathSync(dirname(dirname(interpreter)));
  const first = prefix();
  expect((await box.run("./tool", ["-x"])).stdout).toBe(`${first} -x\n`);
  expect(await box.ok("run --refresh --script=tool")).toBe(prefix());
  expect(prefix()).not.toBe(first);
  box.write({ tool: shebang + script(["widget", "gadget"], body) });
  expect(await box.ok("ready --script tool --refresh")).toBe(interpreter);
  await box.ok("cache prune");
  expect((await box.run(interpreter, ["-c", "import widget, gadget"])).status).toBe(0);
  expect(await box.fails("run --script absent", 1)).toContain("there is no file absent");
  expect(await box.fails("ready --script plain.py", 1)).toContain("py init --script plain.py");
});

test("a script's interpreter follows its own environment, and no other script's", async () => {
  const files = { "a.py": script(["widget"], ""), "twin.py": script(["widget"], ""), "b.py": script(["gadget"], "") };
  const box = await sandbox({ packages, files });
  const interpreter = await box.ok("ready --script a.py");
  for (const words of ["run --refresh twin.py", "run b.py", "cache prune"]) await box.ok(words);
  expect((await box.run(interpreter, ["-c", "import widget"])).stderr).toBe("");
});

test("pip is the environment's own, also in a venv that was made without one", async () => {
  const box = await sandbox({ packages, files: { "p/pyproject.toml": project("widget"), "bare/x": "" } });
  box.stub("pip");
  expect(await box.fails("pip install gadget", 1)).toContain("py venv");
  await box.ok("pip install gadget", { cwd: "p" });
  expect(box.installed("p/.venv")).toEqual(["gadget-1", "widget-1"]);
  for (const words of ["pip", "-m pip", "run pip"])
    expect(await box.ok(`${words} freeze`, { cwd: "p" })).toContain("gadget==1");
  await box.run(python.path, ["-m", "venv", "--without-pip", "bare/.venv"]);
  await box.ok("pip install gadget", { cwd: "bare" });
  expect(box.installed("bare/.venv")).toEqual(["gadget-1"]);
  expect(box.index.requests.filter(({ url }) => url.includes("/pip"))).toEqual([]);
});

test("a command of another Python gets a warning on every run in a project", async () => {
  const box = await sandbox({ packages, files: { "pyproject.toml": project("widget") } });
  box.write({ global: `#!${python.path}\n`, portable: "#!/usr/bin/env python3\nimport widget" }, box.bin);
  for (const _ of ["cold", "warm"])
    expect((await box.py("run global")).stderr).toMatch(/warning: .*global belongs to another Python/);
  expect(await box.py("run portable")).toMatchObject({ status: 0, stderr: "" });
});
