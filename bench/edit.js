// `py add` of one cached package to a locked project of 100, and the commands that find nothing to do, beside uv.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { startIndex } from "../test/support/index-server.js";
import { front, peer } from "../test/support/machine.js";
import { wheel } from "../test/support/packages.js";
import { floor, quick, settle, slow } from "./measure.js";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 15);
const SIZE = 100;
const RELEASES = 20;

export default async function edit({ place, report, stopwatch }) {
  const names = Array.from({ length: SIZE }, (_, at) => `package${at}`);
  const releases = (name, requires) =>
    Array.from({ length: RELEASES }, (_, at) => wheel(name, `1.${at}`, { requires, python: ">=3.8" }));
  // Every fifth is a dependency of the project, and needs the four after it.
  const packages = names.flatMap((name, at) => releases(name, at % 5 === 0 ? names.slice(at + 1, at + 5) : []));
  const index = await startIndex([...packages, ...releases("added", [])], { maxAge: 3600 });
  const dependencies = JSON.stringify(names.filter((_, at) => at % 5 === 0));
  const project = `[project]\nname = "p"\nversion = "1"\nrequires-python = ">=3.10"\ndependencies = ${dependencies}\n`;
  const options = place("edit", { "py/pyproject.toml": project, "uv/pyproject.toml": project }, index);
  const py = (command, ...words) => [front, command, "--project", "py", ...words];
  const uv = (command, ...words) => [peer("uv"), command, "--project", "uv", ...words];
  const run = ([program, ...args]) => promisify(execFile)(program, args, options);
  for (const tool of [py, uv]) for (const words of [["lock"], ["add", "added"]]) await run(tool(...words));
  await settle();

  const contestants = [py, uv].map((tool) => ({
    command: tool("add", "added"),
    before: () => run(tool("remove", "added")),
  }));
  const least = { command: floor("read", "home/.cache/pylaunch/py-v1/index") };
  const [ours, theirs, minimal] = await slow(stopwatch, ROUNDS, [...contestants, least], options);
  report(`\`py add\` of one cached package to a locked project of ${SIZE}`, ours, "`uv add`", theirs, 3);
  report("Floor in Node: reading the cached pages of those 100", minimal, "`uv add`", theirs);
  const idle = await quick(
    stopwatch,
    2 * ROUNDS,
    [py("ready"), uv("sync"), py("lock", "--check"), uv("lock", "--check")],
    options,
  );
  report(`\`py ready\` with nothing to do, ${SIZE} packages`, idle[0], "`uv sync`", idle[1], 0.5);
  report(`\`py lock --check\`, ${SIZE} packages`, idle[2], "`uv lock --check`", idle[3], 0.5);
  await index.stop();
}
