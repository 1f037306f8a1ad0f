import { expect, test } from "vitest";
import { project } from "../support/locks.js";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const packages = [wheel("lib", "1", { extras: ["a", "b"] }), wheel("lib", "2"), wheel("more", "1")];

test("another tool's subcommand gets a hint, unless there is such a file or command", async () => {
  const box = await sandbox();
  const hints = {
    outdated: "py tree --outdated",
    update: "upgrade",
    activate: "py run",
    self: "py version",
    sync: "py ready",
  };
  for (const [word, hint] of Object.entries(hints)) {
    const said = await box.fails(word, 64);
    expect(said).toContain(hint);
    expect(said).not.toContain("can't open file");
  }
  box.write({ update: "print('mine')" });
  box.stub("py-self");
  expect([await box.ok("update"), await box.ok("self x")]).toEqual(["mine", `${box.bin}/py-self x`]);
  expect(await box.fails("version --bump minor", 64)).toContain("py bump");
});

test("--with takes several requirements, and --dev is accepted", async () => {
  const box = await sandbox({ packages, files: { "s.py": "import lib, more; print(lib.VERSION)" } });
  expect(await box.ok(["run", "--with", "lib[a,b]>=1,<2, more; os_name not in 'x,y'", "s.py"])).toBe("1");
  box.write(project(["lib"], '[dependency-groups]\ndev = ["more"]'));
  await box.ok("ready --dev");
  expect(await box.ok("run --dev s.py")).toBe("2");
});

test("--directory changes the working folder, before or after the subcommand", async () => {
  const box = await sandbox({ packages });
  box.write({ ...project(["lib"]), "s.py": "import lib, os, sys; print(os.getcwd(), *sys.argv[1:])" }, "a b");
  await box.ok(["lock", "--directory", "a b"]);
  expect(box.list("a b")).toContain("pylock.toml");
  for (const words of [
    ["run", "--directory", "a b"],
    ["--directory=a b", "run"],
    ["--directory", "a b"],
  ])
    expect(await box.ok([...words, "s.py", "--directory", "x"])).toBe(`${box.path("a b")} --directory x`);
  expect(await box.fails("ready --directory nowhere", 64)).toContain("there is no folder nowhere");
});

test("--no-cache neither reads nor fills the cache, and the venv outlasts it", async () => {
  const box = await sandbox({ packages, index: { maxAge: 600 }, files: { ...project(["lib"]), "tmp/keep": "" } });
  await box.ok("ready --no-cache", { env: { TMPDIR: box.path("tmp") } });
  expect([box.list(box.cache), box.list("tmp")]).toEqual([[], ["keep"]]);
  expect(await box.ok(["-c", "import lib; print(lib.VERSION)"])).toBe("2");
  const words = ["run", "--isolated", "--with", "more", "python", "-c", "import more; print(more.VERSION)"];
  expect(await box.ok(words)).toBe("1");
  box.index.add(wheel("more", "2"));
  expect(await box.ok(words.toSpliced(1, 0, "--no-cache"))).toBe("2");
});

test("a long help is grouped under headings, and a short one is not", async () => {
  const box = await sandbox();
  const sections = (await box.ok("help run")).split("\n\n").slice(2, -1);
  expect(sections.map((text) => text.split("\n")[0])).toEqual(
    expect.arrayContaining(["Options:", "Versions:", "General:"]),
  );
  expect(Math.max(...sections.map((text) => text.split("\n").length))).toBeLessThan(20);
  expect(await box.ok("help bump")).not.toContain("General:");
});
