import { describe, expect, test } from "vitest";
import { needTwoPythons, otherPython, python } from "../support/machine.js";
import { sdist, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const packages = [
  ...["1.23.5", "1.24.0", "1.24.4", "2.0.0"].map((version) => wheel("numpy", version)),
  wheel("torch", "2.1.0"),
  wheel("pandas", "1.5.0", { requires: ["numpy>=1.24"] }),
  sdist("pyyaml", "5.4"),
  wheel("pyyaml", "6.0"),
  sdist("theano", "1.0"),
  // Conda's packages of these names are no Python packages.
  ...["graphviz", "cudatoolkit", "openssl"].map((name) => wheel(name, "1")),
  ...["ours", "more"].map((name) => wheel(name, "1")),
];
const listing = (...items) =>
  `name: x\nchannels: [conda-forge]\ndependencies:\n${items.map((item) => `  - ${item}\n`).join("")}`;

test("-r takes one, and its pip section has the last word", async () => {
  const text = listing("numpy=1.24", "pytorch::pytorch", "graphviz", "cudatoolkit", "pip: [ours, -r more.txt]");
  const box = await sandbox({ packages, files: { "ci/dev.yaml": text, "ci/more.txt": "more" } });
  const { stderr } = await box.py("ready -r ci/dev.yaml");
  expect(stderr.match(/warning.*/g)).toEqual([expect.stringMatching(/graphviz, cudatoolkit\. .*with conda/)]);
  expect(box.installed()).toEqual(["more-1", "numpy-1.24.4", "ours-1", "torch-2.1.0"]);
  box.write({ "ci/more.txt": "numpy==2.0.0" });
  await box.ok("ready -r ci/dev.yaml");
  expect(box.installed()).toContain("numpy-2.0.0");
});

test("an export's versions give way where the index cannot meet them, and nothing is built", async () => {
  const pins = ["numpy=1.23.5=py_0", "pandas=1.5.0=py_0", "pytorch=2.1.7=py_0", "pyyaml=5.4=py_0", "theano=1.0=py_0"];
  const box = await sandbox({ packages, files: { "e.yml": listing("openssl=1=h5eee18b_0", ...pins) } });
  const { stderr } = await box.py("ready -r e.yml");
  expect(stderr.match(/warning.*/g)).toEqual([
    expect.stringContaining("took 2.0.0 for numpy==1.23.5, 2.1.0 for torch==2.1.7, 6.0 for pyyaml==5.4"),
    expect.stringContaining("no wheel that fits here: theano."),
  ]);
  expect(box.installed()).toEqual(["numpy-2.0.0", "pandas-1.5.0", "pyyaml-6.0", "torch-2.1.0"]);
});

test("versions that somebody wrote down do not give way to each other", async () => {
  const box = await sandbox({ packages, files: { "e.yml": listing("numpy=1.23", "pandas") } });
  expect(await box.fails("ready -r e.yml", 1)).toContain("You require numpy==1.23.* and pandas.");
});

describe("with no other declaration it is the project", () => {
  const SHOW = "import numpy, sys; print(numpy.VERSION, sys.prefix)";

  test("for a run below it, and is kept up to date", async () => {
    const box = await sandbox({ packages, files: { "environment.yaml": listing("numpy=1.24"), "src/a.py": SHOW } });
    expect(await box.ok("run src/a.py")).toBe(`1.24.4 ${box.path(".venv")}`);
    await box.warm("run src/a.py");
    for (const text of Object.values(savedForms(listing("numpy=1.23")))) {
      box.write({ "environment.yaml": text });
      expect(await box.ok("run src/a.py")).toContain("1.23.5");
    }
    expect(await box.ok("why")).toContain(`Declared in: ${box.path("environment.yaml")}`);
    expect(await box.fails("add ours", 1)).toContain("py does not edit");
    expect(box.list(".")).toEqual([".venv", "environment.yaml", "src"]);
  });

  test("python= chooses the Python", async (context) => {
    needTwoPythons(context);
    const other = otherPython;
    const files = { "environment.yml": listing(`python=${other.minor}.99=h955ad1f_0`) };
    const box = await sandbox({ packages, files, pythons: [python, other] });
    expect(await box.ok("run -r environment.yml python -V")).toContain(`Python ${other.minor}.`);
    expect(await box.ok("run python -V")).toContain(`Python ${other.minor}.`);
  });

  test("its lock follows it", async () => {
    const box = await sandbox({ packages, files: { "environment.yml": listing("numpy=1.24") } });
    await box.ok("lock");
    box.write({ "environment.yml": listing("numpy=1.24", "pandas") });
    await box.ok("ready");
    expect(box.installed()).toEqual(["numpy-1.24.4", "pandas-1.5.0"]);
    expect(box.read("pylock.toml")).toContain('name = "pandas"');
  });

  test.for([
    ["a requirements.txt", { "requirements.txt": "ours" }],
    ["a pyproject.toml", { "pyproject.toml": '[project]\nname = "a"\nversion = "1"\ndependencies = ["ours"]' }],
    ["a Pipfile", { Pipfile: '[packages]\nours = "*"' }],
  ])("but not beside %s", async ([, files]) => {
    const box = await sandbox({ packages, files: { ...files, "environment.yml": listing("numpy") } });
    await box.ok("run python -V");
    expect(box.installed()).toEqual(["ours-1"]);
  });

  test("nor beside a venv that somebody filled, nor if it is another program's file", async () => {
    const files = {
      "environment.yml": listing("numpy"),
      "own.txt": "ours",
      "app/environment.yml": "host: a",
      "app/.git": "",
    };
    const box = await sandbox({ packages, files });
    await box.ok("ready -r own.txt");
    await box.ok("run python -V");
    await box.ok(`run --python ${python.minor} python -V`);
    expect(await box.fails("ready", 1)).toContain("environment.yml is not in use");
    expect(box.installed()).toEqual(["ours-1"]);
    expect(await box.fails("ready", 1, { cwd: "app" })).toContain("there is no requirements.txt");
  });
});
