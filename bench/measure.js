// Times whole processes, in turn, so that a busy machine slows all of them alike.
import { execFileSync, spawn } from "node:child_process";
import { realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "../scripts/common.js";

/** Node takes longer to start a process than `py` takes to run, so a small C program holds the stopwatch. */
export function buildStopwatch(folder) {
  const path = join(folder, "stopwatch");
  execFileSync("cc", ["-O2", join(root, "bench/stopwatch.c"), "-o", path]);
  return path;
}

/** The command of a minimal program, which floor.cjs describes. */
export const floor = (...words) => [process.execPath, join(root, "bench/floor.cjs"), ...words];

function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/** Runs the stopwatch. Each row of the result is one run: milliseconds, and peak megabytes. */
function watch(stopwatch, rounds, commands, options) {
  const child = spawn(stopwatch, [String(rounds), ...commands.flatMap((words) => [...words, ";"])], options);
  const said = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (bytes) => {
      said[name] = (said[name] + bytes).slice(name === "stderr" ? -4000 : 0);
    });
  }
  return new Promise((resolve, reject) =>
    child.on("close", (status) => {
      if (status !== 0) return reject(new Error(`${commands.join(" ; ")} failed:\n${said.stderr}`));
      resolve(
        said.stdout
          .trim()
          .split("\n")
          .map((line) => line.split(" ").map(Number)),
      );
    }),
  );
}

const summary = (runs) => ({ ms: median(runs.map(([ms]) => ms)), mb: Math.max(...runs.map(([, mb]) => mb)) });

/** For commands that need nothing done between runs. */
export async function quick(stopwatch, rounds, commands, options) {
  await watch(stopwatch, 3, commands, options);
  const runs = await watch(stopwatch, rounds, commands, options);
  return commands.map((_, at) => summary(runs.filter((_run, index) => index % commands.length === at)));
}

/** Each contestant is `{ command, before }`. Nothing is timed while `py` still compiles bytecode from an earlier run. */
export async function slow(stopwatch, rounds, contestants, options) {
  const runs = contestants.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, { command, before }] of contestants.entries()) {
      await before?.();
      // Otherwise each would be slowed by the writes of the one before.
      execFileSync("sync");
      runs[at].push(...(await watch(stopwatch, 1, [command], options)));
      await settle();
    }
  }
  return runs.map(summary);
}

/** Waits for the compilers of the caches below `folder`. */
export async function settle(folder = join(realpathSync(tmpdir()), "py-bench-")) {
  const isBusy = () =>
    execFileSync("ps", ["-axwwo", "command"], { encoding: "utf8", maxBuffer: 1e8 })
      .split("\n")
      .some((line) => line.includes(folder) && line.includes("bytecode-compiler"));
  while (isBusy()) await new Promise((resolve) => setTimeout(resolve, 100));
}
