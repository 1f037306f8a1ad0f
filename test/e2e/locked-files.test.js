// A lock names files. Two files can have one name and version, and a venv has to hold the one that is locked.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FORMATS } from "../support/lock-files.js";
import { project } from "../support/locks.js";
import { sdist, sha256, sourceFiles, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const build = (label, options) => wheel("alpha", "1.0", { files: { "build.py": `print("${label}")` }, ...options });
const whichBuild = (box, flags = "") => box.ok(`run ${flags} python -m build`);
const standardLock = (entry) => ({
  "pylock.toml": `lock-version = "1.0"\ncreated-by = "other"\n[[packages]]\nname = "alpha"\n${entry}\n`,
});
const fileTable = (place, { bytes }) => `{ ${place}, hashes = { sha256 = "${sha256(bytes)}" } }`;
const urlOf = (index, { filename }) => `url = "${index.origin}/files/${encodeURIComponent(filename)}"`;

async function expectSettled(box, flags = "") {
  await box.ok(`ready --check ${flags}`);
  box.write({ "pyproject.toml": box.exists("pyproject.toml") ? box.read("pyproject.toml") : "" });
  expect((await box.py(`ready ${flags}`)).stderr).toBe("");
}

describe("another file of the same version is installed", () => {
  test.for(Object.keys(FORMATS))("when the lock of %s moves to a rebuilt wheel", async (tool) => {
    const { file, declare, lock } = FORMATS[tool];
    const box = await sandbox({ files: declare(["alpha"]) });
    const lockTo = (locked) => {
      box.index.add(locked);
      box.write({ [file]: lock(["alpha"], [locked], { index: box.index.url, origin: box.index.origin }) });
    };
    lockTo(build("first"));
    expect(await whichBuild(box)).toBe("first");
    lockTo(build("second"));
    await box.fails("ready --check", 1);
    expect(await whichBuild(box)).toBe("second");
    await box.index.stop();
    await box.ok("ready --check");
  });

  test("when our lock moves to another index", async () => {
    const box = await sandbox({ packages: [build("public")], files: project(["alpha"]) });
    await box.ok("lock");
    expect(await whichBuild(box)).toBe("public");
    const own = await box.serve([build("private")]);
    await box.ok(`lock --index ${own.url}`);
    await box.fails("ready --check", 1);
    expect(await whichBuild(box, "--locked")).toBe("private");
    await expectSettled(box);
  });

  test.for(["no lock", "our lock"])("when two extras are tied to two indexes, with %s", async (kind) => {
    const box = await sandbox();
    const [cpu, gpu] = [await box.serve([build("cpu")]), await box.serve([build("gpu")])];
    const tables = `[project.optional-dependencies]\ncpu = ["alpha"]\ngpu = ["alpha"]
[tool.uv]
conflicts = [[{ extra = "cpu" }, { extra = "gpu" }]]
sources.alpha = [{ index = "cpu", extra = "cpu" }, { index = "gpu", extra = "gpu" }]
index = [{ name = "cpu", url = "${cpu.url}", explicit = true }, { name = "gpu", url = "${gpu.url}", explicit = true }]`;
    box.write(project([], tables));
    if (kind === "our lock") await box.ok("lock");
    for (const extra of ["cpu", "gpu", "cpu"]) expect(await whichBuild(box, `--extra ${extra}`)).toBe(extra);
  });

  test("when a lock without hashes names another address, or its local file is rebuilt", async () => {
    const box = await sandbox({ packages: [build("public")] });
    const own = await box.serve([build("private")]);
    const { filename } = build("");
    for (const [place, label] of [
      [urlOf(box.index, { filename }), "public"],
      [urlOf(own, { filename }), "private"],
      [`path = "${filename}"`, "local"],
      [`path = "${filename}"`, "rebuilt"],
    ]) {
      if (label !== "rebuilt") box.write(standardLock(`version = "1.0"\nwheels = [{ ${place} }]`));
      box.write({ [filename]: build(label).bytes });
      expect(await whichBuild(box)).toBe(label);
      await box.ok("ready --check");
    }
  });

  test("when the lock gains a later build", async () => {
    const files = [build("first"), { ...build("second"), filename: "alpha-1.0-2-py3-none-any.whl" }];
    const box = await sandbox({ packages: files });
    for (const [count, label] of [
      [1, "first"],
      [2, "second"],
    ]) {
      const wheels = files.slice(0, count).map((file) => fileTable(urlOf(box.index, file), file));
      box.write(standardLock(`version = "1.0"\nwheels = [${wheels}]`));
      expect(await whichBuild(box)).toBe(label);
    }
  });
});

test("a build of the locked sdist stays, though the lock has a wheel", async () => {
  const box = await sandbox({ packages: [build("wheel"), sdist("alpha", "1.0")], files: project(["alpha"]) });
  await box.ok("lock");
  await box.ok("ready --allow-source=alpha", { env: { PIP_NO_BINARY: "alpha" } });
  await expectSettled(box);
  expect(box.list(box.sitePackages())).toContain("alpha.py");
});

test.for([
  ["a path", project(["alpha @ ./wheels/alpha-1.0-py3-none-any.whl"])],
  ["a folder of wheels", project(["alpha"], '[tool.pylaunch]\nfind-links = ["wheels"]')],
])("a changed wheel from %s is a hash error, until it is locked again", async ([, files]) => {
  const box = await sandbox({ files });
  const save = (label) => box.write({ [build("").filename]: build(label).bytes }, "wheels");
  save("first");
  await box.ok("lock");
  expect(await whichBuild(box)).toBe("first");
  save("second, and longer");
  rmSync(box.path(".venv"), { recursive: true });
  for (const flag of ["--locked", "--frozen"])
    expect(await box.fails(`ready ${flag}`, 1)).toMatch(/hash of alpha-1.0-py3-none-any.whl does not match.*py lock/s);
  expect(await box.fails("lock --check", 1)).toContain("alpha-1.0-py3-none-any.whl does not match");
  await box.ok("lock");
  expect(await whichBuild(box, "--locked")).toBe("second, and longer");
  await expectSettled(box);
});

test("an archive for another machine is refused", async () => {
  const file = build("windows", { tag: "cp39-cp39-win_amd64" });
  const box = await sandbox({ packages: [file] });
  box.write(standardLock(`version = "1.0"\narchive = ${fileTable(urlOf(box.index, file), file)}`));
  expect(await box.fails("ready", 1)).toContain(`pylock.toml: ${file.filename} is not a wheel for`);
  expect(box.exists(".venv")).toBe(false);
});

test("a wheel with a local version only in its name settles", async () => {
  const file = { ...build("cuda"), filename: "alpha-1.0+cu12-py3-none-any.whl" };
  const box = await sandbox({ packages: [file], files: project(["alpha"]) });
  await box.ok("lock");
  expect(await whichBuild(box)).toBe("cuda");
  await expectSettled(box);
});

test("a copied project is rebuilt when a folder that it links to is edited", async () => {
  const box = await sandbox({ files: sourceFiles("demo", "1") });
  const main = (text) => box.write({ "demo.py": `def main(): print("${text}")` }, "../shared");
  rmSync(box.path("src"), { recursive: true });
  box.link("src", "../shared");
  box.link("../shared/loop", "..");
  for (const text of ["first", "second"]) {
    main(text);
    expect(await box.ok("run --no-editable demo")).toBe(text);
  }
  await box.warm("run --no-editable demo");
});

describe("--offline --find-links", () => {
  test.for(Object.keys(FORMATS))("takes a file of the lock of %s, if its hash agrees", async (tool) => {
    const { file, declare, lock } = FORMATS[tool];
    const locked = build("locked");
    const box = await sandbox({ files: declare(["alpha"]) });
    box.write({ [file]: lock(["alpha"], [locked], { index: box.index.url, origin: box.index.origin }) });
    box.write({ [locked.filename]: build("other").bytes }, "wheels");
    const flags = "--frozen --offline --find-links wheels";
    expect(await box.fails(`ready ${flags}`, 1)).toMatch(/is not used: its hash is not the one in the lock/);
    box.write({ [locked.filename]: locked.bytes }, "wheels");
    expect([await whichBuild(box, flags), box.index.requests]).toEqual(["locked", []]);
    await box.ok("ready --frozen --check --offline");
  });

  test("takes the releases and the archives of our lock", async () => {
    const files = [build("locked"), wheel("beta", "1"), sdist("gamma", "1")];
    const box = await sandbox({ packages: files });
    box.write(project(["alpha", `beta @ ${box.index.origin}/files/${files[1].filename}`, "gamma"]));
    await box.ok("lock --allow-source=gamma");
    await box.index.stop();
    rmSync(box.cache, { recursive: true, maxRetries: 10 });
    box.write(Object.fromEntries(files.map(({ filename, bytes }) => [filename, bytes])), "wheels");
    await box.ok("ready --locked --offline --find-links wheels --allow-source=gamma");
    expect(box.installed()).toEqual(["alpha-1.0", "beta-1", "gamma-1"]);
    await box.ok("ready --locked --offline --check");
  });
});
