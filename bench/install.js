// Making environments, beside uv and pip, on real wheels.
import { execFile } from "node:child_process";
import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { makeCertificate, startIndex, wheelsIn } from "../test/support/index-server.js";
import { front, peer, python, wheelhouse } from "../test/support/machine.js";
import { script } from "../test/support/packages.js";
import { floor, slow } from "./measure.js";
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

const OUR_CACHE = "home/.cache/pylaunch";

/**
 * A project that each tool has locked, and a race of `py ready` against `uv sync` to make its venv. Each round has a new
 * clone. `ours` and `theirs` are what is removed before each one's turn.
 */
async function lockedProject({ place, stopwatch }, name, index, variables = {}) {
  const options = place(name, { "locked/pyproject.toml": LOCKED_PROJECT }, index);
  Object.assign(options.env, variables);
  const source = join(options.cwd, "locked");
  for (const tool of [front, peer("uv")]) await promisify(execFile)(tool, ["lock"], { ...options, cwd: source });
  let clones = 0;
  return (rounds, { ours = [], theirs = [], flags = [], env, least } = {}) => {
    const inClone = { cwd: "", env: { ...options.env, ...env } };
    const cloneWithout = (paths) => () => {
      removing(options.cwd, `clone-${clones}`, ...paths)();
      inClone.cwd = join(options.cwd, `clone-${++clones}`);
      cpSync(source, inClone.cwd, { recursive: true });
    };
    const contestants = [
      { command: [front, "ready", ...flags], before: cloneWithout(ours) },
      { command: [peer("uv"), "sync", ...flags], before: cloneWithout(theirs) },
      ...(least ? [{ command: least.command, before: cloneWithout([]) }] : []),
    ];
    return slow(stopwatch, rounds, contestants, inClone);
  };
}

function removing(folder, ...paths) {
  return () => {
    for (const path of paths) rmSync(join(folder, path), { recursive: true, force: true });
  };
}

async function installFromLocks(bench, wheels) {
  const index = await startIndex(wheels, { maxAge: 3600 });
  const race = await lockedProject(bench, "locked", index);
  const row = async (what, limit, rounds, how) => {
    const [ours, theirs, least] = await race(rounds, how);
    bench.report(what, ours, "`uv sync`", theirs, limit);
    if (least) bench.report(`Floor in Node: ${how.least.label}`, least, "`uv sync`", theirs);
  };
  const empty = { ours: [OUR_CACHE], theirs: ["home/.cache/uv"] };
  // This keeps bytecode out of the cache.
  const env = { PYLAUNCH_BACKGROUND: "never" };
  const unseen = [`${OUR_CACHE}/py-v1/plans`];
  await row("`py ready` from a lock, empty cache", 1.5, 2 * ROUNDS, {
    ...empty,
    least: { command: floor("unpack"), label: "fetching, unpacking and linking, with no checks" },
  });
  await race(1, { ...empty, env });
  await row("`py ready` from a lock that was installed before, no bytecode in the cache", 1, 4 * ROUNDS, { env });
  await row("`py ready` from a new lock, warm cache without bytecode", 2.2, 4 * ROUNDS, {
    ours: unseen,
    env,
    least: { command: floor("replay", front), label: "starting the front, which links the files" },
  });
  await race(1);
  await row("`py ready` from a lock that was installed before, with bytecode", 1.5, 4 * ROUNDS);
  await row("`py ready` from a new lock, warm cache with bytecode", 2.2, 4 * ROUNDS, {
    ours: unseen,
  });
  const compiling = { flags: ["--compile-bytecode"], env };
  await race(1, compiling);
  await row("`py ready --compile-bytecode`, warm cache", 0.15, Math.min(ROUNDS, 3), compiling);
  await index.stop();

  const tls = makeCertificate(bench.base);
  const secure = await startIndex(wheels, { maxAge: 3600, tls, http2: true });
  const link = await startSlowLink(new URL(secure.url).port, { roundTripMs: 30, megabits: 200 });
  const remote = { url: `https://127.0.0.1:${link.port}/simple/` };
  const raceRemotely = await lockedProject(bench, "locked-tls", remote, { SSL_CERT_FILE: tls.file });
  const [ours, theirs] = await raceRemotely(ROUNDS, empty);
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
