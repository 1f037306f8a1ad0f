// The wheels that an interpreter carries for `ensurepip`, or that Debian and Fedora keep for all of theirs.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Layout } from "../environment/layout";
import type { Interpreter } from "../interpreters/probe";
import type { Host } from "../locate/host";
import { prefixOf } from "../locate/installation";

export function bundledWheel(host: Host, interpreter: Interpreter, name: "pip" | "setuptools"): string | undefined {
  const prefix = prefixOf(host, interpreter.executable);
  const version = interpreter.markers.python_version + (interpreter.freeThreaded ? "t" : "");
  const libraries = [join(prefix, "Lib"), ...["python", "pypy"].map((each) => join(prefix, "lib", each + version))];
  for (const folder of [...libraries.map((each) => join(each, "ensurepip", "_bundled")), "/usr/share/python-wheels"]) {
    const filename = host.list(folder, `${name}-`).sort().at(-1);
    if (filename) return join(folder, filename);
  }
  return undefined;
}

/**
 * Before Python 3.12 every venv had setuptools, so old packages import pkg_resources without requiring it. The wheel
 * goes last on the path, where an installed setuptools hides it and no sync removes it.
 */
export function lendSetuptools(host: Host, { interpreter, sitePackages }: Layout): void {
  const wheel = interpreter.platform.minor < 12 && bundledWheel(host, interpreter, "setuptools");
  if (!wheel) return;
  const path = `bytes.fromhex("${Buffer.from(wheel).toString("hex")}").decode()`;
  writeFileSync(join(sitePackages, "zz_pylaunch_setuptools.pth"), `import sys; sys.path.append(${path})\n`);
}
