// npm run bench [-- PART… [--publish]]: prints ratios from one run, as Markdown. docs/performance.md has the method.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { installPeers } from "../scripts/peers.js";
import { buildStopwatch, settle } from "./measure.js";
import { publish } from "./publish.js";

const PARTS = ["launch", "edit", "clone", "lock", "large-locks", "install", "scale", "big-wheel", "wine"];

installPeers();
const { peer, python } = await import("../test/support/machine.js");
const base = realpathSync(mkdtempSync(join(tmpdir(), "py-bench-")));
const measured = [];
const bench = {
  base,
  stopwatch: buildStopwatch(base),
  /** A folder with files in it, and the options to run there with the index, a home of its own, and one Python. */
  place(name, files, index) {
    const cwd = join(base, name);
    for (const [path, content] of Object.entries({ "bin/.keep": "", ...files })) {
      mkdirSync(dirname(join(cwd, path)), { recursive: true });
      writeFileSync(join(cwd, path), content);
    }
    symlinkSync(python.path, join(cwd, `bin/python${python.minor}`));
    const url = index?.url ?? "http://127.0.0.1:9/";
    const env = {
      HOME: join(cwd, "home"),
      PATH: `${join(cwd, "bin")}:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin`,
      LANG: "C.UTF-8",
      PY_PYTHON: python.minor,
      PYLAUNCH_DOWNLOADS: "never",
      PIP_CONFIG_FILE: "/dev/null",
      PIP_DISABLE_PIP_VERSION_CHECK: "1",
      PIP_INDEX_URL: url,
      UV_DEFAULT_INDEX: url,
      UV_PYTHON: python.path,
      UV_PYTHON_DOWNLOADS: "never",
    };
    return { cwd, env };
  },
  /** One row: ours, a peer's, and the most that the ratio (or, as "+2 ms", the difference) should be. */
  report(what, ours, label, theirs, limit) {
    const time = ({ ms }) => `${ms < 20 ? ms.toFixed(2) : ms.toFixed(0)} ms`;
    const isDifference = typeof limit === "string";
    const value = isDifference ? ours.ms - theirs.ms : ours.ms / theirs.ms;
    const result = isDifference ? `${value < 0 ? "" : "+"}${value.toFixed(2)} ms` : `${value.toFixed(2)}×`;
    const goal =
      limit === undefined
        ? ""
        : `${isDifference ? limit : `${limit}×`}${value > Number.parseFloat(limit) ? ", missed" : ""}`;
    const memory = ours.mb === undefined ? "" : `${ours.mb.toFixed(0)} / ${theirs.mb.toFixed(0)} MB`;
    const cells = [what, time(ours), `${label}: ${time(theirs)}`, result, memory];
    measured.push(cells);
    console.log(`| ${[...cells, goal].join(" | ")} |`);
  },
};

const uv = execFileSync(peer("uv"), ["--version"], { encoding: "utf8" }).split(" ", 2).join(" ").trim();
const machine = `${cpus().length} cores of an ${cpus()[0].model}, with Node ${process.versions.node}, Python ${python.version} and ${uv}`;
console.log(
  `${machine}\n\n| What | py | Beside | Result | Peak memory | Goal |\n| --- | --- | --- | --- | --- | --- |`,
);
try {
  const asked = process.argv.slice(2).filter((word) => word !== "--publish");
  for (const name of asked.length > 0 ? asked : PARTS) await (await import(`./${name}.js`)).default(bench);
  if (asked.length === 0 || process.argv.includes("--publish")) publish(measured, machine);
} finally {
  await settle();
  rmSync(base, { recursive: true, force: true });
}
