// What uv's settings say of single packages, beside the real uv.
import { expect, test } from "vitest";
import { project } from "../support/locks.js";
import { needPeers } from "../support/machine.js";
import { sdist, sourceFiles, wheel } from "../support/packages.js";
import { recordedSdist, recordedSource, runPeer } from "../support/peer-tools.js";
import { sandbox } from "../support/sandbox.js";

/** A backend whose module prints what its build saw. */
const prelude = `import os
def build_seen(folder, config=None, *_):
    import core
    seen = [core.VERSION, getattr(core, "FLAVOUR", "plain"), os.environ.get("MODE"), sorted((config or {}).items())]
    return build(folder, {"plugin.py": "print(*%r)" % seen})
`;
const options = { prelude, epilogue: "build_wheel = build_seen\n" };
const plugin = recordedSdist("plugin", "1", options);
const core = (version, more) => wheel("core", version, { requires: ["base"], ...more });
const packages = [plugin, core("1"), core("2"), core("3"), wheel("base", "1")];
const MATCHED = '[tool.uv.extra-build-dependencies]\nplugin = [{ requirement = "core", match-runtime = true }]';
const seenBy = (box, flags = []) => box.ok(["run", ...flags, "python", "-c", "import plugin"]);

test("a build gets the added requirements, variables and settings, and is made again when they change", async (context) => {
  needPeers(context);
  const table = (range, mode) => `[tool.uv]
config-settings-package = { Plugin = { fast = "yes" }, other = { slow = "yes" } }
extra-build-dependencies = { plugin = ["core${range}"] }
extra-build-variables = { PLUGIN = { MODE = "${mode}" } }`;
  const box = await sandbox({ packages, files: project(["plugin"], table("<3", "$(a b)")) });
  const expected = "2 plain $(a b) [('fast', 'yes')]";
  await runPeer(box, "uv", "sync");
  expect((await box.run(box.path(box.base, "theirs/bin/python"), ["-c", "import plugin"])).stdout.trim()).toBe(
    expected,
  );
  expect((await box.py("ready")).stderr).not.toContain("warning");
  expect([await seenBy(box), box.installed()]).toEqual([expected, ["plugin-1"]]);
  box.write(project(["plugin"], table("<3", "other")));
  expect(await seenBy(box)).toBe("2 plain other [('fast', 'yes')]");
  box.write(project(["plugin"], table("<2", "other")));
  expect(await seenBy(box)).toBe("1 plain other [('fast', 'yes')]");
});

test.for(["no lock", "our lock", "uv's lock"])(
  "match-runtime follows the installed release, with %s",
  async (kind, context) => {
    needPeers(context);
    const box = await sandbox({ packages });
    const declare = async (...dependencies) => {
      box.write(project(dependencies, `[tool.pylaunch]\nallow-source = true\n${MATCHED}`));
      if (kind === "our lock") await box.ok("lock");
      if (kind === "uv's lock") await runPeer(box, "uv", "lock");
    };
    await declare("core==1");
    await box.ok("ready");
    await declare("plugin", "core");
    expect(await seenBy(box)).toBe("1 plain None []");
    await declare("plugin", "core==2");
    expect(await seenBy(box)).toBe("2 plain None []");
    await declare("plugin", "core==2", "base");
    expect((await box.py("ready")).stderr).not.toContain("plugin");
    expect(box.installed()).toEqual(["base-1", "core-2", "plugin-1"]);
  },
);

test("py add builds against what it installs", async () => {
  const box = await sandbox({ packages, files: project(["core<3"], MATCHED) });
  const { stderr } = await box.py("add plugin --allow-source");
  expect([stderr.match(/Building/g), await seenBy(box)]).toEqual([["Building"], "2 plain None []"]);
});

