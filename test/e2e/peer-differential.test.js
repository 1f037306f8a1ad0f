// The real uv, Poetry, PDM and Pipenv lock and install seeded projects. `py ready --locked` must install the same files,
// and so must pip from `py export`. PYLAUNCH_TEST_ROUNDS=50 is the long mode; PYLAUNCH_TEST_SEED is the first seed.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { needPeers, peer, python } from "../support/machine.js";
import { installedByPeer, runPeer } from "../support/peer-tools.js";
import { pitfalls, projectFor, randomScenario, wheelsOf } from "../support/random-projects.js";
import { sandbox } from "../support/sandbox.js";

const { PYLAUNCH_TEST_ROUNDS: ROUNDS, PYLAUNCH_TEST_SEED: FIRST = 1 } = process.env;
const seeds = Array.from({ length: Number(ROUNDS ?? 0) }, (_, at) => Number(FIRST) + at);

/** The short mode: the project with every known pitfall, as each tool's `variant` that is hardest to read, and one seed. */
const QUICK = { uv: ["pitfalls 10", 9], poetry: ["pitfalls 1"], pdm: ["pitfalls 3"], pipenv: ["pitfalls 1"] };
const scenarioOf = (name) => (typeof name === "number" ? randomScenario(name) : pitfalls(Number(name.split(" ")[1])));

/** Each package with its version, and the index that its wheel is from. */
function contents(box, venv) {
  const indexOf = (name) => box.list(`${box.sitePackages(venv)}/${name}`).filter((file) => file.startsWith("from_"));
  const installed = box.exists(venv) ? box.installed(venv).filter((each) => !each.startsWith("pip-")) : [];
  return installed.map((each) => [each, ...indexOf(each.split("-")[0])].join(" "));
}

async function installedFromExport(box, flags) {
  const venv = box.path("../exported");
  rmSync(venv, { recursive: true, force: true });
  await box.run(python.path, ["-m", "venv", "--without-pip", venv]);
  const install = async (text) => {
    box.write({ "../requirements.txt": text });
    const words = ["--python", venv, "install", "--no-deps", "--no-compile", "-r", "../requirements.txt"];
    const { status, stderr } = await box.run(peer("pip"), words);
    expect(status, `${text}\n${stderr}`).toBe(0);
  };
  // Only hashes tell pip which index's file is meant. Folders have none, and Pipenv records none for a URL.
  const hashed = await box.ok(`export --locked --no-local ${flags}`);
  const unhashed = /^\w+ @ .*[^\\\n]$/gm;
  await install(hashed.replace(unhashed, ""));
  const whole = await box.ok(`export --locked --no-hashes ${flags}`);
  if (whole.includes("libs/") || unhashed.test(hashed)) await install(whole);
  return contents(box, venv);
}

describe.for(Object.keys(QUICK))("%s", { timeout: 300_000 }, (tool) => {
  test.for(ROUNDS ? seeds : QUICK[tool])("project %s", async (name, context) => {
    needPeers(context);
    const scenario = scenarioOf(name);
    const box = await sandbox({ packages: wheelsOf(scenario, "main") });
    const other = await box.serve(wheelsOf(scenario, "other"));
    const { files, lock, rewrite, install } = projectFor(tool, scenario, { main: box.index, other });
    const [theirs, ours] = install[scenario.selection];
    box.write(files);
    try {
      await runPeer(box, tool, lock);
      if (rewrite) rewrite(box);
      await installedByPeer(box, tool, theirs);
    } catch (error) {
      if (!ROUNDS) throw error;
      context.skip(`${tool} refuses this project: ${error.message.slice(-300)}`);
    }
    const expected = contents(box, box.path("../theirs"));
    const project = `py ready ${ours}\n${files["pyproject.toml"] ?? files.Pipfile}`;
    const { status, stderr } = await box.py(`ready --locked ${ours}`);
    expect([status, stderr.match(/^(warning|error).*/gm)], `${project}\n${stderr}`).toEqual([0, null]);
    expect(contents(box, ".venv"), project).toEqual(expected);
    await box.ok(`ready --locked --check ${ours}`);
    expect(await installedFromExport(box, ours), `the export of ${project}`).toEqual(expected);
  });
});
