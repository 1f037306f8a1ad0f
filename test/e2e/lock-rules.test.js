import { cpSync, rmSync } from "node:fs";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { markerHolds, parseMarker } from "../../src/standards/marker";
import { entries, project } from "../support/locks.js";
import { needPeers, needTwoPythons, otherPython, peer, python } from "../support/machine.js";
import { sdist, sourceFiles, tarball, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const MACHINES = {
  linux: ["linux", "x86_64"],
  linuxArm: ["linux", "aarch64"],
  mac: ["darwin", "arm64"],
  windows: ["win32", "AMD64"],
  windowsArm: ["win32", "ARM64"],
};

/** The version of a package on each of MACHINES. */
const versionsOf = (box, name) =>
  Object.values(MACHINES)
    .map(([sys_platform, platform_machine]) =>
      parse(box.read("pylock.toml"))
        .packages.filter(
          (each) =>
            each.name === name &&
            markerHolds(each.marker && parseMarker(each.marker), { sys_platform, platform_machine }),
        )
        .map(({ version }) => version),
    )
    .join(" ");
const TAGS = ["manylinux_2_17_x86_64", "manylinux_2_17_aarch64", "macosx_11_0_arm64", "win_amd64"];
const wheels = (name, version, tags, options) =>
  tags.map((tag) => wheel(name, version, { ...options, tag: `py3-none-${tag}` }));
const staticSdist = (name, version, requires = []) => {
  const fields = [
    "Metadata-Version: 2.2",
    `Name: ${name}`,
    `Version: ${version}`,
    ...requires.map((each) => `Requires-Dist: ${each}`),
  ];
  const files = [
    ["PKG-INFO", fields.join("\n")],
    ["setup.py", "raise SystemExit('must not run')"],
  ];
  return {
    name,
    filename: `${name}-${version}.tar.gz`,
    bytes: tarball(files.map(([path, text]) => [`${name}-${version}/${path}`, text])),
  };
};
const said = async (box, words, options) => {
  const { status, stderr } = await box.py(words, options);
  expect(status, stderr).toBe(0);
  return stderr;
};

test("markers keep their meaning, and cost other machines nothing", async () => {
  const markers = [
    "platform_machine == 'x86_64'",
    "platform_machine == 'i686'",
    "'arm' in platform_machine",
    "platform_release >= '22'",
    "os_name == 'java'",
  ];
  const box = await sandbox({
    packages: [
      ...markers.map((_, at) => wheel(`p${at}`, "1")),
      wheel("top", "1", { requires: ["lib<2; sys_platform == 'win32'"] }),
      wheel("lib", "1"),
      wheel("lib", "2"),
    ],
    files: project(["top", "lib", ...markers.map((marker, at) => `p${at}; ${marker}`)]),
  });
  await box.ok("lock");
  expect(entries(box)).toEqual([
    "lib 1 sys_platform == 'win32'",
    "lib 2 sys_platform != 'win32'",
    ...markers.map((marker, at) => `p${at} 1 ${marker}`),
    "top 1",
  ]);
});

test("an upper bound on Python takes no Python into the past, and is pointed out", async () => {
  const box = await sandbox({
    packages: [wheel("lib", "1"), wheel("lib", "2", { python: ">=3.8,<3.9" })],
    files: project(["lib"]),
  });
  expect(await said(box, "lock")).toMatch(/lib 2 says that it requires Python >=3.8,<3.9/);
  expect(entries(box)).toEqual(["lib 2"]);
});

describe("a missing wheel", () => {
  const top = [wheel("top", "0"), wheel("top", "5", { requires: ["native"] })];

  test("gives only its own platform an older release, and pushes nothing back", async () => {
    const box = await sandbox({
      packages: [...top, ...wheels("native", "1", TAGS), ...wheels("native", "2", TAGS.slice(0, 3))],
      files: project(["top"]),
    });
    expect(await said(box, "lock")).toContain("native 2 has no wheel for Windows on x86-64, where 1 is locked instead");
    expect([versionsOf(box, "top"), versionsOf(box, "native")]).toEqual(["5 5 5 5 5", "2 2 2 1 2"]);
    const first = box.read("pylock.toml");
    await box.ok("lock --refresh");
    expect(box.read("pylock.toml")).toBe(first);
  });

  test.for(["3.30", "3.8"])("for the project's Python, where there is one for %s, lets py add work", async (other) => {
    const tag = `cp${other.replace(".", "")}`;
    const box = await sandbox({
      packages: [...top, wheel("native", "1"), wheel("native", "2", { tag: `${tag}-none-any` })],
      files: project([]),
    });
    await box.ok("lock");
    expect(await said(box, "add top")).toMatch(/native 2 has no wheel for Python 3.*, where 1 is locked instead/);
    expect([box.installed(), entries(box).filter((entry) => entry.startsWith("native")).length]).toEqual([
      ["native-1", "top-5"],
      2,
    ]);
    const first = box.read("pylock.toml");
    await box.ok("lock --upgrade");
    expect(box.read("pylock.toml")).toBe(first);
  });

  test("for a newer Python is no reason for an older release, if there is source", async () => {
    const box = await sandbox({
      packages: [wheel("native", "1"), wheel("native", "2", { tag: "cp38-none-any" }), staticSdist("native", "2")],
      files: project(["native"]),
    });
    await box.ok("lock");
    expect(entries(box)).toEqual(["native 2"]);
  });

  test("leaves the newest where no older release would serve", async () => {
    const box = await sandbox({
      packages: [
        wheel("top", "0"),
        wheel("top", "5", { requires: ["native>=2"] }),
        ...wheels("native", "1", TAGS),
        ...wheels("native", "2", TAGS.slice(0, 2)),
        staticSdist("other", "1"),
      ],
      files: project(["top", "other"]),
    });
    const stderr = await said(box, "lock");
    expect(entries(box)).toEqual(["native 2", "other 1", "top 5"]);
    expect(stderr).toContain("native 2 cannot be installed on macOS on ARM and Windows on x86-64");
    expect(stderr).toContain("other 1 needs a build everywhere (--allow-source=other)");
    expect(stderr.match(/warning/g)).toHaveLength(1);
  });

  test("leaves this machine with what was built in its venv", async () => {
    const box = await sandbox({
      packages: [wheel("native", "1"), sdist("native", "2"), ...wheels("native", "2", TAGS.slice(3))],
      files: project(["native"]),
    });
    await box.ok("ready --allow-source=native");
    await box.ok("lock");
    await box.ok("ready --check");
    expect(box.installed()).toEqual(["native-2"]);
  });

  test("changes nothing where the release may be built", async () => {
    const box = await sandbox({
      packages: [
        ...wheels("native", "1", TAGS),
        ...wheels("native", "2", TAGS.slice(0, 2)),
        sdist("native", "2", { fails: "built" }),
      ],
      files: project(["native"]),
    });
    expect(await said(box, "lock --allow-source=native")).not.toContain("warning");
    expect(entries(box)).toEqual(["native 2"]);
  });

  test("never takes what depends on it into the past, in a lock or without one", async () => {
    const box = await sandbox({ packages: [...top, sdist("native", "1")], files: project(["top"]) });
    expect(await box.fails("lock", 1)).toMatch(/top 5 needs native[\s\S]*--allow-source=native/);
    expect(await said(box, "ready")).toMatch(/took top 0, since 5 needs native.*--allow-source=native/);
    await box.ok("lock --allow-source=native --upgrade");
    expect(entries(box)).toEqual(["native 1", "top 5"]);
  });

  test("that only rare machines need leaves those out, and says so", async () => {
    const box = await sandbox({ packages: [sdist("native", "1")], files: project(["native; sys_platform == 'aix'"]) });
    expect(await said(box, "lock")).toMatch(
      /leaves out the machines where sys_platform == 'aix'[\s\S]*--allow-source=native/,
    );
    expect(parse(box.read("pylock.toml")).environments).toEqual(["sys_platform != 'aix'"]);
    await box.ok("ready --locked");
  });

  test.for(["platform_python_implementation == 'PyPy'", "implementation_name != 'cpython'", "sys_platform == 'aix'"])(
    "that a package needs where %s takes that package back nowhere",
    async (marker) => {
      const top = [wheel("top", "5", { requires: [`native; ${marker}`] }), wheel("top", "0")];
      const box = await sandbox({ packages: [...top, sdist("native", "1")], files: project(["top"]) });
      expect(await said(box, "lock")).toMatch(/leaves out the machines where [\s\S]*--allow-source=native/);
      expect(entries(box)).toEqual(["top 5"]);
      await box.ok("ready --locked");
    },
  );
});

test("wheels that require different things on different systems are all heard", async () => {
  const box = await sandbox({
    packages: [
      ...wheels("native", "1", TAGS.slice(0, 2), { requires: ["lib", "cuda"] }),
      ...wheels("native", "1", TAGS.slice(2, 3), { requires: ["lib"] }),
      ...wheels("native", "1", TAGS.slice(3), { requires: ["lib", "mkl"] }),
      ...["lib", "cuda", "mkl"].map((name) => wheel(name, "1")),
    ],
    files: project(["native"]),
  });
  await box.ok("lock");
  expect(["lib", "cuda", "mkl"].map((name) => versionsOf(box, name))).toEqual(["1 1 1 1 1", "1 1   ", "   1 1"]);
});

describe("the same inputs give the same file", () => {
  const packages = [wheel("lib", "1"), wheel("lib", "2", { python: `>=${python.minor}` }), wheel("new", "1")];

  test("whichever Python locks", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({ packages, pythons: [python, otherPython], files: project(["lib"]) });
    await box.ok(`lock --python ${python.minor}`);
    const first = box.read("pylock.toml");
    rmSync(box.path("pylock.toml"));
    await box.ok(`lock --python ${otherPython.minor}`);
    expect(box.read("pylock.toml")).toBe(first);
  });

  test("and a first lock keeps what the venv has", async () => {
    const box = await sandbox({ packages: packages.slice(0, 1), files: project(["lib"]) });
    await box.ok("ready");
    box.index.add(...packages);
    await box.ok("lock");
    expect(entries(box)).toEqual(["lib 1"]);
  });
});

