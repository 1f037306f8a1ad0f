import { appendFileSync, chmodSync, rmSync } from "node:fs";
import { zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { needTwoPythons, otherPython, python } from "../support/machine.js";
import { script, sha256, sourceFiles, wheel } from "../support/packages.js";
import { sandbox, until, walk } from "../support/sandbox.js";

const packages = [
  wheel("lib", "1.0"),
  wheel("lib", "2.0"),
  wheel("extra-dep", "1.0"),
  wheel("app", "1.0", {
    requires: ["lib<2", "Extra_Dep; extra == 'More.Fun'", "absent; os_name == 'vms'"],
    extras: ["more-fun"],
    scripts: ["app"],
  }),
];
const SHOW = "import lib; print(lib.VERSION)";
const WHERE = "import sys; print(sys.prefix)";

describe("a script with metadata", () => {
  test("runs with its dependencies, and then without the engine", async () => {
    const box = await sandbox({ packages });
    const text = (body) => script(["app[more_fun]"], `import extra_dep, subprocess, sys\n${body}`);
    box.write({ "s.py": text("subprocess.run(['app', *sys.argv[1:]])") });
    expect(await box.ok("run s.py --with -h")).toBe("app 1.0 --with -h");
    box.write({ "s.py": text(SHOW), "elsewhere/copy.py": text("print(sys.stdin.read())") });
    expect(await box.warm("run s.py")).toBe("1.0");
    expect(
      await box.warm("run copy.py", { cwd: "elsewhere", input: "input", env: { PATH: `/nowhere:${box.env.PATH}` } }),
    ).toBe("input");
    expect(await box.warm("s.py", { env: { PYLAUNCH_DEFAULT: "run" } })).toBe("1.0");
    expect(await box.warm("x s.py")).toBe("1.0");
    box.write({ "s.py": script(["lib"], SHOW) });
    expect(await box.ok("run s.py")).toBe("2.0");
    expect(box.list(".")).toEqual(["elsewhere", "s.py"]);
  });

  test("gives the same result however it was saved", async () => {
    const box = await sandbox({ packages });
    const clean = script(["lib==1.0"], SHOW);
    const forms = [
      `\ufeff${clean}`,
      clean.replaceAll("\n", "\r\n"),
      Buffer.from(`# coding: latin-1\n${clean}# caf\xe9\n`, "latin1"),
      `${SHOW}\n${"x = 1\n".repeat(50_000)}${script(["lib==1.0"], "").trimEnd()}`,
      `'''\n${script(["absent"], "")}'''\nquote = "'''" # """\n${clean}`,
      `#!/usr/bin/python2.1\n${clean}`,
    ];
    for (const form of forms) {
      box.write({ "s.py": form });
      expect(await box.ok("run s.py")).toBe("1.0");
    }
    expect(box.engineRuns()).toBe(1);
  });

  test("mistakes in the block are named with their line", async () => {
    const box = await sandbox({ packages });
    const said = async (text) => box.write({ "s.py": text }) ?? (await box.py("run s.py")).stderr;
    expect(await said("# /// script\n# dependencies = []\n\n# ///\n")).toMatch(/warning: s\.py:3: .*not closed/);
    expect(await said("# /// script\n# dependencies = []\n# /// \n")).toMatch(/warning: s\.py:3: .*space/);
    expect(await said("\n# /// script\n# dependencies = [lib]\n# ///\n")).toMatch(
      /error: s\.py:3: this is not valid TOML/,
    );
    expect(await said(script(["lib>>1"], ""))).toMatch(
      /error: s\.py:2: expected a valid version comparison\n +lib>>1\n +\^/,
    );
    expect(await said('# /// script\n# dependencies = "lib"\n# ///\n')).toContain("must be a list of strings");
    expect(await said(script([], "") + script([], ""))).toContain("s.py:5: a second metadata block");
    expect(await said(script(["app", "lib>=2"], ""))).toMatch(
      /You require app and lib>=2\.\n {2}app 1\.0 requires lib<2/,
    );
    expect(await box.fails("run missing.py", 1)).toContain("no file missing.py");
    expect(await box.fails("run --wiht x s.py", 64)).toContain("--with");
  });

  test("requires-python picks the interpreter, and --python overrides it", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({ pythons: [python, otherPython] });
    const body = "import platform; print(platform.python_version())";
    for (const { minor, version } of [python, otherPython]) {
      box.write({ "s.py": script([], body, `requires-python = "==${minor}.*"`) });
      expect(await box.ok("run s.py")).toBe(version);
    }
    expect(await box.ok(`run --python ${python.minor} s.py`)).toBe(python.version);
    box.write({ "s.py": script([], body) });
    for (const { minor, version } of [python, otherPython]) {
      box.write({ ".python-version": minor });
      expect(await box.ok("run s.py")).toBe(version);
    }
    rmSync(`${box.bin}/python${otherPython.minor}`);
    expect(await box.fails("run s.py", 64)).toContain(`no Python matches ${otherPython.minor}`);
  });

  test("--with adds, and --refresh takes newer releases", async () => {
    const box = await sandbox({ packages, index: { maxAge: 600 }, files: { "s.py": SHOW } });
    expect((await box.py("run s.py")).stderr).toContain("No module named 'lib'");
    expect(await box.ok("run --with lib s.py")).toBe("2.0");
    box.index.add(wheel("lib", "3.0"), wheel("lib", "4.0rc1"));
    expect(await box.warm("run --with lib s.py")).toBe("2.0");
    expect(await box.ok("run --refresh --with lib s.py")).toBe("3.0");
    expect(await box.ok("run --with lib s.py")).toBe("3.0");
    box.index.add(wheel("lib", "5.0"));
    expect(await box.ok("run --with lib>=5 s.py")).toBe("5.0");
  });

  test("a path in the block starts from the script, and edits to it count", async () => {
    const box = await sandbox();
    for (const [folder, version] of [
      ["a", "1"],
      ["b", "2"],
    ]) {
      box.write({ "s.py": script(["lib @ ./lib"], SHOW) }, folder);
      box.write(sourceFiles("lib", version), `${folder}/lib`);
      expect(await box.ok(`run ${folder}/s.py`)).toBe(version);
    }
    box.write({ "b/lib/src/lib.py": "VERSION = 'edited'" });
    expect(await box.ok("run b/s.py")).toBe("edited");
  });
});

