// A workspace from `py init` to an image's layers.
import { cpSync } from "node:fs";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { entries, project } from "../support/locks.js";
import { needPeers, peer, python } from "../support/machine.js";
import { sourceFiles, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const packages = [
  ...["web", "db", "tester", "linter", "fast", "queue", "billing"].map((name) => wheel(name, "1")),
  wheel("core", "666"),
];
const WORKSPACE = '[tool.uv.workspace]\nmembers = ["packages/*"]\n';
const member = (name, requires = [], more = "") =>
  sourceFiles(name, "1", {
    requires,
    pyproject: `[project]\nname = "${name}"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ${JSON.stringify(requires)}\n${more}`,
  });
const dataOf = (box, folder = ".") => parse(box.read(`${folder}/pyproject.toml`));

async function workspace(root = project([], WORKSPACE)) {
  const box = await sandbox({ packages, files: root });
  box.write(member("core", ["db"]), "packages/core");
  box.write(member("api", ["web"]), "packages/api");
  return box;
}

describe("py init --workspace", () => {
  test("joins the project above, which becomes a workspace and keeps its pins", async () => {
    const box = await sandbox({ packages, files: project(["web"]) });
    await box.ok("lock");
    box.index.add(wheel("web", "2"));
    box.write({ "services/[api]/requirements.txt": "db" });
    for (const words of ["init --workspace packages/core", "init --workspace services/[api]", "lock --check"])
      await box.ok(words);
    expect(dataOf(box).tool.uv.workspace.members).toEqual(["packages/core", "services/[[]api]"]);
    expect(dataOf(box, "packages/core").project["requires-python"]).toBe(">=3.8");
    expect(entries(box).map((entry) => entry.split(" '")[0])).toEqual(["api", "core", "db 1", "demo", "web 1"]);
    expect([box.exists("packages/core/pylock.toml"), box.exists("services/[api]/pylock.toml")]).toEqual([false, false]);
  });

  test("is named by a note, and then joins the project that is there, with its pins", async () => {
    const box = await sandbox({ packages });
    await box.ok("init --name top");
    const [, hint] = /`py (init --workspace .*?)`/.exec((await box.py("init packages/core")).stderr);
    await box.ok("add --no-sync db", { cwd: "packages/core" });
    box.index.add(wheel("db", "2"));
    for (const words of [hint, hint, "lock --check"]) await box.ok(words);
    expect([dataOf(box).tool.uv.workspace.members, box.exists("packages/core/pylock.toml")]).toEqual([
      ["packages/core"],
      false,
    ]);
    expect(entries(box)).toContainEqual(expect.stringMatching(/^db 1 /));
  });

  test("starts one where there is no project above, whose members need no flag", async () => {
    const box = await sandbox({ packages });
    for (const words of ["init --workspace --name top", "init packages/one", "lock --check"]) await box.ok(words);
    expect(entries(box)).toEqual(["one 'member-one' in dependency_groups", "top 'member-top' in dependency_groups"]);
  });

  test("changes nothing if the workspace cannot have it", async () => {
    const box = await sandbox({ packages });
    for (const [root, said] of [
      [project([], `${WORKSPACE}exclude = ["packages/new"]`), "leaves out packages/new"],
      [{ "pyproject.toml": "[tool.poetry]\npackage-mode = false\n" }, "for poetry"],
      [{ "pyproject.toml": project([], WORKSPACE)["pyproject.toml"].replace("demo", "new") }, "two members"],
    ]) {
      box.write(root);
      const before = box.snapshot(".");
      expect([await box.fails("init --workspace packages/new", 1), box.snapshot(".")]).toEqual([
        expect.stringContaining(said),
        before,
      ]);
    }
  });
});

describe("py add", () => {
  test.for(["with", "without"])("of a member, %s a lock, works for uv too, and is undone", async (form, context) => {
    needPeers(context);
    const box = await workspace();
    if (form === "with") await box.ok("lock");
    const before = box.read("packages/api/pyproject.toml");
    for (const named of ["./packages/core", "core"]) {
      await box.ok(`add --package api ${named}`);
      const { project, tool } = dataOf(box, "packages/api");
      expect([project.dependencies, tool.uv.sources]).toEqual([["web", "core"], { core: { workspace: true } }]);
      expect(box.installed()).toEqual(["api-1", "core-1", "db-1", "web-1"]);
      const uv = await box.run(peer("uv"), ["lock", "--dry-run", "--default-index", box.index.url, "-p", python.path]);
      expect(uv.status, uv.stderr).toBe(0);
      await box.ok("remove --package api core");
      expect(box.read("packages/api/pyproject.toml")).toBe(before);
    }
    expect(await box.fails("add --package api api", 1)).toContain("cannot depend on that");
  });

  test.for(["with", "without"])("writes a member's index to the root, %s a lock", async (form) => {
    const box = await workspace();
    const own = await box.serve([wheel("secret", "1"), wheel("billing", "0.5")]);
    if (form === "with") await box.ok("lock");
    await box.ok(`add --package api secret --index ${own.url}`);
    await box.ok("add billing", { cwd: "packages/api" });
    expect([dataOf(box).tool.pylaunch, dataOf(box, "packages/api").tool]).toEqual([{ index: [own.url] }, undefined]);
    expect(box.installed()).toEqual(expect.arrayContaining(["billing-0.5", "secret-1"]));
  });

  test("-e makes a folder editable, in a file however it is saved", async () => {
    const { "pyproject.toml": text } = project([]);
    const box = await sandbox({ packages, files: { "app/pyproject.toml": text } });
    box.write(member("core"), 'my "lib"');
    const options = { cwd: "app" };
    for (const form of Object.values(savedForms(text))) {
      box.write({ "app/pyproject.toml": form });
      const before = box.snapshot("app");
      await box.ok(["add", "--no-sync", "-e", '../my "lib"'], options);
      await box.ok("remove --no-sync core", options);
      expect(box.snapshot("app")).toEqual(before);
    }
    box.write({ "app/pyproject.toml": text });
    const isEditable = () => box.list(box.sitePackages("app/.venv")).includes("core.pth");
    for (const flags of [[], ["-e"], []]) {
      await box.ok(["add", ...flags, '../my "lib"'], options);
      expect([isEditable(), dataOf(box, "app").tool?.uv.sources]).toEqual(
        flags.length > 0 ? [true, { core: { path: '../my "lib"', editable: true } }] : [false, undefined],
      );
    }
  });
});

test("a member's settings that have no effect are warned of", async () => {
  const box = await workspace();
  const settings = '[tool.pylaunch]\npre = true\ndefault-groups = []\n[tool.uv]\noverride-dependencies = ["web"]';
  box.write(member("api", ["web"], settings), "packages/api");
  box.write(member("core", [], '[tool.pylaunch]\nconstraint = ["db<1"]'), "packages/core");
  const { stderr } = await box.py("lock");
  expect(stderr.match(/\w+.pyproject.toml.* is ignored/g)).toEqual([
    "api/pyproject.toml and 1 other member: [tool.pylaunch] pre, constraint is ignored",
    "api/pyproject.toml: [tool.uv] override-dependencies is ignored",
  ]);
});

test("a member with a lock from before it joined gets its sibling's folder, not the index's namesake", async () => {
  const box = await workspace({});
  const options = { cwd: "packages/api" };
  box.write(member("api", ["core"]), "packages/api");
  await box.ok("ready", options);
  await box.ok("lock", options);
  box.write(project([], WORKSPACE));
  for (const mode of ["--locked", "--frozen"])
    expect(await box.fails(`run ${mode} core`, 1, options)).toContain("core from an index");
  expect(await box.ok("run core", options)).toBe("core 1");
  box.write(member("core", ["db", "fast"]), "packages/core");
  await box.ok("ready", options);
  expect(box.installed("packages/api/.venv")).toEqual(["api-1", "core-1", "db-1", "fast-1"]);
});

test.for([
  ["a package", project(["queue"], `${WORKSPACE}[dependency-groups]\nlint = ["linter"]\n`), "queue-1"],
  ["no package", { "pyproject.toml": `${WORKSPACE}[dependency-groups]\nlint = ["linter"]\n` }, "db-1 tester-1 web-1"],
])("an image's first layer gets a member's dependencies, if the root is %s", async ([, root, byDefault]) => {
  const box = await workspace(root);
  const more =
    'optional-dependencies.x = ["fast"]\n[dependency-groups]\ndev = ["tester"]\n[tool.uv.sources]\ncore.workspace = true';
  box.write(member("api", ["web", "core"], more), "packages/api");
  await box.ok("lock");
  const options = { cwd: "../image" };
  const layer = async (words) => {
    await box.ok(`ready --frozen --no-local ${words}`, options);
    return box.installed("../image/.venv").join(" ");
  };
  for (const file of ["pylock.toml", "pyproject.toml"]) {
    cpSync(box.path(file), box.path("../image", file));
    expect(await layer("")).toBe(byDefault);
    expect(await layer("--package core")).toBe("db-1");
    expect(await layer("--package api --extra x --group lint")).toBe("db-1 fast-1 linter-1 tester-1 web-1");
    expect(await layer("--package api --no-dev")).toBe("db-1 web-1");
    expect(await box.fails("ready --frozen --no-local --package nosuch", 64, options)).toContain('no member "nosuch"');
  }
  cpSync(box.path("packages"), box.path("../image/packages"), { recursive: true });
  const { stderr } = await box.py("ready --locked --no-editable --no-dev --package api", options);
  expect(stderr.match(/^ [+-] \w+/gm)).toEqual([" + api", " + core"]);
});

test("py build takes one member, or all that are packages, to the root's dist", async () => {
  const box = await workspace();
  await box.ok("build --wheel --package core", { cwd: "packages/api" });
  expect(box.list("dist")).toEqual(["core-1-py3-none-any.whl"]);
  await box.ok("build --wheel --all-packages -o out");
  expect(box.list("out")).toEqual(["api-1-py3-none-any.whl", "core-1-py3-none-any.whl"]);
  expect(await box.fails("build --package cor", 64)).toContain("--package core");
});
