// While another tool would call its lock current, the lock is installed as it is. test/project/content-hash.test.js checks the hashes.
import { describe, expect, test } from "vitest";
import { pdmHash, pipfileHashes, poetryHash } from "../../src/project/formats/content-hash";
import { Table } from "../../src/standards/toml";
import { FORMATS } from "../support/lock-files.js";
import { project } from "../support/locks.js";
import { needPeers, peer, python } from "../support/machine.js";
import { sha256, wheel } from "../support/packages.js";
import { recordedSource, runPeer } from "../support/peer-tools.js";
import { realWheels, sandbox } from "../support/sandbox.js";

const [web, core, tester] = [wheel("web", "1", { requires: ["core"] }), wheel("core", "1"), wheel("tester", "1")];
const packages = [web, core, tester];
const document = (text) => Table.parse(text, "file");

async function installs(box, flags = "--locked") {
  const { status, stderr } = await box.py(`ready ${flags}`);
  expect([status, stderr.match(/^warning.*/gm)], stderr).toEqual([0, null]);
  return box.installed().join(" ");
}

describe("Poetry", () => {
  const declared = `[tool.poetry]\npackage-mode = false\n[tool.poetry.dependencies]\nweb = "*"\ntester = { version = "*", optional = true }\n`;
  const locked = (text, withGroups = true) => ({
    "pyproject.toml": text,
    "poetry.lock": FORMATS.poetry.lock([], packages).replace('"0"', `"${poetryHash(document(text), withGroups)}"`),
  });

  test("the lock counts until the project is edited, or has rules that Poetry does not read", async () => {
    const box = await sandbox({ packages, files: locked(declared) });
    expect(await installs(box)).toBe("core-1 tester-1 web-1");
    box.write({ "pyproject.toml": declared.replace('web = "*"', 'web = "^1"') });
    expect(await box.fails("ready --locked", 1)).toContain("nothing needs tester");
    box.write({ "pyproject.toml": `${declared}[tool.pylaunch]\nconstraint = ["core>1"]` });
    expect(await box.fails("ready --locked", 1)).toContain("it lacks core>1");
  });

  test("a group that an older release did not hash is still compared", async () => {
    const box = await sandbox({ packages, files: locked(`${declared}[dependency-groups]\ndev = ["other"]`, false) });
    expect(await installs(box, "--locked --no-dev")).toBe("core-1 tester-1 web-1");
    expect(await box.fails("ready --locked", 1)).toMatch(/does not cover the project: it lacks other$/m);
  });
});

describe("PDM", () => {
  const text = project(["web"], '[dependency-groups]\ntest = ["tester"]\n[tool.pdm]\ndistribution = false')[
    "pyproject.toml"
  ];

  test("a group that was not locked is off, and stale once it is asked for", async () => {
    const mark = `[metadata]\ncontent_hash = "sha256:${pdmHash(document(text))}"`;
    const lock = FORMATS.pdm.lock([], [web, core]).replace("[metadata]", mark);
    const box = await sandbox({ packages, files: { "pyproject.toml": text, "pdm.lock": lock } });
    expect(await installs(box)).toBe("core-1 web-1");
    expect(await box.fails("ready --locked --group test", 1)).toContain("it lacks tester");
  });

  test("a project without a backend is installed", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages: realWheels().filter(({ name }) => name === "setuptools") });
    box.write({ ...project([], "[tool.pdm.dev-dependencies]"), "src/demo/__init__.py": "print('here')" });
    expect(await box.ok(["run", "python", "-c", "import demo"])).toBe("here");
  });
});

