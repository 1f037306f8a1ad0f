import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { decodeText } from "../../src/base/text";
import { outsideImports } from "../../src/front/script-imports";
import { findImports } from "../../src/locate/import-statements";
import { neededImports } from "../../src/selection/imports/needed";
import { Inputs } from "../../src/system/inputs";
import { nodeHost } from "../../src/system/node-host";
import { python, root } from "../support/machine.js";

const host = nodeHost({ env: {}, self: "" });

/** The modules that `code` needs, with a `?` after those that it can start without. */
function needs(code, files = {}, target = { python: "3.12.1", platform: "linux" }) {
  const base = mkdtempSync(join(process.env.PYLAUNCH_TEST_ROOT, "imports-"));
  const folder = join(base, "app");
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  const found = neededImports({ host, inputs: new Inputs(host) }, { code, folders: [folder] }, target);
  return found.map(({ module, isCertain }) => (isCertain ? module : `${module}?`)).join(" ");
}

test("the scanner finds what Python's parser finds, in the standard library", () => {
  const library = execFileSync(python.path, ["-c", "import os; print(os.path.dirname(os.__file__))"]).toString().trim();
  const files = readdirSync(library).flatMap((name) => (name.endsWith(".py") ? join(library, name) : []));
  const oracle = join(root, "test/selection/imports_oracle.py");
  const expected = JSON.parse(execFileSync(python.path, [oracle], { input: JSON.stringify(files) }));
  expect(files.length).toBeGreaterThan(100);
  for (const file of files) {
    const { imports } = findImports(decodeText(readFileSync(file)));
    expect(
      imports.map(({ module, names }) => [module, names]),
      file,
    ).toEqual(expected[file].map((each) => each.slice(0, 2)));
    const atOnce = expected[file].filter(([, , inFunction], at) => inFunction && imports[at].guards.length === 0);
    expect(atOnce, file).toEqual([]);
  }
});

test.for([
  ["import a, b.c as d\nfrom e.f import (g,\n  h)  # import i\n", "a b e"],
  ["import a; import b\nimport \\\n  c\nfrom d import*", "a b c d"],
  ["def f():\n    import a\nclass C:\n    import b\n", "a? b"],
  ['"""\nimport a\n"""\ntext = "import b"\nmore = f\'\'\'\nfrom c import d\n\'\'\'\n# import e\nimport z', "z"],
  ["try:\n    import a\nexcept ImportError:\n    import b\nelse:\n    import c\nimport z", "z"],
  ["try: import a\nexcept (OSError, ModuleNotFoundError): pass\ntry:\n\timport b\nexcept:\n\tpass", ""],
  ["try:\n    import a\nexcept KeyboardInterrupt:\n    pass\nfinally:\n    import b", "a b"],
  ["with contextlib.suppress(ImportError):\n    import a\nwith open(f):\n    import b", "b"],
  ["if TYPE_CHECKING:\n    import a\nelse:\n    import b\nif typing.TYPE_CHECKING: import c", "b"],
  [
    "if sys.platform == 'win32':\n    import a\nelif sys.platform.startswith('linux'):\n    import b\nelse:\n    import c",
    "b",
  ],
  ['if os.name != "nt":\n    import a\nif platform.system() in ("Darwin", "Windows"):\n    import b', "a"],
  [
    "if sys.version_info < (3, 11):\n    import a\nelse:\n    import b\nif sys.version_info[0] == 2:\n    import c",
    "b",
  ],
  ["if __name__ == '__main__':\n    import a\nif verbose:\n    import b\nif verbose and False:\n    import c", "a b?"],
  ["import a\nnp = pytest.importorskip('b')\nimport b", "a"],
  [
    "from google.cloud import storage, bigquery\nimport google.protobuf.text_format",
    "google.cloud.storage google.cloud.bigquery google.protobuf",
  ],
])("%j needs %j", ([code, expected]) => {
  expect(needs(code)).toBe(expected);
});

test("a branch for another platform counts there", () => {
  const code = "if sys.platform == 'win32':\n    import a\nelse:\n    import b";
  expect(needs(code, {}, { python: "3.12.1", platform: "win32" })).toBe("a");
});

test("a program's own modules are followed, and only those that it imports", () => {
  const files = {
    "helper.py": "import a\nimport pack.inner\nif __name__ == '__main__':\n    import unused",
    "pack/__init__.py": "from . import sibling",
    "pack/sibling.py": "import b, helper",
    "pack/inner.py": "def f():\n    from .lazy import c",
    "pack/lazy.py": "import c",
    "pack/other.py": "import unused",
    "plain/module.py": "import d",
    "yaml/settings.yml": "",
  };
  expect(needs("import helper, yaml\nfrom plain import module", files)).toBe("yaml a d b c?");
});

test("modules in a folder that the program adds to its path are its own", () => {
  const code = "sys.path.insert(0, os.path.join(HERE, '..', 'lib'))\nimport shared, elsewhere, yaml";
  expect(needs(code, { "../lib/shared.py": "import numpy" })).toBe("elsewhere? yaml numpy");
});

test("a plan's key changes with the imports from outside the standard library, and with nothing else", () => {
  const code = 'import os\nimport a\ndef f():\n    """Text."""\n    import b\n';
  const same = [`import sys\n${code}`, code.replace("Text.", "import c\n"), `${code}print(1)\n`];
  const other = [code.replace("import a", "# import a"), code.replace("def f()", "if False"), `'''\n${code}'''`];
  for (const text of same) expect(outsideImports(text), text).toBe(outsideImports(code));
  for (const text of other) expect(outsideImports(text), text).not.toBe(outsideImports(code));
  expect(outsideImports("import os.path, json\nfrom pathlib import Path")).toBe("");
});
