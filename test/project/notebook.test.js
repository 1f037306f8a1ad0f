import { expect, test } from "vitest";
import { parseNotebook } from "../../src/project/formats/notebook";
import { readCell } from "../../src/project/formats/notebook-cell";

test.for([
  ["%pip install -q a 'b>=1' c[x]==2", ["a", "b>=1", "c[x]==2"], "pass"],
  ["!pip3 install --upgrade a>=1 > /dev/null 2>&1", ["a>=1"], "pass"],
  ["!{sys.executable} -m pip install --user a  # needed", ["a"], "pass"],
  ["pip install a", ["a"], "pass"],
  ["! pip -q install -r dev.txt", ["-r dev.txt"], "pass"],
  ["!uv pip install a", ["a"], "pass"],
  ["!pip install a {name} $OTHER", ["a"], "pass"],
  ["!pip uninstall -y a", [], "pass"],
  ["!cd x && pip install a; ls", ["a"], "!cd x && ls"],
  ["if colab:\n    !pip install a \\\n  b\nx = 1", ["a", "b"], "if colab:\n    pass\n\nx = 1"],
  ["%%capture\n%pip install a", ["a"], "%%capture\npass"],
  ["%%bash\npip install a\necho done", ["a"], "%%bash\n:\necho done"],
  ["out = !pip install a", ["a"], "out = []"],
  ["get_ipython().system('pip install a')", ["a"], "pass"],
  ["get_ipython().run_line_magic('pip', 'install a')", ["a"], "pass"],
])("%j", ([source, pip, run]) => {
  const cell = readCell(source);
  const lines = source.split("\n").map((line, at) => cell.replacements[at] ?? line);
  expect([cell.pip, lines.join("\n")]).toEqual([pip, run]);
});

test.for(['text = """\n!pip install a\n"""', "# !pip install a", "!pip list", "%%writefile x.sh\n!pip install a"])(
  "%j installs nothing",
  (source) => {
    const { pip, replacements } = readCell(source);
    expect([pip, replacements]).toEqual([[], {}]);
  },
);

test("conda's lines are kept apart", () => {
  expect(readCell("%conda install -y -c conda-forge pytorch numpy=1.24")).toMatchObject({
    pip: [],
    conda: ["pytorch", "numpy=1.24"],
    replacements: { 0: "pass" },
  });
});

test.for([
  ["%matplotlib inline\nimport a\n!ls 'it", "import matplotlib\nimport a\npass"],
  ["%load_ext autoreload\n%load_ext line_profiler", "pass\nimport line_profiler"],
  ["%%time\nimport a", "pass\nimport a"],
  ["%%javascript\nimport a from 'a'", ""],
])("the Python of %j", ([source, python]) => {
  expect(readCell(source).python).toBe(python);
});

const code = (source, metadata) => ({ cell_type: "code", source, metadata });
const parse = (stored) => parseNotebook(JSON.stringify(stored), "n.ipynb");

test("cells keep their numbers, and the block may be in any of them", () => {
  const block = ["# /// script\r\n", '# dependencies = ["a"]\r\n', "# ///"];
  const skipped = code("import b", { tags: ["skip-execution"] });
  const found = parse({
    cells: [{ cell_type: "markdown", source: "import c" }, skipped, code(block), code("import a")],
  });
  expect(found.cells.map(({ number }) => number)).toEqual([3, 4]);
  expect([found.block.metadata.toml, found.block.name]).toEqual(['dependencies = ["a"]\n', "n.ipynb, cell 3"]);
});

test("version 3 of the format", () => {
  const { cells } = parse({ nbformat: 3, worksheets: [{ cells: [{ cell_type: "code", input: ["import a"] }] }] });
  expect(cells.map(({ python }) => python)).toEqual(["import a"]);
});

test.for([
  ["", "it is empty"],
  ["print(1)", "it is not valid JSON"],
  ['{"cells": 3}', "no list of cells"],
  ["null", "no list of cells"],
  ['{"cells": [null]}', "no list of cells"],
  ["<!DOCTYPE html>", "it is a web page"],
  ["version https://git-lfs.github.com/spec/v1", "Git LFS"],
  ['{\n<<<<<<< HEAD\n"cells": []', "merge conflict"],
  ['{"cells": [], "metadata": {"kernelspec": {"name": "ir"}}}', "a notebook for R, not for Python"],
  ['{"cells": [], "metadata": {"language_info": {"name": "julia"}}}', "a notebook for julia"],
])("%j is refused", ([text, message]) => {
  expect(() => parseNotebook(text, "n.ipynb")).toThrow(message);
});
