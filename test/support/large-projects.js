// Projects that are large in one direction each, with the tiny packages that they need, for tests and the benchmark.
import { wheel } from "./packages.js";

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** Whole numbers below a bound, the same in every run. */
function numbers() {
  let state = 751;
  return (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
}

const head = (name, dependencies) =>
  `[project]\nname = "${name}"\nversion = "1"\nrequires-python = ">=3.9"\ndependencies = ${JSON.stringify(dependencies)}\n`;
const table = (title, lists) =>
  `[${title}]\n${lists.map(([name, list]) => `${name} = ${JSON.stringify(list)}\n`).join("")}`;

/** Each member needs up to `siblings` of those before it, and one of twenty packages. The root has all the sources. */
export function workspace(count, siblings) {
  const below = numbers();
  const sources = times(count, (at) => `m${at} = { workspace = true }\n`).join("");
  const files = {
    "pyproject.toml": `${head("root", [])}[tool.uv.workspace]\nmembers = ["packages/*"]\n[tool.uv.sources]\n${sources}`,
  };
  for (let at = 0; at < count; at++) {
    const needed = new Set(times(Math.min(at, siblings), () => `m${below(at)}`));
    files[`packages/m${at}/pyproject.toml`] = head(`m${at}`, [...needed, `p${at % 20}`]);
  }
  return { files, packages: times(20, (at) => wheel(`p${at}`, "1")) };
}

const MARKERS = [
  "sys_platform == 'win32'",
  "sys_platform != 'darwin'",
  "python_version < '3.11'",
  "python_version >= '3.12'",
  "platform_machine == 'x86_64'",
  "platform_python_implementation != 'PyPy'",
  "os_name == 'posix' and python_version < '3.13'",
];

/** Half are extras and half are groups, each with four of sixty packages. Every other requirement has a marker. */
export function selections(count) {
  const below = numbers();
  const requirement = (at) => `p${at}${below(2) ? `; ${MARKERS[below(MARKERS.length)]}` : ""}`;
  const lists = (prefix) => times(count / 2, (at) => [`${prefix}${at}`, times(4, () => requirement(below(60)))]);
  const text =
    head("demo", []) + table("project.optional-dependencies", lists("e")) + table("dependency-groups", lists("g"));
  const packages = times(60, (at) =>
    wheel(`p${at}`, "1", { requires: times(Math.min(at, 2), () => requirement(below(at))) }),
  );
  return { files: { "pyproject.toml": text }, packages };
}

/** The extras `oldN` and `newN` need different releases of `pN`, which all need one more package. */
export function clashingPairs(count) {
  const lists = times(count, (at) => [
    [`old${at}`, [`p${at}<2`]],
    [`new${at}`, [`p${at}>=2`]],
  ]).flat();
  const releases = times(count, (at) =>
    ["1", "2"].map((version) => wheel(`p${at}`, version, { requires: ["common"] })),
  );
  return {
    files: { "pyproject.toml": head("demo", []) + table("project.optional-dependencies", lists) },
    packages: [...releases.flat(), wheel("common", "1")],
  };
}
