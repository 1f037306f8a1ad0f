// A two-stage image, imitated: the venv is copied to the same path of a new tree, which another user can only read.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { front, need, python, root, targets } from "../support/machine.js";
import { script, sourceFiles, wheel } from "../support/packages.js";
import { sandbox, walk } from "../support/sandbox.js";

const NOBODY = 65534;
const PYPROJECT =
  '[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ["widget"]\n[dependency-groups]\ndev = ["gadget"]';

const isOpenToAll = (path) => path === "/" || ((statSync(path).mode & 1) !== 0 && isOpenToAll(dirname(path)));

/** Root can become another user, who needs a Python and a Node within reach. Anyone else just loses the right to write. */
function secondStage(box) {
  const reachable = [python.path, "/usr/bin/python3"].find(
    (path) => statSync(path, { throwIfNoEntry: false }) && isOpenToAll(path),
  );
  if (process.getuid() !== 0) return { interpreter: python.path, program: front, user: {} };
  if (!reachable || !isOpenToAll(process.execPath)) return undefined;
  cpSync(join(root, "dist"), join(box.base, "dist"), { recursive: true });
  for (const folder of [box.base, dirname(box.base)]) chmodSync(folder, 0o755);
  return { interpreter: reachable, program: front.replace(root, `${box.base}/`), user: { uid: NOBODY, gid: NOBODY } };
}

test("a layer of dependencies needs only the lock, and the copied venv runs without a cache", async ({ skip }) => {
  const box = await sandbox({ packages: [wheel("widget", "1", { scripts: ["widget"] }), wheel("gadget", "1")] });
  const stage = secondStage(box);
  if (!stage) skip("needs a Python and a Node that another user can run");
  const sources = sourceFiles("app", "1", { pyproject: PYPROJECT, requires: ["widget"] });
  box.write(sources, "repository");
  await box.ok("lock", { cwd: "repository" });

  const building = { cwd: "app", env: { PYLAUNCH_BACKGROUND: "never" } };
  const options = `--no-dev --compile-bytecode --link-mode copy --python ${stage.interpreter}`;
  box.write({ "pylock.toml": box.read("repository/pylock.toml") }, "app");
  await box.ok(`ready --frozen --no-local ${options}`, building);
  expect(box.installed("app/.venv")).toEqual(["widget-1"]);
  box.write(sources, "app");
  await box.ok(`ready --locked --no-editable ${options}`, building);
  expect(
    walk(box.sitePackages("app/.venv")).filter((path) =>
      /(app|widget).*\.pyc$/.test(path.replace(/.*site-packages/, "")),
    ),
  ).toHaveLength(2);

  renameSync(box.path("app"), box.path("first"));
  execFileSync("cp", ["-RP", box.path("first"), box.path("app")]);
  for (const path of [box.path("first"), box.home]) rmSync(path, { recursive: true });
  execFileSync("chmod", ["-R", "a+rX,a-w", box.cwd]);
  onTestFinished(() => void execFileSync("chmod", ["-R", "u+w", box.cwd]));
  await box.index.stop();
  const before = box.snapshot(".");
  const run = (words, env) =>
    box.run(stage.program, words.split(" "), {
      cwd: "app",
      ...stage.user,
      env: { HOME: box.path("none"), NODE_OPTIONS: "", ...env },
    });
  const ran = { status: 0, stdout: "app 1\n", stderr: "" };
  expect(await run("run app", { PYLAUNCH_NO_SYNC: "1", PYLAUNCH_NODE: box.path("no-node") })).toMatchObject(ran);
  expect(await run("run --no-dev --no-editable app")).toMatchObject(ran);
  expect(await run("run --locked --no-dev --no-editable widget")).toMatchObject({ status: 0, stderr: "" });
  expect(await run("run app")).toMatchObject({ ...ran, stderr: expect.stringContaining("without the dev group") });
  expect(await run("run --group dev app")).toMatchObject({ status: 1, stderr: expect.stringContaining("--no-sync") });
  expect(box.snapshot(".")).toEqual(before);
});

test("whatever has run once runs again when the home is read-only", async ({ skip }) => {
  const files = { "s.py": script(["widget"], "import widget; widget.main()"), "app/pyproject.toml": PYPROJECT };
  const box = await sandbox({
    packages: [wheel("widget", "1", { scripts: ["widget"] }), wheel("gadget", "1")],
    pythons: [],
    files,
  });
  const stage = secondStage(box) ?? skip("needs a Python and a Node that another user can run");
  box.link(join(box.bin, "python3"), stage.interpreter);
  if (stage.user.uid) execFileSync("chown", ["-R", `${NOBODY}`, box.home, box.cwd]);
  const env = { NODE_OPTIONS: "", PYLAUNCH_BACKGROUND: "never" };
  const run = (words) => box.run(stage.program, words.split(" "), { ...stage.user, env });
  const commands = ["run s.py", "x widget", "run --with widget widget", "run --project app --with gadget widget"];
  for (const words of ["lock --project app", ...commands]) expect((await run(words)).status, words).toBe(0);

  execFileSync("chmod", ["-R", "a-w", box.home]);
  onTestFinished(() => void execFileSync("chmod", ["-R", "u+w", box.home]));
  for (const words of commands) expect(await run(words), words).toMatchObject({ stdout: "widget 1\n", stderr: "" });
  expect((await run("export --frozen --project app")).stdout).toContain("widget==1");
  for (const words of ["x gadget", "tool install widget"])
    expect(await run(words)).toMatchObject({ status: 1, stderr: expect.stringContaining("PYLAUNCH_CACHE_DIR") });
});

test("the guide's second layer keeps the first's venv, in a project with a .python-version", async (context) => {
  const pythons = targets.slice(-2);
  need(context, pythons.length === 2, "two Pythons");
  const box = await sandbox({ pythons, packages: [wheel("widget", "1"), wheel("gadget", "1")] });
  box.write(sourceFiles("app", "1", { pyproject: PYPROJECT, requires: ["widget"] }), "shop");
  box.write({ "shop/.python-version": `${pythons[0].minor}\n`, "image/.keep": "" });
  await box.ok("lock", { cwd: "shop" });
  const guide = readFileSync(join(root, "docs/guides/docker-and-ci.md"), "utf8");
  const layers = [];
  for (const [, copied, words] of guide.matchAll(/^COPY (.*) \.\/?\nRUN .* py (.*)/gm)) {
    await box.shell(`cp -R ${copied} ../image`, { cwd: "shop" });
    layers.push((await box.py(words, { cwd: "image" })).stderr.match(/^ [+-] \w+/gm));
  }
  expect([layers, box.list("image/.venv/lib")]).toEqual([[[" + widget"], [" + app"]], [`python${pythons[0].minor}`]]);
});
