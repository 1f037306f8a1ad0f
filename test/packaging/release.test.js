// What `npm run archive -- --all` has written to release/, used as far as this machine can.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { loadCommands, oldestMacOS } from "../../scripts/bundle-formats.js";
import { manifest } from "../../scripts/common.js";
import { PLATFORMS } from "../../scripts/cross.js";
import { startIndex } from "../support/index-server.js";
import { need, needPeers, peer, root, which } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";
import { compileForWindows, HOME, hasWine, startWine, WINE_NEEDS } from "../support/wine.js";

const SLOW = { timeout: 600_000 };
const stem = `pylaunch-${manifest.version}`;
const released = (ending) => join(root, "release", stem + ending);
const TAGS = {
  "linux-x64": "manylinux_2_28_x86_64",
  "linux-arm64": "manylinux_2_28_aarch64",
  "darwin-arm64": "macosx_11_0_arm64",
  "darwin-x64": "macosx_11_0_x86_64",
  "win32-x64": "win_amd64",
};
const archiveOf = (platform) => released(`-${platform}${platform === "win32-x64" ? ".zip" : ".tar.gz"}`);
const wheelOf = (platform) => released(`-py3-none-${TAGS[platform]}.whl`);
const run = (program, args, cwd) => execFileSync(program, args, { cwd, stdio: "pipe", maxBuffer: 1e9 });
const inArchive = (platform, path) => run("tar", ["-xOf", archiveOf(platform), `${stem}-${platform}/${path}`]);
const thisPlatform = `${process.platform}-${process.arch}`;

beforeEach((context) => need(context, existsSync(released(".tgz")), "a release (npm run archive -- --all)"));

/** A sandbox with no `node` on PATH, and a check that a command runs a script with a dependency there. */
async function withoutNode() {
  const box = await sandbox({
    packages: [wheel("lib", "1")],
    files: { "s.py": script(["lib"], "import lib; lib.main()") },
  });
  box.works = async (command) => {
    const env = { PATH: box.bin, PYLAUNCH_CACHE_DIR: `${command}-cache`.replaceAll("/", "_"), PYLAUNCH_DEBUG: "1" };
    const runs = [await box.run(command, ["run", "s.py"], { env }), await box.run(command, ["run", "s.py"], { env })];
    expect(runs).toMatchObject([
      { stdout: "lib 1\n" },
      { stdout: "lib 1\n", stderr: expect.stringContaining("replaying") },
    ]);
  };
  box.write({
    "../log.cjs": `require("fs").appendFileSync(${JSON.stringify(box.path("nodes"))}, process.execPath + "\\n")`,
  });
  return box;
}

test("SHA256SUMS lists an archive and a wheel for each platform, and the npm tarball", () => {
  const checked = run("sha256sum", ["--check", "--strict", "SHA256SUMS"], join(root, "release")).toString();
  const files = [...PLATFORMS.map(archiveOf), ...PLATFORMS.map(wheelOf), released(".tgz")];
  expect(checked.trim().split("\n").sort()).toEqual(files.map((file) => `${file.split("/").at(-1)}: OK`).sort());
});

test("an archive has the notices of the bundled libraries and of Node", () => {
  const notices = inArchive(thisPlatform, "lib/pylaunch/THIRD-PARTY-NOTICES.txt").toString();
  expect(notices).toMatch(/^smol-toml .*^Node\.js$/ms);
});

test("this machine's archive installs, replaces itself, touches nothing else, and uninstalls", SLOW, async () => {
  const box = await withoutNode();
  run("tar", ["-xf", archiveOf(thisPlatform)], box.cwd);
  const prefix = box.path("it's ä $HOME");
  const env = { PATH: "/usr/bin:/bin", NODE_OPTIONS: "" };
  const install = (...args) => box.run(box.path(`${stem}-${thisPlatform}/install.sh`), args, { env });
  box.write({ "bin/py": "#!/bin/sh\necho another launcher", "bin/other": "", "lib/other/file": "" }, prefix);
  const before = box.snapshot(prefix);
  expect(await install(prefix)).toMatchObject({ status: 1, stderr: expect.stringContaining("another program") });
  expect(box.snapshot(prefix)).toEqual(before);

  run("rm", [join(prefix, "bin/py")]);
  expect(await install(prefix)).toMatchObject({ status: 0, stdout: expect.stringContaining("first on PATH") });
  box.write({ "lib/pylaunch/stale.js": "" }, prefix);
  const { stdout } = await install("it's ä $HOME");
  expect([box.exists(join(prefix, "lib/pylaunch/stale.js")), box.list(box.home)]).toEqual([false, []]);
  await box.works(join(prefix, "bin/py"));
  expect(box.read("nodes")).toBe(`${prefix}/lib/pylaunch/node\n`);

  await box.run("/bin/sh", ["-c", /To uninstall: (.*)/.exec(stdout)[1]], { env });
  const files = Object.entries(box.snapshot(prefix)).filter(([, content]) => content !== false);
  expect(files.map(([path]) => path)).toEqual([join(prefix, "bin/other"), join(prefix, "lib/other/file")]);
  expect([(await install()).status, box.list(`${box.home}/.local/bin`)]).toEqual([0, ["py"]]);
});

