// What people wait for a hundred times a day.
import { execFileSync } from "node:child_process";
import { copyFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { startIndex, wheelsIn } from "../test/support/index-server.js";
import { front, peer, pythons, wheelhouse, which } from "../test/support/machine.js";
import { script, wheel } from "../test/support/packages.js";
import { quick, settle } from "./measure.js";

export default async function launch({ place, report, stopwatch }) {
  const stubs = place("stubs", {
    "project/.venv/pyvenv.cfg": "home = /usr/bin\nversion = 3.99.0\n",
    "project/.venv/bin/.keep": "",
  });
  const stub = join(stubs.cwd, "bin/python3.99");
  execFileSync("cc", ["-O2", "-x", "c", "-", "-o", stub], { input: "int main(void) { return 0; }" });
  copyFileSync(stub, join(stubs.cwd, "project/.venv/bin/python"));
  const { PY_PYTHON: _, ...env } = stubs.env;
  for (const [what, folder, limit] of [
    ["Launch in a venv", "project", 1.1],
    ["Launch with a PATH search", ".", 1.4],
  ]) {
    const [ours, theirs] = await quick(stopwatch, 1000, [[front], [which("env"), stub]], {
      cwd: join(stubs.cwd, folder),
      env,
    });
    report(what, ours, "`env STUB`", theirs, limit);
  }

  const many = Array.from({ length: 100 }, (_each, at) => `package-${at}`);
  const index = await startIndex([...wheelsIn(wheelhouse), ...many.map((name) => wheel(name, "1"))], { maxAge: 600 });
  const files = {
    "empty.py": script(["rich", "httpx"], ""),
    "where.py": script(["rich", "httpx"], "import sys; open('python.txt', 'w').write(sys.executable)"),
    "project/pyproject.toml": `[project]\nname = "project"\nversion = "1"\ndependencies = ${JSON.stringify(many)}`,
    "project/empty.py": "",
    "project/long.py": `import package_0\n${'def f(x):\n    """Doubles."""\n    return 2 * x\n\n'.repeat(500)}`,
  };
  const warm = place("warm", files, index);
  await quick(
    stopwatch,
    1,
    [
      [front, "run", "where.py"],
      [front, "run", "project/empty.py"],
      [front, "run", "project/long.py"],
      [front, "x", "ruff", "--version"],
    ],
    warm,
  );
  await settle();
  const own = execFileSync("cat", ["python.txt"], { ...warm, encoding: "utf8" });
  const [run, direct, uv] = await quick(
    stopwatch,
    200,
    [
      [front, "run", "empty.py"],
      [own, "empty.py"],
      [peer("uv"), "run", "empty.py"],
    ],
    warm,
  );
  report("Warm `py run` of an empty script", run, "its Python", direct, "+2 ms");
  report("Warm `py run` of a script", run, "`uv run`", uv, 0.7);
  const inProject = await quick(
    stopwatch,
    200,
    [
      [front, "run", "empty.py"],
      [".venv/bin/python", "empty.py"],
      [front, "run", "long.py"],
      [".venv/bin/python", "long.py"],
    ],
    { ...warm, cwd: join(warm.cwd, "project") },
  );
  report("Warm `py run` in a project of 100 packages", inProject[0], "its Python", inProject[1], "+2 ms");
  report("The same for 2,000 lines, whose imports are checked", inProject[2], "its Python", inProject[3], "+3 ms");
  const tools = await quick(
    stopwatch,
    100,
    [
      [front, "x", "ruff", "--version"],
      [peer("uvx"), "ruff", "--version"],
    ],
    warm,
  );
  report("Warm `py x ruff --version`", tools[0], "uvx", tools[1], 0.5);
  await index.stop();

  const listing = place("listing", {});
  for (const { path, version } of pythons)
    symlinkSync(
      path,
      join(
        listing.cwd,
        "bin",
        `python${version.replace(/\.\d+$/, "")}`.replace(`python${listing.env.PY_PYTHON}`, "python3"),
      ),
    );
  const count = execFileSync(front, ["list", "--format", "jsonl"], { ...listing, encoding: "utf8" })
    .trim()
    .split("\n").length;
  const lists = await quick(
    stopwatch,
    60,
    [
      [front, "list"],
      [process.execPath, "-e", "0"],
    ],
    listing,
  );
  report(`Warm \`py list\` of ${count} interpreters`, lists[0], "`node -e 0`", lists[1], 1.5);
}
