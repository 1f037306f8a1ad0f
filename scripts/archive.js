// npm run archive [-- [--all] FOLDER]: writes an archive and a wheel to release/, each with the native front, the engine
// and Node. With --all it does so for every platform, and adds an npm tarball with every front, and SHA256SUMS.

import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { layOut, partsFor, partsOfThisMachine } from "./bundle.js";
import { machineName, wheelTag, writeArchive, writeWheel } from "./bundle-formats.js";
import { dist, hashOf, manifest, npm, root, withTemporaryFolder } from "./common.js";
import { buildFrontFor, installZig, isWindows, nodePackage, PLATFORMS } from "./cross.js";

const { values, positionals } = parseArgs({ options: { all: { type: "boolean" } }, allowPositionals: true });
const release = resolve(positionals[0] ?? join(root, "release"));
const stem = `pylaunch-${manifest.version}`;

/** Returns the paths of the archive and the wheel. */
function writeBundle(parts, label) {
  return withTemporaryFolder((work) => {
    const tree = join(work, `${stem}-${label}`);
    const tag = wheelTag(parts.platform, parts.node);
    const archive = join(release, basename(tree) + (isWindows(parts.platform) ? ".zip" : ".tar.gz"));
    const wheel = join(release, `${stem}-${tag}.whl`);
    layOut(tree, parts);
    writeArchive(archive, tree);
    writeWheel(wheel, tree, tag);
    return [archive, wheel];
  });
}

/** Packs a copy of the package, with `dist/native/PLATFORM` for postinstall to choose from. */
function writeNpmTarball() {
  return withTemporaryFolder((work) => {
    const shipped = [...manifest.files.filter((pattern) => !pattern.startsWith("!")), "README.md", "LICENSE"];
    for (const name of shipped) cpSync(join(root, name), join(work, name), { recursive: true });
    cpSync(join(dist, "py.js"), join(work, "dist/py"));
    for (const platform of PLATFORMS)
      cpSync(buildFrontFor(platform), join(work, "dist/native", platform), { recursive: true });
    // Without `prepare`, which would build again.
    const scripts = { postinstall: manifest.scripts.postinstall };
    writeFileSync(join(work, "package.json"), `${JSON.stringify({ ...manifest, scripts }, null, 2)}\n`);
    npm(["pack", "--silent", "--pack-destination", release], work);
    return join(release, `${stem}.tgz`);
  });
}

function writeChecksums(files) {
  const path = join(release, "SHA256SUMS");
  writeFileSync(
    path,
    files.map((file) => `${hashOf(readFileSync(file), "sha256", "hex")}  ${basename(file)}\n`).join(""),
  );
  return path;
}

/** Compiling and compressing each keep one core busy, so threads share the platforms. */
async function forAllPlatforms() {
  installZig();
  for (const platform of PLATFORMS) nodePackage(platform);
  const [waiting, files] = [[...PLATFORMS], []];
  const work = async () => {
    while (waiting.length > 0) {
      const worker = new Worker(new URL(import.meta.url), { workerData: waiting.pop(), argv: [release] });
      const [written] = await once(worker, "message");
      files.push(...written);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  files.push(writeNpmTarball());
  return [...files.sort(), writeChecksums(files)];
}

function forThisMachine() {
  if (readFileSync(join(dist, "py"), "latin1").startsWith("#!"))
    throw new Error("dist/py is not the native front: build with a C compiler");
  if (process.config.variables.node_shared)
    throw new Error("this Node needs a shared library; run this with a build from nodejs.org");
  return writeBundle(partsOfThisMachine(), `${process.platform}-${machineName(process.platform, process.arch)}`);
}

if (isMainThread) {
  mkdirSync(release, { recursive: true });
  console.log((values.all ? await forAllPlatforms() : forThisMachine()).join("\n"));
} else {
  parentPort.postMessage(writeBundle(partsFor(workerData), workerData));
}
