// A fresh clone of a project that uv has locked, until pytest has run one test.
import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { startIndex, wheelsIn } from "../test/support/index-server.js";
import { front, peer, python, wheelhouse } from "../test/support/machine.js";
import { quick, settle, slow } from "./measure.js";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

const FILES = {
  "app/pyproject.toml": `[project]
name = "cloned"
version = "1"
requires-python = "==${python.version}"
dependencies = ["pandas", "httpx", "rich"]

[dependency-groups]
dev = ["pytest"]

[tool.uv]
environments = ["sys_platform == '${process.platform}'"]
`,
  "app/test_it.py": "import httpx, pandas, rich\n\ndef test_it():\n    assert pandas.Series([1, 2]).sum() == 3\n",
  "app/empty.py": "",
};

export default async function clone({ place, report, stopwatch }) {
  const index = await startIndex(wheelsIn(wheelhouse), { maxAge: 3600 });
  const placed = place("clone", FILES, index);
  const options = { ...placed, cwd: join(placed.cwd, "app") };
  await promisify(execFile)(peer("uv"), ["lock"], options);
  const race = (isCacheEmpty) => {
    const contestant = (program, cache) => ({
      command: [program, "run", "pytest", "-q"],
      before() {
        for (const path of [
          ".venv",
          "__pycache__",
          ".pytest_cache",
          ...(isCacheEmpty ? [`../home/.cache/${cache}`] : []),
        ])
          rmSync(join(options.cwd, path), { recursive: true, force: true });
      },
    });
    return slow(stopwatch, ROUNDS, [contestant(peer("uv"), "uv"), contestant(front, "pylaunch")], options);
  };
  for (const [cache, limit] of [
    ["empty", 0.8],
    ["warm", 0.5],
  ]) {
    const [theirs, ours] = await race(cache === "empty");
    report(
      `A fresh clone with a \`uv.lock\`, until pytest has run one test, ${cache} cache`,
      ours,
      "`uv run`",
      theirs,
      limit,
    );
  }
  await settle();
  const [run, direct] = await quick(
    stopwatch,
    200,
    [
      [front, "run", "empty.py"],
      [".venv/bin/python", "empty.py"],
    ],
    options,
  );
  report("Warm `py run` in that clone", run, "its Python", direct, "+2 ms");
  await index.stop();
}
