import { cpSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { entries, project } from "../support/locks.js";
import { needPeers, peer, python } from "../support/machine.js";
import { script, sdist, sha256, sourceFiles, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const packages = [
  wheel("app", "1", {
    requires: [
      "lib",
      "colour; sys_platform == 'win32'",
      "backport; python_full_version < '3.9.4'",
      "speedup; implementation_name == 'cpython'",
    ],
  }),
  ...["lib", "colour", "backport", "speedup", "tester", "fancy"].map((name) => wheel(name, "1")),
  wheel("lib", "2"),
];
const GROUPED = project(
  ["app"],
  'optional-dependencies = { pretty = ["fancy"] }\n[dependency-groups]\ndev = ["tester", "fancy; os_name == \'nt\'"]',
);

describe("py lock", () => {
  test("serves every platform, Python, extra and group", async () => {
    const box = await sandbox({ packages, files: GROUPED });
    await box.ok("lock");
    expect(entries(box)).toEqual([
      "app 1",
      "backport 1 python_full_version < '3.9.4'",
      "colour 1 sys_platform == 'win32'",
      "fancy 1 ('dev' in dependency_groups and os_name == 'nt') or 'pretty' in extras",
      "lib 2",
      "speedup 1 implementation_name == 'cpython'",
      "tester 1 'dev' in dependency_groups",
    ]);
    box.index.requests.length = 0;
    await box.ok("ready --extra pretty");
    expect(box.index.requests.filter(({ url }) => !url.endsWith(".whl"))).toEqual([]);
  });

  test("gives each Python the newest that it can have, and splits where requirements differ", async () => {
    const box = await sandbox({
      packages: [...packages, wheel("web", "5"), wheel("web", "6", { python: ">=3.12" })],
      files: project(["web", "lib<2; python_version < '3.10'", "lib>=2; python_version >= '3.10'"]),
    });
    await box.ok("lock");
    expect(entries(box)).toEqual([
      "lib 1 python_version < '3.10'",
      "lib 2 python_version >= '3.10'",
      "web 5 python_version < '3.12'",
      "web 6 python_version >= '3.12'",
    ]);
    box.write(project(["web>=6"]));
    expect(await box.fails("lock", 1)).toMatch(/where python_version < '3\.12':[\s\S]*requires-python.*>=3\.12/);
  });

  test("is stable, keeps pins, and is refreshed by run and ready", async () => {
    const box = await sandbox({ packages, files: GROUPED });
    expect(await box.fails("lock --check", 1)).toContain("missing");
    await box.ok("lock");
    const first = box.read("pylock.toml");
    box.index.add(wheel("lib", "3"), wheel("tester", "2"), wheel("new", "1"));
    await box.ok("lock --refresh");
    expect(box.read("pylock.toml")).toBe(first);
    await box.ok("lock --check --offline");
    box.write({ "pyproject.toml": GROUPED["pyproject.toml"].replace('"app"', '"app", "new"') });
    for (const words of ["lock --check", "ready --locked", "run --locked python"])
      expect(await box.fails(words, 1)).toContain("out of date");
    await box.fails("ready --check", 1);
    expect(box.read("pylock.toml")).toBe(first);
    await box.ok("run python -V");
    await box.warm("run python -V");
    expect(entries(box)).toEqual(expect.arrayContaining(["lib 2", "new 1"]));
    await box.ok("lock --upgrade=lib");
    expect(entries(box).join()).toMatch(/lib 3.*tester 1/);
    await box.ok("ready --upgrade");
    expect(box.installed()).toContain("tester-2");
  });

  test("names local things relative to itself, so that a clone works", async () => {
    const box = await sandbox({ index: { noHashes: true }, packages });
    const local = wheel("local", "1");
    box.write(
      {
        ...project(["inner @ ./libs/inner", "local", "lib"], '[tool.pylaunch]\nfind-links = ["wheels"]'),
        [`wheels/${local.filename}`]: local.bytes,
      },
      "one",
    );
    box.write(sourceFiles("inner", "1"), "one/libs/inner");
    await box.ok("lock", { cwd: "one" });
    expect(box.read("one/pylock.toml")).not.toContain(box.cwd);
    cpSync(box.path("one"), box.path("two"), { recursive: true });
    rmSync(box.path("one"), { recursive: true });
    await box.ok("ready --locked", { cwd: "two" });
    expect(box.installed("two/.venv")).toEqual(["inner-1", "lib-2", "local-1"]);
  });

  test("--script writes a lock that py run then uses", async () => {
    const box = await sandbox({ packages, files: { "s.py": script(["lib"], "import lib; print(lib.VERSION)") } });
    await box.ok("lock --script s.py");
    box.index.add(wheel("lib", "3"));
    expect([entries(box, "pylock.s.toml"), await box.ok("run s.py"), await box.warm("run s.py")]).toEqual([
      ["lib 2"],
      "2",
      "2",
    ]);
    await box.ok("lock --script s.py --upgrade");
    expect(await box.ok("run s.py")).toBe("3");
  });
});

describe("another tool's lock", () => {
  const file = (box, { filename, bytes }, more = "") =>
    `{ url = "${box.index.origin}/files/${filename}", hashes = { sha256 = "${sha256(bytes)}" }${more} }`;
  const lock = (body, head = "") => `lock-version = "1.0"\ncreated-by = "other"\n${head}\n${body}`;
  const entry = (name, rest) => `[[packages]]\nname = "${name}"\n${rest}\n`;

  test("is installed as PEP 751 says", async () => {
    const [source, archive] = [sdist("source", "1"), sdist("archive", "1")];
    const box = await sandbox({ packages: [...packages, source, archive] });
    box.write(sourceFiles("folder", "1"), "locks/folder");
    const text = lock(
      [
        entry("lib", `version = "1"\nmarker = "python_version < '3'"\nwheels = [${file(box, packages[1])}]`),
        entry(
          "lib",
          `version = "2"\nmarker = "python_version >= '3' and 'main' in dependency_groups"\nwheels = [${file(box, packages.at(-1))}]`,
        ),
        entry("source", `version = "1"\nsdist = ${file(box, source)}`),
        entry("archive", `archive = ${file(box, archive)}`),
        entry("folder", 'directory = { path = "folder", editable = true }'),
      ].join(""),
      'default-groups = ["main"]',
    );
    for (const form of Object.values(savedForms(text))) {
      box.write({ "locks/pylock.x.toml": form });
      await box.ok("ready --lock locks/pylock.x.toml --allow-source");
      expect(box.installed()).toEqual(["archive-1", "folder-1", "lib-2", "source-1"]);
    }
  });

  test("is refused where it does not hold", async () => {
    const box = await sandbox({ packages });
    const refusal = (text) => box.write({ "pylock.toml": text }) ?? box.fails("ready", 1);
    const lib = (more, bytes = packages[1].bytes) =>
      entry("lib", `version = "1"\nwheels = [${file(box, { ...packages[1], bytes }, more)}]`);
    expect(await refusal(lock(lib(", size = 5")))).toContain("size of 5");
    expect(await refusal(lock(lib("", "other")))).toContain("does not match");
    expect(await refusal(lock(lib("") + lib("")))).toContain("two entries");
    expect(await refusal(lock(lib(""), "environments = [\"os_name == 'vms'\"]"))).toContain("environments");
    expect(await refusal(lock(lib("")).replace("1.0", "2.0"))).toContain("lock-version");
    expect(await refusal(lock(entry("lib", `sdist = ${file(box, sdist("lib", "1"))}`)))).toContain(
      "--allow-source=lib",
    );
  });

  test("is never rewritten, but a gap is pointed out", async () => {
    const box = await sandbox({ packages, files: project(["lib", "fancy"]) });
    const text = lock(entry("lib", `version = "1"\nwheels = [${file(box, packages[1])}]`));
    box.write({ "pylock.toml": text });
    expect((await box.py("ready")).stderr).toContain("does not cover the project: it lacks fancy");
    expect(await box.fails("lock", 1)).toContain("--force");
    expect([box.read("pylock.toml"), box.installed()]).toEqual([text, ["lib-1"]]);
  });
});

describe("with the peers", () => {
  const run = async (box, name, words) => {
    const env = {
      UV_DEFAULT_INDEX: box.index.url,
      UV_PYTHON: python.path,
      UV_PYTHON_DOWNLOADS: "never",
      PDM_PYPI_URL: box.index.url,
      PDM_CHECK_UPDATE: "0",
      PDM_PYTHON: python.path,
    };
    const { status, stderr } = await box.run(peer(name), Array.isArray(words) ? words : words.split(" "), { env });
    expect(status, stderr).toBe(0);
  };

  test("packaging validates our lock, and uv and pip install from it", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages, files: GROUPED });
    await box.ok("lock");
    await run(box, "python", [
      "-c",
      "import tomllib; from packaging.pylock import Pylock; Pylock.from_dict(tomllib.load(open('pylock.toml', 'rb')))",
    ]);
    for (const [name, words] of [
      ["uv", "pip install --python .venv -r pylock.toml"],
      ["pip", "--python .venv install -r pylock.toml"],
    ]) {
      await box.ok("venv --clear --without-pip");
      await run(box, name, words);
      expect(box.installed()).toEqual(["app-1", "lib-2", "speedup-1"]);
    }
  });

  test.for([
    ["pip", ["lock app tester"]],
    ["uv", ["export -o pylock.toml"]],
    ["pdm", ["config lock.format pylock", "lock -G :all"]],
  ])("we install from %s's", async ([name, steps], context) => {
    needPeers(context);
    const box = await sandbox({ packages, files: project(["app"], '[dependency-groups]\ndev = ["tester"]') });
    for (const words of steps) await run(box, name, words);
    expect((await box.py("ready")).stderr).not.toContain("warning");
    expect(box.installed()).toEqual(["app-1", "lib-2", "speedup-1", "tester-1"]);
  });
});
