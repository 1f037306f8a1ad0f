// After a sync, a venv holds what the files say, whatever it held before.
import { cpSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { python } from "../support/machine.js";
import { sdist, sourceFiles, wheel } from "../support/packages.js";
import { commitAll } from "../support/repository.js";
import { sandbox } from "../support/sandbox.js";

const code = (text, ...options) => ["run", ...options, "python", "-c", text];
const PREFIX = { "where/__init__.py": "import sys\ndef main():\n    print(sys.prefix)\n" };

test.for(["ready", "run python -V"])("%s replaces a fork once the release is asked for", async (command) => {
  const box = await sandbox({ packages: [wheel("lib", "1.0")] });
  box.write(sourceFiles("lib", "1.0"), "fork");
  commitAll(box.path("fork"));
  box.write({ "requirements.txt": `lib @ git+file://${box.path("fork")}` });
  await box.ok(command);
  box.write({ "requirements.txt": "lib==1.0" });
  await box.ok(command);
  expect(box.list(box.sitePackages())).toContain("lib");
  expect(box.list(box.sitePackages())).not.toContain("lib.py");
});

test.for(["py", "venv"])("a copied folder's commands run in its own venv, made by %s", async (maker) => {
  const packages = [wheel("where", "1", { scripts: ["where"], files: PREFIX })];
  const box = await sandbox({ packages, files: { "one/requirements.txt": "where" } });
  if (maker === "venv") await box.run(python.path, ["-m", "venv", "--without-pip", "one/.venv"]);
  await box.ok("ready", { cwd: "one" });
  for (const [from, to] of [
    ["one", "it's two"],
    ["it's two", "three"],
  ]) {
    cpSync(box.path(from), box.path(to), { recursive: true, verbatimSymlinks: true });
    expect(await box.ok("run where", { cwd: to })).toBe(box.path(to, ".venv"));
    expect((await box.shell(". .venv/bin/activate; where", { cwd: to })).stdout.trim()).toBe(box.path(to, ".venv"));
    await box.warm("run where", { cwd: to });
  }
  expect(await box.ok("run where", { cwd: "one" })).toBe(box.path("one/.venv"));
});

test("--with reaches child commands, and hides nothing of the venv", async () => {
  const main = `import os, sys
def main():
    import extra
    print(*sorted(os.listdir(sys.prefix + "/share/jupyter")), os.path.exists(sys.prefix + "/lib/libx.so"))`;
  const data = (name, ...paths) =>
    Object.fromEntries(paths.map((path) => [`${name}-1.data/${path}`, "#!/bin/sh\necho sh"]));
  const files = {
    "check/__init__.py": main,
    ...data("check", "data/share/jupyter/own", "data/lib/libx.so", "scripts/plain"),
  };
  const packages = [
    wheel("check", "1", { scripts: ["check"], files, executable: ["check-1.data/scripts/plain"] }),
    wheel("extra", "1", { files: data("extra", "data/share/jupyter/added") }),
  ];
  const box = await sandbox({ packages, files: { "requirements.txt": "check" } });
  expect(await box.ok("run --with extra sh -c check")).toBe("added own True");
  expect(await box.warm("run --with extra sh -c check")).toBe("added own True");
  const beside = "import os, sysconfig; os.system(sysconfig.get_path('scripts') + '/plain')";
  expect(await box.ok(code(beside, "--with", "extra"))).toBe("sh");
  box.write({ ".venv/share/jupyter/later": "" });
  expect(await box.ok("run --with extra sh -c check")).toBe("added later own True");
  const before = box.snapshot(".venv");
  await box.ok("cache clean");
  expect(box.snapshot(".venv")).toEqual(before);
});

test("a --system-site-packages venv does not shadow what satisfies", async () => {
  const packages = [wheel("seen", "2"), wheel("old", "2"), wheel("needed", "1"), wheel("extra", "1")];
  const box = await sandbox({ packages, files: { "requirements.txt": "seen\nold>=2" } });
  await box.run(python.path, ["-m", "venv", "--without-pip", "--system-site-packages", ".venv"]);
  const site = (await box.ok(["-m", "site", "--user-site"])).trim();
  const info = (name) => `Metadata-Version: 1.1\nName: ${name}\nVersion: 1\n`;
  box.write({ "seen.py": "", "seen-1.egg-info/PKG-INFO": info("seen"), "old-1.dist-info/METADATA": info("old") }, site);
  box.write({ "seen-1.egg-info/requires.txt": "needed\n\n[docs]\nabsent\n" }, site);
  const before = box.snapshot(site);
  await box.ok("ready");
  expect([box.installed(), box.snapshot(site)]).toEqual([["needed-1", "old-2"], before]);
  await box.ok(code("import seen, extra", "--with", "extra"));
  rmSync(`${site}/seen-1.egg-info`, { recursive: true });
  await box.ok(code("import seen, extra", "--with", "extra"));
  expect(box.installed()).toContain("seen-2");
});

describe("repairing", () => {
  test("a deleted package comes back by itself, and an edited one with --refresh, at its version", async () => {
    const box = await sandbox({ packages: [wheel("a", "1"), wheel("a", "2")], files: { "requirements.txt": "a==1" } });
    const version = code("import a; print(a.VERSION)");
    await box.ok("ready");
    box.write({ "requirements.txt": "a" });
    rmSync(`${box.sitePackages()}/a`, { recursive: true });
    expect(await box.ok(version)).toBe("1");
    box.write({ "a/__init__.py": "VERSION = 'edited'" }, box.sitePackages());
    await box.ok("ready --refresh");
    expect(await box.ok(version)).toBe("1");
  });

  test("--reinstall builds afresh what it names", async () => {
    const box = await sandbox({ packages: [sdist("s", "1"), wheel("a", "1")], files: { "requirements.txt": "s\na" } });
    await box.ok("ready --allow-source=s");
    const one = await box.py("ready --allow-source=s --reinstall=S,typo");
    expect(one.stderr).toMatch(/typo is not reinstalled.*Building s-1.* - s==1\n \+ s==1/s);
    expect(one.stderr).not.toContain("a==1");
    expect((await box.py("ready --allow-source=s --reinstall")).stderr).toContain(" + a==1");
  });
});

describe("settings for builds", () => {
  const RECORDING = `def get_requires_for_build_wheel(config_settings):
    open("src/s.py", "w").write("CONFIG = %r" % (config_settings,))
    return []
`;

  test("-C reaches the hooks, and a wheel built with other settings is not reused", async () => {
    const box = await sandbox({
      packages: [sdist("s", "1", { prelude: RECORDING })],
      files: { "requirements.txt": "s" },
    });
    const config = (...options) => box.ok(code("import s; print(s.CONFIG)", "--allow-source=s", ...options));
    expect(await config()).toBe("None");
    expect(await config("-C", "a=1", "-C", "a=2", "--config-setting", "b=x=y")).toBe("{'a': ['1', '2'], 'b': 'x=y'}");
    expect(await config("-C", "a=3")).toBe("{'a': '3'}");
    expect(await config()).toBe("{'a': '3'}");
  });

  test("those in the project's table go when they are taken out of it", async () => {
    const declared =
      '[project]\nname = "app"\nversion = "1"\ndependencies = ["s"]\n[tool.pylaunch]\nallow-source = true\n';
    const box = await sandbox({ packages: [sdist("s", "1", { prelude: RECORDING })] });
    const config = (table) =>
      box.write({ "pyproject.toml": declared + table }) ?? box.ok(code("import s; print(s.CONFIG)"));
    expect([await config('config-settings = { a = "1" }'), await config("")]).toEqual(["{'a': '1'}", "None"]);
  });

  test("a line of a requirements file sets them for its package alone", async () => {
    const box = await sandbox({ files: { "requirements.txt": "./s --config-settings a=1" } });
    box.write(sourceFiles("s", "1", { prelude: RECORDING }), "s");
    const config = code("import s; print(s.CONFIG)");
    expect(await box.ok(config)).toBe("{'a': '1'}");
    box.write({ "requirements.txt": "./s" });
    expect(await box.ok(config)).toBe("None");
  });

  test("--no-build-isolation builds with the venv's other packages, even in a new venv", async () => {
    const options = {
      pyproject: '[project]\nname = "s"\nversion = "1"\n',
      prelude: "import heavy, subprocess\nsubprocess.check_call(['heavy'])\n",
    };
    const packages = [sdist("s", "1", options), wheel("heavy", "1", { scripts: ["heavy"] })];
    const box = await sandbox({ packages, files: { "requirements.txt": "s\nheavy" } });
    expect(await box.fails("ready --allow-source=s", 1)).toContain("--no-build-isolation");
    await box.ok("ready --allow-source=s --no-build-isolation=s");
    expect(box.installed()).toEqual(["heavy-1", "s-1"]);
    box.write(sourceFiles("s", "1", options), "s");
    expect(await box.ok("build --wheel --no-build-isolation s")).toMatch(/s-1-py3-none-any\.whl$/);
  });

  test("a build constraint holds for the backend alone", async () => {
    const options = { buildRequires: ["tool"], prelude: "import tool\nassert tool.VERSION == '1'\n" };
    const packages = [sdist("s", "1", options), wheel("tool", "1"), wheel("tool", "2")];
    const box = await sandbox({ packages, files: { "requirements.txt": "s\ntool", "build.txt": "tool<2" } });
    await box.ok("ready --allow-source=s", { env: { PIP_BUILD_CONSTRAINT: box.path("build.txt") } });
    expect(box.installed()).toEqual(["s-1", "tool-2"]);
  });
});

test("a complete venv runs without a cache, and an incomplete one names the cause", async () => {
  const box = await sandbox({
    packages: [wheel("a", "1"), wheel("b", "1")],
    files: { "requirements.txt": "a", file: "" },
  });
  await box.ok("ready");
  const env = { PYLAUNCH_CACHE_DIR: box.path("file/cache") };
  await box.ok(code("import a"), { env });
  box.write({ "requirements.txt": "b" });
  expect(await box.fails(code("import b"), 1, { env })).toContain("cannot be written");
});

test("a venv made by ready has pip, for which the index is not asked", async () => {
  const box = await sandbox({ packages: [wheel("a", "1")], files: { "requirements.txt": "a" } });
  await box.ok("ready");
  expect(await box.ok("run pip freeze")).toBe("a==1");
  expect(JSON.stringify(box.index.requests)).not.toContain("/pip");
});
