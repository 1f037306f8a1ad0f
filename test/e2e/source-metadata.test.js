import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { sdist, sourceFiles, wheel } from "../support/packages.js";
import { commitAll } from "../support/repository.js";
import { sandbox } from "../support/sandbox.js";

const project = (...dependencies) =>
  `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.9"\ndependencies = ${JSON.stringify(dependencies)}\n`;

/** A metadata hook for the test backend. `$HERE` in a requirement becomes the URL of the project's folder. */
const HOOK = `import pathlib
def prepare_metadata_for_build_wheel(folder, config_settings):
    os.mkdir(os.path.join(folder, "x.dist-info"))
    pathlib.Path(folder, "x.dist-info", "METADATA").write_text(spec["metadata"])
    return "x.dist-info"
`;

test("an sdist that cannot be built here gives its metadata through its pyproject.toml or its hook", async () => {
  const stated = '[project]\nname = "stated"\nversion = "1"\ndependencies = ["a"]\n';
  const packages = [
    wheel("a", "1"),
    wheel("b", "1"),
    sdist("stated", "1", { pyproject: stated, prelude: "raise SystemExit('never run')\n" }),
    sdist("hooked", "1", { requires: ["b"], prelude: HOOK, fails: "only for Windows" }),
  ];
  const box = await sandbox({ packages, files: { "requirements.txt": "stated\nhooked" } });
  const { stdout, stderr } = await box.py("ready --check --allow-source=stated,hooked");
  expect(stdout).toContain(" + a==1\n + b==1\n + hooked==1\n + stated==1\n");
  expect(stderr).not.toContain("Building");
});

test("a repository's path to its neighbour becomes a subdirectory of the same commit", async () => {
  const box = await sandbox();
  const absolute = `import json, pathlib
text = open("spec.json").read().replace("NEIGHBOUR", pathlib.Path("../c").resolve().as_uri())
open("spec.json", "w").write(text)
`;
  const stated = '[project]\nname = "a"\nversion = "1"\ndependencies = ["b @ ../b"]\n';
  box.write(sourceFiles("a", "1", { pyproject: stated, requires: ["b @ ../b"] }), "repo/libs/a");
  box.write(sourceFiles("b", "1", { prelude: absolute, requires: ["c @ NEIGHBOUR"] }), "repo/libs/b");
  box.write(sourceFiles("c", "1"), "repo/libs/c");
  const commit = commitAll(box.path("repo"));
  box.write({ "app/pyproject.toml": project(`a @ git+file://${box.path("repo")}#subdirectory=libs/a`) });

  const { stderr } = await box.py("ready", { cwd: "app" });
  expect(box.installed("app/.venv"), stderr).toEqual(["a-1", "b-1", "c-1"]);
  expect(stderr.match(/Fetching git|Fetching file/g)).toHaveLength(1);
  expect(JSON.parse(box.read(`${box.sitePackages("app/.venv")}/c-1.dist-info/direct_url.json`))).toMatchObject({
    subdirectory: "libs/c",
    vcs_info: { commit_id: commit },
  });
  await box.ok("lock", { cwd: "app" });
  expect(box.read("app/pylock.toml")).toContain('subdirectory = "libs/c"');
  expect(box.read("app/pylock.toml")).not.toContain(box.cache);
});

test("a cache inside a checkout hides that repository from builds", async () => {
  const prelude = `import subprocess
assert subprocess.run(["git", "describe", "--tags"]).returncode != 0, "the outer tag is seen"
assert open("../.gitignore").read() == ""
`;
  const box = await sandbox({ packages: [sdist("s", "1", { prelude })], files: { "requirements.txt": "s" } });
  commitAll(box.cwd, "v9");
  await box.ok("ready --allow-source=s", { env: { PYLAUNCH_CACHE_DIR: box.path("cache") } });
  expect(execFileSync("git", ["status", "--porcelain"], { cwd: box.cwd, encoding: "utf8" })).toBe("");
});

test("a repository's own sources are followed, also once it is installed and the cache is gone", async () => {
  const box = await sandbox({ packages: [wheel("b", "9"), wheel("c", "9")] });
  const other = await box.serve([wheel("c", "1")]);
  const pyproject = `[project]\nname = "a"\nversion = "1"\ndependencies = ["b", "c"]
[tool.uv.sources]\nb = { path = "../b", editable = true }\nc = { index = "other" }
[[tool.uv.index]]\nname = "other"\nurl = "${other.url}"\nexplicit = true\n`;
  box.write(sourceFiles("a", "1", { pyproject, requires: ["b", "c"] }), "repo/a");
  box.write(sourceFiles("b", "1"), "repo/b");
  commitAll(box.path("repo"));
  box.write({ "requirements.txt": `a @ git+file://${box.path("repo")}#subdirectory=a` });
  await box.ok("ready");
  expect(box.installed()).toEqual(["a-1", "b-1", "c-1"]);
  rmSync(box.cache, { recursive: true });
  expect(await box.py("ready")).toMatchObject({ status: 0, stderr: "" });
});
