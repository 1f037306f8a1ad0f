import { expect, test } from "vitest";
import { project } from "../support/locks.js";
import { needPeers, peer, python } from "../support/machine.js";
import { script, sdist, wheel } from "../support/packages.js";
import { installedByPeer } from "../support/peer-tools.js";
import { sandbox } from "../support/sandbox.js";

const uploaded = (year) => ({ uploaded: `${year}-01-01T00:00:00Z` });
const packages = [wheel("lib", "1", uploaded(2020)), wheel("lib", "2", uploaded(2024))];

test("uv's exclude-newer, no-build and build constraints", async () => {
  const source = sdist("source", "1", { buildRequires: ["lib"], prelude: "import lib; assert lib.VERSION == '1'\n" });
  const box = await sandbox({ packages: [...packages, source] });
  box.write(project(["lib"], '[tool.uv]\nexclude-newer = "2022-01-01T00:00:00Z"'));
  await box.ok("ready");
  expect(box.installed()).toEqual(["lib-1"]);
  box.write(project(["source"], "[tool.uv]\nno-build = true"));
  expect(await box.fails("ready --allow-source", 1)).toContain("no wheel");
  box.write(project(["source"], '[tool.uv]\nbuild-constraint-dependencies = ["lib<2"]'));
  await box.ok("ready --allow-source");
  expect(box.installed()).toEqual(["source-1"]);
});

test("a package or an index has its own cutoff, as in uv", async (context) => {
  needPeers(context);
  const dated = (name) => [2020, 2022, 2024].map((year) => wheel(name, `${year}`, uploaded(year)));
  const box = await sandbox({ packages: ["usual", "free", "early"].flatMap(dated) });
  const { url } = await box.serve([...dated("inner"), wheel("undated", "1"), ...dated("held")]);
  const table = `[tool.uv]
exclude-newer = "2023-01-01T00:00:00Z"
exclude-newer-package = { Free = false, early = "2021-01-01T00:00:00Z", held = { timestamp = "2021-01-01T00:00:00Z" } }
[[tool.uv.index]]
url = "${url}"
exclude-newer = false`;
  box.write(project(["usual", "free", "early", "inner", "undated", "held"], table));
  const expected = ["early-2020", "free-2024", "held-2020", "inner-2024", "undated-1", "usual-2022"];
  expect((await box.py("ready")).stderr).not.toContain("warning");
  expect(box.installed()).toEqual(expected);
  await box.shell("rm -r .venv");
  for (const words of ["lock", "ready --locked"]) await box.ok(words);
  expect([box.installed(), await installedByPeer(box, "uv", "sync")]).toEqual([expected, expected]);
});

test("PDM's exclude-newer-override lifts the cutoff, and a bad date is named", async () => {
  const table = (value) =>
    `[tool.pdm.resolution]\nexclude-newer = "2022-01-01"\nexclude-newer-override = { lib = ${value} }`;
  const box = await sandbox({ packages, files: project(["lib"], table('"soon"')) });
  expect((await box.py("ready")).stderr).toMatch(/exclude-newer-override\.lib.*"soon" is not a date/s);
  box.write(project(["lib"], table("false")));
  await box.ok("ready");
  expect(box.installed()).toEqual(["lib-2"]);
});

test.for(["pylaunch", "pdm.resolution"])(
  "exclude-newer = false is uv's alone, and refused in [tool.%s]",
  async (table) => {
    const box = await sandbox({ files: project([], `[tool.${table}]\nexclude-newer = false`) });
    expect(await box.fails("ready", 1)).toContain("exclude-newer must be a string");
  },
);

test("a name that is tied to a flat index comes from there, with a lock too", async () => {
  const own = wheel("lib", "1.5");
  const table =
    '[tool.uv.sources]\nlib = { index = "own" }\n[[tool.uv.index]]\nname = "own"\nurl = "wheels"\nformat = "flat"\nexplicit = true';
  const box = await sandbox({ packages, files: { ...project(["lib"], table), [`wheels/${own.filename}`]: own.bytes } });
  for (const words of ["ready", "lock", "venv --clear --without-pip", "ready --locked"]) await box.ok(words);
  expect(box.installed()).toEqual(["lib-1.5"]);
});

test("a script runs from uv's lock for it, warm the second time, and moves over", async (context) => {
  needPeers(context);
  const box = await sandbox({ packages, files: { "s.py": script(["lib"], "import lib; print(lib.VERSION)") } });
  const env = { UV_DEFAULT_INDEX: box.index.url, UV_PYTHON: python.path };
  expect((await box.run(peer("uv"), ["lock", "--script", "s.py"], { env })).status).toBe(0);
  box.index.add(wheel("lib", "3"));
  expect([await box.ok("run s.py"), await box.warm("run s.py")]).toEqual(["2", "2"]);
  await box.ok("lock --script s.py");
  expect([box.exists("pylock.s.toml"), await box.ok("run --locked s.py")]).toEqual([true, "2"]);
});

test("Pipenv's scripts run", async () => {
  const box = await sandbox({
    packages,
    files: {
      Pipfile: `[packages]\nlib = "*"\n[scripts]\nshow = "python -c 'import lib, sys; print(lib.VERSION, *sys.argv[1:])'"`,
    },
  });
  expect(await box.ok("run show more")).toBe("2 more");
});

test("--upgrade with a name that the project does not have is an error, without a lock too", async () => {
  const box = await sandbox({ packages, files: project(["lib"]) });
  await box.ok("ready --upgrade=lib");
  expect(await box.fails("ready --upgrade=lbi", 64)).toContain("lbi");
});
