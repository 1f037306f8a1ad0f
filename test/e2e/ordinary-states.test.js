// States that machines and folders get into in everyday use, none of which is a reason to refuse.
import { describe, expect, test } from "vitest";
import { python } from "../support/machine.js";
import { script, sha256, wheel } from "../support/packages.js";
import { sandbox, walk } from "../support/sandbox.js";

const project = (...dependencies) =>
  `[project]\nname = "app"\nversion = "1"\ndependencies = ${JSON.stringify(dependencies)}\n`;

describe("a venv that was made on Windows", () => {
  const files = {
    "pyproject.toml": project("lib"),
    ".venv/pyvenv.cfg": "home = C:\\Python312\r\nversion = 3.12.1\r\n",
    ".venv/Include/site/lib.h": "",
    ".venv/desktop.ini": "",
    ".venv/Lib/site-packages/old-1.dist-info/RECORD": "..\\..\\Scripts\\old.exe,,\r\n../../scripts/Older.exe,,\r\n",
    ...Object.fromEntries(
      ["python.exe", "pythonw.exe", "Activate.ps1", "deactivate.bat", "pip3.12.exe", "old.exe", "older.exe"].map(
        (name) => [`.venv/Scripts/${name}`, "MZ"],
      ),
    ),
  };

  test.for(["venv --clear --without-pip", "ready"])("is replaced by py %s", async (words) => {
    const box = await sandbox({ packages: [wheel("lib", "1")], files });
    expect(await box.fails("-V", 1)).toMatch(/made on Windows\nhint: .*py venv --clear/);
    await box.ok(words);
    expect([await box.ok("-V"), box.exists(".venv/Scripts")]).toEqual([`Python ${python.version}`, false]);
  });

  test("is kept if it holds a file of the user's", async () => {
    const box = await sandbox({ files: { ...files, ".venv/Scripts/mine.py": "" } });
    expect(await box.fails("venv --clear", 1)).toContain("no part of a venv: Scripts/mine.py\n");
  });
});

describe("the files that macOS leaves everywhere", () => {
  const APPLE_DOUBLE = Buffer.from("00051607000200004d6163204f532058b0ff", "hex");
  function litter(box, folder) {
    for (const path of walk(box.path(folder))) {
      box.write({ [path.replace(/[^/]+$/, ".DS_Store")]: "Bud1", [path.replace(/[^/]+$/, "._$&")]: APPLE_DOUBLE });
    }
  }

  test("are no packages, keep none importable, and do not keep a venv from being replaced", async () => {
    const box = await sandbox({
      packages: [wheel("a", "1"), wheel("b", "1")],
      files: { "pyproject.toml": project("a", "b") },
    });
    await box.ok("ready");
    const sitePackages = box.sitePackages();
    litter(box, ".venv");
    expect(await box.py("ready")).toMatchObject({ status: 0, stderr: "" });
    expect(await box.py("-c pass")).toMatchObject({ status: 0, stderr: "" });
    box.write({ "pyproject.toml": project("a") });
    expect((await box.py("ready")).stderr).toBe(`Updating ${box.path(".venv")}\n - b==1\n`);
    expect(box.exists(`${sitePackages}/b`)).toBe(false);
    await box.ok("venv --clear --without-pip");
  });

  test("do not keep a run from being warm", async () => {
    const files = { "pyproject.toml": project("a"), "s.py": "import a, own", "own.py": "", "tests/test_a.py": "" };
    const box = await sandbox({ packages: [wheel("a", "1")], files });
    litter(box, ".");
    for (const _ of ["cold", "settling"]) await box.ok("run s.py");
    await box.warm("run s.py");
  });

  test("are no change to a cached environment", async () => {
    const box = await sandbox({ packages: [wheel("a", "1")], files: { "s.py": script(["a"], "import a") } });
    await box.ok("run s.py");
    litter(box, `${box.cache}/py-v1/environments`);
    expect(await box.py("run s.py")).toMatchObject({ status: 0, stderr: "" });
  });
});

