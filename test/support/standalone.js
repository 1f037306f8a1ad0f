// Stand-ins for python-build-standalone's list and archives.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { platformTriple } from "../../src/interpreters/catalog";
import { python, root, which } from "./machine.js";
import { sha256, tarball } from "./packages.js";

/** The Google Cloud CLI carries a genuine build of this kind. */
const GENUINE = which("gcloud") ? join(realpathSync(which("gcloud")), "../../platform/bundledpythonunix") : "";

/** A real Python as an archive: the genuine one if it is here, else the tests' own, repacked. */
export function realBuild() {
  const prefix = existsSync(GENUINE) ? GENUINE : dirname(dirname(python.path));
  if (prefix === "/usr") return undefined;
  const version = execFileSync(join(prefix, "bin/python3"), ["-V"], { encoding: "utf8" }).trim().split(" ")[1];
  const file = join(root, `.work/python-${version}.tar.gz`);
  if (!existsSync(file)) {
    mkdirSync(dirname(file), { recursive: true });
    const skipped = ["site-packages/*", "__pycache__", "test", "*.a"].map((name) => `--exclude=${name}`);
    execFileSync("tar", [
      "-I",
      "gzip -1",
      "-cf",
      `${file}.${process.pid}`,
      ...skipped,
      "--transform=s,^\\.,python,S",
      "-C",
      prefix,
      ".",
    ]);
    renameSync(`${file}.${process.pid}`, file);
  }
  return { version, bytes: readFileSync(file) };
}

/** An archive whose `python` only prints its version. */
export function stubBuild(version, more = []) {
  const minor = version.split(".").slice(0, 2).join(".") + (version.endsWith("t") ? "t" : "");
  return {
    version,
    bytes: tarball([
      [`python/bin/python${minor}`, `#!/bin/sh\necho ${version}`],
      [`python/lib/python${minor}/os.py`, ""],
      ...more,
    ]),
  };
}

/** Puts the builds and their list on the sandbox's index. */
export function publish(box, builds, platform = platformTriple(process.platform, process.arch, false)) {
  const lines = builds.map(({ version, bytes, hash = sha256(bytes) }) => {
    const filename = `cpython-${version}.tar.gz`;
    box.index.add({ name: "", filename, bytes });
    const variant = `${version.endsWith("t") ? "freethreaded+" : ""}install_only_stripped`;
    const artifact = {
      platform,
      variant,
      url: `${box.index.origin}/files/${filename}`,
      archive_format: "tar.gz",
      sha256: hash,
    };
    return JSON.stringify({
      version: `${version.replace(/t$/, "")}+20260814`,
      date: "2026-08-14T00:00:00Z",
      artifacts: [artifact],
    });
  });
  box.index.add({ name: "", filename: "pythons.ndjson", bytes: Buffer.from(lines.join("\n")) });
}
