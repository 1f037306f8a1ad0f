// Making environments, beside uv and pip, on real wheels.
import { execFile } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { makeCertificate, startIndex, wheelsIn } from "../test/support/index-server.js";
import { front, peer, python, wheelhouse } from "../test/support/machine.js";
import { script } from "../test/support/packages.js";
import { slow } from "./measure.js";
import { startSlowLink } from "./slow-link.js";

const SETS = {
  pandas: { requirements: ["pandas", "httpx", "rich"], code: "import pandas, httpx, rich" },
  jupyter: { requirements: ["jupyter"], code: "import jupyterlab, notebook, ipykernel, nbconvert" },
};
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

const LOCKED_PROJECT = `[project]
name = "locked"
version = "1"
requires-python = "==${python.version}"
dependencies = ${JSON.stringify(SETS.pandas.requirements)}

[tool.uv]
environments = ["sys_platform == '${process.platform}'"]
`;

/** A project that each tool has locked, and a race of `py ready` against `uv sync` with the given folders removed. */
async function lockedProject({ place, stopwatch }, name, index, variables = {}) {
  const options = place(name, { "pyproject.toml": LOCKED_PROJECT }, index);
  Object.assign(options.env, variables);
  for (const tool of [front, peer("uv")]) await promisify(execFile)(tool, ["lock"], options);
  const without = (...paths) => removing(options.cwd, ".venv", ...paths);
  const race = (rounds, isCacheEmpty) =>
    slow(
      stopwatch,
      rounds,
      [
        { command: [front, "ready"], before: isCacheEmpty ? without("home/.cache/pylaunch") : without() },
        { command: [peer("uv"), "sync"], before: isCacheEmpty ? without("home/.cache/uv") : without() },
        { command: [front, "cache", "dir"] },
      ],
      options,
    );
  return race;
}

function removing(folder, ...paths) {
  return () => {
    for (const path of paths) rmSync(join(folder, path), { recursive: true, force: true });
  };
}

async function installFromLocks(bench, wheels) {
  const index = await startIndex(wheels, { maxAge: 3600 });
  const race = await lockedProject(bench, "locked", index);
  const cold = await race(2 * ROUNDS, true);
  bench.report("`py ready` from a lock, empty cache", cold[0], "`uv sync`", cold[1], 1.1);
  const warm = await race(4 * ROUNDS, false);
  bench.report("`py ready` from a lock, new venv, warm cache", warm[0], "`uv sync`", warm[1], 2);
  bench.report("Of that, starting Node and loading the engine", warm[2], "`uv sync`", warm[1]);
  await index.stop();

  const tls = makeCertificate(bench.base);
  const secure = await startIndex(wheels, { maxAge: 3600, tls, http2: true });
  const link = await startSlowLink(new URL(secure.url).port, { roundTripMs: 30, megabits: 200 });
  const remote = { url: `https://127.0.0.1:${link.port}/simple/` };
  const raceRemotely = await lockedProject(bench, "locked-tls", remote, { SSL_CERT_FILE: tls.file });
  const [ours, theirs] = await raceRemotely(2 * ROUNDS, true);
  bench.report("`py ready` from a lock, empty cache, TLS at 30 ms and 200 Mbit/s", ours, "`uv sync`", theirs, 1);
  link.stop();
  await secure.stop();
}

/** BENCH_ONLY=locks leaves out the rest, which takes much longer. */
export default async function install(bench) {
  const wheels = wheelsIn(wheelhouse);
  await installFromLocks(bench, wheels);
  if (process.env.BENCH_ONLY !== "locks") await installFromRequirements(bench, wheels);
}

async function installFromRequirements({ place, report, stopwatch }, wheels) {
  for (const latency of [0, 30]) {
    const index = await startIndex(wheels, { maxAge: 3600, latency });
    for (const [name, { requirements, code }] of Object.entries(SETS)) {
      const options = place(
        `${name}-${latency}`,
        { "s.py": script(requirements, code), "requirements.txt": requirements.join("\n") },
        index,
      );
      const without = (...paths) => removing(options.cwd, ...paths);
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