test("pip picks this machine's wheel, which needs no Node", SLOW, async (context) => {
  needPeers(context);
  const box = await withoutNode();
  await box.ok("venv --without-pip by-pip", { env: { NODE_OPTIONS: "" } });
  await box.run(peer("pip"), ["--python", "by-pip", "install", "--no-index", "-f", join(root, "release"), "pylaunch"]);
  await box.works(box.path("by-pip/bin/py"));
  expect(box.read("nodes")).toBe(`${box.path("by-pip")}/lib/pylaunch/node\n`);
});

test("the npm tarball has every front, and installs this machine's", SLOW, async () => {
  const box = await withoutNode();
  run("npm", ["install", "-g", "--offline", "--prefix", box.path("global"), released(".tgz")]);
  const native = box.path("global/lib/node_modules/pylaunch/dist/native");
  expect(readdirSync(native)).toEqual(PLATFORMS.toSorted());
  expect(readFileSync(box.path("global/bin/py")).equals(readFileSync(join(native, thisPlatform, "py")))).toBe(true);
  await box.works(box.path("global/bin/py"));
});

test("the ARM archive's front starts Python under qemu, and its Node is for ARM", SLOW, async (context) => {
  need(context, which("qemu-aarch64-static"), "qemu-user-static");
  const box = await sandbox();
  box.write({ "arm/py": inArchive("linux-arm64", "bin/py") });
  const started = await box.run(which("qemu-aarch64-static"), ["arm/py", "-c", "print('é')"]);
  const ELF_AARCH64 = 183;
  expect([started.stdout, inArchive("linux-arm64", "lib/pylaunch/node").readUInt16LE(18)]).toEqual([
    "é\n",
    ELF_AARCH64,
  ]);
});

/** The flags of a Mach-O file's signature, and whether that has the right hash for each page before it. */
function readSignature(program) {
  const LC_CODE_SIGNATURE = 0x1d;
  const start = loadCommands(program).get(LC_CODE_SIGNATURE).readUInt32LE(8);
  const directory = program.subarray(start + program.readUInt32BE(start + 16));
  const [magic, , , flags, hashesAt, , , pages, signedSize] = Array.from({ length: 9 }, (_, at) =>
    directory.readUInt32BE(4 * at),
  );
  const pageSize = 2 ** directory[39];
  const hashes = Array.from({ length: pages }, (_, at) =>
    createHash("sha256")
      .update(program.subarray(at * pageSize, Math.min((at + 1) * pageSize, signedSize)))
      .digest(),
  );
  const isWhole =
    signedSize === start && Buffer.concat(hashes).equals(directory.subarray(hashesAt, hashesAt + 32 * pages));
  return { magic, isAdHoc: (flags & 2) !== 0, isWhole };
}

test.for([
  ["darwin-arm64", 0x0100000c],
  ["darwin-x64", 0x01000007],
])("%s: a Mach-O executable for macOS 11, signed ad hoc", SLOW, ([platform, processor]) => {
  const [program, node] = ["bin/py", "lib/pylaunch/node"].map((path) => inArchive(platform, path));
  const header = (file) => [0, 4, 12].map((at) => file.readUInt32LE(at));
  const [MACH_O_64, EXECUTABLE, LC_LOAD_DYLIB] = [0xfeedfacf, 2, 0xc];
  expect([header(program), header(node)]).toEqual(Array(2).fill([MACH_O_64, processor, EXECUTABLE]));
  expect(oldestMacOS(program)).toEqual({ major: 11, minor: 0 });
  expect(loadCommands(program).get(LC_LOAD_DYLIB).toString()).toContain("/usr/lib/libSystem.B.dylib");
  expect(readSignature(program)).toEqual({ magic: 0xfade0c02, isAdHoc: true, isWhole: true });
  const [inWheel] = Object.values(
    unzipSync(readFileSync(wheelOf(platform)), { filter: ({ name }) => name.endsWith("scripts/py") }),
  );
  expect(program.equals(inWheel)).toBe(true);
});

