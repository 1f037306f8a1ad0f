import { chmodSync, cpSync, readFileSync, renameSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { unzipSync } from "fflate";
import { list } from "tar";
import { describe, expect, test } from "vitest";
import { project } from "../support/locks.js";
import { needPeers, peer, python, pythons } from "../support/machine.js";
import { cExtension, script, sdist, sourceFiles, wheel } from "../support/packages.js";
import { realWheels, sandbox, walk } from "../support/sandbox.js";
import { publish, realBuild, stubBuild } from "../support/standalone.js";

const TAGS = {
  "linux-x64": "manylinux_2_17_x86_64.manylinux2014_x86_64",
  "linux-arm64": "manylinux_2_28_aarch64",
  "darwin-arm64": "macosx_11_0_arm64",
  "darwin-x64": "macosx_10_9_x86_64",
  "win32-x64": "win_amd64",
};
const compiled = (name, tag) => wheel(name, "1", { tag: `cp38-abi3-${tag}`, files: { [`${name}/for`]: tag } });
const lib = wheel("lib", "1", {
  scripts: ["lib"],
  files: {
    "lib-1.data/scripts/legacy": "#!python\nprint('legacy')\n",
    "lib-1.data/data/share/lib.txt": "data",
    "space/part.py": "",
  },
});

/** A package called demo, with a command of that name. */
const packaged = (requires, more = "", options = {}) =>
  sourceFiles("demo", "1", { requires, pyproject: project(requires, more)["pyproject.toml"], ...options });

const zipped = (box, file) => unzipSync(readFileSync(box.path(file)));
const distInfos = (box, folder) => box.list(folder).flatMap((name) => /^(.*)\.dist-info$/.exec(name)?.[1] ?? []);
const filesNaming = (folder, text) =>
  walk(folder).filter((path) => statSync(path).isFile() && readFileSync(path).includes(text));

describe("with a Python", () => {
  const PROGRAM = `import multiprocessing, subprocess, sys
import lib
def square(number):
    return number * number
def main():
    print(sys.argv[1:], flush=True)
    subprocess.run([sys.executable, "-c", "import lib, ssl, sqlite3; lib.main()"], check=True)
    subprocess.run(["lib", "command"], check=True)
    subprocess.run(["legacy"], check=True)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.map(square, [3]))
    return 7
`;

  test("it runs after a move, through a link, with no PATH and with hostile variables, and writes nothing", async ({
    skip,
  }) => {
    const build = realBuild() ?? skip("needs a Python that can be moved");
    const box = await sandbox({
      packages: [lib, wheel("tester", "1")],
      pythons: pythons.filter(({ minor }) => build.version.startsWith(`${minor}.`)),
      files: { ...packaged(["lib"], '[dependency-groups]\ndev = ["tester"]'), "src/demo.py": PROGRAM },
    });
    publish(box, [build]);
    await box.ok("lock");
    const made = await box.ok("bundle");
    expect([made, box.list(made), box.exists(".venv")]).toEqual([
      box.path(`dist/demo-${process.platform}-${process.arch}`),
      [".pylaunch-bundle.json", "demo", "python"],
      false,
    ]);
    expect(filesNaming(made, box.base)).toEqual([]);
    expect(walk(made).filter((path) => /tester|site-packages\/pip/.test(path))).toEqual([]);

    const moved = box.path("../it's a $place");
    renameSync(made, moved);
    box.link("links/first", "../../it's a $place/demo");
    box.link("links/second", box.path("links/first"));
    box.write({ "hostile/lib.py": "raise SystemExit('the wrong lib')" });
    const before = walk(moved);
    const env = {
      PATH: "",
      PYTHONHOME: "/nowhere",
      PYTHONPATH: box.path("hostile"),
      PYTHONEXECUTABLE: "/nowhere/python",
      PYTHONOPTIMIZE: "2",
    };
    const { status, stdout, stderr } = await box.run(box.path("links/second"), ["a b", ""], { env });
    expect([status, stdout, stderr]).toEqual([7, "['a b', '']\nlib 1\nlib 1 command\nlegacy\n[9]\n", ""]);
    expect(walk(moved)).toEqual(before);
  });

  test("archives have the same bytes from any folder, cache, umask and time zone", async () => {
    const box = await sandbox({ packages: [lib] });
    const long = `lib/${"long/".repeat(60)}é.txt`;
    const build = stubBuild(`${python.minor}.99`, [["python/bin/python3", { to: `python${python.minor}` }]]);
    publish(box, [build], "x86_64-apple-darwin");
    box.index.add(wheel("deep", "1", { files: { [long]: "x" } }));
    box.write(packaged(["lib", "deep"]), "one");
    cpSync(box.path("one"), box.path("the other"), { recursive: true });
    const make = (name) =>
      `py bundle --platform darwin-x64 -o ../${name}.zip && py bundle --platform darwin-x64 -o ../${name}.tar.gz`;
    const elsewhere = { TZ: "Asia/Tokyo", PYLAUNCH_CACHE_DIR: box.path("cache") };
    const results = await Promise.all([
      box.shell(make("a"), { cwd: "one" }),
      box.shell(`umask 077; ${make("b")}`, { cwd: "the other", env: elsewhere }),
    ]);
    for (const { stderr } of results) expect(stderr).toContain(`Bundled for Python ${python.minor}.99 on darwin-x64`);
    for (const end of ["zip", "tar.gz"])
      expect(readFileSync(box.path(`a.${end}`)).equals(readFileSync(box.path(`b.${end}`))), end).toBe(true);

    const entries = new Map();
    const onReadEntry = ({ path, mode, linkpath }) => entries.set(path, linkpath || mode);
    list({ file: box.path("a.tar.gz"), sync: true, onReadEntry });
    const withoutSlash = (path) => path.replace(/\/$/, "");
    expect([...entries.keys()].map(withoutSlash)).toEqual(Object.keys(zipped(box, "a.zip")).map(withoutSlash));
    const site = `demo/python/lib/python${python.minor}/site-packages`;
    const shown = ["demo/demo", "demo/python/bin/python3", `${site}/${long}`];
    expect(shown.map((path) => entries.get(path))).toEqual([0o755, `python${python.minor}`, 0o644]);
    expect(entries.has(`${site}/__pycache__/demo.cpython-${python.minor.replace(".", "")}.pyc`)).toBe(true);
    await box.ok("bundle --platform darwin-x64 --offline -o ../c.zip", { cwd: "one" });
  });

  test("a script brings the modules that it imports, and a project that is no package its files", async () => {
    const box = await sandbox({ packages: [lib] });
    publish(box, [stubBuild(`${python.minor}.99`)], "x86_64-apple-darwin");
    const own = async (words, cwd) => {
      await box.ok(`bundle --platform darwin-x64 -o ../out.zip ${words}`, { cwd });
      const paths = Object.keys(zipped(box, "out.zip")).filter((path) => !/(\.pyc|\/)$/.test(path));
      return paths.flatMap(
        (path) => /^[^/]+\/(?:python\/app\/(.+)|([^/]+))$/.exec(path)?.slice(1).filter(Boolean) ?? [],
      );
    };
    const tool = script(["lib"], "import lib\ndef later():\n    from helpers.text import x");
    const beside = { "helpers/text.py": "import deeper", "helpers/words.txt": "", "deeper.py": "", "unused.py": "" };
    box.write({ "tool.py": tool, ...beside }, "script");
    expect(await own("--script tool.py", "script")).toEqual([
      "deeper.py",
      "helpers/text.py",
      "helpers/words.txt",
      "tool.py",
      "tool",
    ]);

    const leftOut = {
      ".env": "",
      "secret.json": "",
      "tests/test_a.py": "",
      "env/pyvenv.cfg": "home = /",
      "env/a.py": "",
    };
    const code = { "main.py": "", "manage.py": "if __name__ == '__main__': pass", "web/page.html": "" };
    box.write({ ...project(["lib"]), ".gitignore": "secret.json", ...leftOut, ...code }, "app");
    await box.run("git", ["init", "-q"], { cwd: "app" });
    expect(await own("", "app")).toEqual(["demo", "manage", "main.py", "manage.py", "pyproject.toml", "web/page.html"]);
    box.write(project(["lib"], '[project.scripts]\nserve = "main:run"'), "app");
    expect(await own("", "app")).toEqual(["main.py", "manage.py", "pyproject.toml", "web/page.html", "serve"]);
  });
});

describe("--packages", () => {
  test("is importable, and takes the selection options, but no default group", async () => {
    const more = '[project.optional-dependencies]\nx = ["extra"]\n[dependency-groups]\ndev = ["tester"]';
    const box = await sandbox({
      packages: [lib, wheel("extra", "1"), wheel("tester", "1")],
      files: packaged(["lib"], more, { requires: ["lib", "extra; extra == 'x'"], extras: ["x"] }),
    });
    const holds = async (words) => distInfos(box, await box.ok(`bundle --packages ${words}`));
    expect(await holds("")).toEqual(["demo-1", "lib-1"]);
    await box.ok("lock");
    box.index.add(wheel("lib", "2"));
    expect(await holds("--extra x --dev")).toEqual(["demo-1", "extra-1", "lib-1", "tester-1"]);
    expect(await holds("--deps-only")).toEqual(["lib-1"]);
    await box.ok("bundle --packages --compile-bytecode -o function.zip");
    const code = "import demo, lib, space.part, importlib.metadata as m; print(demo.VERSION, m.version('lib'))";
    expect(await box.ok(["-S", "-c", code], { env: { PYTHONPATH: box.path("function.zip") } })).toBe("1 1");
    expect(Object.keys(zipped(box, "function.zip"))).toEqual(
      expect.arrayContaining(["bin/lib", "share/lib.txt", expect.stringMatching(/^lib\/__pycache__\//)]),
    );
  });

  test.for(["without a lock", "with a lock"])("wheels and markers are the target's, %s", async (kind) => {
    const newer = ["manylinux_2_34_x86_64", "macosx_14_0_arm64", "musllinux_1_2_x86_64", "linux_x86_64"];
    const box = await sandbox({
      index: { maxAge: 600 },
      packages: [
        ...[...Object.values(TAGS), ...newer].map((tag) => compiled("fast", tag)),
        ...["fast", "windows", "arm"].map((name) => wheel(name, "1")),
      ],
      files: {
        "requirements.txt": "fast\nwindows; os_name == 'nt'\narm; platform_machine in 'arm64 aarch64'",
      },
    });
    if (kind === "with a lock") await box.ok("lock");
    for (const [platform, tag] of Object.entries(TAGS)) {
      const { stderr } = await box.py(`bundle --packages --platform ${platform} -o out`);
      const expected = [platform.endsWith("arm64") && "arm-1", "fast-1", platform === "win32-x64" && "windows-1"];
      expect([box.read("out/fast/for"), distInfos(box, "out")]).toEqual([tag, expected.filter(Boolean)]);
      if (platform === "linux-arm64") expect(stderr).toContain("it needs glibc 2.28 or later, for fast");
    }
  });

  test.for(["without a lock", "with a lock"])("all that would need compiling is listed, %s", async (kind) => {
    const native = (name) => [sdist(name, "1"), compiled(name, TAGS[`${process.platform}-${process.arch}`])];
    const box = await sandbox({
      packages: [...native("one"), ...native("two"), sdist("pure", "1")],
      files: project(["one", "two", "pure", "broken"], '[tool.pylaunch]\nallow-source = ["pure", "broken"]'),
    });
    box.index.add(
      sdist("broken", "1", {
        epilogue: "def build_wheel(*_): raise SystemExit('no pg_config')\n",
        pyproject: '[project]\nname = "broken"\nversion = "1"',
      }),
    );
    if (kind === "with a lock") await box.ok("lock");
    const said = await box.fails("bundle --packages --platform win32-x64 -o out.zip", 1);
    expect(said).toMatch(
      /no pg_config.*3 packages would have to be compiled .* on win32-x64.*:\n {2}broken 1 \(its build fails here\)\n {2}one 1\n {2}two 1\nhint/s,
    );
    expect(box.list(".").filter((name) => !name.endsWith(".toml"))).toEqual([]);
  });

  test("an extension that is compiled here names no folder of this machine, and is for this platform only", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages: realWheels(), files: cExtension });
    const folder = await box.ok("bundle --packages --project ext");
    for (const place of [box.base, dirname(dirname(python.path))]) expect(filesNaming(folder, place)).toEqual([]);
    expect(await box.ok(["-c", "import answer; print(answer.value)"], { cwd: folder })).toBe("42");
    expect(await box.fails("bundle --packages --project ext --platform darwin-x64", 1)).toMatch(/:\n {2}answer 1\n/);
  });

  test("replaces only its own output, and only once the new one is whole", async () => {
    const box = await sandbox({ packages: [lib], files: { "requirements.txt": "lib", "mine/notes": "", file: "" } });
    const words = "bundle --packages -r requirements.txt -o";
    expect(await box.fails(`${words} mine`, 1)).toContain("holds notes, which py bundle did not put there");
    expect(await box.fails(`${words} .`, 1)).toContain("did not put there");
    expect(await box.fails(`${words} file`, 1)).toContain("is not a folder");
    expect(await box.fails(`${words} out.tar.xz`, 64)).toContain("a folder, a .tar.gz or a .zip");
    await box.ok(`${words} out`);
    await box.ok(["-c", "import lib"], { cwd: "out" });
    await box.ok(`${words} out`);
    const before = box.snapshot(".");
    box.index.add({ ...wheel("lib", "2"), hash: "0".repeat(64) });
    await box.fails(`${words} out`, 1);
    expect(box.snapshot(".")).toEqual(before);
    box.write({ "out/lib/handler.py": "" });
    expect(await box.fails(`${words} out`, 1)).toContain("holds lib/handler.py");

    box.write({ "requirements.txt": "lib==1", "real.zip": "" });
    chmodSync(box.path("real.zip"), 0o600);
    box.link("link.zip", "real.zip");
    await box.ok(`${words} link.zip`);
    expect([statSync(box.path("real.zip")).mode & 0o777, "lib/__init__.py" in zipped(box, "real.zip")]).toEqual([
      0o600,
      true,
    ]);
  });
});

test("--wheels serves py and pip on a machine with no index and no cache", async (context) => {
  needPeers(context);
  const epilogue = "def get_requires_for_build_editable(*_): return ['for-editable']\n";
  const box = await sandbox({
    packages: [
      lib,
      sdist("old", "1", { buildRequires: ["for-old"] }),
      wheel("backend-part", "1", { requires: ["below"] }),
      ...["below", "for-old", "for-editable"].map((name) => wheel(name, "1")),
    ],
    files: packaged(["lib", "old"], '[tool.pylaunch]\nallow-source = ["old"]', {
      buildRequires: ["backend-part"],
      epilogue,
    }),
  });
  await box.ok("lock");
  await box.ok("bundle --wheels -o ../wheels");
  const wheels = ["backend_part", "below", "demo", "for_editable", "for_old", "lib", "old"];
  expect(box.list("../wheels")).toEqual([
    ".pylaunch-bundle.json",
    ...wheels.map((name) => `${name}-1-py3-none-any.whl`),
    "old-1.tar.gz",
    "requirements.txt",
  ]);
  await box.index.stop();
  await box.ok("bundle --wheels --offline -o ../again");
  expect(Object.values(box.snapshot("../again"))).toEqual(Object.values(box.snapshot("../wheels")));
  await box.ok("ready --locked --offline --find-links ../wheels", { env: { PYLAUNCH_CACHE_DIR: box.path("../new") } });
  expect(box.installed()).toEqual(["demo-1", "lib-1", "old-1"]);
  const install = "install -q --no-index -f ../wheels -r ../wheels/requirements.txt --target by-pip";
  const { stderr } = await box.run(peer("pip"), install.split(" "));
  expect(distInfos(box, "by-pip"), stderr).toEqual(["demo-1", "lib-1", "old-1"]);
});

test("a file or a py-NAME command called bundle or upgrade keeps working", async () => {
  const box = await sandbox({ files: { bundle: "print('mine')" } });
  box.stub("py-upgrade");
  expect([await box.ok("bundle"), await box.ok("upgrade x")]).toEqual(["mine", `${box.bin}/py-upgrade x`]);
});
