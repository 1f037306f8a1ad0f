import { execFileSync } from "node:child_process";
import { chownSync, copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { isNative, need, needPeers, peer, python, pythons, root, which } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const records = async (box, words = "", options) =>
  (await box.ok(`list --format jsonl ${words}`, options)).split("\n").map((line) => JSON.parse(line));

/** An installation of its own at `prefix`: a copy of the executable, around the real standard library. */
function install(box, prefix) {
  const path = box.path(box.home, prefix, `bin/python${python.minor}`);
  mkdirSync(dirname(path), { recursive: true });
  copyFileSync(python.path, path);
  box.link(join(path, "../python3"), `python${python.minor}`);
  box.link(join(path, "../../lib"), join(python.path, "../../lib"));
  return path;
}

describe("py list", () => {
  test.for([
    ["pyenv", `.pyenv/versions/${python.version}`],
    ["asdf", `.asdf/installs/python/${python.version}`],
    ["mise", `.local/share/mise/installs/python/${python.version}`],
    ["uv", `.local/share/uv/python/cpython-${python.version}-linux-x86_64-gnu`],
    ["conda", "miniforge3"],
    ["conda", "miniconda3/envs/science"],
    ["homebrew", `.linuxbrew/opt/python@${python.minor}`],
    ["framework", `Library/Frameworks/Python.framework/Versions/${python.minor}`],
    ["nix", ".nix-profile"],
  ])("finds %s's in ~/%s, which a launch takes only if PATH has none", async ([via, prefix]) => {
    const box = await sandbox({ pythons: [] });
    const path = install(box, prefix);
    if (via === "conda") box.write({ "conda-meta/history": "" }, join(box.home, prefix));
    const own = (await records(box)).filter((record) => record.path.startsWith(box.home));
    expect(own).toMatchObject([
      { version: python.version, path, via, virtual: false, implementation: "cpython", freeThreaded: false },
    ]);
    box.stub("python3.0");
    expect([await box.ok("list --one"), await box.ok(`list --one ${python.version}`)]).toEqual([
      `${box.bin}/python3.0`,
      path,
    ]);
  });

  test("real Pythons appear once, best first, and are probed once", async (context) => {
    need(context, which("pypy3"), "pypy3");
    const box = await sandbox({ pythons: pythons.length > 0 ? pythons : [python] });
    box.link("../bin/pypy3", which("pypy3"));
    box.link("../bin/python3", python.path);
    box.write({ "json.py": "raise SystemExit('mine')", "sitecustomize.py": "print('noise')" });
    const env = { PYTHONPATH: box.cwd, PYLAUNCH_DEBUG: "1" };
    const listed = JSON.parse(await box.ok("list --format json", { env })).filter(({ path }) =>
      path.startsWith(box.base),
    );
    expect(listed.map(({ version }) => version).slice(0, -1)).toEqual(
      (pythons.length > 0 ? pythons : [python]).map(({ version }) => version).reverse(),
    );
    expect([listed[0].selected, listed.at(-1).implementation]).toEqual([true, "pypy"]);
    const { stdout, stderr } = await box.py("list", { env });
    expect([stdout.split("\n")[1], stderr]).toEqual([
      expect.stringMatching(/^\* 3\./),
      expect.not.stringContaining("probing"),
    ]);
    expect(await box.ok(["--python", "pypy3", "-c", "import sys; print(sys.implementation.name)"])).toBe("pypy");
    box.index.add(wheel("lib", "1", { scripts: ["lib"] }));
    expect(await box.ok("x --python pypy lib")).toBe("lib 1");
  });

  test("a hanging candidate is left out, and another user's venv is not run", async ({ skip }) => {
    if (process.getuid() !== 0) skip("needs root, to give files away");
    const box = await sandbox({
      files: {
        "../bin/python3.50": "#!/bin/sh\nexec sleep 600",
        ".venv/bin/python": "#!/bin/sh\n: > ran",
        ".venv/pyvenv.cfg": "version = 3.9.1",
      },
    });
    chownSync(box.path(".venv"), 4321, 4321);
    const found = (await records(box)).filter(({ path }) => path.startsWith(box.base));
    expect(found).toMatchObject([
      { version: "3.9.1", virtual: true, via: ".venv", problem: "another user owns it" },
      { version: python.version },
    ]);
    expect(box.exists("ran")).toBe(false);
  });

  test("records follow the schema", async (context) => {
    needPeers(context);
    const box = await sandbox();
    await box.ok("venv --without-pip caf\u00e9");
    const env = { VIRTUAL_ENV: box.path("caf\u00e9"), LANG: "C" };
    const all = await records(box, "", { env });
    expect(all).toContainEqual(
      expect.objectContaining({ via: "$VIRTUAL_ENV", path: box.path("caf\u00e9/bin/python"), selected: true }),
    );
    expect((await records(box, "--no-venv", { env })).filter(({ virtual }) => virtual)).toEqual([]);
    const schema = JSON.parse(readFileSync(join(root, "schemas/python-record.schema.json"), "utf8"));
    execFileSync(peer("python"), ["-c", "import json, sys, jsonschema; jsonschema.validate(*json.load(sys.stdin))"], {
      input: JSON.stringify([all, { items: schema }]),
    });
  });
});

test("py why names the rule, what lost, and trouble", async () => {
  const box = await sandbox({
    files: { "s.py": `#!/usr/bin/python${python.minor}`, ".python-version": "3.4", "venv/pyvenv.cfg": "home = /gone" },
  });
  box.link("venv/bin/python", "/gone/python");
  box.stub("python3.99", "python");
  expect(await box.py("why")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/No Python would start[\s\S]*is gone/),
  });
  const said = await box.ok("why --no-venv s.py --help");
  expect(said).toMatch(new RegExp(`^${box.bin}/python${python.minor} .*\nRule 4: .*shebang of s.py`));
  expect(said).toMatch(
    /Passed over:[\s\S]*\.python-version: the shebang[\s\S]*python3\.99: it is not[\s\S]*`python` on PATH is a different/,
  );
  expect(said.includes("Node front")).toBe(!isNative);
});

