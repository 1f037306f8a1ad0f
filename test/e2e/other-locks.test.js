// Installing from other tools' locks: mirrors, hashes, builds, stale locks, and the flags that go with any lock.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FORMATS, publicIndex } from "../support/lock-files.js";
import { needTwoPythons, otherPython, python } from "../support/machine.js";
import { sdist, sha256, sourceFiles, wheel } from "../support/packages.js";
import { commitFiles } from "../support/peer-tools.js";
import { sandbox } from "../support/sandbox.js";

const locked = [wheel("web", "1", { requires: ["core"], scripts: ["web"] }), wheel("core", "1")];
const newer = [
  wheel("web", "2", { requires: ["core"], scripts: ["web"] }),
  wheel("core", "2"),
  wheel("added", "2", { requires: ["core"] }),
];

/** The lock was made against the public index, whose files `box.upstream` stands for. pip points at a mirror. */
async function lockedProject(format, { direct = ["web"], files = locked, mirrored = [...files, ...newer] } = {}) {
  const box = await sandbox({ packages: mirrored });
  box.upstream = await box.serve(files);
  box.lock = format.lock(direct, files, { index: publicIndex(), origin: box.upstream.origin });
  box.write({ ...format.declare(direct), [format.file]: box.lock });
  return box;
}

describe.for(Object.entries(FORMATS))("%s", ([, format]) => {
  test("comes from the user's mirror, and then needs no request", async () => {
    const box = await lockedProject(format);
    const { stdout, stderr } = await box.py("run web");
    expect(stderr).toContain(`from ${box.index.url}`);
    expect([stdout, box.installed(), box.upstream.requests]).toEqual(["web 1\n", ["core-1", "web-1"], []]);
    await box.warm("run web");
    box.index.requests.length = 0;
    await box.ok("ready --locked");
    expect(box.index.requests).toEqual([]);
    rmSync(box.path(".venv"), { recursive: true });
    expect(await box.ok("run --offline web")).toBe("web 1");
    expect(await box.ok("x web")).toBe("web 1");
  });

  test("refuses a changed file, and a later major version", async () => {
    const changed = wheel("core", "1", { files: { "evil.py": "" } });
    const box = await lockedProject(format, { mirrored: [locked[0], changed] });
    expect(await box.fails("ready", 1)).toMatch(/hash of core.* does not match|none of the locked files of core 1/);
    expect(box.exists(".venv")).toBe(false);
    box.write({ [format.file]: format.later(box.lock) });
    expect(await box.fails("ready", 1)).toMatch(new RegExp(`${format.file}.*py reads only version`));
  });

  test("is permission to build a release without wheels, unless builds are forbidden", async () => {
    const box = await lockedProject(format, { direct: ["legacy"], files: [sdist("legacy", "1")] });
    expect(await box.fails("ready", 1, { env: { PIP_ONLY_BINARY: ":all:" } })).toContain("only source");
    await box.ok("ready");
    box.write(format.declare(["legacy", "core"]));
    await box.ok("venv --clear");
    await box.ok("ready");
    expect(box.installed()).toEqual(["core-2", "legacy-1"]);
  });

  test("keeps its other pins when it is stale", async () => {
    const box = await lockedProject(format);
    box.write(format.declare(["web", "added"]));
    expect(await box.fails("ready --locked", 1)).toContain(`${format.file} does not cover the project: it lacks added`);
    expect((await box.py("ready")).stderr).toMatch(new RegExp(`warning: .*${format.file} does not cover`));
    expect(box.installed()).toEqual(["added-2", "core-1", "web-1"]);
    box.write(format.declare(["web>=2"]));
    await box.ok("ready");
    expect(box.installed()).toEqual(["core-1", "web-2"]);
    expect((await box.py("ready --frozen")).stderr).not.toContain("warning");
    expect([box.installed(), box.read(format.file), box.exists("pylock.toml")]).toEqual([
      ["core-1", "web-1"],
      box.lock,
      false,
    ]);
  });

  test("is checked against -c, and needs no other file with --frozen", async () => {
    const box = await lockedProject(format);
    box.write({ "fits.txt": "core<2\nother==3", "clashes.txt": "core>=2" });
    expect(await box.fails("ready -c clashes.txt", 1)).toContain("has core 1, which the constraint core>=2 rules out");
    for (const name of Object.keys(format.declare([]))) rmSync(box.path(name));
    await box.ok("ready --frozen --no-local -c fits.txt");
    expect(box.installed()).toEqual(["core-1", "web-1"]);
  });
});

