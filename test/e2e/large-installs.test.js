// What only happens when there is much to do: threads, wheels in parts, and bytecode made beside the program.
import { createHash, randomBytes } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { setTimeout } from "node:timers/promises";
import { unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { attempt } from "../../src/system/node-host";
import { front, targets } from "../support/machine.js";
import { sha256, wheel } from "../support/packages.js";
import { sandbox, walk } from "../support/sandbox.js";

describe("a wheel that several threads unpack and link", () => {
  const files = Object.fromEntries([
    ...Array.from({ length: 8000 }, (_, at) => [`big/d${at >> 5}/f${at}.txt`, randomBytes(at % 1000)]),
    ["big/streamed.bin", randomBytes(7_000_000)],
    ["big/last.txt", randomBytes(1000)],
  ]);
  const big = wheel("big", "1", { files });

  test("arrives whole, and goes whole", async () => {
    const box = await sandbox({ packages: [big], files: { "requirements.txt": "big" } });
    await box.ok("ready");
    const site = box.sitePackages();
    const record = box.read(`${site}/big-1.dist-info/RECORD`);
    const isRight = ([path, bytes]) =>
      sha256(readFileSync(`${site}/${path}`)) === sha256(bytes) && record.includes(`${path},`);
    expect(Object.entries(files).filter((file) => !isRight(file))).toEqual([]);
    box.write({ "requirements.txt": "" });
    await box.ok("ready");
    expect(box.list(site)).toEqual(["__pycache__", "_pylaunch_pip.pth"]);
  });

  test.each(["SIGINT", "SIGKILL"])("leaves nothing behind if %s comes while it is linked", async (signal) => {
    const box = await sandbox({ packages: [big], files: { "requirements.txt": "big", "none.txt": "" } });
    await box.ok("ready");
    await box.ok("ready -r none.txt");
    const before = box.snapshot(".venv");
    const { child, done } = box.start(front, ["ready"]);
    const isLinking = (name) =>
      name.startsWith(".pylaunch-") && box.list(`${box.sitePackages(`.venv/${name}`)}/big`).length > 20;
    while (child.exitCode === null && !attempt(() => box.list(".venv").some(isLinking), false)) await setTimeout(1);
    child.kill(signal);
    await done;
    if (signal === "SIGINT") expect(box.list(".venv").filter((name) => name.startsWith(".pylaunch-"))).toEqual([]);
    await box.ok("ready -r none.txt");
    expect(box.snapshot(".venv")).toEqual(before);
  });

  test("is refused if one part is corrupt", async () => {
    const bytes = Buffer.from(big.bytes);
    bytes[bytes.indexOf("big/last.txt") + 500] ^= 1;
    const box = await sandbox({ packages: [{ ...big, bytes }], files: { "requirements.txt": "big" } });
    expect(await box.fails("ready", 1)).toContain("big/last.txt is corrupt");
    expect([box.list("."), box.list(`${box.cache}/py-v1/wheels`)]).toEqual([["requirements.txt"], []]);
  });
});

describe("a wheel that is unpacked while it arrives", () => {
  const files = {
    "lib/tool": "#!/bin/sh\n",
    "lib/one.txt": "one",
    ...Object.fromEntries(Array.from({ length: 10 }, (_, at) => [`lib/${at}.bin`, randomBytes(100_000)])),
  };
  const lib = wheel("lib", "1", { files, executable: ["lib/tool"] });

  async function install(bytes) {
    const box = await sandbox({ packages: [{ ...lib, bytes }], files: { "requirements.txt": "lib" } });
    await box.ok("ready");
    const site = box.sitePackages();
    for (const [path, content] of Object.entries(files)) {
      expect(sha256(readFileSync(`${site}/${path}`))).toBe(sha256(content));
      const hash = createHash("sha256").update(content).digest("base64url");
      expect(box.read(`${site}/lib-1.dist-info/RECORD`)).toContain(`${path},sha256=${hash}`);
    }
    expect(walk(`${box.cache}/py-v1/wheels`).filter((path) => path.endsWith(".txt"))).toHaveLength(1);
    return box;
  }

  /** The wheel with its first occurrence of a text replaced, which is the one in an entry's own header. */
  function patched(text, replacement, offset = 0) {
    const bytes = Buffer.from(lib.bytes);
    bytes.write(replacement, bytes.indexOf(text) + offset, "latin1");
    return bytes;
  }

  test("gets the modes that its directory gives", async () => {
    const box = await install(lib.bytes);
    expect(["tool", "one.txt"].map((name) => statSync(`${box.sitePackages()}/lib/${name}`).mode & 0o100)).toEqual([
      0o100, 0,
    ]);
  });

  test.for([
    ["has another name", () => patched("lib/one.txt", "lib/two.txt")],
    ["names a path outside", () => patched("lib/one.txt", "../../x.txt")],
    ["has another checksum", () => patched("lib/one.txt", "xxxx", -16)],
    ["leaves its sizes for later", () => patched("lib/5.bin", "\x08", -24)],
  ])("goes by its directory if an entry's own header %s", ([, bytes]) => install(bytes()));

  test("gets true hashes where its RECORD has none", () => {
    const entries = { ...unzipSync(lib.bytes), "lib-1.dist-info/RECORD": new Uint8Array() };
    return install(Buffer.from(zipSync(entries)));
  });

  test("is not stored if its hash is wrong", async () => {
    const box = await sandbox({ packages: [{ ...lib, hash: sha256("other") }], files: { "requirements.txt": "lib" } });
    expect(await box.fails("ready", 1)).toContain("does not match");
    expect(["wheels", "tmp"].flatMap((area) => box.list(`${box.cache}/py-v1/${area}`))).toEqual([]);
  });
});

test("a name that is a file in one package and a folder in another leaves the venv as it was", async () => {
  const packages = [
    wheel("a", "1", { files: { "both/x": "" } }),
    wheel("b", "1", { files: { both: "" } }),
    wheel("c", "1"),
  ];
  const box = await sandbox({ packages, files: { "requirements.txt": "c" } });
  await box.ok("ready");
  const before = box.snapshot(".venv");
  box.write({ "requirements.txt": "a\nb" });
  expect(await box.fails("ready", 1)).toContain("site-packages/both is a file in one package, and a folder in another");
  expect(box.snapshot(".venv")).toEqual(before);
});

describe.skipIf(availableParallelism() < 2)("bytecode for a first run", () => {
  const filler = "value = 1\n".repeat(1000);
  // The command does not import the rest until its bytecode is there, which with -B only the helper can have written.
  const waiting = `import glob, os, sys, time
folder = os.path.dirname(sys.modules["lib"].__file__)
for _ in range(1500):
    if len(glob.glob(folder + "/**/*.pyc", recursive=True)) >= 5: break
    time.sleep(0.02)
from . import first
def main(): print("done")
`;
  const files = {
    "lib/__main__.py": "import lib.waiting",
    "lib/waiting.py": waiting,
    "lib/first.py": `import typing\ntry:\n    from .deep import (\n        second as other,\n    )\nexcept ImportError: pass
if typing.TYPE_CHECKING:\n    import lib.unused\ndef later():\n    import lib.unused\n${filler}`,
    "lib/deep/__init__.py": filler,
    "lib/deep/second.py": `from .. import first\n${filler}`,
    "lib/unused.py": filler,
  };
  const runner = { "runner.py": "import sys\ndef main():\n    sys.path.append('.')\n    __import__('test_it')" };
  const scripts = ["tool = lib.waiting:main", "pytest = runner:main"];
  const packages = [wheel("lib", "1", { files: { ...files, ...runner }, scripts })];
  const project = {
    "requirements.txt": "lib",
    "main.py": "import mine",
    "test_it.py": "import mine",
    "mine.py": "import lib.waiting",
  };

  async function expectHeadStart(words, pythons) {
    const box = await sandbox({ packages, pythons, files: project });
    const env = { PYTHONDONTWRITEBYTECODE: "1", PYTHONVERBOSE: "1" };
    const { status, stderr } = await box.py(`run -r requirements.txt --venv .venv ${words}`, { env });
    expect(status).toBe(0);
    expect(stderr).toMatch(/lib\/deep\/__pycache__\/second.*pyc matches/);
    expect(walk(box.cwd).filter((path) => /(unused|mine)\..*pyc$/.test(path))).toEqual([]);
  }

  test.each(["main.py", "-m lib", "tool", "pytest"])("is made for what %s imports, and only in the venv", (words) =>
    expectHeadStart(words),
  );
  test.each(targets)("suits Python $version", (python) => expectHeadStart("main.py", [python]));
});
