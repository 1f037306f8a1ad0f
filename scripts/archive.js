// Writes release/: a .tar.gz and a platform wheel, each with the native front, the engine and this Node.
import { createHash } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { zipSync } from "fflate";
import { create } from "tar";
import { root } from "./common.js";

const { version, description, license } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const dist = join(root, "dist");
const release = process.argv[2] ?? join(root, "release");
const machine =
  { x64: "x86_64", arm64: process.platform === "darwin" ? "arm64" : "aarch64" }[process.arch] ?? process.arch;

/** The oldest system that this Node runs on. On Linux that is the newest glibc symbol that it uses. */
function platformTag() {
  if (process.platform === "darwin")
    return `macosx_${Number.parseInt(process.versions.node, 10) < 24 ? 11 : 14}_0_${machine}`;
  const minors = [...readFileSync(process.execPath, "latin1").matchAll(/\0GLIBC_2\.(\d+)/g)].map((match) =>
    Number(match[1]),
  );
  return minors.length > 0 ? `manylinux_2_${Math.max(...minors)}_${machine}` : `musllinux_1_2_${machine}`;
}

/** The same tree serves as the archive, and as the wheel's `.data`: the front looks for `../lib/pylaunch`. */
function layOut(tree) {
  const library = join(tree, "lib/pylaunch");
  const isEngine = (name) => /^(engine|commands|worker|package|vendor)\b/.test(name);
  for (const name of readdirSync(dist).filter(isEngine))
    cpSync(join(dist, name), join(library, name), { recursive: true });
  cpSync(process.execPath, join(library, "node"), { dereference: true });
  cpSync(join(dist, "py"), join(tree, "bin/py"));
  cpSync(join(dist, "py.1"), join(tree, "share/man/man1/py.1"));
  cpSync(join(root, "LICENSE"), join(library, "LICENSE"));
  const prefix = dirname(dirname(process.execPath));
  const notices = ["LICENSE", "share/doc/node/LICENSE", "share/doc/nodejs/LICENSE", "share/doc/nodejs/copyright"];
  const nodeLicense = notices.map((path) => join(prefix, path)).find(existsSync);
  if (nodeLicense) cpSync(nodeLicense, join(library, "LICENSE.node"));
  else console.error("note: Node's licence was not found; add it before you distribute these files");
}

function wheelOf(tree, tag) {
  const stem = `pylaunch-${version}`;
  const files = new Map();
  for (const path of readdirSync(tree, { recursive: true }).filter((each) => statSync(join(tree, each)).isFile())) {
    const name = path === "bin/py" ? `${stem}.data/scripts/py` : `${stem}.data/data/${path}`;
    files.set(name, { bytes: readFileSync(join(tree, path)), mode: statSync(join(tree, path)).mode });
  }
  const add = (name, lines) =>
    files.set(`${stem}.dist-info/${name}`, { bytes: Buffer.from(`${lines.join("\n")}\n`), mode: 0o100644 });
  add("METADATA", [
    "Metadata-Version: 2.1",
    "Name: pylaunch",
    `Version: ${version}`,
    `Summary: ${description}`,
    `License: ${license}`,
  ]);
  add("WHEEL", ["Wheel-Version: 1.0", "Generator: pylaunch", "Root-Is-Purelib: false", `Tag: ${tag}`]);
  const row = ([name, { bytes }]) =>
    `${name},sha256=${createHash("sha256").update(bytes).digest("base64url")},${bytes.length}`;
  add("RECORD", [...[...files].map(row), `${stem}.dist-info/RECORD,,`]);
  return zipSync(
    Object.fromEntries(
      [...files].map(([name, { bytes, mode }]) => [name, [bytes, { os: 3, attrs: mode * 65536, level: 3 }]]),
    ),
  );
}

if (readFileSync(join(dist, "py"), "latin1").startsWith("#!"))
  throw new Error("dist/py is not the native front: build with a C compiler");
if (process.config.variables.node_shared)
  throw new Error("this Node needs a shared library; run this with a build from nodejs.org");
const work = mkdtempSync(join(tmpdir(), "pylaunch-archive-"));
try {
  const name = `pylaunch-${version}-${process.platform}-${machine}`;
  const tag = `py3-none-${platformTag()}`;
  const [archive, wheel] = [join(release, `${name}.tar.gz`), join(release, `pylaunch-${version}-${tag}.whl`)];
  layOut(join(work, name));
  mkdirSync(release, { recursive: true });
  await create({ file: archive, cwd: work, gzip: true, portable: true }, [name]);
  writeFileSync(wheel, wheelOf(join(work, name), tag));
  console.log(`${archive}\n${wheel}`);
} finally {
  rmSync(work, { recursive: true, force: true });
}