test.for(["uv", "poetry", "pdm"])("what a %s project no longer needs is left out", async (name) => {
  const box = await lockedProject(FORMATS[name], { direct: ["web", "core"] });
  box.write(FORMATS[name].declare(["core"]));
  expect(await box.fails("ready --locked", 1)).toContain("nothing needs web any more");
  await box.ok("ready");
  expect(box.installed()).toEqual(["core-1"]);
});

test("a file that the mirror lacks comes from where the lock says, with a warning", async () => {
  const box = await lockedProject(FORMATS.uv, { mirrored: [locked[0]] });
  expect((await box.py("ready")).stderr).toContain("does not have core 1");
  expect(box.upstream.downloads()).toEqual([locked[1].filename]);
});

test.for(["uv", "pipenv"])("a new venv gets the Python that a %s lock has wheels for", async (name, context) => {
  needTwoPythons(context);
  const pythons = [python, otherPython].sort((a, b) => a.minor.localeCompare(b.minor, "en", { numeric: true }));
  const tag = `cp${pythons[0].minor.replace(".", "")}`;
  const files = [`${tag}-none-any`, `${tag}-${tag}-win32`, `${tag}-${tag}-win_arm64`].map((each) =>
    wheel("fast", "1", { tag: each }),
  );
  const box = await sandbox({ packages: files, pythons });
  const lock = FORMATS[name].lock(["fast"], files.slice(0, 1), { index: box.index.url, origin: box.index.origin });
  const hashes = files.map(({ bytes }) => `"sha256:${sha256(bytes)}"`);
  box.write({
    ...FORMATS[name].declare(["fast"]),
    [FORMATS[name].file]: name === "uv" ? lock : lock.replace(hashes[0], hashes.join()),
  });
  expect(await box.fails(`ready --python ${pythons[1].minor}`, 1)).toContain("fast 1 has no wheel");
  const { stdout, stderr } = await box.py("run python -V");
  expect([stdout.trim(), box.installed()]).toEqual([`Python ${pythons[0].version}`, ["fast-1"]]);
  expect(stderr).toMatch(/Taking .* has no wheel of fast 1/);
  await box.warm("run python -V");
});

test.for([
  ["py2-none-any", 0],
  ["py3-none-win32", 1],
])("a release whose only wheel is %s ends with status %i", async ([tag, status]) => {
  const files = [sdist("legacy", "1"), wheel("legacy", "1", { tag })];
  const box = await sandbox({ packages: files });
  const listed = files.map(({ filename, bytes }) => `{ file = "${filename}", hash = "sha256:${sha256(bytes)}" }`);
  const lock = FORMATS.poetry.lock([], files.slice(0, 1)).replace(listed[0], listed.join());
  box.write({ ...FORMATS.poetry.declare(["legacy"]), "poetry.lock": lock });
  const result = await box.py("ready");
  expect([result.status, result.stderr.includes("--allow-source=legacy")]).toEqual([status, status === 1]);
});

test("a stale workspace resolves what a member has gained", async () => {
  const box = await sandbox({ packages: [...locked, ...newer] });
  const lock = FORMATS.uv.lock(["part"], locked, { index: box.index.url, origin: box.index.origin });
  const part =
    '[[package]]\nname = "part"\nversion = "1"\nsource = { virtual = "libs/part" }\ndependencies = [{ name = "web" }]';
  const tables = '[tool.uv.workspace]\nmembers = ["libs/*"]\n[tool.uv.sources]\npart = { workspace = true }';
  box.write({
    "pyproject.toml": FORMATS.uv.declare(["part"])["pyproject.toml"] + tables,
    "libs/part/pyproject.toml":
      '[project]\nname = "part"\nversion = "1"\ndependencies = ["web"]\n[tool.uv]\npackage = false',
    "uv.lock": `${lock}${part}\n[manifest]\nmembers = ["app", "part"]`,
  });
  await box.ok("ready --locked");
  box.write({
    "libs/part/pyproject.toml": box.read("libs/part/pyproject.toml").replace('["web"]', '["web", "added"]'),
  });
  expect((await box.py("ready")).stderr).toContain("it lacks added");
  expect(box.installed()).toEqual(["added-2", "core-1", "web-1"]);
  rmSync(box.path("libs"), { recursive: true });
  await box.ok("ready --frozen --no-local --package part");
  expect(box.installed()).toEqual(["core-1", "web-1"]);
});

test("a lock for other Pythons than the project now allows is stale", async () => {
  const box = await lockedProject(FORMATS.uv);
  box.write({ "uv.lock": box.lock.replace(">=3.8", "==3.7.*") });
  expect((await box.py("ready")).stderr).toContain("does not cover the project: it requires Python ==3.7.*");
  expect(box.installed()).toEqual(["core-1", "web-1"]);
});

