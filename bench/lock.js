// Locking a project of 110 packages for Python 3.10 and later, beside uv.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { front, peer } from "../test/support/machine.js";
import { floor, slow } from "./measure.js";
import { startRegistry, TOP } from "./registry.js";

const PROJECT = `[project]\nname = "demo"\nversion = "1"\nrequires-python = ">=3.10"\ndependencies = ${JSON.stringify(TOP)}\n`;

export default async function lock({ place, report, stopwatch }) {
  const index = await startRegistry(30);
  const options = place("lock", { "pyproject.toml": PROJECT }, index);
  const race = (rounds, isCacheEmpty) => {
    const contestant = (program, cache) => ({
      command: [program, "lock"],
      // `py lock` would start from uv's pins, so both locks go.
      before() {
        for (const path of ["pylock.toml", "uv.lock", ...(isCacheEmpty ? [`home/.cache/${cache}`] : [])])
          rmSync(join(options.cwd, path), { recursive: true, force: true });
      },
    });
    const least = isCacheEmpty ? [] : [{ command: floor("read", "home/.cache/pylaunch/py-v1/index") }];
    return slow(stopwatch, rounds, [contestant(front, "pylaunch"), contestant(peer("uv"), "uv"), ...least], options);
  };
  const cold = await race(7, true);
  report("`py lock`, 110 packages, empty cache, 30 ms", cold[0], "`uv lock`", cold[1], 1.25);
  const warm = await race(15, false);
  report("`py lock`, 110 packages, warm cache", warm[0], "`uv lock`", warm[1], 3);
  report("Floor in Node: reading the cached pages of those 110", warm[2], "`uv lock`", warm[1]);
  await index.stop();
}
