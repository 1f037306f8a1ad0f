// Locking a project of 110 packages for Python 3.10 and later, and adding to it, beside uv.
import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { front, peer } from "../test/support/machine.js";
import { quick, slow } from "./measure.js";
import { SPARE, startRegistry, TOP } from "./registry.js";

const PROJECT = `[project]\nname = "demo"\nversion = "1"\nrequires-python = ">=3.10"\ndependencies = ${JSON.stringify(TOP)}\n`;

export default async function lock({ place, report, stopwatch }) {
  const index = await startRegistry(30);
  const options = place("lock", { "pyproject.toml": PROJECT }, index);
  options.env.UV_PROJECT_ENVIRONMENT = "uv-venv";
  const at = (path) => join(options.cwd, path);
  const remove = (...paths) => {
    for (const path of paths) rmSync(at(path), { recursive: true, force: true });
  };
  const tools = [
    { program: front, lock: "pylock.toml", cache: "home/.cache/pylaunch", sync: "ready" },
    { program: peer("uv"), lock: "uv.lock", cache: "home/.cache/uv", sync: "sync" },
  ];
  // `py lock` would start from uv's pins, so each tool's lock is put aside before the other runs.
  const race = (rounds, words, before) =>
    slow(
      stopwatch,
      rounds,
      tools.map((tool) => ({ command: [tool.program, ...words(tool)], before: () => before(tool) })),
      options,
    );
  const unlock = () => remove("pylock.toml", "uv.lock");
  const row = (what, [ours, theirs], label, limit) => report(what, ours, label, theirs, limit);

  const emptyCache = ({ cache }) => unlock() ?? remove(cache);
  row("`py lock`, 110 packages, empty cache, 30 ms", await race(5, () => ["lock"], emptyCache), "`uv lock`", 1.25);
  row("`py lock`, 110 packages, warm cache", await race(9, () => ["lock"], unlock), "`uv lock`", 6);

  await race(
    1,
    ({ sync }) => [sync],
    () => {},
  );
  await slow(stopwatch, 1, [{ command: [front, "lock"] }], options);
  const checks = tools.map(({ program }) => [program, "lock", "--check"]);
  row("`py lock --check` on a current lock", await quick(stopwatch, 20, checks, options), "`uv lock --check`", 0.5);

  const saved = ["pyproject.toml", "pylock.toml", "uv.lock"];
  for (const name of saved) copyFileSync(at(name), at(`saved-${name}`));
  const restore = async ({ program, sync }) => {
    for (const name of saved) copyFileSync(at(`saved-${name}`), at(name));
    await slow(stopwatch, 1, [{ command: [program, sync] }], options);
  };
  await race(1, () => ["add", SPARE], restore);
  row("`py add` of one cached package to those", await race(7, () => ["add", SPARE], restore), "`uv add`", 3);
  await index.stop();
}