test("a pylock.toml's group for the main dependencies is on whatever the project's own groups are", async () => {
  const box = await sandbox({ packages });
  const entry = ({ name, filename, bytes }, group) =>
    `[[packages]]\nname = "${name}"\nversion = "1"\nmarker = "'${group}' in dependency_groups"\nwheels = [{ url = "${box.index.origin}/files/${filename}", hashes = { sha256 = "${sha256(bytes)}" } }]\n`;
  const lock = (main) =>
    `lock-version = "1.0"\ncreated-by = "other"\ndependency-groups = ["dev"]\ndefault-groups = ["${main}"]\n${entry(core, main)}${entry(tester, "dev")}`;
  box.write(project(["core"], '[dependency-groups]\ndev = ["tester"]\n[tool.pdm]\ndistribution = false'));
  for (const main of ["main", "default"]) {
    box.write({ "pylock.toml": lock(main) });
    expect(await installs(box, "--frozen")).toBe("core-1 tester-1");
    expect(await installs(box, "--locked --no-dev")).toBe("core-1");
  }
  expect(await installs(box, "--locked --only-group dev")).toBe("tester-1");
});

test("a package that Pipenv left unpinned is skipped, or resolved where it is needed", async () => {
  const box = await sandbox({ packages });
  const lockFor = (platform) => {
    const Pipfile = `[packages]\ncore = "*"\ntester = { version = "*", sys_platform = "== '${platform}'" }`;
    const lock = JSON.parse(FORMATS.pipenv.lock([], [core], { index: box.index.url }));
    lock._meta.hash = { sha256: pipfileHashes(document(Pipfile))[0] };
    lock.default.tester = { version: "*", markers: `sys_platform == '${platform}'` };
    box.write({ Pipfile, "Pipfile.lock": JSON.stringify(lock) });
  };
  lockFor("win32");
  expect(await installs(box)).toBe("core-1");
  lockFor(process.platform);
  expect(await box.fails("ready --frozen", 1)).toContain("has no version of tester");
  expect((await box.py("ready")).stderr).toContain("it lacks tester");
  expect(box.installed()).toEqual(["core-1", "tester-1"]);
});

test("uv's lock is stale once a requirement, a constraint or an override is not the recorded one", async (context) => {
  needPeers(context);
  const declare = (requirement, more = "") =>
    project([requirement], `[tool.uv]\n${more}\nsources = { core = { path = "gone" }, gone = { workspace = true } }`);
  const box = await sandbox({ packages, files: declare("web") });
  await runPeer(box, "uv", "lock");
  expect(await installs(box)).toBe("core-1 web-1");
  for (const edited of [
    declare("web>1"),
    declare("web", 'constraint-dependencies = ["web>1"]'),
    declare("web", 'override-dependencies = ["web>1"]'),
  ]) {
    box.write(edited);
    expect(await box.fails("ready --locked", 1)).toMatch(/it lacks .*web>1/);
  }
  box.write(declare("gone"));
  expect(await box.fails("ready", 1)).toContain("no member of a workspace is called gone");
});

test("pip installs an export with pages of links, and with folders whose names look like its syntax", async (context) => {
  needPeers(context);
  const box = await sandbox();
  const own = await box.serve([web]);
  const folders = { one: "lib - Copy", two: "C #1" };
  for (const [name, folder] of Object.entries(folders))
    box.write(recordedSource(name, "1", { pyproject: `[project]\nname = "${name}"\nversion = "1"` }), folder);
  box.write({ [core.filename]: core.bytes }, "wheels #2");
  const settings = `[tool.pylaunch]\nfind-links = ["${own.url}web/", "wheels #2"]`;
  const sources = `[tool.uv.sources]\none = { path = "${folders.one}" }\ntwo = { path = "${folders.two}", editable = true }`;
  box.write(project(["web", "one", "two"], `${settings}\n${sources}`));
  await box.ok("lock");
  await box.ok("export --no-hashes -o requirements.txt");
  await box.run(python.path, ["-m", "venv", "--without-pip", "exported"]);
  const { status, stderr } = await box.run(peer("pip"), "--python exported install -r requirements.txt".split(" "));
  expect([status, box.installed("exported").join(" ")], stderr).toEqual([0, "core-1 one-1 two-1 web-1"]);
});
