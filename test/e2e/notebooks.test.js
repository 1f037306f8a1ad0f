import { beforeEach, expect, test } from "vitest";
import { needPeers } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";

beforeEach(needPeers);

const packages = () => [
  ...realWheels(),
  ...["1", "2"].map((version) => wheel("lib", version)),
  wheel("pillow", "1", { files: { "PIL/__init__.py": "" } }),
  wheel("scikit-learn", "1", { files: { "sklearn/__init__.py": "" } }),
  wheel("opencv-python-headless", "1", { files: { "cv2/__init__.py": "" } }),
];

function notebook(...sources) {
  const cell = (source) =>
    source.startsWith("# Title")
      ? { cell_type: "markdown", metadata: {}, source }
      : { cell_type: "code", metadata: {}, source, outputs: [], execution_count: null };
  const kernelspec = { name: "conda-env-theirs", display_name: "Theirs", language: "python" };
  return JSON.stringify({ nbformat: 4, nbformat_minor: 4, metadata: { kernelspec }, cells: sources.map(cell) });
}

test("the cells run in order, in the notebook's folder and over the project's venv, until one fails", async () => {
  const cells = [
    "# Title",
    "import lib, own\nprint(lib.VERSION)\nown.X",
    "!cat data",
    "def f():\n  1 / 0\nf()",
    "print('no')",
  ];
  const text = `\ufeff${notebook(...cells)}`;
  const files = {
    "pyproject.toml": '[project]\nname = "a"\nversion = "1"\ndependencies = ["lib==1"]',
    "in/n.ipynb": text,
    "in/own.py": "X = 6 * 7",
    "in/data": "rows\n",
  };
  const box = await sandbox({ packages: packages(), files });
  const { status, stdout, stderr } = await box.py("run in/n.ipynb --output done.ipynb");
  expect([status, stdout.replaceAll("\r", "")]).toEqual([1, "1\n42\nrows\n"]);
  expect(stderr).toMatch(/error: cell 4 of in\/n.ipynb failed\n.*1 \/ 0.*ZeroDivisionError/s);
  expect([box.read("in/n.ipynb"), box.installed()]).toEqual([text, ["lib-1"]]);
  const kinds = JSON.parse(box.read("done.ipynb")).cells.map(({ outputs }) => outputs?.map((each) => each.output_type));
  expect(kinds).toEqual([undefined, ["stream", "execute_result"], ["stream"], ["error"], []]);
});

test("a block in a cell goes before the project, and a second run is replayed", async () => {
  const files = {
    "requirements.txt": "lib==1",
    "n.ipynb": notebook(script(["lib==2"], ""), "import lib\nlib.VERSION"),
  };
  const box = await sandbox({ packages: packages(), files });
  expect(await box.ok("run --output done.ipynb n.ipynb")).toBe("'2'");
  expect(await box.warm("run --output done.ipynb n.ipynb")).toBe("'2'");
  expect(box.list(".")).toEqual(["done.ipynb", "n.ipynb", "requirements.txt"]);
  for (const words of ["add --script n.ipynb lib", "init --script n.ipynb"])
    expect(await box.fails(words, 1)).toContain("py does not edit notebooks");
});

test("install lines and imports are offered, and the lines never run", async () => {
  const installs = "%pip install -q lib==2 sklearn random\n!pip install opencv-python-headless\n!pip uninstall -y lib";
  const files = {
    "requirements.txt": "lib==1",
    "n.ipynb": notebook(installs, "import lib\nprint(lib.VERSION)", "import cv2, PIL"),
  };
  const box = await sandbox({ packages: packages(), files });
  const refused = await box.py("run n.ipynb");
  expect([refused.status, refused.stdout]).toEqual([1, "1\n"]);
  expect(refused.stderr).toContain("n.ipynb would install lib==2 and scikit-learn; that is skipped without --infer");
  expect(refused.stderr).toContain("pass --infer to run it with opencv-python-headless and pillow");
  const { stderr } = await box.py("run n.ipynb", { env: { PYLAUNCH_INFER: "never" } });
  expect(stderr).toMatch(/n\.ipynb would install lib==2, scikit-learn and opencv-python-headless; that is skipped/);
  expect(stderr).not.toContain("pillow");
  expect(await box.ok("run --infer n.ipynb")).toBe("2");
  expect(box.installed()).toEqual(["lib-1"]);
  expect(box.index.requests.filter((each) => /\/(sklearn|random|opencv-python)\//.test(JSON.stringify(each)))).toEqual(
    [],
  );
});

test("what cannot be run is refused before anything is installed", async () => {
  const other = JSON.stringify({ cells: [], metadata: { kernelspec: { language: "R" } } });
  const box = await sandbox({ files: { "r.ipynb": other, "plain.IPYNB": "{}", "a.py": "" } });
  expect(await box.fails("run r.ipynb", 1)).toContain("r.ipynb is a notebook for R, not for Python");
  expect(await box.fails("run plain.IPYNB", 1)).toContain("plain.IPYNB is not a Jupyter notebook");
  expect(await box.fails("run gone.ipynb", 1)).toContain("there is no file gone.ipynb");
  expect(await box.fails("run --output x a.py", 64)).toContain("--output is for notebooks");
  expect(box.index.requests).toEqual([]);
});