test("a name without a value in .env sets nothing", async () => {
  const code = "import os; print([os.environ.get(name) for name in ('DEBUG', 'A', 'B', 'C')])";
  const box = await sandbox({
    files: { ".env": `DEBUG\nA=1\nexport B # why\nA \nC=\${DEBUG:-off}\nLAST`, "s.py": code },
  });
  expect(await box.ok("run --env-file .env s.py")).toBe("[None, '1', None, 'off']");
  box.write({ ".env": "A=1\ntwo words\n" });
  expect(await box.fails("run --env-file .env s.py", 1)).toContain(".env:2: this is not NAME=VALUE");
});

test("--find-links may name one remote wheel", async () => {
  const lib = wheel("lib", "1+local", { scripts: ["lib"] });
  const box = await sandbox({ files: { "requirements.txt": "lib" } });
  const url = `${(await box.serve([lib])).origin}/files/${encodeURIComponent(lib.filename)}`;
  expect(await box.fails(`ready --find-links ${url}#sha256=${"0".repeat(64)}`, 1)).toContain("does not match");
  for (const link of [url, `${url}#sha256=${sha256(lib.bytes)}`, `${url}?download=1`]) {
    expect(await box.ok(`x --find-links ${link} lib`)).toBe("lib 1+local");
  }
  box.write({ "pyproject.toml": project("lib") });
  await box.ok(`lock --find-links ${url}`);
  expect(box.read("pylock.toml")).toContain(sha256(lib.bytes));
});

test.for([
  ["lambda", "lambda_"],
  ["json", "json_"],
  ["3d-print", "_3d_print"],
])("the library that py init makes for %s can be imported", async ([name, module]) => {
  const box = await sandbox();
  await box.ok(`init --lib ${name}`);
  const code = `import ${module}; print(${module}.hello())`;
  expect(await box.ok(["-c", code], { env: { PYTHONPATH: `${name}/src` } })).toBe(`Hello from ${name}!`);
});

test.for([
  ["def manylinux_compatible(major, minor, machine):\n    return None if minor < 20 else False", "2"],
  ["manylinux2014_compatible = True\ndef manylinux_compatible(*_):\n    print('no')\n    return False", "1"],
  ["manylinux2014_compatible = False", "3"],
])("a _manylinux module in the venv is asked: %j", async ([source, expected], { skip }) => {
  if (process.platform !== "linux") skip("needs Linux");
  const machine = process.arch === "x64" ? "x86_64" : "aarch64";
  const packages = [
    wheel("lib", "1"),
    wheel("lib", "2", { tag: `py3-none-manylinux2014_${machine}` }),
    wheel("lib", "3", { tag: `py3-none-manylinux_2_24_${machine}` }),
  ];
  const box = await sandbox({ packages, files: { "requirements.txt": "" } });
  await box.ok("ready");
  await box.ok("run python -V");
  box.write({ [`${box.sitePackages()}/_manylinux.py`]: source, "requirements.txt": "lib" });
  await box.ok("ready");
  expect(box.installed()).toEqual([`lib-${expected}`]);
});

test("py export --frozen needs neither the project's Python nor a download", async () => {
  const text = `${project("lib", "old; python_version < '3.31'")}requires-python = ">=3.30"`;
  const box = await sandbox({ packages: [wheel("lib", "1"), wheel("old", "1")], files: { "pyproject.toml": text } });
  await box.ok(`lock --python ${python.minor}`);
  box.write({ ".python-version": "3.31" });
  const requests = box.index.requests.length;
  for (const mode of ["--frozen", "--locked"]) {
    const { stdout, stderr } = await box.py(`export ${mode} --no-hashes`);
    expect([stdout.match(/^\w+==1/gm), stderr, box.index.requests.length]).toEqual([
      ["lib==1", "old==1"],
      "",
      requests,
    ]);
  }
});
