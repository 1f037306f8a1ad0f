// npm run bench [-- launch | install | scale | big-wheel]: prints ratios from one run, as Markdown. docs/performance.md has the method.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { installPeers } from "../scripts/peers.js";
import { buildStopwatch, settle } from "./measure.js";

installPeers();
const { python } = await import("../test/support/machine.js");
const base = realpathSync(mkdtempSync(join(tmpdir(), "py-bench-")));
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
    console.log(
      `| ${what} | ${time(ours)} | ${label}: ${time(theirs)} | ${result} | ${goal} | ${ours.mb.toFixed(0)} / ${theirs.mb.toFixed(0)} MB |`,
    );
  },
};

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}, Python ${python.version}\n`);
console.log("| What | py | Beside | Result | Goal | Peak memory |\n| --- | --- | --- | --- | --- | --- |");
try {
  const asked = process.argv.slice(2);
  for (const name of asked.length > 0 ? asked : ["launch", "install", "scale", "big-wheel"])
    await (await import(`./${name}.js`)).default(bench);
} finally {
  await settle();
  rmSync(base, { recursive: true, force: true });
}