describe("the cached environment", () => {
  test("is shared by equal requirements, and rebuilt after a foreign install", async () => {
    const box = await sandbox({
      packages,
      files: { "a.py": script(["lib", "extra-dep"], WHERE), "b.py": script(["Extra_Dep", "lib"], WHERE) },
    });
    const prefix = await box.ok("run a.py");
    expect(await box.ok("run b.py")).toBe(prefix);
    box.write({ "intruder.py": "" }, box.sitePackages(prefix));
    const rebuilt = await box.ok("run a.py");
    expect(box.list(box.sitePackages(rebuilt))).not.toContain("intruder.py");
  });

  test("an edit through a hard link does not spread", async () => {
    const box = await sandbox({ packages, files: { "a.py": script(["lib"], WHERE), "b.py": script(["lib>1"], SHOW) } });
    const file = `${box.sitePackages(await box.ok("run a.py"))}/lib/__init__.py`;
    chmodSync(file, 0o644);
    appendFileSync(file, "VERSION = 'edited'\n");
    expect(await box.ok("run b.py")).toBe("2.0");
    expect(box.index.downloads()).toHaveLength(2);
  });

  test("gets bytecode from the store, which Python accepts", async () => {
    const box = await sandbox({ packages, files: { "a.py": script(["lib"], ""), "b.py": script(["lib>1"], "") } });
    await box.ok("run a.py");
    await until(() => walk(box.cache).some((path) => /\/cpython-\d+-\w+\/compiled\.json$/.test(path)));
    await box.ok("run b.py");
    const { stderr } = await box.py(["run", "--with", "lib>1", "python", "-Bv", "-c", "import lib"]);
    expect(stderr).toMatch(/site-packages\/lib\/__pycache__\/__init__.*pyc matches/);
  });
});

