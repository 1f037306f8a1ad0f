// Writes a tree that holds the front, the engine and Node as an archive, or as a wheel.
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { zipSync } from "fflate";
import { create } from "tar";
import { hashOf, manifest } from "./common.js";

/** By path in the tree. */
function filesIn(tree) {
  return readdirSync(tree, { recursive: true })
    .sort()
    .filter((path) => statSync(join(tree, path)).isFile())
    .map((path) => [path, { bytes: readFileSync(join(tree, path)), mode: statSync(join(tree, path)).mode }]);
}

function writeZip(file, files) {
  const UNIX = 3;
  const entries = files.map(([name, { bytes, mode }]) => [name, [bytes, { os: UNIX, attrs: mode * 65536, level: 3 }]]);
  writeFileSync(file, zipSync(Object.fromEntries(entries)));
}

/** A `.zip` or a `.tar.gz`, with the tree's own folder at its top. */
export function writeArchive(file, tree) {
  const inFolder = ([path, content]) => [`${basename(tree)}/${path}`, content];
  if (file.endsWith(".zip")) writeZip(file, filesIn(tree).map(inFolder));
  else create({ file, cwd: dirname(tree), gzip: true, portable: true, sync: true }, [basename(tree)]);
}

/** `bin` becomes the wheel's scripts, and the other folders its data, so the front still finds `../lib/pylaunch`. */
export function writeWheel(file, tree, tag) {
  const { version, description, license } = manifest;
  const stem = `pylaunch-${version}`;
  const files = filesIn(tree)
    .filter(([path]) => !basename(path).startsWith("install."))
    .map(([path, content]) => [`${stem}.data/${`data/${path}`.replace(/^data\/bin\//, "scripts/")}`, content]);
  const add = (name, lines) =>
    files.push([`${stem}.dist-info/${name}`, { bytes: Buffer.from(`${lines.join("\n")}\n`), mode: 0o100644 }]);
  add("METADATA", [
    "Metadata-Version: 2.1",
    "Name: pylaunch",
    `Version: ${version}`,
    `Summary: ${description}`,
    `License: ${license}`,
  ]);
  add("WHEEL", ["Wheel-Version: 1.0", "Generator: pylaunch", "Root-Is-Purelib: false", `Tag: ${tag}`]);
  const row = ([name, { bytes }]) => `${name},sha256=${hashOf(bytes, "sha256", "base64url")},${bytes.length}`;
  add("RECORD", [...files.map(row), `${stem}.dist-info/RECORD,,`]);
  writeZip(file, files);
}

/** The wheel tag of the oldest system that a Node executable runs on. */
export function wheelTag(platform, node) {
  const [system, architecture] = platform.split("-");
  if (system === "win32") return "py3-none-win_amd64";
  const machine = machineName(system, architecture);
  const program = readFileSync(node);
  if (system === "darwin") {
    // Tags name only whole versions of macOS, so 13.5 has to ask for 14.
    const { major, minor } = oldestMacOS(program);
    return `py3-none-macosx_${major === 10 ? `10_${minor}` : `${major + Math.sign(minor)}_0`}_${machine}`;
  }
  const minors = [...program.toString("latin1").matchAll(/\0GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor));
  return `py3-none-${minors.length > 0 ? `manylinux_2_${Math.max(...minors)}` : "musllinux_1_2"}_${machine}`;
}

/** Node's name for a processor, as `uname -m` has it. */
export function machineName(system, architecture) {
  return { x64: "x86_64", arm64: system === "darwin" ? "arm64" : "aarch64" }[architecture] ?? architecture;
}

/** The load commands of a 64-bit Mach-O file, each as its bytes, by type. */
export function loadCommands(program) {
  const commands = new Map();
  for (let left = program.readUInt32LE(16), at = 32; left > 0; left--, at += program.readUInt32LE(at + 4)) {
    commands.set(program.readUInt32LE(at), program.subarray(at, at + program.readUInt32LE(at + 4)));
  }
  return commands;
}

export function oldestMacOS(program) {
  const [LC_VERSION_MIN_MACOSX, LC_BUILD_VERSION, MACH_O_64] = [0x24, 0x32, 0xfeedfacf];
  // A universal executable, as in the installer of Node, is not looked into. None needs more than this.
  if (program.readUInt32LE(0) !== MACH_O_64) return { major: 14, minor: 0 };
  const commands = loadCommands(program);
  const version =
    commands.get(LC_BUILD_VERSION)?.readUInt32LE(12) ?? commands.get(LC_VERSION_MIN_MACOSX).readUInt32LE(8);
  return { major: version >> 16, minor: (version >> 8) & 0xff };
}
