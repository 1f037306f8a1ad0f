// The same work at its usual size and at ten times that.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startIndex } from "../test/support/index-server.js";
import { front } from "../test/support/machine.js";
import { wheel } from "../test/support/packages.js";
import { slow } from "./measure.js";

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

export default async function scale({ place, report, stopwatch }) {
  const cold = async (name, packages, requirements) => {
    const index = await startIndex(packages);
    const options = place(name, { "requirements.txt": requirements.join("\n") }, index);
    const before = () => {
      for (const path of ["home", ".venv"]) rmSync(join(options.cwd, path), { recursive: true, force: true });
    };
    const [result] = await slow(stopwatch, 3, [{ command: [front, "ready"], before }], options);
    await index.stop();
    return result;
  };
  const chain = (count) => {
    const packages = times(count, (at) =>
      wheel(`p${at}`, "1", {
        requires: [1, 2, 3]
          .map((step) => 3 * at + step)
          .filter((next) => next < count)
          .map((next) => `p${next}`),
      }),
    );
    return cold(`packages-${count}`, packages, ["p0"]);
  };
  report("1,000 packages, empty cache", await chain(1000), "100", await chain(100), 10);

  const page = (count) => {
    const newest = wheel("many", `${count}`);
    return cold(
      `page-${count}`,
      [...times(count - 1, (at) => ({ ...newest, filename: `many-${at}-py3-none-any.whl` })), newest],
      ["many"],
    );
  };
  report("30,000 files on an index page", await page(30_000), "3,000", await page(3000), 10);

  const environments = async (count) => {
    const options = place(`environments-${count}`, { "s.py": "" });
    const folder = join(options.cwd, "home/.cache/pylaunch/py-v1/environments");
    for (let at = 0; at < count; at++) {
      mkdirSync(join(folder, `${at}-made`), { recursive: true });
      writeFileSync(join(folder, `${at}-made/.pylaunch-users`), "0\n");
      writeFileSync(join(folder, `${at}.json`), JSON.stringify({ folder: `${at}-made`, wheels: [] }));
    }
    return slow(stopwatch, 5, [{ command: [front, "cache", "prune"] }, { command: [front, "run", "s.py"] }], options);
  };
  const [large, usual] = [await environments(10_000), await environments(1000)];
  report("Pruning 10,000 cached environments", large[0], "1,000", usual[0], 10);
  report("A warm run beside 10,000", large[1], "1,000", usual[1]);
}
