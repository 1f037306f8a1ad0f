// Windows and macOS give no start time for a process, so a dead owner's id may have gone to another program.
import { spawn } from "node:child_process";
import { mkdtempSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { isOwnerAlive, ownedName } from "../../src/system/owner";

test("a silent owner is dead only if its id now belongs to another program", () => {
  const folder = mkdtempSync(join(process.env.PYLAUNCH_TEST_ROOT, "owner-"));
  const [other, node] = [spawn("sleep", ["60"]), spawn(process.execPath, ["-e", "setTimeout(() => {}, 60000)"])];
  for (const child of [other, node]) onTestFinished(() => void child.kill());
  const isAlive = ({ pid }, silentSeconds) => {
    const name = ownedName(pid).replace(/-\d+(-\w+)$/, "-$1");
    const touched = Date.now() / 1000 - silentSeconds;
    writeFileSync(join(folder, name), "");
    utimesSync(join(folder, name), touched, touched);
    return isOwnerAlive(folder, name);
  };
  expect([isAlive(other, 0), isAlive(other, 600), isAlive(node, 600)]).toEqual([true, false, true]);
});