describe("nothing moves unless asked", () => {
  test("a private package is not swapped for its public namesake", async () => {
    const box = await sandbox({
      packages: [wheel("inner", "1", { files: { "public.py": "" } }), wheel("inner", "9"), wheel("new", "1")],
      files: project(["inner"]),
    });
    const own = await box.serve([wheel("inner", "1")]);
    await box.ok(`lock --index ${own.url}`);
    own.add(wheel("inner", "2"));
    const inner = () => parse(box.read("pylock.toml")).packages.find(({ name }) => name === "inner");
    box.write(project(["inner", "new"]));
    expect(await said(box, "lock")).toContain(" + new==1");
    expect([inner().version, inner().index, inner().wheels[0].url.startsWith(own.origin)]).toEqual([
      "1",
      own.url,
      true,
    ]);
    await box.ok("lock --upgrade");
    expect([inner().version, inner().index]).toEqual(["2", own.url]);
  });

  test("an index that the project adds or drops is obeyed", async () => {
    const box = await sandbox({ packages: [wheel("inner", "9")], files: project(["inner"]) });
    const own = await box.serve([wheel("inner", "1")]);
    await box.ok("lock");
    box.write(project(["inner"], `[tool.pylaunch]\nindex = ["${own.url}"]`));
    expect(await said(box, "lock")).toContain(` + inner==1 (from ${own.url})`);
    box.write(project(["inner"]));
    await box.ok("lock");
    expect(entries(box)).toEqual(["inner 9"]);
  });

  test("--dry-run prints the changes and writes nothing; an unknown name is an error", async () => {
    const box = await sandbox({ packages: [wheel("lib", "1")], files: project(["lib"]) });
    expect([await box.ok("lock --dry-run"), box.exists("pylock.toml")]).toEqual(["+ lib==1", false]);
    await box.ok("lock");
    const first = box.read("pylock.toml");
    box.index.add(wheel("lib", "2"));
    expect(await box.ok("lock --upgrade=lib --dry-run")).toBe("- lib==1\n + lib==2");
    expect(await box.fails("lock --upgrade=lbi", 64)).toContain("lbi");
    expect(box.read("pylock.toml")).toBe(first);
  });

  test("repositories stay at their commits, indirect ones too, and install in a fresh clone", async () => {
    const box = await sandbox({ packages: [wheel("new", "1")] });
    const commit = async (folder) => {
      const { status, stderr } = await box.shell(
        "git init -q . && git add -A && git -c user.name=a -c user.email=a@b commit -qm change --allow-empty",
        { cwd: folder },
      );
      expect(status, stderr).toBe(0);
    };
    const url = (folder) => `git+file://${box.path(folder)}`;
    const stated = (name, dependencies) => ({
      pyproject: `[project]\nname = "${name}"\nversion = "1"\ndependencies = ${JSON.stringify(dependencies)}`,
    });
    box.write(sourceFiles("deep", "1"), "deep");
    box.write(sourceFiles("sibling", "1"), "mono/sibling");
    box.write(sourceFiles("top", "1", stated("top", ["sibling @ ../sibling", `deep @ ${url("deep")}`])), "mono/top");
    await Promise.all(["deep", "mono"].map(commit));
    const dependencies = [`top @ ${url("mono")}#subdirectory=top`];
    box.write(project(dependencies), "one");
    await box.ok("lock", { cwd: "one" });
    const places = () => parse(box.read("one/pylock.toml")).packages.flatMap(({ vcs }) => vcs ?? []);
    const first = places();
    expect(first.map(({ subdirectory }) => subdirectory)).toEqual([undefined, "sibling", "top"]);
    await Promise.all(["deep", "mono"].map(commit));
    box.write(project([...dependencies, "new"]), "one");
    await box.ok("lock", { cwd: "one" });
    expect(places()).toEqual(first);
    await box.ok("lock --upgrade=deep", { cwd: "one" });
    expect(places().map((place, at) => place["commit-id"] === first[at]["commit-id"])).toEqual([false, true, true]);
    cpSync(box.path("one"), box.path("two"), { recursive: true });
    await box.ok("ready --locked", { cwd: "two", env: { PYLAUNCH_CACHE_DIR: box.path("empty") } });
    expect(box.installed("two/.venv")).toEqual(["deep-1", "new-1", "sibling-1", "top-1"]);
  });

  test("a login in a dependency's URL is not stored, and a new one leaves the lock current", async () => {
    const box = await sandbox();
    const lib = wheel("lib", "1");
    const own = await box.serve([lib], { password: "me:secret" });
    const declare = (password) =>
      box.write(project([`lib @ ${own.origin.replace("//", `//me:${password}@`)}/files/${lib.filename}`]));
    declare("secret");
    await box.ok("lock");
    expect(box.read("pylock.toml")).not.toContain("secret");
    own.options.password = "me:other";
    declare("other");
    await box.ok("ready --locked", { env: { PYLAUNCH_CACHE_DIR: box.path("empty") } });
  });
});

describe("extras and groups that clash", () => {
  const packages = [
    wheel("a", "1"),
    wheel("a", "2"),
    wheel("a", "3"),
    wheel("lib", "1", { requires: ["a"] }),
    wheel("tester", "1"),
  ];
  const files = project(
    ["lib"],
    'optional-dependencies = { cpu = ["a==1"], gpu = ["a==2"] }\n[dependency-groups]\ndev = ["tester"]',
  );

  test("are locked apart, with one word of it", async () => {
    const box = await sandbox({ packages, files });
    expect((await said(box, "lock")).match(/Locked apart.*/g)).toEqual([
      expect.stringContaining('the extra "cpu" and the extra "gpu"'),
    ]);
    expect(await said(box, "lock --refresh")).toBe("");
    for (const [flags, version] of [
      ["", "3"],
      ["--extra cpu", "1"],
      ["--extra gpu", "2"],
    ]) {
      await box.ok(`ready --locked ${flags}`);
      expect(box.installed()).toEqual([`a-${version}`, "lib-1", "tester-1"]);
    }
    expect(await box.fails("ready --all-extras", 64)).toMatch(/"cpu" and .*"gpu"/);
  });

  test("give a lock that pip and uv install", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages, files });
    await box.ok("lock");
    for (const [name, words, version] of [
      ["pip", "--python .venv install -r pylock.toml", "3"],
      ["uv", "pip install --python .venv -r pylock.toml", "3"],
      ["uv", "pip install --python .venv -r pylock.toml --extra gpu", "2"],
    ]) {
      await box.ok("venv --clear --without-pip");
      const { status, stderr } = await box.run(peer(name), words.split(" "));
      expect([status, box.installed()], stderr).toEqual([0, [`a-${version}`, "lib-1"]]);
    }
  });

  test("may name two places for one package", async () => {
    const box = await sandbox({ packages });
    const [one, two] = packages.map(({ filename }) => `a @ ${box.index.origin}/files/${filename}`);
    box.write(project([], `[dependency-groups]\nold = ["${one}"]\nnew = ["${two}"]`));
    await box.ok("lock");
    expect(entries(box)).toEqual(["a 1 'old' in dependency_groups", "a 2 'new' in dependency_groups"]);
    box.write(project([one, two]));
    expect(await box.fails("lock", 1)).toContain("two places");
  });

  test("a conflict within one of them names it, and its machines", async () => {
    const box = await sandbox({
      packages,
      files: project(["a>=2"], "[dependency-groups]\nold = [\"a<2; os_name == 'nt'\"]"),
    });
    const stderr = await box.fails("lock", 1);
    expect(stderr).toContain("for the group \"old\", where os_name == 'nt':");
    expect(stderr).toContain("environments = [\"os_name != 'nt'\"]");
  });
});

