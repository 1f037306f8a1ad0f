// The engine under each Node that py supports, with real wheels and an empty cache.
import { existsSync, realpathSync } from "node:fs";
import { expect, test } from "vitest";
import { NODE_VERSIONS, nodeOf } from "../../scripts/nodes.js";
import { need, needPeers, python } from "../support/machine.js";
import { script } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";

const PROJECT = `[project]\nname = "app"\nversion = "1"\nrequires-python = "==${python.version}"\ndependencies = ["httpx"]\n`;

test.for(NODE_VERSIONS)("Node %s runs a script, locks a project and installs it", async (version, context) => {
  needPeers(context);
  need(context, existsSync(nodeOf(version)), "other Nodes (node scripts/nodes.js)");
  const box = await sandbox({
    packages: realWheels(),
    files: {
      "s.py": script(["rich", "numpy"], "import numpy, rich; rich.print(int(numpy.arange(4).sum()))"),
      "app/pyproject.toml": PROJECT,
    },
  });
  const logging = `require("fs").appendFileSync(${JSON.stringify(box.path("nodes"))}, process.execPath + "\\n")`;
  box.write({ "../log.cjs": logging });
  Object.assign(box.env, { PYLAUNCH_NODE: nodeOf(version), PYLAUNCH_BACKGROUND: "never" });

  const ran = await box.py("run s.py");
  expect(ran).toMatchObject({ status: 0, stdout: "6\n" });
  const locked = await box.py("lock", { cwd: "app" });
  expect(box.read("app/pylock.toml")).toContain('name = "httpx"');
  const installed = await box.py(["run", "--locked", "python", "-c", "import httpx"], { cwd: "app" });
  expect(installed.status, installed.stderr).toBe(0);
  // Node's own warnings, as of something deprecated.
  expect(ran.stderr + locked.stderr + installed.stderr).not.toContain("(node:");
  expect(new Set(box.read("nodes").trim().split("\n"))).toEqual(new Set([realpathSync(nodeOf(version))]));
});
