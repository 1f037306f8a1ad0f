// Making environments, beside uv and pip, on real wheels.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startIndex, wheelsIn } from "../test/support/index-server.js";
import { front, peer, python, wheelhouse } from "../test/support/machine.js";
import { script } from "../test/support/packages.js";
import { slow } from "./measure.js";

const SETS = {
  pandas: { requirements: ["pandas", "httpx", "rich"], code: "import pandas, httpx, rich" },
  jupyter: { requirements: ["jupyter"], code: "import jupyterlab, notebook, ipykernel, nbconvert" },
};
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

export default async function install({ place, report, stopwatch }) {
  const wheels = wheelsIn(wheelhouse);
  for (const latency of [0, 30]) {
    const index = await startIndex(wheels, { maxAge: 3600, latency });
    for (const [name, { requirements, code }] of Object.entries(SETS)) {
      const options = place(
        `${name}-${latency}`,
        { "s.py": script(requirements, code), "requirements.txt": requirements.join("\n") },
        index,
      );
      const without =
        (...paths) =>
        () => {
          for (const path of paths) rmSync(join(options.cwd, path), { recursive: true, force: true });
        };
      const race = (rounds, ...contestants) =>
        slow(
          stopwatch,
          rounds,
          contestants.map(([command, before]) => ({ command, before })),
          options,
        );
      const sh = (line) => ["/bin/sh", "-c", line];
      const label = (what) => `${what}: ${name}, ${latency} ms`;
      const [ours, theirs] = [
        [front, "run", "s.py"],
        [peer("uv"), "run", "s.py"],
      ];
      const byPip = sh(
        `${python.path} -m venv --without-pip pip-venv && ${peer("pip")} --python pip-venv install -q -r requirements.txt && pip-venv/bin/python s.py`,
      );

      const byUv = sh(`${peer("uv")} venv -q && ${peer("uv")} pip install -q --python .venv -r requirements.txt`);

      const coldSync = await race(
        ROUNDS,
        [[front, "ready"], without(".venv", "home/.cache/pylaunch")],
        [byUv, without(".venv", "home/.cache/uv")],
      );
      without(".venv")();
      const cold = await race(
        ROUNDS,
        [ours, without("home/.cache/pylaunch")],
        [theirs, without("home/.cache/uv")],
        [byPip, without("home/.cache/pip", "pip-venv")],
        [ours],
      );
      report(label("Empty cache, until imported"), cold[0], "uv", cold[1], 1.15);
      report("The same", cold[0], "pip", cold[2], 0.3);
      const best = { ms: coldSync[1].ms + cold[3].ms, mb: Math.max(coldSync[1].mb, cold[3].mb) };
      report("Its floor: uv's install, plus the imports with bytecode", best, "pip", cold[2]);
      report("The install alone, `py ready`", coldSync[0], "uv", coldSync[1]);
      const [fresh, imports, anew] = await race(
        2 * ROUNDS,
        [ours, without("home/.cache/pylaunch/py-v1/environments")],
        [ours],
        [theirs, without("home/.cache/uv/environments-v2")],
      );
      report(label("Warm cache, new environment, until imported"), fresh, "uv", anew, 0.6);
      report("Its floor: the imports alone, with bytecode", imports, "uv", anew);
      const sync = await race(
        2 * ROUNDS,
        [[front, "ready"], without(".venv")],
        [sh("cp -al .venv linked"), without("linked")],
        [byUv, without(".venv")],
      );
      report(label("`py ready`, new venv, warm cache"), sync[0], "uv", sync[2], 3);
      report("The same", sync[0], "`cp -al` of that venv", sync[1]);
      if (name !== "jupyter") continue;
      const kept = join(options.cwd, "home/.cache/pylaunch/py-v1/index");
      const forget = () => {
        for (const file of readdirSync(kept)) if (file.endsWith(".resolution")) rmSync(join(kept, file));
      };
      const resolving = await race(
        4 * ROUNDS,
        [[front, "ready", "--dry-run"], without(".venv")],
        [[front, "ready", "--dry-run"], forget],
        [[peer("uv"), "pip", "compile", "-q", "requirements.txt"]],
      );
      report(label("Resolving alone, warm cache"), resolving[0], "uv", resolving[2], 3);
      report("The same, for requirements not seen before", resolving[1], "uv", resolving[2]);
    }
    await index.stop();
  }
}