describe("other targets", () => {
  test("standard input, with its metadata", async () => {
    const box = await sandbox({ packages });
    const input = script(["lib"], `${SHOW}; import sys; print(sys.argv)`);
    expect(await box.ok("run - a", { input })).toBe("2.0\n['-', 'a']");
    expect(await box.warm("run - b", { input })).toBe("2.0\n['-', 'b']");
  });

  test("a URL, which a hash pins", async () => {
    const box = await sandbox({ packages });
    const serve = (text) => box.index.add({ name: "", filename: "s.py", bytes: Buffer.from(text) });
    const url = `${box.index.origin}/files/s.py`;
    const text = script(["lib"], SHOW);
    serve(text);
    expect(await box.ok(`run ${url}#sha256=${sha256(text)}`)).toBe("2.0");
    expect(await box.ok(`x ${url}`)).toBe("2.0");
    serve("print('changed')");
    expect(await box.warm(`run ${url}#sha256=${sha256(text)}`)).toBe("2.0");
    expect(await box.ok(`run ${url}`)).toBe("changed");
    expect(await box.fails(`run ${url}#sha256=${"0".repeat(64)}`, 1)).toContain("does not match");
    serve("<!DOCTYPE html>");
    expect(await box.fails(`run ${url}`, 1)).toContain("web page");
  });

  test("a folder or zip with __main__.py", async () => {
    const pyproject = '[project]\nname = "inner"\nversion = "1"\ndependencies = ["lib<2"]\n';
    const zip = (files) =>
      zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])));
    const inline = { "__main__.py": script(["lib"], SHOW) };
    const declared = { "__main__.py": SHOW, "pyproject.toml": pyproject };
    const box = await sandbox({
      packages,
      files: { "a.pyz": Buffer.concat([Buffer.from("#!/usr/bin/env python3\n"), zip(inline)]), "b.zip": zip(declared) },
    });
    box.write(inline, "c");
    box.write(declared, "d");
    await box.ok("lock", { cwd: "d" });
    box.write({ "e.zip": zip({ "__main__.py": SHOW, "pylock.toml": box.read("d/pylock.toml") }) });
    const printed = [];
    for (const target of ["a.pyz", "b.zip", "c", "d", "e.zip"]) printed.push(await box.ok(`run ${target}`));
    expect(printed).toEqual(["2.0", "1.0", "2.0", "1.0", "1.0"]);
  });

  test("a name is a command, else a module, else a command on PATH", async () => {
    const box = await sandbox({ packages, files: { "requirements.txt": "app", "local.py": "print('local')" } });
    expect(await box.ok("run app 1")).toBe("app 1.0 1");
    expect(await box.warm("run app 2")).toBe("app 1.0 2");
    expect(await box.ok("run local")).toBe("local");
    expect(await box.ok("run json.tool", { input: "[]" })).toBe("[]");
    expect(await box.ok("run -m json.tool", { input: "{}" })).toBe("{}");
    expect(await box.ok(["run", "sh", "-c", "echo $VIRTUAL_ENV"])).toBe(box.path(".venv"));
    expect(await box.ok("run", { input: SHOW })).toBe("1.0");
    expect(await box.fails("run nothing-like-it", 1)).toContain("py x nothing-like-it");
  });

  test("with no metadata or project, the venv of a launch; --with leaves it alone", async () => {
    const box = await sandbox({ packages, files: { "s.py": WHERE, "r.txt": "app" } });
    expect(await box.ok("run s.py")).toContain(box.cache);
    await box.ok("ready -r r.txt");
    expect(await box.ok("run s.py")).toBe(box.path(".venv"));
    const before = box.installed();
    expect(await box.ok(["run", "--with", "lib>=2", "python", "-c", `import app; ${SHOW}`])).toBe("2.0");
    expect(box.installed()).toEqual(before);
  });
});