test("py inspect describes the environment, and an import without running it", async () => {
  const files = { "lib/inner.py": "", "lib/__init__.py": "open('ran', 'w')", "more.pth": "/tmp\n" };
  const box = await sandbox({
    packages: [wheel("lib", "1", { scripts: ["lib"], files })],
    files: { "requirements.txt": "lib" },
  });
  await box.ok("ready");
  box.write({ "json.py": "raise SystemExit" });
  const inspect = async (words) => JSON.parse(await box.ok(`inspect ${words} --format json`));
  expect(await inspect("")).toMatchObject({
    version: python.version,
    prefix: box.path(".venv"),
    externallyManaged: false,
    sysPath: expect.arrayContaining([{ path: "/tmp", origin: `${box.sitePackages()}/more.pth` }]),
    packages: [
      { name: "lib", version: "1", entryPoints: [{ group: "console_scripts", name: "lib", value: "lib:main" }] },
      { name: "pip" },
    ],
  });
  expect(await inspect("lib.inner")).toMatchObject({
    file: `${box.sitePackages()}/lib/inner.py`,
    distribution: { name: "lib" },
  });
  expect(await inspect("json")).toMatchObject({
    file: box.path("json.py"),
    shadows: [expect.stringMatching(/json\/__init__\.py$/)],
  });
  expect(await box.ok("inspect sys")).toContain("built-in");
  expect([await box.fails("inspect absent", 1), existsSync(box.path("ran"))]).toEqual([
    expect.stringContaining("no module absent"),
    false,
  ]);
});

test("the library works in plain Node, with types", async () => {
  const box = await sandbox();
  box.link("node_modules/pylaunch", root);
  const code = `import * as library from "pylaunch";
const found: library.PythonRecord[] = [];
for await (const record of library.findPythons()) found.push(record);
const text = ${JSON.stringify(`#!/usr/bin/env python3.9 -u\r\n${script(["a"], "", 'requires-python = ">=3.9"')}`)};
const { readShebang, readInlineMetadata, readRequiresPython } = library;
console.log(JSON.stringify([found, await library.selectPython(), readShebang(text), readInlineMetadata(text), readRequiresPython("project.requires-python = '>3'")]));`;
  box.write({ "use.mts": code });
  expect(
    await box.run(join(root, "node_modules/.bin/tsc"), ["--strict", "--module", "nodenext", "use.mts"]),
  ).toMatchObject({ status: 0, stdout: "" });
  const [found, ...rest] = JSON.parse((await box.run("node", ["use.mjs"])).stdout);
  expect(found).toEqual(expect.arrayContaining(await records(box)));
  expect(rest).toMatchObject([
    { version: python.version, via: "$PATH" },
    { version: "3.9", args: ["-u"] },
    { dependencies: ["a"], requiresPython: ">=3.9" },
    ">3",
  ]);
});
