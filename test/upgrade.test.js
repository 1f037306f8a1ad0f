// What each earlier release stored must open, whole, in this one.
import { cpSync, rmSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { entries, project } from "./support/locks.js";
import { front, needPeers, root } from "./support/machine.js";
import { script, sourceFiles, wheel } from "./support/packages.js";
import { buildRelease, hasRelease, RELEASES } from "./support/releases.js";
import { mergeBranches } from "./support/repository.js";
import { realWheels, sandbox } from "./support/sandbox.js";
import { publish, stubBuild } from "./support/standalone.js";

const packages = [
  wheel("app", "1", { requires: ["lib", "colour; os_name == 'nt'"], scripts: ["app"] }),
  wheel("lib", "1"),
  wheel("lib", "2", { python: ">=3.9" }),
  ...["colour", "tester", "new"].map((name) => wheel(name, "1")),
];
const newer = [wheel("app", "2", { requires: ["lib"], scripts: ["app"] }), wheel("lib", "3")];

describe.for(RELEASES.filter(hasRelease))("after release $version", (release) => {
  let earlier;
  beforeAll(() => {
    earlier = buildRelease(release);
  }, 600_000);

  async function start(options) {
    const box = await sandbox({ packages, ...options });
    box.old = async (words) => {
      const { status, stdout, stderr } = await box.run(earlier, words.split(" "));
      expect(status, `py ${words}\n${stderr}`).toBe(0);
      return stdout.trim();
    };
    box.command = async (name) => (await box.run(`${box.home}/.local/bin/${name}`, [])).stdout.trim();
    expect(await box.old("version")).toContain(release.version);
    return box;
  }

  test("its tool runs, is the same request, upgrades and uninstalls", async () => {
    const box = await start();
    await box.old("tool install app --with tester --pre");
    const listed = JSON.parse(await box.old("tool list --format json"));
    expect(JSON.parse(await box.ok("tool list --format json"))).toMatchObject(listed);
    box.index.add(...newer);
    expect([await box.ok("x app"), await box.command("app")]).toEqual(["app 1", "app 1"]);
    expect((await box.py("tool install app --with tester --pre")).stderr).toContain("installed already");
    await box.ok("tool upgrade app");
    expect(await box.command("app")).toBe("app 2");
    expect(JSON.parse(await box.ok("tool list --format json"))).toMatchObject([{ version: "2", with: ["tester"] }]);
    await box.ok("tool uninstall app");
    expect([box.list(`${box.home}/.local/bin`), box.list(await box.ok("tool dir"))]).toEqual([[], []]);
  });

  test("its Python starts, upgrades and uninstalls", async () => {
    const box = await start();
    publish(box, [stubBuild("3.30.1")]);
    await box.old("install 3.30");
    expect(await box.ok("-3.30")).toBe("3.30.1");
    publish(box, [stubBuild("3.30.2"), stubBuild("3.30.1")]);
    await box.ok("install --upgrade");
    expect([await box.ok("-3.30"), await box.command("python3.30")]).toEqual(["3.30.2", "3.30.2"]);
    await box.ok("uninstall --yes 3.30");
    expect([box.list(`${box.home}/.local/share/pylaunch/py-v1/pythons`), box.list(`${box.home}/.local/bin`)]).toEqual([
      [],
      [],
    ]);
  });

  test("its venv keeps the shared pip, its packages and its editable project", async (context) => {
    needPeers(context);
    const pip = realWheels().filter(({ name }) => name === "pip");
    const box = await start({
      packages: [...packages, ...pip],
      files: sourceFiles("demo", "1", { requires: ["app"] }),
    });
    await box.old("venv");
    await box.old("ready");
    box.index.add(...newer);
    expect(await box.ok("-m pip list --format freeze")).toMatch(/app==1\ndemo==1\nlib==2/);
    await box.ok("ready");
    expect([await box.ok("run demo"), box.installed()]).toEqual(["demo 1", ["app-1", "demo-1", "lib-2"]]);
    await box.ok("ready --check");
    await box.ok("ready --upgrade");
    expect(await box.ok("run pip list --format freeze")).toMatch(/app==2\ndemo==1\nlib==3/);
    await box.ok("venv --clear");
    expect(box.installed()).toEqual([]);
  });

  test("its locks stay current, and keep their pins until --upgrade", async () => {
    const more =
      'optional-dependencies = { more = ["inner @ ./inner"] }\n[dependency-groups]\ndev = ["tester"]\n[tool.pylaunch]\npre = true';
    const box = await start({
      files: {
        ...project(["app"], more),
        "s.py": script(["lib"], "import lib; print(lib.VERSION)", 'requires-python = ">=3.8"'),
      },
    });
    box.write(sourceFiles("inner", "1"), "inner");
    await box.old("lock");
    await box.old("lock --script s.py");
    const texts = () => [box.read("pylock.toml"), box.read("pylock.s.toml")];
    const written = texts();
    // Release 0.1 locked one version for all Pythons.
    const lib = release.version === "0.1.0" ? "1" : "2";
    box.index.add(...newer);
    for (const words of ["lock --check", "lock --check --script s.py", "lock", "ready --locked --extra more"])
      await box.ok(words);
    expect([await box.ok("run --locked s.py"), box.installed(), texts()]).toEqual([
      lib,
      ["app-1", "inner-1", `lib-${lib}`, "tester-1"],
      written,
    ]);
    box.write(project(["app", "new"], more));
    await box.ok("lock");
    const kept =
      release.version === "0.1.0" ? ["lib 1"] : ["lib 1 python_version < '3.9'", "lib 2 python_version >= '3.9'"];
    expect(entries(box)).toEqual(expect.arrayContaining(["app 1", ...kept, "new 1"]));
    await box.ok("lock --upgrade");
    await box.ok("lock --upgrade --script s.py");
    expect([entries(box).filter((entry) => /^(app|lib)/.test(entry)), await box.ok("run s.py")]).toEqual([
      ["app 2", "lib 3"],
      "3",
    ]);
  });

  test("its lock takes today's format only with a change, and it installs from that too", async () => {
    const box = await start({ files: project(["app>=1", "tester"], "", ">=3.9") });
    await box.old("lock");
    const written = box.read("pylock.toml");
    for (const words of ["lock --refresh", "lock --upgrade", "ready --upgrade", "add app>=1"]) await box.ok(words);
    expect(box.read("pylock.toml")).toBe(written);
    box.index.add(...newer);
    for (const words of ["lock --force", "add tester"]) {
      box.write({ "pylock.toml": written });
      for (const each of [words, "lock --check"]) await box.ok(each);
      expect(box.read("pylock.toml")).toContain("revision = 3");
    }
    // Release 0.1 has no --frozen, and takes a lock as it is only where there is no project.
    rmSync(box.path("pyproject.toml"));
    await box.old("ready --venv other");
    expect(box.installed("other")).toEqual(["app-1", "lib-2", "tester-1"]);
  });

  test("the conflict between two of its locks is merged", async () => {
    const more = (dev) => `\n[project.urls]\nhome = "here"\n[dependency-groups]\ndev = ${JSON.stringify(dev)}`;
    const box = await start();
    const locking = (main, dev) => () => {
      box.write(project(main, more(dev), ">=3.9"));
      return box.old("lock");
    };
    await locking(["app"], [])();
    expect(await mergeBranches(box.cwd, locking(["app", "new"], []), locking(["app"], ["tester"]))).toEqual([
      "pylock.toml",
    ]);
    box.index.add(...newer, wheel("new", "2"), wheel("tester", "2"));
    for (const words of ["lock", "ready --locked"]) await box.ok(words);
    expect(box.installed()).toEqual(["app-1", "lib-2", "new-1", "tester-1"]);
  });

  test("a private package in its lock is not swapped for a public namesake", async () => {
    const box = await start({ files: project(["app"]) });
    const own = await box.serve([wheel("lib", "1", { files: { "private.py": "" } })]);
    await box.old(`lock --index ${own.url}`);
    box.write(project(["app", "new"]));
    expect(await box.ok(["run", "python", "-c", "import private, new"])).toBe("");
  });

  test.skipIf(release.version === "0.1.0")("its workspace's lock and venv stay as they are", async () => {
    const member = (name, requires) =>
      sourceFiles(name, "1", {
        requires,
        pyproject: `[project]\nname = "${name}"\nversion = "1"\ndependencies = ${JSON.stringify(requires)}`,
      });
    const box = await start({
      files: project(["one"], '[dependency-groups]\ndev = ["tester"]\n[tool.uv.workspace]\nmembers = ["libs/*"]'),
    });
    box.write(member("one", ["app"]), "libs/one");
    box.write(member("two", ["new"]), "libs/two");
    for (const words of ["lock", "ready --all-packages"]) await box.old(words);
    const before = [box.read("pylock.toml"), box.installed()];
    box.index.add(...newer);
    for (const words of ["lock --check", "ready --check --all-packages", "ready --locked --all-packages"])
      await box.ok(words);
    expect([box.read("pylock.toml"), box.installed()]).toEqual(before);
    await box.ok("ready --locked --package two");
    expect(box.installed()).toEqual(expect.arrayContaining(["new-1", "two-1"]));
    expect(box.installed()).not.toContain("app-1");
  });

  test("its locked venv is not installed again", async () => {
    const box = await start({ files: project(["app"]) });
    for (const words of ["lock", "ready"]) await box.old(words);
    for (const cache of ["kept", "cleaned"]) {
      if (cache === "cleaned") rmSync(box.cache, { recursive: true, maxRetries: 10 });
      const requests = box.index.requests.length;
      await box.ok("ready --check");
      expect([(await box.py("ready --locked")).stderr, box.index.requests.length]).toEqual(["", requests]);
    }
  });

  test("a package in its venv is replaced when the lock moves to another file", async () => {
    const box = await start({ files: project(["new", "tester"]) });
    for (const words of ["lock", "ready"]) await box.old(words);
    const own = await box.serve([wheel("new", "1", { files: { "private.py": "" } })]);
    await box.ok(`lock --upgrade --index ${own.url}`);
    expect((await box.py("ready")).stderr.match(/^ [-+].*/gm)).toEqual([" - new==1", " + new==1"]);
    await box.ok(["-c", "import private"]);
    await box.ok("cache clean");
    await box.ok("ready --check");
  });

  test("its cache serves offline, without its plans, and can be emptied", async () => {
    const box = await start({
      files: { "s.py": script(["lib"], "import lib; print(lib.VERSION)"), "requirements.txt": "app" },
    });
    for (const words of ["run s.py", "x app", "ready"]) await box.old(words);
    rmSync(box.path(".venv"), { recursive: true });
    const before = box.engineRuns();
    expect(await box.ok("run s.py")).toBe("2");
    expect(box.engineRuns()).toBeGreaterThan(before);
    await box.index.stop();
    expect([await box.warm("run s.py"), await box.ok("x --offline app"), await box.ok("run --offline app")]).toEqual([
      "2",
      "app 1",
      "app 1",
    ]);
    await box.ok("cache prune");
    await expect
      .poll(
        async () => (await box.ok("cache clean")) || JSON.parse(await box.ok("cache info --format json")).wheels.count,
        { timeout: 30_000 },
      )
      .toBe(0);
    expect((await box.run(box.path(".venv/bin/app"), [])).stdout).toBe("app 1\n");
  });
});

test("a plan is replayed only by the build that made it", async () => {
  const box = await sandbox({ packages, files: { "s.py": script(["lib"], "") } });
  cpSync(`${root}/dist`, box.path("other"), { recursive: true });
  const other = front.replace(/.*dist/, box.path("other"));
  const wakesEngine = async (program) => {
    const before = box.engineRuns();
    expect((await box.run(program, ["run", "s.py"])).status).toBe(0);
    return box.engineRuns() > before;
  };
  const woken = [];
  for (const program of [front, front, other, other, front]) woken.push(await wakesEngine(program));
  box.write({ "other/engine.js": box.read("other/engine.js") });
  expect([...woken, await wakesEngine(other)]).toEqual([true, false, true, false, false, true]);
});