test("a badly merged lock is caught, and mended", async () => {
  const box = await sandbox({
    packages: [
      wheel("top", "1", { requires: ["lib>=2", "colour; os_name == 'nt'"] }),
      wheel("lib", "2"),
      wheel("colour", "1"),
    ],
    files: project(["top"]),
  });
  await box.ok("lock");
  const whole = box.read("pylock.toml");
  const entry = (name) => whole.split("\n\n").find((section) => section.includes(`\nname = "${name}"`));
  for (const [text, fault] of [
    [whole.replace(entry("lib"), ""), "lacks lib, which top requires"],
    [whole.replace(entry("top"), ""), "lacks top, which the project requires"],
    [whole.replace(entry("colour"), ""), "lacks colour"],
    [
      whole.replace('version = "2"', 'version = "1"').replaceAll("lib-2", "lib-1"),
      "has lib 1, but top requires lib>=2",
    ],
    [whole.replace('version = "2"', 'version = "3"'), "is no file of lib 3"],
    [whole.replace(entry("lib"), `${entry("lib")}\n\n${entry("lib")}`), "two of its entries for lib"],
  ]) {
    box.write({ "pylock.toml": text });
    for (const words of ["lock --check", "ready --locked"]) expect(await box.fails(words, 1)).toContain(fault);
    await box.ok("lock");
    expect(box.read("pylock.toml")).toBe(whole);
  }
  box.write({ "c.txt": "lib<2" });
  for (const words of ["lock --check -c c.txt", "lock -c c.txt", "ready -c c.txt"])
    expect(await box.fails(words, 1)).toContain("lib<2");
});

