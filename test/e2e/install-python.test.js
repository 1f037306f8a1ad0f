import { expect, test } from "vitest";
import { needPeers } from "../support/machine.js";
import { cExtension, script, wheel } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";
import { publish, realBuild, stubBuild } from "../support/standalone.js";

async function bare(builds, options) {
  const box = await sandbox({ pythons: [], ...options });
  box.pythons = () => box.list(`${box.home}/.local/share/pylaunch/py-v1/pythons`);
  publish(box, builds);
  return box;
}

test("versions, ranges, pre-releases and defaults", async () => {
  const box = await bare(["3.31.0a2", "3.30.2", "3.30.2t", "3.30.1", "3.29.9"].map((version) => stubBuild(version)));
  expect(await box.fails("-3.30", 64)).toContain("py install 3.30");
  expect(box.index.requests).toEqual([]);
  const planned = async (words) => /Python (\S+)/.exec(await box.ok(`install --dry-run ${words}`))[1];
  const asked = {
    "": "3.30.2",
    3: "3.30.2",
    "3.30.1": "3.30.1",
    "3.30t": "3.30.2t",
    "<3.30": "3.29.9",
    3.31: "3.31.0a2",
    "3.31.0a2": "3.31.0a2",
  };
  for (const [words, expected] of Object.entries(asked)) expect(await planned(words)).toBe(expected);
  box.write({ "pyproject.toml": '[project]\nrequires-python = "<3.30"' });
  expect(await planned("")).toBe("3.29.9");
  box.write({
    "poetry/pyproject.toml": '[tool.poetry.dependencies]\npython = "~3.29"',
    "lock/pylock.toml": 'requires-python = "==3.29.*"',
  });
  for (const cwd of ["poetry", "lock"]) expect(await box.ok("install --dry-run", { cwd })).toContain("3.29.9");
  expect([box.pythons(), box.index.requests.length]).toEqual([[], 1]);
  expect(await box.fails("install 3.2", 64)).toContain("py list --online");

  await box.ok("install 3.30.1 3.31 3.30t");
  expect([await box.ok(""), await box.ok("-3.31"), await box.ok("-3.30t")]).toEqual(["3.30.1", "3.31.0a2", "3.30.2t"]);
  expect((await box.py("install 3.30")).stderr).toContain("3.30.1 is installed already");
  await box.ok("install --upgrade 3.30");
  expect((await box.run(`${box.home}/.local/bin/python3.30`, [])).stdout).toBe("3.30.2\n");
  expect(await box.ok("list --online 3.30")).toMatch(/3\.30\.2 +installed/);
  await box.ok("install 3.29 --target here", { env: { PYLAUNCH_PYTHON_MIRROR: `${box.index.origin}/` } });
  expect([
    box.exists("here/lib/python3.29/EXTERNALLY-MANAGED"),
    await box.fails("install 3.29 --target here", 1),
  ]).toEqual([true, expect.stringContaining("not empty")]);
});

test("uninstall asks, and removes only what py installed", async () => {
  const box = await bare([stubBuild("3.30.1"), stubBuild("3.29.1")]);
  box.write({ ".local/bin/python3.29": "mine" }, box.home);
  await box.ok("install 3.30 3.29");
  expect(await box.fails("uninstall 3.30", 1)).toContain("--yes");
  await box.fails("uninstall 3.11 --yes", 64);
  await box.ok("uninstall 3 --yes");
  expect([box.pythons(), box.list(`${box.home}/.local/bin`)]).toEqual([[], ["python3.29"]]);
});

test.for([
  ["a wrong hash", { ...stubBuild("3.30.1"), hash: "0".repeat(64) }, "does not match"],
  ["a damaged archive", { version: "3.30.1", bytes: stubBuild("3.30.1").bytes.subarray(0, 90) }, "not a valid tar"],
  ["an entry outside", stubBuild("3.30.1", [["python/../../out", ""]]), "outside"],
  ["a link to outside", stubBuild("3.30.1", [["python/link", { to: "../../.." }]]), "outside"],
  [
    "a chain of links",
    stubBuild("3.30.1", [
      ["python/a", { to: "." }],
      ["python/b", { to: "a/a/../.." }],
    ]),
    "outside",
  ],
])("%s leaves nothing behind", async ([, build, reason]) => {
  const box = await bare([build]);
  expect([await box.fails("install", 1), box.pythons()]).toEqual([expect.stringContaining(reason), []]);
});