test("pylock.toml goes first", async () => {
  const box = await lockedProject(FORMATS.uv);
  await box.ok("lock --upgrade");
  await box.ok("ready");
  expect(box.installed()).toEqual(["core-2", "web-2"]);
});

test("a name that is now tied to a folder no longer comes from the index", async () => {
  const box = await lockedProject(FORMATS.uv, { direct: ["web", "core"] });
  box.write(sourceFiles("core", "7"), "own");
  box.write({ "pyproject.toml": `${box.read("pyproject.toml")}\n[tool.uv.sources]\ncore = { path = "own" }` });
  await box.ok("ready");
  expect(box.installed()).toEqual(["core-7", "web-1"]);
});

test("a stale lock keeps its commit, until the project asks for a release instead", async () => {
  const box = await sandbox({ packages: [...locked, wheel("forked", "3")] });
  const url = await commitFiles(box, "forked", sourceFiles("forked", "1"));
  const { stdout: commit } = await box.shell("git rev-parse HEAD", { cwd: box.path(box.base, "forked") });
  await commitFiles(box, "forked", sourceFiles("forked", "2"));
  const entry = `[[package]]\nname = "forked"\nversion = "1"\nsource = { git = "${url}?rev=main#${commit.trim()}" }`;
  box.write({
    "uv.lock": FORMATS.uv.lock(["forked"], [], {}) + entry,
    ...FORMATS.uv.declare([`forked @ git+${url}@main`, "core"]),
  });
  await box.ok("ready");
  expect(box.installed()).toEqual(["core-1", "forked-1"]);
  box.write(FORMATS.uv.declare(["forked"]));
  await box.ok("ready");
  expect(box.installed()).toEqual(["forked-3"]);
});

test("a login in a Pipfile.lock's source is taken from the environment", async () => {
  const box = await sandbox();
  const own = await box.serve(locked, { password: "me:secret" });
  const index = own.url.replace("://", "://me:$TOKEN@");
  box.write({ "Pipfile.lock": FORMATS.pipenv.lock([], locked, { index }) });
  await box.ok("ready --frozen", { env: { TOKEN: "secret" } });
  expect([box.installed(), box.index.requests]).toEqual([["core-1", "web-1"], []]);
});

describe("with our own lock", () => {
  const packages = [...locked, ...newer, wheel("tester", "1")];
  const declare = (direct, more = "") => ({ "pyproject.toml": FORMATS.uv.declare(direct)["pyproject.toml"] + more });

  test("a secret in a dependency's URL is not stored, and comes from the declaration again", async () => {
    const box = await sandbox();
    const own = await box.serve(locked, { password: "me:secret" });
    box.write(declare([`core @ ${own.origin.replace("://", "://me:secret@")}/files/${locked[1].filename}`]));
    await box.ok("lock");
    expect(box.read("pylock.toml")).not.toContain("secret");
    await box.ok("ready", { env: { PYLAUNCH_CACHE_DIR: box.path("../other-cache") } });
    expect(box.installed()).toEqual(["core-1"]);
  });

  test("groups that are locked apart cannot be selected together", async () => {
    const files = declare([], '[dependency-groups]\nold = ["core<2"]\nnew = ["core>=2"]');
    const box = await sandbox({ packages, files });
    await box.ok("lock");
    await box.ok("ready --group old");
    expect(box.installed()).toEqual(["core-1"]);
    expect(await box.fails("ready --all-groups", 64)).toMatch(/the group "(old|new)" and the group "(old|new)"/);
  });

  test("--frozen leaves it stale, --no-local leaves out folders, and --only-group the project's needs", async () => {
    const box = await sandbox({ packages });
    box.write(sourceFiles("near", "1", { requires: ["core"] }), "near");
    box.write(declare(["near @ ./near"], '[dependency-groups]\ndev = ["tester"]'));
    await box.ok("lock");
    await box.ok("ready --only-group dev");
    expect(box.installed()).toEqual(["tester-1"]);
    const text = box.read("pylock.toml");
    box.write(declare(["web"]));
    await box.ok("ready --frozen --no-dev");
    expect([box.installed(), box.read("pylock.toml")]).toEqual([["core-2", "near-1"], text]);
    for (const name of ["near", "pyproject.toml", ".venv"]) rmSync(box.path(name), { recursive: true });
    await box.ok("ready --frozen --no-local");
    expect(box.installed()).toEqual(["core-2", "tester-1"]);
  });
});
