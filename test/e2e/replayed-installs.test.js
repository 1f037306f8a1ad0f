// `py ready` from a lock that was installed before, which the native front does without the engine.
import {
  appendFileSync,
  chmodSync,
  cpSync,
  lstatSync,
  mkdtempSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { attempt } from "../../src/system/node-host";
import { project } from "../support/locks.js";
import { front, isNative, needTwoPythons, otherPython, python } from "../support/machine.js";
import { sdist, sourceFiles, wheel } from "../support/packages.js";
import { sandbox, until, walk } from "../support/sandbox.js";

const many = (name, count) => Array.from({ length: count }, (_, at) => [`${name}/d${at >> 5}/f${at}.txt`, `${at}`]);
const PACKAGES = [
  wheel("a", "1", {
    scripts: ["a", "both"],
    executable: ["a/tool"],
    files: {
      ...Object.fromEntries(many("a", 250)),
      "a/tool": "#!/bin/sh\n",
      'a/odd, "name"\té.txt': "",
      "a/tests/test_a.py": "",
      "shared.py": "WHO = 'a'",
      "a-1.data/scripts/own": "#!python -u\nprint('own é')\n",
      "a-1.data/data/share/a/notes.txt": "notes",
    },
  }),
  wheel("b", "1", { scripts: ["both"], files: { "shared.py": "WHO = 'b'" } }),
  wheel("c", "1"),
  // It shares no name with another, so its files are linked as the store lists them.
  wheel("d", "1", {
    executable: ["d/tool"],
    files: {
      ...Object.fromEntries(many("d", 50)),
      "d/tool": "#!/bin/sh\n",
      'd/odd, "name"\té.txt': "",
      "d_alone.py": "",
    },
  }),
];

/** A locked project in `first`, which has been installed there. */
async function installedOnce({ words = "ready", env, files = {}, ...more } = {}) {
  const box = await sandbox({ packages: PACKAGES, ...more });
  box.write({ ...project(["a", "b", "d"], '[dependency-groups]\nmore = ["c"]'), ...files }, "first");
  await box.ok("lock", { cwd: "first" });
  await box.ok(words, { cwd: "first", env });
  box.copy = (cwd) =>
    cpSync(box.path("first"), box.path(cwd), { recursive: true, filter: (path) => !path.endsWith("/.venv") });
  /** Runs in a new copy of the project, and tells whether the engine did. */
  box.inCopy = async (cwd, { words: own = words, files: changed = {}, env: variables } = {}) => {
    box.copy(cwd);
    box.write(changed, cwd);
    const before = box.engineRuns();
    const result = await box.py(own, { cwd, env: { ...env, ...variables } });
    return { ...result, isReplayed: box.engineRuns() === before };
  };
  box.stored = (ending) => walk(`${box.cache}/py-v1/wheels`).find((path) => path.endsWith(ending));
  return box;
}

const spoilTrees = (spoil) => (one) => {
  for (const path of walk(join(one, "../..")).filter((each) => each.endsWith(".tree"))) spoil(path);
};

/** All that tells two venvs apart, except the times of what was generated. */
function describeVenv(box, cwd) {
  return Object.entries(box.snapshot(`${cwd}/.venv`)).map(([path, content]) => {
    const { mode, nlink, mtimeMs } = lstatSync(path);
    return [path, content, mode, !!content && nlink > 1, /\.pyc?$/.test(path) && Math.round(mtimeMs)];
  });
}

/** Has the engine make the venv again, and expects the same files and the same words. */
async function expectAsByEngine(box, cwd, replayed, options) {
  const files = describeVenv(box, cwd);
  for (const path of [box.path(cwd), `${box.cache}/py-v1/plans`]) rmSync(path, { recursive: true });
  const made = await box.inCopy(cwd, options);
  expect([replayed.isReplayed, made.isReplayed, replayed.status]).toEqual([true, false, 0]);
  expect([replayed.stderr, files]).toEqual([made.stderr, describeVenv(box, cwd)]);
}

describe.runIf(isNative)("a lock that was installed before", () => {
  test.for([
    ["with the bytecode that was compiled since", "ready", {}],
    ["with all bytecode", "ready --compile-bytecode", { PYLAUNCH_BACKGROUND: "never" }],
    ["as copies", "ready --frozen --link-mode copy", {}],
  ])("gives the engine's venv in another folder, byte for byte, %s", async ([, words, env]) => {
    const box = await installedOnce({ words, env });
    await expectAsByEngine(box, "far/away-2", await box.inCopy("far/away-2"));
    expect(walk(box.sitePackages("far/away-2/.venv")).join()).toMatch(/shared\.[\w-]+\.pyc/);
    const said = await box.shell("far/away-2/.venv/bin/both; far/away-2/.venv/bin/own");
    expect(said.stdout).toBe("b 1\nown é\n");
  });

  test("gives the engine's venv with the bytecode of many modules", async () => {
    const files = Object.fromEntries(many("d", 50).map(([path, text]) => [path.replace(".txt", ".py"), text]));
    const packages = [wheel("a", "1"), wheel("b", "1"), wheel("c", "1"), wheel("d", "1", { files })];
    const box = await installedOnce({ words: "ready --compile-bytecode", packages });
    await expectAsByEngine(box, "second", await box.inCopy("second"));
    expect(walk(`${box.sitePackages("second/.venv")}/d`).filter((path) => path.endsWith(".pyc"))).toHaveLength(51);
  });

  test("is replayed without bytecode until the compiler has made it", async () => {
    const box = await sandbox({ packages: [wheel("big", "1", { files: { "big/x.py": "x = 1\n".repeat(5000) } })] });
    box.write(project(["big"]));
    await box.ok("lock");
    const again = async (env) => {
      rmSync(box.path(".venv"), { recursive: true, force: true });
      const before = box.engineRuns();
      await box.ok("ready -q", { env });
      return [box.engineRuns() - before, walk(box.sitePackages()).some((path) => path.endsWith(".pyc"))];
    };
    const never = { PYLAUNCH_BACKGROUND: "never" };
    expect([await again(never), await again(never), await again()]).toEqual([
      [1, false],
      [0, false],
      [1, false],
    ]);
    await until(() =>
      attempt(() => walk(`${box.cache}/py-v1/wheels`), []).some((path) => /(?<!tmp)\/compiled\.json$/.test(path)),
    );
    expect(await again()).toEqual([0, true]);
  });

  test("is copied from a cache on another file system", async ({ skip }) => {
    const elsewhere = attempt(() => mkdtempSync("/dev/shm/py-test-"), "") || skip("needs /dev/shm");
    onTestFinished(() => rmSync(elsewhere, { recursive: true }));
    const box = await installedOnce({ env: { PYLAUNCH_CACHE_DIR: elsewhere } });
    box.cache = elsewhere;
    await expectAsByEngine(box, "second", await box.inCopy("second"));
  });

  test("serves a cache that was restored from an archive", async () => {
    const box = await installedOnce();
    cpSync(box.cache, `${box.cache}-saved`, { recursive: true, preserveTimestamps: true });
    rmSync(box.cache, { recursive: true });
    cpSync(`${box.cache}-saved`, box.cache, { recursive: true, preserveTimestamps: true });
    for (const path of walk(box.cache)) utimesSync(path, 0, Math.floor(statSync(path).mtimeMs / 1000));
    expect(await box.inCopy("second", { words: "ready -q" })).toMatchObject({ isReplayed: true, stderr: "" });
  });

  test("leaves the project itself to the engine", async () => {
    const files = sourceFiles("app", "1", {
      requires: ["a"],
      pyproject: project(["a"])["pyproject.toml"].replace(/name = ".*"/, 'name = "app"'),
    });
    const box = await installedOnce({ files });
    const { stderr } = await box.inCopy("second", { env: { PYLAUNCH_DEBUG: "1" } });
    expect(stderr).toMatch(/replayed .*\nCreated .*\n \+ a==1\n[\s\S]* \+ app==1 \(editable/);
    expect(box.installed("second/.venv")).toEqual(["a-1", "app-1"]);
    const mentioning = (path) => lstatSync(path).isFile() && box.read(path).includes(box.path("first"));
    expect(walk(box.path("second/.venv")).filter(mentioning)).toEqual([]);
  });

  test("takes the latest build of a source archive", async () => {
    const prelude = 'import os\nSTAMP = os.environ.get("STAMP", "")\n';
    const epilogue = 'def build_wheel(folder, *args, **more):\n    return build(folder, {"built.py": STAMP})\n';
    const box = await sandbox({ packages: [wheel("c", "1"), sdist("built", "1", { prelude, epilogue })] });
    box.write(project(["c", "built"]));
    await box.ok("lock --allow-source=built");
    await box.ok("ready --allow-source=built", { env: { STAMP: "first" } });
    await box.ok("ready --allow-source=built --reinstall=built", { env: { STAMP: "second" } });
    rmSync(box.path(".venv"), { recursive: true });
    await box.ok("ready --allow-source=built");
    expect(box.read(`${box.sitePackages()}/built.py`)).toBe("second");
  });

  test("goes to the engine if anything else differs", async () => {
    const box = await installedOnce({ env: { PYLAUNCH_BACKGROUND: "never" } });
    const plans = `${box.cache}/py-v1/plans`;
    cpSync(plans, `${box.base}/plans`, { recursive: true });
    box.write({ "pip.conf": "[global]\nno-binary = :all:", "above/.python-version": "3.1" });
    const cases = {
      requirement: { files: project(["a"], '[dependency-groups]\nmore = ["c"]') },
      group: { words: "ready --group more" },
      "other venv": { files: { "venv/pyvenv.cfg": "" } },
      settings: { env: { PIP_CONFIG_FILE: box.path("pip.conf") } },
      "above/version": {},
      "with spaces": {},
      ["long".repeat(30)]: {},
    };
    for (const [name, options] of Object.entries(cases)) {
      cpSync(`${box.base}/plans`, plans, { recursive: true });
      const cwd = name === "other venv" ? "other" : name;
      expect((await box.inCopy(cwd, options)).isReplayed, name).toBe(false);
    }
    cpSync(`${box.base}/plans`, plans, { recursive: true });
    expect((await box.inCopy("same")).isReplayed).toBe(true);
  });

  test("takes a Python that has been installed since", async (context) => {
    needTwoPythons(context);
    const [older, newer] = [python, otherPython].sort((a, b) =>
      a.minor.localeCompare(b.minor, "en", { numeric: true }),
    );
    const box = await installedOnce({ pythons: [older], env: { PY_PYTHON: "" } });
    box.link(join(box.bin, `python${newer.minor}`), newer.path);
    expect((await box.inCopy("second")).stderr).toContain(`with Python ${newer.version}`);
  });

  test("in a path that needs quoting is replayed there, and nowhere else", async () => {
    const box = await installedOnce();
    await box.inCopy("it's here");
    rmSync(box.path("it's here"), { recursive: true });
    await expectAsByEngine(box, "it's here", await box.inCopy("it's here"));
    expect((await box.inCopy("plain")).isReplayed).toBe(false);
  });

  test.for([
    ["edited", "a/__init__.py", (path) => appendFileSync(path, "EDITED = 1")],
    ["lost", "f7.txt", rmSync],
    ["given another mode", "f7.txt", (path) => chmodSync(path, 0o600)],
    ["edited in a package that is linked as a whole", "d/d1/f40.txt", (path) => appendFileSync(path, "0")],
    ["the list of a package's files, and cut short", ".tree", spoilTrees((path) => truncateSync(path, 500))],
    ["the list of a package's files, and lost", ".tree", spoilTrees(rmSync)],
    ["bytecode, and cut short", ".pyc", (path) => truncateSync(path, 4)],
  ])("is not replayed from a store in which a file was %s", async ([, ending, spoil]) => {
    const box = await installedOnce();
    const files = (cwd) =>
      describeVenv(box, cwd)
        .filter(([path]) => /\.(py|txt)$/.test(path))
        .map((row) => row.slice(1, 3));
    const before = files("first");
    spoil(box.stored(ending));
    expect(await box.inCopy("second")).toMatchObject({ status: 0, isReplayed: false });
    expect(files("second")).toEqual(before);
  });

  test("keeps its wheels from being pruned", async () => {
    const box = await installedOnce();
    for (const path of walk(box.cache).filter((each) => /(manifest\.json|\.install)$/.test(each)))
      utimesSync(path, 1, 1);
    await box.inCopy("second");
    await box.ok("cache prune");
    expect((await box.inCopy("third")).isReplayed).toBe(true);
  });

  test("leaves nothing behind after a kill, or when several run at once", async () => {
    const packages = [wheel("a", "1", { files: Object.fromEntries(many("a", 3000)) }), ...PACKAGES.slice(1)];
    const box = await installedOnce({ packages });
    const count = (cwd) => walk(box.path(cwd, ".venv/lib")).filter((path) => path.endsWith(".txt")).length;
    box.copy("killed");
    const { child, done } = box.start(front, ["ready"], { cwd: "killed" });
    while (child.exitCode === null && box.list("killed").length === 2) await setTimeout(1);
    child.kill("SIGKILL");
    await done;
    await box.ok("ready", { cwd: "killed" });
    box.copy("raced");
    await Promise.all([1, 2, 3].map(() => box.ok("ready", { cwd: "raced" })));
    for (const cwd of ["killed", "raced"])
      expect([box.list(cwd), count(cwd)]).toEqual([box.list("first"), count("first")]);
    expect(box.list(`${box.cache}/py-v1/locks`)).toEqual([]);
  });
});
