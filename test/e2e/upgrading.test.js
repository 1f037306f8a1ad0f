import { describe, expect, test } from "vitest";
import { entries, project } from "../support/locks.js";
import { needTwoPythons, otherPython, python } from "../support/machine.js";
import { script, sourceFiles, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const said = async (box, words, options) => {
  const { status, stderr } = await box.py(words, options);
  expect(status, stderr).toBe(0);
  return stderr.replaceAll(box.cwd, ".");
};

describe("py upgrade", () => {
  const first = ["web", "db", "base", "free", "needy"].map((name) =>
    wheel(name, "1.0", { requires: name === "web" ? ["base<2"] : [] }),
  );
  const later = [
    wheel("web", "1.5", { requires: ["base<2"] }),
    wheel("web", "2.3.1", { requires: ["base>=2"] }),
    wheel("base", "2.0"),
    wheel("free", "3.0"),
    wheel("db", "4.1.2"),
    wheel("needy", "2.0", { requires: ["db>=4"] }),
  ];
  const files = project(["web>=1.0, <2", "needy", "free"], '[dependency-groups]\ndev = ["db~=1.0"]  # stays\n');

  async function outdated(isLocked, given = files) {
    const box = await sandbox({ packages: first, files: given });
    if (isLocked) await box.ok("lock");
    await box.ok("ready");
    box.index.add(...later);
    return box;
  }

  test.for([
    ["with a lock", true],
    ["without a lock", false],
  ])("stays within the bounds and tells what holds, then raises them, %s", async ([, isLocked]) => {
    const box = await outdated(isLocked);
    const before = box.snapshot(".");
    expect(await box.ok("upgrade --latest --dry-run")).toMatch(/web>=1.0, <2 to web>=2.3, <3.*2\.3\.1/s);
    expect(box.snapshot(".")).toEqual(before);
    expect(await box.fails("upgrade fre", 64)).toContain("did you mean: free");
    expect(await said(box, "upgrade free")).not.toContain("web");
    expect(box.installed()).toEqual(["base-1.0", "db-1.0", "free-3.0", "needy-1.0", "web-1.0"]);

    expect((await said(box, "upgrade")).replace(/^.*\+ web==1.5\n(Updated \S+\n)?/s, "")).toBe(
      `base stays at 1.0, though 2.0 is out: held back by web (<2)
db stays at 1.0, though 4.1.2 is out: held back by demo (~=1.0)
needy stays at 1.0, though 2.0 is out: it needs db>=4
web stays at 1.5, though 2.3.1 is out: held back by demo (>=1.0,<2)
To raise the project's own bounds: py upgrade --latest
`,
    );
    expect(box.read("pyproject.toml")).toBe(files["pyproject.toml"]);

    expect(await said(box, "upgrade --latest")).not.toContain("stays at");
    expect(box.read("pyproject.toml")).toBe(
      files["pyproject.toml"].replace(">=1.0, <2", ">=2.3, <3").replace("~=1.0", "~=4.1"),
    );
    expect(box.installed()).toEqual(["base-2.0", "db-4.1.2", "free-3.0", "needy-2.0", "web-2.3.1"]);
    expect(box.exists("pylock.toml")).toBe(isLocked);
    expect(await said(box, `ready --check${isLocked ? " --locked" : ""}`)).toBe("");
    expect(await said(box, "upgrade")).toBe("Everything is up to date\n");
  });

  test.for([true, false])(
    "reaches the extras that the venv has, and nothing else there; locked: %s",
    async (isLocked) => {
      const box = await sandbox({
        packages: first,
        files: {
          ...project([], '[project.optional-dependencies]\nused = ["free"]\nunused = ["db"]'),
          "own.txt": "base",
        },
      });
      if (isLocked) await box.ok("lock");
      await box.ok("ready --extra used");
      await box.ok(["run", "-r", "own.txt", "python", "-c", ""]);
      box.index.add(...later);
      expect(await said(box, "upgrade")).not.toContain("stays at");
      expect(box.installed()).toEqual(["base-1.0", "free-3.0"]);
    },
  );

  test("py lock --upgrade=NAME says what holds it, and a failed upgrade changes nothing", async () => {
    const box = await outdated(true);
    expect(await said(box, "lock --upgrade=base")).toBe(
      "base stays at 1.0, though 2.0 is out: held back by web (<2)\n",
    );
    box.index.add({ ...wheel("web", "9"), bytes: Buffer.from("damaged") });
    const before = box.snapshot(".");
    await box.fails("upgrade --latest", 1);
    expect(box.snapshot(".")).toEqual(before);
  });

  test("--latest keeps to the oldest Python, to markers, and reaches every member", async () => {
    const member = (name, list) =>
      `[project]\nname = "${name}"\nversion = "1"\ndependencies = ${JSON.stringify(list)}\n`;
    const split = (old, young) => [`free${old}; python_version < '3.9'`, `free${young}; python_version >= '3.9'`];
    const box = await outdated(true, {
      ...project(["base>=1.0,<2"], '[tool.uv.workspace]\nmembers = ["part"]'),
      "part/pyproject.toml": member("part", split("==1.0", "==1.0")),
    });
    box.index.add(wheel("base", "3.0", { python: ">=3.9" }), wheel("free", "4.0", { python: ">=3.9" }));
    await box.ok("upgrade --latest");
    expect(box.read("pyproject.toml")).toContain("base>=2.0,<4");
    expect(box.read("part/pyproject.toml")).toBe(member("part", split("==3.0", "==4.0")));
    await box.ok("lock --check");
  });

  test("--latest edits a requirements.txt however it is saved, and a script", async () => {
    const box = await outdated(false, { "requirements.txt": "db==1.0" });
    const text = (version) => `# pinned\ndb == ${version}  # note\n`;
    for (const [form, content] of Object.entries(savedForms(text("1.0")))) {
      box.write({ "requirements.txt": content });
      await box.ok("upgrade --latest db");
      expect(box.read("requirements.txt"), form).toBe(savedForms(text("4.1.2"))[form].toString());
    }
    box.write({ "s.py": script(["free<2"], "import free; print(free.VERSION)") });
    await box.ok("upgrade --latest --script s.py");
    expect([box.read("s.py").includes("free<4"), await box.ok("run s.py")]).toEqual([true, "3.0"]);
  });

  test("py add takes NAME@latest, and constraints", async () => {
    const box = await outdated(true);
    await box.ok("add web@latest free@latest");
    expect(box.read("pyproject.toml")).toContain('["web>=2.3.1","needy","free>=3.0"]');
    box.index.add(wheel("more", "1"), wheel("more", "2"));
    box.write({ "limits.txt": "more<2" });
    await box.ok("add more -c limits.txt");
    expect(entries(box)).toContain("more 1");
    expect(box.read("pyproject.toml")).toContain('"more>=1"');
    expect(await said(box, "ready --locked")).toBe("");
  });
});

describe("--resolution", () => {
  const packages = ["1", "2", "3"].flatMap((version) => [
    wheel("top", version, { requires: ["below>=1"] }),
    wheel("below", version),
  ]);
  const files = { ...project(["top>=2"]), "s.py": "import top, below; print(top.VERSION, below.VERSION)" };

  test("py run takes the oldest versions in the cache, and leaves the lock and the venv alone", async () => {
    const box = await sandbox({ packages, files, index: { maxAge: 600 } });
    await box.ok("lock");
    expect(await box.ok("run s.py")).toBe("3 3");
    const before = box.snapshot(".");
    expect(await box.ok("run --resolution lowest-direct s.py")).toBe("2 3");
    expect(await box.ok("run --resolution lowest s.py")).toBe("2 1");
    expect(await box.warm("run --resolution lowest s.py")).toBe("2 1");
    expect(box.snapshot(".")).toEqual(before);
    expect(await box.fails("run --resolution lowest --locked s.py", 64)).toContain("cannot be combined");

    box.write({ "t.py": script(["top>=2"], files["s.py"]) });
    await box.ok("lock --script t.py");
    expect(await box.ok("run --resolution lowest t.py")).toBe("2 1");
  });

  test("the tools that build the project are the newest all the same", async () => {
    const prelude = "import below\nassert below.VERSION == '3'\n";
    const built = sourceFiles("demo", "1", { requires: ["top>=2"], buildRequires: ["below"], prelude });
    const box = await sandbox({ packages, files: { ...files, ...built } });
    expect(await box.ok("run --resolution lowest s.py")).toBe("2 1");
  });

  test("it combines with --each-python", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({ packages, files, pythons: [python, otherPython] });
    await box.ok("lock");
    expect(await box.ok("run --resolution lowest-direct --each-python s.py")).toBe("2 3\n2 3");
    expect(box.exists(".venv")).toBe(false);
  });

  test("py lock and py ready choose afresh, and uv's setting counts", async () => {
    const box = await sandbox({ packages, files });
    await box.ok("ready --resolution lowest");
    expect(box.installed()).toEqual(["below-1", "top-2"]);
    await box.ok("lock --resolution highest");
    expect(entries(box)).toEqual(["below 3", "top 3"]);
    await box.ok("ready --resolution lowest-direct");
    expect([entries(box), box.installed()]).toEqual([
      ["below 3", "top 2"],
      ["below-3", "top-2"],
    ]);
    box.write(project(["top"], '[tool.uv]\nresolution = "lowest"'));
    expect(await said(box, "lock")).toContain("top has no lower bound");
    expect(entries(box)).toEqual(["below 1", "top 1"]);
  });
});
