import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { followHint } from "../support/hints.js";
import { python, pythons } from "../support/machine.js";
import { sdist, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const having = (name, module, options) => wheel(name, "1.0", { files: { [module]: `NAME = "${name}"` }, ...options });
const RUNNER =
  "import glob, runpy, sys\ndef main():\n    sys.path.insert(0, '.')\n    for file in sorted(glob.glob('test_*.py')): runpy.run_path(file)\n    print('passed')";
const packages = [
  having("opencv-python", "cv2/__init__.py"),
  having("opencv-python-headless", "cv2/__init__.py"),
  having("pillow", "PIL/__init__.py"),
  having("pyyaml", "yaml/__init__.py"),
  having("google-cloud-storage", "google/cloud/storage/__init__.py"),
  having("legacy-cgi", "cgi.py"),
  wheel("pytest", "1.0", { files: { "pytest/__init__.py": RUNNER }, scripts: ["pytest"] }),
  wheel("jupyterlab", "1.0", { scripts: ["jupyter", "jupyter-lab"] }),
  // These have a module of their own name, which is not the one that a script means.
  ...["pyserial", "serial", "utils", "other"].map((name) => wheel(name, "1.0")),
  sdist("pyyaml", "2.0"),
  ...["pyaudio", "sklearn"].map((name) => sdist(name, "1.0")),
];
const BLUR = "import cv2\nfrom PIL import NAME\nprint(cv2.NAME, NAME)\n";
const PROJECT = '[project]\nname = "app"\nversion = "1"\ndependencies = ["other"]\n';
const asked = (box) => box.index.requests.map(({ url }) => url).join(" ");

describe("a script's imports", () => {
  test("are offered once on a terminal, and the run is warm through other edits", async () => {
    const padding = "x = 1\n".repeat(2000);
    const box = await sandbox({ packages, files: { "blur.py": BLUR + padding, "copy.py": BLUR } });
    expect((await box.answering("", "run blur.py")).replace(/Installed.*\n/, "")).toBe(
      "blur.py imports modules that are not installed:\n  cv2    opencv-python\n  PIL    pillow\nRun it with these? [Y/n] \nopencv-python pillow",
    );
    expect(await box.warm("run blur.py")).toBe("opencv-python pillow");
    box.write({ "blur.py": `import os\n${BLUR}${padding}print("more")\n`, "unrelated.py": "" });
    expect(await box.warm("run blur.py")).toBe("opencv-python pillow\nmore");
    await box.ok("cache clean");
    expect(await box.ok("run blur.py")).toContain("opencv-python pillow");

    expect(await box.fails("run copy.py", 1)).toContain("--infer");
    box.write({ "blur.py": `${BLUR}${padding}def later():\n    import yaml\n` });
    expect(await box.answering("n", "run blur.py")).toMatch(/yaml +pyyaml\n.*\[Y\/n\][\s\S]*No module named 'cv2'/);
    expect(await box.answering("y", "run blur.py")).not.toContain("[Y/n]");
    expect(await box.ok("run --infer blur.py")).toBe("opencv-python pillow");
  });

  test("without consent nothing is fetched, and one line names what is sure to fail", async () => {
    const box = await sandbox({ packages, files: { "blur.py": BLUR, "lazy.py": "def f():\n    import cv2\n" } });
    const line =
      "warning: blur.py imports cv2 and PIL, which are not installed; pass --infer to run it with opencv-python and pillow";
    for (const _ of ["cold", "warm"])
      expect((await box.fails("run blur.py", 1)).split("\n").slice(0, 2)).toEqual([
        line,
        "Traceback (most recent call last):",
      ]);
    expect(await box.py("run lazy.py")).toMatchObject({ status: 0, stderr: "" });
    expect(await box.fails("run blur.py", 1, { env: { PYLAUNCH_INFER: "never" } })).toMatch(/^Traceback/);
    expect(await box.fails("blur.py", 1, { env: { PYLAUNCH_INFER: "always" } })).toMatch(/^Traceback/);
    expect(await box.fails("run blur.py", 64, { env: { PYLAUNCH_INFER: "sure" } })).toContain("always, never or ask");
    expect(await box.ok("run --dry-run blur.py")).toMatch(/opencv-python +inferred for cv2, if you agree/);
    expect(asked(box)).toBe("");
    // Being without a terminal once is no answer.
    expect(await box.answering("y", "run blur.py")).toContain("[Y/n]");
    expect(await box.ok("run -", { env: { PYLAUNCH_INFER: "always" }, input: BLUR })).toBe("opencv-python pillow");
  });

  test("count in its own modules, however those were saved, and not once a file has the name", async () => {
    const box = await sandbox({ packages, files: { "main.py": "import helper\n", "helper.py": "print(1)\n" } });
    await box.ok("run --infer main.py");
    box.write({ "helper.py": "print(22)\n" });
    expect(await box.warm("run --infer main.py")).toBe("22");
    const { bom, crlf } = savedForms("from google.cloud import storage\nprint(storage.NAME)\n");
    for (const text of [bom, crlf]) {
      box.write({ "helper.py": text });
      expect(await box.ok("run --infer main.py")).toBe("google-cloud-storage");
    }
    rmSync(box.path("helper.py"));
    expect(await box.fails("run --infer main.py", 1)).toContain("py knows no package for helper, but --with PACKAGE");
    box.write({ "helper/__init__.py": "import yaml\nprint(yaml.NAME)" });
    expect(await box.ok("run --infer main.py")).toBe("pyyaml");
    expect(await box.ok("run --infer -m main")).toBe("pyyaml");
  });

  test("go over a project's venv, which stays as it is, and only if it lacks them", async () => {
    const files = { "requirements.txt": "opencv-python-headless\n", "blur.py": BLUR };
    const box = await sandbox({ packages, files });
    expect(await box.ok("run --infer --with other blur.py")).toBe("opencv-python-headless pillow");
    expect(await box.warm("run --infer --with other blur.py")).toBe("opencv-python-headless pillow");
    expect(box.installed()).toEqual(["opencv_python_headless-1.0"]);
    expect(await box.fails("run --no-sync blur.py", 1, { env: { PYLAUNCH_INFER: "always" } })).toMatch(/^Traceback/);
    box.write({ "blur.py": `# /// script\n# dependencies = []\n# ///\n${BLUR}` });
    expect(await box.fails("run --infer blur.py", 1)).toMatch(/^Traceback/);
  });

  test("never get a package by its name alone, without the module, or from source", async () => {
    const box = await sandbox({
      packages,
      files: {
        "local.py": "import utils",
        "port.py": "import serial",
        "sound.py": "import pyaudio",
        "later.py": "import yaml\ndef f():\n    import serial, pyaudio, utils\nprint(yaml.NAME)",
      },
    });
    expect(await box.fails("run --infer local.py", 1)).toContain("py knows no package for utils");
    expect(await box.fails("run --infer port.py", 1)).toContain("pyserial 1.0 has no module serial, so it was not");
    const { stdout, stderr } = await box.py("run --infer --allow-source later.py");
    expect(stdout).toBe("pyyaml\n");
    for (const said of [
      "without pyserial",
      "without pyaudio",
      "no package for utils",
      "took pyyaml 1.0, since 2.0 has no wheel",
    ])
      expect(stderr).toContain(said);
    expect(asked(box)).not.toMatch(/\/(utils|serial)\b|pyaudio.*tar/);
    expect((await followHint(box, "run --infer sound.py")).said).toContain("py builds no package that it guessed");
  });

  test("choose a Python that has a dropped module, where the choice is open", async ({ skip }) => {
    const [older, newer] = ["3.11", "3.13"].map(
      (minor) => pythons.find((each) => each.minor === minor) ?? skip("needs 3.11 and 3.13"),
    );
    const code = (module) => `import sys, ${module}\nprint(sys.version_info[1])`;
    const box = await sandbox({
      packages,
      pythons: [older, newer],
      files: { "a.py": code("imp"), "b.py": code("cgi"), "c.py": code("os") },
    });
    const { stdout, stderr } = await box.py("run a.py");
    expect([stdout, stderr.split("\n")[0]]).toEqual([
      "11\n",
      `Taking Python ${older.version}: a.py imports imp, which needs 3.11 or earlier`,
    ]);
    expect(await box.ok("run c.py")).toBe("13");
    expect(await box.fails("run -3.13 a.py", 1)).toContain("imp is part of Python up to 3.11, which --python 3.11");
    expect(await box.ok("run -3.13 --infer b.py")).toBe("13");
  });
});

describe("a command that nothing declares", () => {
  const TEST = { "test_a.py": "import code_under_test\n", "code_under_test.py": "import yaml\n" };

  test("is offered with what the tests import", async () => {
    const box = await sandbox({ packages, files: TEST });
    expect(await box.fails("run pytset", 1)).toContain("did you mean: py run pytest");
    expect(await box.fails("run -m pytest", 1)).toContain("pytest is not installed; to run it with its package");
    expect(await box.fails("run --infer -m yaml", 1)).toMatch(/Inferred pyyaml[\s\S]*No module named yaml.__main__/);
    expect((await followHint(box, "run pytest")).stdout).toBe("passed");
    expect(await box.answering("y", "run pytest")).toMatch(
      /^pytest is not installed, and the tests import a module that is not installed:\n +pytest +pytest\n +yaml +pyyaml\n[\s\S]*passed$/,
    );
    box.write({ "test_a.py": "import code_under_test\nassert True\n" });
    expect(await box.warm("run pytest")).toBe("passed");
    box.write({ "test_b.py": "import PIL\n" });
    expect(await box.ok("run --infer pytest")).toBe("passed");
    expect(box.list(".").filter((name) => !/\.py$|pycache/.test(name))).toEqual([]);
  });

  test("sees a project's packages, and stays out of its venv and of a locked run", async () => {
    const box = await sandbox({ packages, files: { "pyproject.toml": PROJECT, "test_a.py": "import other, yaml" } });
    expect(await box.ok("run --infer pytest")).toBe("passed");
    expect(box.installed()).toEqual(["other-1.0"]);
    await box.ok("lock");
    expect(await box.fails("run --locked pytest", 1, { env: { PYLAUNCH_INFER: "always" } })).toContain("not a command");
  });

  test("jupyter lab comes with what the notebooks import", async () => {
    const notebook = { nbformat: 4, cells: [{ cell_type: "code", source: ["%matplotlib inline\n", "import cv2"] }] };
    const box = await sandbox({ packages, files: { "notes/a.ipynb": JSON.stringify(notebook), "b.ipynb": "{" } });
    const { stdout, stderr } = await box.py("run --infer jupyter lab");
    expect(stdout).toBe("jupyterlab 1.0 lab\n");
    expect(stderr).toMatch(/Inferred jupyterlab .*opencv-python \(for cv2\)/);
  });
});

describe("writing them down", () => {
  const CODE = {
    "main.py": "import tools.a, other",
    "tools/a.py": "import cv2, utils",
    "tests/test_a.py": "import main, yaml",
    ".hidden/b.py": "import PIL",
  };

  test("py add --infer takes the code's imports, and for a group the tests'", async () => {
    const box = await sandbox({ packages, files: { ...CODE, "pyproject.toml": PROJECT } });
    await box.ok("add --dev --infer");
    expect((await box.py("add --infer")).stderr).toContain("py knows no package for utils");
    expect(box.read("pyproject.toml")).toBe(
      `${PROJECT.replace('"]', '", "opencv-python>=1.0"]')}\n[dependency-groups]\ndev = [\n    "pyyaml>=1.0",\n]\n`,
    );
    expect((await box.py("add --infer")).stderr).toContain("no other package");
  });

  test("a script gets a block, from py add or py init", async () => {
    const box = await sandbox({ packages, files: { "a.py": BLUR, "b.py": BLUR, "c.py": `${BLUR}import serial` } });
    await box.ok("add --script a.py --infer");
    expect(await box.answering("", "init --script b.py")).toContain("Add these? [Y/n]");
    for (const file of ["a.py", "b.py"]) expect(await box.ok(`run ${file}`)).toBe("opencv-python pillow");
    expect((await box.py("add --script c.py --infer")).stderr).toContain("pyserial 1.0 has no module serial");
    expect(box.read("c.py")).not.toContain("pyserial");
  });

  test("py init offers them", async () => {
    const box = await sandbox({ packages });
    for (const folder of ["quiet", "asked"]) box.write(CODE, folder);
    expect((await box.py("init quiet")).stderr).toContain("The code needs opencv-python, which `py add --infer`");
    expect(asked(box)).toBe("");
    await box.answering("y", "init asked");
    expect(box.read("asked/pyproject.toml")).toContain('"opencv-python>=1.0"');
  });

  test("a module's name in the place of its package's is put right", async () => {
    const box = await sandbox({ packages, pythons: [python], files: { "pyproject.toml": PROJECT } });
    expect(await box.fails("add cv2", 1)).toContain("write opencv-python instead of cv2");
    expect(await box.fails("run --with PIL python", 1)).toContain("the module PIL is in the package pillow");
    expect(await box.fails("add sklearn", 1)).toContain("write scikit-learn instead");
    expect(await box.answering("y", "add sklearn")).not.toContain("Build it?");
    expect((await box.py("add serial")).stderr).toContain(
      "the module serial is in the package pyserial, not in serial",
    );
  });
});