test("under Wine, with no other Node: the archive and its installer, the wheel, and npm", SLOW, async (context) => {
  need(context, hasWine || (process.arch !== "x64" && context.skip("needs x86-64")), WINE_NEEDS);
  const wine = await startWine(join(process.env.PYLAUNCH_TEST_ROOT, "wine-release"));
  const index = await startIndex([wheel("lib", "1")]);
  onTestFinished(() => index.stop().then(wine.stop));
  wine.env.PIP_INDEX_URL = index.url;
  wine.env.WINEPATH = "C:\\Pythön";
  for (const name of ["python.exe", "python312.dll"])
    wine.write(`C:\\Pythön\\${name}`, compileForWindows("test/windows/python.c", join(wine.base, "python.exe")));
  wine.write("C:\\s.py", script(["lib"], ""));
  const works = async (...command) => {
    const { stdout, stderr } = await wine.run([...command, "run", "s.py"], {
      more: { PYLAUNCH_CACHE_DIR: `C:\\cache-${Date.now()}` },
    });
    expect(stdout, stderr).toMatch(/environments.*python\.exe", "s\.py"/);
  };
  const unpack = (file, place) => {
    for (const [name, bytes] of Object.entries(unzipSync(readFileSync(file)))) wine.write(place(name), bytes);
  };

  unpack(archiveOf("win32-x64"), (name) => `C:\\Döwnloads\\${name}`);
  const unpacked = `C:\\Döwnloads\\${stem}-win32-x64`;
  const node = `${unpacked}\\lib\\pylaunch\\node.exe`;
  await works(`${unpacked}\\bin\\py.exe`);
  // Wine has no PowerShell, so this is what install.ps1 runs.
  expect(wine.read(`${unpacked}\\install.ps1`)).toContain("'install.cjs'");
  const install = (...args) => wine.run([node, `${unpacked}\\lib\\pylaunch\\install.cjs`, ...args]);
  wine.write("C:\\taken\\bin\\py.exe", "another launcher");
  expect([(await install("C:\\taken")).status, readdirSync(wine.onDisk("C:\\taken"))]).toEqual([1, ["bin"]]);
  await install();
  wine.write(`${HOME}\\.local\\lib\\pylaunch\\stale.js`, "");
  expect((await install()).stdout).toContain(
    `To uninstall: Remove-Item -Recurse -LiteralPath '${HOME}\\.local\\lib\\pylaunch'`,
  );
  const listed = (folder) => readdirSync(wine.onDisk(`${HOME}\\.local\\${folder}`));
  expect([listed("bin"), listed("lib"), listed("lib\\pylaunch").includes("stale.js")]).toEqual([
    ["py.exe", "pyw.exe"],
    ["pylaunch"],
    false,
  ]);
  await works(`${HOME}\\.local\\bin\\py.exe`);

  // As pipx leaves the wheel: in a venv, with a copy of its command elsewhere.
  const venv = `${HOME}\\pipx\\venvs\\pylaunch`;
  unpack(wheelOf("win32-x64"), (name) => `${venv}\\${name.replace(/^.*\.data\/(data\/)?/, "")}`);
  wine.write("C:\\cöpied\\py.exe", readFileSync(wine.onDisk(`${venv}\\scripts\\py.exe`)));
  for (const command of [`${venv}\\scripts\\py.exe`, "C:\\cöpied\\py.exe"]) await works(command);

  cpSync(join(realpathSync(which("npm")), "../.."), wine.onDisk("C:\\npm"), { recursive: true, dereference: true });
  cpSync(released(".tgz"), wine.onDisk("C:\\pylaunch.tgz"));
  const npm = [node, "C:\\npm\\bin\\npm-cli.js", "--global", "--offline", "--prefix", "C:\\glöbal"];
  const installed = await wine.run([...npm, "install", "C:\\pylaunch.tgz"], {
    more: { WINEPATH: `${unpacked}\\lib\\pylaunch` },
  });
  expect(wine.read("C:\\glöbal\\py.cmd"), installed.stderr).toContain("pylaunch\\dist\\bin\\py.exe");
  await works("C:\\glöbal\\node_modules\\pylaunch\\dist\\bin\\py.exe");
  await wine.run([...npm, "uninstall", "pylaunch"]);
  expect(readdirSync(wine.onDisk("C:\\glöbal")).filter((name) => name.startsWith("py"))).toEqual([]);
});