test("a cut-off download leaves nothing behind", async () => {
  const intercept = ({ url, socket }, response) =>
    url.endsWith(".gz") && (response.writeHead(200, { "content-length": 999 }).write("x", () => socket.end()) || true);
  const box = await bare([stubBuild("3.30.1")], { index: { intercept } });
  expect([await box.fails("install", 1, { env: { PIP_RETRIES: "1" } }), box.pythons()]).toEqual([
    expect.stringContaining("cut off"),
    [],
  ]);
});

test("with no Python at all, a real one is downloaded, builds C, and survives a patch upgrade", async (context) => {
  needPeers(context);
  const build = realBuild() ?? context.skip("needs a Python that can be repacked");
  const body =
    "import ssl, sqlite3, answer, sysconfig; print(answer.value, sysconfig.get_config_var('CC').split()[0], sysconfig.get_config_var('LIBDIR'))";
  const packages = [...realWheels(), wheel("tool", "1", { scripts: ["tool"] })];
  const box = await bare([build], {
    packages,
    files: {
      ...cExtension,
      "s.py": script(["answer @ ./ext"], body, `requires-python = "==${build.version.replace(/\d+$/, "*")}"`),
    },
  });
  for (const [words, env] of [
    ["run --offline s.py", {}],
    ["run s.py", { PYLAUNCH_DOWNLOADS: "never" }],
  ])
    await box.fails(words, 64, { env });
  const { stdout, stderr } = await box.py("run s.py");
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^42 g?cc (?!\/install)/),
    expect.stringContaining("Downloading Python"),
  ]);
  expect(JSON.parse(await box.ok("inspect --format json")).externallyManaged).toBe(true);
  expect(JSON.parse(await box.ok("list --format json"))).toContainEqual(
    expect.objectContaining({ via: "managed", selected: true }),
  );

  await box.ok("tool install tool");
  await box.ok("venv --without-pip");
  publish(box, [build, { ...build, version: build.version.replace(/\d+$/, "99") }]);
  await box.ok("install --upgrade");
  expect((await box.py(`uninstall --yes ${build.version}`)).stderr).not.toContain("tool");
  expect([
    (await box.run(`${box.home}/.local/bin/tool`, [])).stdout,
    await box.ok(["-c", "import ssl; print(1)"]),
  ]).toEqual(["tool 1\n", "1"]);
  expect((await box.py("uninstall --yes 3")).stderr).toMatch(/depend on it.*: tool/);
});

test("the pythonX.Y command makes working venvs, and python3-config is right in a folder with odd signs", async (context) => {
  const build = realBuild() ?? context.skip("needs a Python that can be repacked");
  const minor = build.version.replace(/\.\d+$/, "");
  const box = await bare([build]);
  box.env.PYLAUNCH_DATA_DIR = box.path("Application  Support/R&D #1");
  await box.ok("install");
  const pythons = `${box.env.PYLAUNCH_DATA_DIR}/py-v1/pythons`;
  await box.run(`${box.home}/.local/bin/python${minor}`, ["-I", "-m", "venv", "--without-pip", "made"]);
  const made = await box.run(box.path("made/bin/python"), [
    "-c",
    "import sys, ssl; print(sys.executable, sys.base_prefix)",
  ]);
  expect(made.stdout, made.stderr).toContain(`${box.path("made/bin/python")} ${pythons}/`);
  expect(box.read("made/pyvenv.cfg")).toContain(`home = ${pythons}/${minor}/bin\n`);

  const prefix = `${pythons}/cpython-${build.version}`;
  const { stdout } = await box.run(`${prefix}/bin/python3-config`, ["--prefix", "--includes", "--ldflags"]);
  expect(stdout.split("\n")).toEqual([
    prefix,
    expect.stringContaining(`-I${prefix}/include/python${minor}`),
    expect.stringContaining(`-L${prefix}/lib`),
    "",
  ]);
});