test.for([
  ["a plain one", 'core = { index = "own" }', '[tool.uv.extra-build-dependencies]\nplugin = ["core"]'],
  ["one that matches an extra's", 'core = { index = "own", extra = "cpu" }', MATCHED],
])("an added requirement comes from the index that it is tied to: %s", async ([, source, table]) => {
  const box = await sandbox({ packages });
  const { url } = await box.serve([core("2", { files: { "core/__init__.py": 'VERSION = "2"\nFLAVOUR = "own"' } })]);
  const own = `[tool.uv.sources]\n${source}\n[[tool.uv.index]]\nname = "own"\nurl = "${url}"\nexplicit = true`;
  box.write(project(["plugin"], `optional-dependencies = { cpu = ["core"] }\n${own}\n${table}`));
  expect(await seenBy(box, ["--allow-source", "--extra", "cpu"])).toBe("2 own None []");
});

test.for([
  ["posix", "1 own None []"],
  ["nt", "3 plain None []"],
])(
  "an added requirement comes from the URL that the project gives its name on %s, there alone",
  async ([system, seen]) => {
    const own = core("1", { files: { "core/__init__.py": 'VERSION = "1"\nFLAVOUR = "own"' } });
    const box = await sandbox({ packages, files: { [own.filename]: own.bytes } });
    const table = '[tool.uv.extra-build-dependencies]\nplugin = ["core"]';
    box.write(project(["plugin", `core @ file://${box.path(own.filename)} ; os_name == '${system}'`], table));
    expect(await seenBy(box, ["--allow-source"])).toBe(seen);
  },
);

test("py build gives the project its own additions", async () => {
  const table = `[project]\nname = "plugin"\nversion = "1"\n[tool.uv.extra-build-dependencies]\nplugin = ["core==1"]`;
  const box = await sandbox({ packages, files: recordedSource("plugin", "1", { ...options, pyproject: table }) });
  await box.ok("build --wheel");
  expect(box.read("dist/plugin-1-py3-none-any.whl")).toContain("['1', 'plain', None, []]");
});

test("given metadata stands for a release's own, and spares running its code", async (context) => {
  needPeers(context);
  const given = (name, more) => `[[tool.uv.dependency-metadata]]\nname = "${name}"\n${more}\n`;
  const table = [
    given("core", 'requires-dist = ["absent"]'),
    given("core", 'version = "3.0"\nprovides-extra = ["x"]\nrequires-dist = ["other; extra == \'x\'"]'),
    given("windows", 'requires-dist = ["base"]'),
    given("local", 'version = "7"\nrequires-dist = ["base"]'),
  ].join("");
  const box = await sandbox({
    packages: [...packages, wheel("other", "1"), sdist("windows", "1", { fails: "not here" })],
    files: project(
      ["core[x]", "windows; os_name == 'nt'", "local; os_name == 'nt'"],
      `[tool.uv.sources]\nlocal = { path = "local" }\n${table}`,
    ),
  });
  box.write(sourceFiles("local", "7", { fails: "not here" }), "local");
  for (const words of ["ready", "ready --reinstall=other", "lock", "ready --locked"]) {
    await box.ok(words);
    expect(box.installed()).toEqual(["core-3", "other-1"]);
  }
  await runPeer(box, "uv", "lock");
  const names = (file) => [...box.read(file).matchAll(/^\[\[packages?\]\]\nname = "(.*)"/gm)].map(([, name]) => name);
  expect(names("pylock.toml")).toEqual(["base", "core", "local", "other", "windows"]);
  expect(names("uv.lock")).toEqual(expect.arrayContaining(names("pylock.toml")));
});

test.for([
  ['extra-build-dependencies = { a = "b" }', "extra-build-dependencies.a must be a list"],
  ['extra-build-dependencies = { a = ["b c"] }', "extra-build-dependencies.a"],
  ['extra-build-dependencies = { a = [{ requirement = "b>1", match-runtime = true }] }', "neither a version"],
  ["build-constraint-dependencies = [{}]", "build-constraint-dependencies[0].requirement is missing"],
  ["extra-build-variables = { a = { B = 1 } }", "extra-build-variables.a.B must be a string"],
  ['dependency-metadata = [{ version = "1" }]', "dependency-metadata[0].name is missing"],
  ['dependency-metadata = [{ name = "a", version = "new" }]', "no version"],
])("%s is refused by name", async ([line, message]) => {
  const box = await sandbox({ files: project([], `[tool.uv]\n${line}`) });
  expect(await box.fails("ready", 1)).toContain(message);
});
