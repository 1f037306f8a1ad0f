// Programs copy installed files, compare their dates and run them, so they must be as pip would leave them.
import {
  chmodSync,
  lchownSync,
  lstatSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { python } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { sandbox, walk } from "../support/sandbox.js";

const files = { "lib/static/app.css": "a {}", "lib/tool.sh": "#!/bin/sh\n" };
const lib = (version) => wheel("lib", version, { files, executable: ["lib/tool.sh"], scripts: ["lib"] });
const withLib = (options) => sandbox({ packages: [lib("1")], files: { "requirements.txt": "lib" }, ...options });
const statOf = (box, path) => statSync(`${box.sitePackages()}/lib/${path}`);
const modesOf = (box) => ["__init__.py", "static/app.css", "tool.sh"].map((path) => statOf(box, path).mode & 0o777);

async function freshVenv(box, command = "py ready") {
  rmSync(box.path(".venv"), { recursive: true, force: true });
  const { status, stderr } = await box.shell(`umask 022; ${command}`);
  expect(status, stderr).toBe(0);
}

describe("modes", () => {
  test.for([
    ["022", "022", [0o644, 0o644, 0o755]],
    ["077", "022", [0o644, 0o644, 0o755]],
    ["022", "002", [0o664, 0o664, 0o775]],
  ])("in a cache filled under umask %s follow the umask %s", async ([filling, installing, modes]) => {
    const box = await withLib();
    for (const umask of [filling, installing]) await freshVenv(box, `umask ${umask}; py ready`);
    expect([modesOf(box), box.index.downloads().length]).toEqual([modes, 1]);
  });

  test("that were changed in one venv do not reach the next", async () => {
    const box = await withLib();
    await freshVenv(box);
    chmodSync(`${box.sitePackages()}/lib/static/app.css`, 0o500);
    await freshVenv(box);
    expect(modesOf(box)).toEqual([0o644, 0o644, 0o755]);
  });
});

test("an edit that keeps a file's size does not reach the next venv", async () => {
  const box = await withLib();
  await freshVenv(box);
  writeFileSync(`${box.sitePackages()}/lib/static/app.css`, "b {}");
  await freshVenv(box);
  expect(box.read(`${box.sitePackages()}/lib/static/app.css`)).toBe("a {}");
});

test("an edit in a project's venv does not reach an installed tool", async () => {
  const box = await withLib();
  await box.ok("ready --link-mode hardlink");
  await box.ok("tool install lib");
  writeFileSync(`${box.sitePackages()}/lib/__init__.py`, "raise SystemExit('edited')");
  expect((await box.run(`${box.home}/.local/bin/lib`, [])).stdout).toBe("lib 1\n");
});

test.for([
  ["serves the next venv from the cache", "a {}", 1],
  ["and edited there unnoticeably is fetched again", "b {}", 2],
])("a wheel that was given to another user with its venv %s", async ([, content, downloads], { skip }) => {
  if (process.getuid() !== 0) skip("only root can give files away");
  const box = await withLib();
  await freshVenv(box, "py ready --link-mode hardlink");
  renameSync(box.path(".venv"), box.path("theirs"));
  for (const path of walk(box.path("theirs"))) lchownSync(path, 4321, 4321);
  const theirs = `${box.sitePackages("theirs")}/lib/static/app.css`;
  const { mtimeMs } = statSync(theirs);
  writeFileSync(theirs, content);
  utimesSync(theirs, mtimeMs / 1000, mtimeMs / 1000);
  await freshVenv(box);
  expect(walk(box.path(".venv")).filter((path) => lstatSync(path).uid !== 0)).toEqual([]);
  expect([box.read(`${box.sitePackages()}/lib/static/app.css`), box.index.downloads().length]).toEqual([
    "a {}",
    downloads,
  ]);
  expect([modesOf(box), statSync(theirs).uid]).toEqual([[0o644, 0o644, 0o755], 4321]);
});

describe("dates", () => {
  test("lie between the fetch and now", async () => {
    const box = await withLib();
    const before = Date.now();
    await box.ok("ready");
    for (const path of ["__init__.py", "static/app.css"]) {
      expect(statOf(box, path).mtimeMs).toBeGreaterThanOrEqual(before);
      expect(statOf(box, path).mtimeMs).toBeLessThanOrEqual(Date.now());
    }
  });

  test("of data files are new after an upgrade to a wheel that was fetched long before", async () => {
    const box = await withLib({ packages: [lib("1"), lib("2")], files: { "old.txt": "lib==1", "new.txt": "lib==2" } });
    await box.ok("ready -r new.txt");
    await setTimeout(1100);
    await box.ok("ready -r old.txt");
    const collected = Date.now();
    await box.ok("ready -r new.txt");
    expect(statOf(box, "static/app.css").mtimeMs).toBeGreaterThanOrEqual(collected);
  });

  test("cut to whole seconds, as by an image layer, leave the cache usable", async () => {
    const box = await withLib();
    await box.ok("ready");
    for (const path of walk(`${box.cache}/py-v1/wheels`)) {
      const seconds = Math.floor(statSync(path).mtimeMs / 1000);
      utimesSync(path, seconds, seconds);
    }
    await freshVenv(box);
    expect(box.index.downloads()).toHaveLength(1);
  });

  test.for([["a\nb"], ["a", "a\nb"], ["b", "a\nb"]])(
    "shared by two packages' versions of a module never bring the wrong bytecode: %j",
    async (steps) => {
      const packages = ["a", "b"].map((name) => wheel(name, "1", { files: { "both.py": `print("${name}")` } }));
      const box = await sandbox({ packages, files: { "requirements.txt": "a\nb" } });
      await box.ok("ready");
      // Both wheels get one time, and only the loser keeps its bytecode.
      for (const manifest of walk(box.cache).filter((path) => /wheels\/\w+\/manifest\.json$/.test(path))) {
        const folder = manifest.replace("/manifest.json", "");
        const contents = JSON.parse(box.read(manifest));
        writeFileSync(manifest, JSON.stringify({ ...contents, modified: 1e9 }));
        for (const path of walk(folder)) {
          if (path.endsWith(".pyc")) {
            const bytes = readFileSync(path);
            bytes.writeUInt32LE(1e9, 8);
            writeFileSync(path, bytes);
          }
          utimesSync(path, 1e9, 1e9);
        }
        for (const name of box.list(folder))
          if (contents.distInfo.startsWith("b") && name.startsWith("cpython"))
            rmSync(`${folder}/${name}`, { recursive: true });
      }
      rmSync(box.path(".venv"), { recursive: true });
      for (const step of steps) {
        box.write({ "requirements.txt": step });
        await box.ok("ready");
      }
      expect((await box.run(".venv/bin/python", ["-c", "import both"])).stdout).toBe("b\n");
    },
  );
});

test.for([["a\nb"], ["a", "a\nb"], ["b", "a\nb"], ["a\nb", "a"]])(
  "large packages that share a folder get all their files, and the later name its version of a shared one: %j",
  async (steps) => {
    const own = (name) => Array.from({ length: 150 }, (_, at) => [`space/${name}/m${at}.py`, ""]);
    const filesOf = (name) => ({ ...Object.fromEntries(own(name)), "space/both.py": `print("${name}")` });
    const box = await sandbox({ packages: ["a", "b"].map((name) => wheel(name, "1", { files: filesOf(name) })) });
    for (const step of steps) {
      box.write({ "requirements.txt": step });
      await box.ok("ready");
    }
    const names = steps.at(-1).split("\n");
    expect((await box.run(".venv/bin/python", ["-c", "import space.both"])).stdout).toBe(`${names.at(-1)}\n`);
    expect(walk(`${box.sitePackages()}/space`).filter((path) => /m\d+\.py$/.test(path))).toHaveLength(
      150 * names.length,
    );
  },
);

test.for(["py ready --link-mode copy", "PYLAUNCH_LINK_MODE=copy py ready"])(
  "%s gives files with one link, and valid bytecode",
  async (command) => {
    const box = await withLib();
    await freshVenv(box, "py ready --link-mode hardlink");
    expect(statOf(box, "static/app.css").nlink).toBe(2);
    await freshVenv(box, command);
    expect(walk(`${box.sitePackages()}/lib`).filter((path) => /\.\w+$/.test(path) && statSync(path).nlink > 1)).toEqual(
      [],
    );
    expect((await box.run(".venv/bin/python", ["-Bv", "-c", "import lib"])).stderr).toMatch(
      /lib\/__pycache__.* matches/,
    );
  },
);

describe("commands", () => {
  test.for(["with spaces", 'it\'s $(x) `y` \\ "é" coding=none', "long".repeat(50)])(
    "a wheel's own script runs as written below %s",
    async (folder) => {
      const code =
        '"""Usage: é"""\nfrom __future__ import annotations\nimport sys\nprint(__doc__, sys.argv[1:], sys.prefix)\n';
      const scripts = {
        "lib-1.data/scripts/plain": `#!python\n${code}`,
        "lib-1.data/scripts/latin": Buffer.from(`#!python -E\r\n# coding: latin-1\r\n${code}`, "latin1"),
      };
      const packages = [wheel("lib", "1", { files: scripts })];
      const box = await sandbox({ packages, files: { [`${folder}/requirements.txt`]: "lib" } });
      await box.ok("ready", { cwd: folder });
      const expected = { stdout: `Usage: é ['a b'] ${box.path(folder, ".venv")}\n`, stderr: "" };
      for (const script of ["plain", "latin"].map((name) => box.path(folder, ".venv/bin", name))) {
        expect(await box.run(script, ["a b"])).toMatchObject(expected);
        expect(await box.run("bash", [script, "a b"])).toMatchObject(expected);
      }
    },
  );

  test("a new venv's pip is its own, with no request for it", async () => {
    const box = await withLib();
    expect(await box.ok("run pip show lib")).toContain(box.sitePackages());
    expect(box.index.requests.filter(({ url }) => url.includes("pip"))).toEqual([]);
  });

  test("pip's are named for the venv's Python, also after an upgrade", async () => {
    const packages = ["1", "2"].map((version) => wheel("pip", version, { scripts: ["pip", "pip3", "pip3.1"] }));
    const box = await sandbox({ packages });
    for (const version of ["1", "2"]) {
      box.write({ "requirements.txt": `pip==${version}` });
      await box.ok("ready");
      expect(box.list(".venv/bin").filter((name) => name.startsWith("pip"))).toEqual([
        "pip",
        "pip3",
        `pip${python.minor}`,
      ]);
      expect((await box.run(`.venv/bin/pip${python.minor}`, [])).stdout).toBe(`pip ${version}\n`);
    }
  });
});

test("of two names that differ in case, the later stays where the file system ignores case", async () => {
  const packages = [wheel("lib", "1", { files: { "lib/README": "earlier", "lib/readme": "the later" } })];
  const box = await withLib({ packages });
  for (let round = 0; round < 2; round++) {
    await freshVenv(box);
    const contents = ["README", "readme"].map((name) => box.read(`${box.sitePackages()}/lib/${name}`));
    expect(contents).toEqual([box.exists("REQUIREMENTS.TXT") ? "the later" : "earlier", "the later"]);
  }
  expect(box.index.downloads()).toHaveLength(1);
});

describe("what version 0.1 left read-only and back-dated", () => {
  async function asFirstRelease() {
    const box = await withLib();
    box.started = Date.now();
    await freshVenv(box, "py ready --link-mode hardlink");
    const [manifest] = walk(box.cache).filter((path) => /wheels\/\w+\/manifest\.json$/.test(path));
    const { executables, ...contents } = JSON.parse(box.read(manifest));
    const modified = 2 * Math.floor(Date.now() / 2000 - 20_000);
    writeFileSync(manifest, JSON.stringify({ ...contents, modified }));
    for (const [path] of contents.files) {
      const file = manifest.replace("manifest.json", `files/${path}`);
      chmodSync(file, executables.includes(path) ? 0o555 : 0o444);
      utimesSync(file, modified, modified);
    }
    return box;
  }

  function expectOrdinary(box) {
    expect([modesOf(box), box.index.downloads().length]).toEqual([[0o644, 0o644, 0o755], 1]);
    expect(statOf(box, "static/app.css").mtimeMs).toBeGreaterThanOrEqual(box.started);
  }

  test("comes right in the store, with no download", async () => {
    const box = await asFirstRelease();
    await freshVenv(box, "py ready --link-mode hardlink");
    expectOrdinary(box);
    expect(statOf(box, "static/app.css").nlink).toBe(2);
  });

  test("comes right in a venv at its next sync, with no cache", async () => {
    const box = await asFirstRelease();
    rmSync(box.cache, { recursive: true });
    await box.shell("umask 022; py ready");
    expectOrdinary(box);
  });
});
