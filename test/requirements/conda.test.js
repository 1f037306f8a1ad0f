import { expect, test } from "vitest";
import { parseCondaEnvironment } from "../../src/requirements/conda/environment-file";
import { selectorMarker } from "../../src/requirements/conda/match-spec";
import { markerHolds } from "../../src/standards/marker";
import { formatRequirement } from "../../src/standards/requirement";

function read(text) {
  const warnings = [];
  const found = parseCondaEnvironment({ warn: (line) => warnings.push(line) }, text, "e.yml");
  return { ...found, requirements: found.requirements.map(formatRequirement), warnings };
}
const listing = (...items) => read(`dependencies:\n${items.map((item) => `  - ${item}\n`).join("")}`);

test.for([
  ["numpy", "numpy"],
  ["NumPy=1.24", "numpy==1.24.*"],
  ["numpy = 1.24.*", "numpy==1.24.*"],
  ["numpy=1.24*", "numpy==1.24.*"],
  ["numpy==1.24", "numpy==1.24"],
  ["numpy 1.24.3", "numpy==1.24.3"],
  ["numpy=1.24.3=py311h64a7726_0", "numpy==1.24.3"],
  ["numpy 1.24.* py311*", "numpy==1.24.*"],
  ["numpy >=1.20, <2", "numpy>=1.20,<2"],
  ["numpy>=1.20.*", "numpy>=1.20"],
  ["numpy=1.23|1.24.*", "numpy==1.24.*"],
  ["numpy=*", "numpy"],
  ["numpy[version='>=1.2,<2', build=py3*]", "numpy>=1.2,<2"],
  ["conda-forge/linux-64::numpy=2", "numpy==2.*"],
  ["pytorch::pytorch=2.1", "torch==2.1.*"],
  ["dask", "dask[complete]"],
  ["dask-core", "dask"],
  ["matplotlib-base", "matplotlib"],
  ["python-graphviz", "graphviz"],
  ["typing_extensions", "typing-extensions"],
  ["opencv=4.5.5=py39_0", "opencv-python==4.5.5.*"],
  ["pywin32", "pywin32; sys_platform == 'win32'"],
  ["numpy  # [not win]", "numpy; sys_platform != 'win32'"],
  ["sel(osx): numpy", "numpy; sys_platform == 'darwin'"],
  ["numpy  # [1] is the paper that needs it", "numpy"],
])("%s is %s", ([item, requirement]) => {
  expect(listing(item)).toMatchObject({ requirements: [requirement], warnings: [] });
});

test.for([
  ["python=3.10", "==3.10.*"],
  ["python=3.10.13=h955ad1f_0", "==3.10.*"],
  ["python=3", "==3.*"],
  ["conda-forge::python>=3.9,<3.12", ">=3.9,<3.12"],
  ["python", ""],
  ["numpy=1.26.0=py310h5f9d8c6_0", "==3.10.*"],
])("%s asks for Python %s", ([item, range]) => {
  expect(listing(item).requiresPython).toBe(range);
});

test("what is no Python package is left out in one warning, even if the index has that name", () => {
  const { requirements, warnings } = listing("pip", "gxx", "cudatoolkit=11", "r-base", "graphviz", "yaml", "six");
  expect(requirements).toEqual(["six"]);
  expect(warnings).toEqual([expect.stringMatching(/gxx, cudatoolkit, r-base, graphviz, yaml\. .*with conda/)]);
});

test.for([
  ["=h5eee18b_0", "=py311_0"],
  ["", ""],
])("an export's system libraries are left out quietly (build %s)", ([build, pythonBuild]) => {
  const libraries = ["_libgcc_mutex=0.1", "ca-certificates=2024.3.11", "openssl=1.1.1w", "tzdata=2024a", "zlib=1.2"];
  const { requirements, warnings } = listing(...libraries.map((each) => each + build), `six=1.16.0${pythonBuild}`);
  expect([requirements, warnings]).toEqual([[build ? "six==1.16.0" : "six==1.16.0.*"], []]);
});

test("the pip section keeps its line numbers, and its selectors", () => {
  const { pip } = read("dependencies:\n- pip:\n  - a==1\n\n  - -e .\n  - b # [win]");
  expect(pip.split("\n")).toEqual(["", "", "a==1", "", "-e .", "b ; (sys_platform == 'win32')"]);
});

test.for([
  ["dependencies:\n  - a\n - b", "e.yml:3: this is not valid YAML"],
  ["", "e.yml is not a conda environment file"],
  ["- a", "e.yml is not a conda environment file"],
  ["production:\n  host: x", "e.yml is not a conda environment file"],
  ["dependencies:\n  - numpy\n  - =1", 'e.yml:3: "=1" is not a conda package'],
  ["dependencies:\n  - numpy: 1", 'e.yml:2: "numpy:" is neither a package nor the pip section'],
])("%j is refused", ([text, message]) => {
  expect(() => read(text)).toThrow(message);
});

test("a selector's marker holds where the selector does", () => {
  let seed = 7;
  const pick = (list) => {
    seed = (seed * 48271) % 2147483647;
    return list[seed % list.length];
  };
  const make = (depth) =>
    depth === 0
      ? pick(["win", "osx", "unix", "arm64", "x86_64", "py<310", "py>=39"])
      : pick([
          `not ${make(depth - 1)}`,
          `(${make(depth - 1)})`,
          `${make(depth - 1)} ${pick(["and", "or"])} ${make(0)}`,
        ]);
  for (let round = 0; round < 300; round++) {
    const selector = make(3);
    const [system, machine, minor] = [pick(["win32", "darwin", "linux"]), pick(["arm64", "x86_64"]), pick([8, 9, 12])];
    const facts = { win: system === "win32", osx: system === "darwin", unix: system !== "win32", [machine]: true };
    const truth = (word) => ({ ...facts, "py<310": minor < 10, "py>=39": minor >= 9 })[word] ?? false;
    const code = selector.replace(/[\w<>=]+/g, (word) => ({ not: "!", and: "&&", or: "||" })[word] ?? truth(word));
    const markers = { sys_platform: system, platform_machine: machine, python_version: `3.${minor}` };
    expect(markerHolds(selectorMarker(selector), markers), selector).toBe(new Function(`return ${code}`)());
  }
});
