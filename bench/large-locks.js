// Locking many members, extras and groups: beside uv, and beside a tenth of the size.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { startIndex } from "../test/support/index-server.js";
import { clashingPairs, selections, workspace } from "../test/support/large-projects.js";
import { front, peer } from "../test/support/machine.js";
import { slow } from "./measure.js";

export default async function largeLocks({ place, report, stopwatch }) {
  let count = 0;
  const race = async ({ files, packages }, programs) => {
    const index = await startIndex(packages, { maxAge: 3600 });
    const options = place(`large-lock-${count++}`, files, index);
    const before = () => {
      for (const path of ["pylock.toml", "uv.lock"]) rmSync(join(options.cwd, path), { force: true });
    };
    const contestants = programs.map((program) => ({ command: [program, "lock"], before }));
    const results = await slow(stopwatch, 5, contestants, options);
    await index.stop();
    return results;
  };
  const besideUv = async (what, project) => {
    const [ours, theirs] = await race(project, [front, peer("uv")]);
    report(`\`py lock\`, ${what}`, ours, "`uv lock`", theirs);
    return ours;
  };
  const alone = async (project) => (await race(project, [front]))[0];

  await besideUv("100 members, each needing one other", workspace(100, 1));
  const members = await besideUv("100 members, each needing up to three", workspace(100, 3));
  await besideUv("a workspace of 300 members", workspace(300, 3));
  report("`py lock`, 1,000 members", await alone(workspace(1000, 3)), "100", members, 15);
  const lists = await besideUv("60 extras and groups", selections(60));
  report("`py lock`, 600 extras and groups", await alone(selections(600)), "60", lists, 15);
  // uv would have to be told of the clashes.
  report(
    "`py lock`, 12 pairs of clashing extras",
    await alone(clashingPairs(12)),
    "1",
    await alone(clashingPairs(1)),
    15,
  );
}
