// PDM's and Pipenv's scripts do what their own tool makes them do.
import { expect, test } from "vitest";
import { peerResult } from "../support/peer-tools.js";
import { sandbox } from "../support/sandbox.js";

const files = {
  "say.py": `import os, sys
print(*[os.environ.get(word[1:], "unset") if word[:1] == "@" else word for word in sys.argv[1:]], flush=True)
sys.exit(int(sys.argv[1][4:]) if sys.argv[1].startswith("fail") else 0)`,
  ".env": "FILED=filed\nPORT=1\n",
};

/** The expected results are those of PDM 2.29 and Pipenv 2026. PYLAUNCH_TEST_ROUNDS has these run again. */
async function expectRuns(box, tool, cases) {
  const env = { PORT: "80 80" };
  for (const [words, status, output] of cases) {
    const results = [await box.py(`run ${words}`, { env })];
    if (process.env.PYLAUNCH_TEST_ROUNDS) results.push(await peerResult(box, tool, `run ${words}`, { env }));
    for (const each of results)
      expect([each.status, each.stdout.trim().replaceAll("\n", "|")], each.stderr).toEqual([status, output]);
  }
}

test("PDM", async () => {
  const scripts = `[project]
name = "app"
version = "1"
[tool.pdm]
distribution = false
[tool.pdm.scripts]
_.env = { WHO = "all" }
pre_serve = "python say.py pre @WHO"
serve = { cmd = "python say.py \${PORT} $PORT \${NONE}. @URL @WHO", env = { URL = "at:\${PORT}", WHO = "own" } }
post_serve = "python say.py post"
bad = "python say.py fail3"
post_bad = "python say.py never"
filed = { cmd = "python say.py \${FILED} @PORT {args:preset}", env_file = { override = ".env" } }
stops = { composite = ["bad", "serve"] }
goes = { composite = ["stops", "python say.py fail4", "serve"], keep_going = true }
outer = { composite = ["goes", "python say.py never"] }
marked = { composite = ["filed", "python say.py to {args}"] }
places = "python say.py {run_cwd} \${PDM_PROJECT_ROOT}"
middle = "python say.py {args} end"
named = "\${TOOL} x"
`;
  const box = await sandbox({ files: { ...files, "pyproject.toml": scripts } });
  const served = "pre all|80 80 $PORT . at:80 80 own";
  await expectRuns(box, "pdm", [
    ["serve x", 0, `${served} x|post`],
    ["goes", 4, `fail3|fail4|${served}|post`],
    ["outer", 4, `fail3|fail4|${served}|post`],
    ["marked x", 0, "filed 1 preset|to x"],
    ["places", 0, `${box.cwd} ${box.cwd}`],
  ]);
  expect(await box.warm("run serve", { env: { PORT: "9" } })).toContain("at:9");
  for (const name of ["middle", "named"]) expect(await box.fails(`run ${name}`, 1)).toContain(`pdm run ${name}`);
  const hooks = ["pre_run", "pre_script", "post_script", "post_run"].map((name) => `${name} = "python say.py ${name}"`);
  box.write({ "pyproject.toml": scripts + hooks.join("\n") });
  await expectRuns(box, "pdm", [
    ["filed x", 0, "pre_run|pre_script|filed 1 x|post_script|post_run"],
    ["bad", 3, "pre_run|pre_script|fail3|post_run"],
  ]);
});

test("Pipenv", async () => {
  const Pipfile = `[scripts]
serve = "WHO='a b' python say.py \${FILED} $PORT $NONE @WHO"
pre_serve = "python say.py never"
steps = ["python say.py one", "python say.py two"]
stops = ["python say.py fail3", "python say.py never"]
`;
  await expectRuns(await sandbox({ files: { ...files, Pipfile } }), "pipenv", [
    ["serve x", 0, "filed 1 $NONE a b x"],
    ["steps x", 0, "one|two x"],
    ["stops", 3, "fail3"],
  ]);
});