describe("[tool.pylaunch]", () => {
  const packages = [
    wheel("top", "1", { requires: ["lib<2", "other", "colour; os_name == 'nt'"] }),
    ...["1", "2"].flatMap((version) => [wheel("lib", version), wheel("other", version)]),
    wheel("docs", "1"),
  ];

  test.for([["ready"], ["lock"]])(
    "environments, override, constraint and default-groups, after %s",
    async ([words]) => {
      const table = `[dependency-groups]\ndocs = ["docs"]\n[tool.pylaunch]\nenvironments = ["os_name == 'posix'"]\noverride = ["lib>=2"]\nconstraint = ["other<2"]\ndefault-groups = ["docs"]`;
      const box = await sandbox({ packages, files: project(["top"], table) });
      await box.ok(words);
      await box.ok(words === "lock" ? "ready --locked" : "ready");
      expect(box.installed()).toEqual(["docs-1", "lib-2", "other-1", "top-1"]);
    },
  );

  test("exclude-newer takes an age, which does not make a lock stale", async () => {
    const daysAgo = (days) => ({ uploaded: new Date(Date.now() - days * 86_400_000).toISOString() });
    const box = await sandbox({
      packages: [wheel("lib", "1", daysAgo(8)), wheel("lib", "2", daysAgo(6))],
      files: project(["lib"], '[tool.pylaunch]\nexclude-newer = "7 days"'),
    });
    await box.ok("lock");
    box.index.add(wheel("lib", "2", daysAgo(7.5)));
    await box.ok("lock --check --refresh");
    expect(entries(box)).toEqual(["lib 1"]);
    await box.ok("lock --upgrade");
    expect(entries(box)).toEqual(["lib 2"]);
  });
});
