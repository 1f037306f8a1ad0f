// PEP 600: a module `_manylinux` can rule out wheels that the C library's version alone would allow. NixOS has one.
import { basename, delimiter, dirname, isAbsolute, join } from "node:path";
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { isVenv, venvSettings } from "../locate/venv";
import type { Platform } from "../standards/tags";
import { runProgram } from "../system/processes";

/** Prints the minor versions of glibc that the module refuses. Its older form has an attribute for each of three. */
const PROGRAM = `import sys
sys.path[:0] = sys.argv[4:]
import _manylinux as policy
def answer(minor):
    if hasattr(policy, "manylinux_compatible"):
        said = policy.manylinux_compatible(int(sys.argv[1]), minor, sys.argv[3])
        return said is None or said
    return getattr(policy, "manylinux%s_compatible" % {5: 1, 12: 2010, 17: 2014}.get(minor), True)
refused = [minor for minor in range(int(sys.argv[2]) + 1) if not answer(minor)]
print("\\n%s" % refused)`;

/**
 * The platform without the tags that the module refuses, where the Python at `path` has one. It is not part of the
 * cached probe, since it can be installed into a venv at any time.
 */
export async function withManylinuxPolicy(
  host: Host,
  path: string,
  standardLibrary: string,
  platform: Platform,
): Promise<Platform> {
  const { system } = platform;
  if (system?.name !== "glibc" || platform.major < 3) return platform;
  const folders = importFolders(host, path, standardLibrary);
  const home = folders.find((folder) =>
    host.list(folder, "_manylinux").some((name) => /^_manylinux($|\.pyc?$|\.(.*\.)?so$)/.test(name)),
  );
  if (!home) return platform;
  const question = [system.major, system.minor, system.architecture].map(String);
  const args = ["-I", "-S", "-B", "-c", PROGRAM, ...question, ...folders];
  const { ok, stdout, output } = await runProgram(path, args, { timeout: 5000 });
  const lastLine = (text: string) => text.trim().split("\n").at(-1) ?? "";
  if (ok) return { ...platform, system: { ...system, refused: JSON.parse(lastLine(stdout)) } };
  // pip takes a module that cannot be imported for none.
  if (/^(Import|ModuleNotFound)Error/.test(lastLine(output))) return platform;
  throw new PyError(
    `the module _manylinux in ${home}, which says what wheels fit, failed: ${lastLine(output) || "it did not answer"}`,
    "correct or remove it",
  );
}

/** Where pip would import from. An installation only serves to make venvs, which do not see its site-packages. */
function importFolders(host: Host, path: string, standardLibrary: string): string[] {
  const venv = dirname(dirname(path));
  const folders = [...host.variable("PYTHONPATH").split(delimiter).filter(isAbsolute), standardLibrary];
  if (!isVenv(host, venv)) return folders;
  const seesSystem = venvSettings(host, venv).get("include-system-site-packages")?.toLowerCase() === "true";
  const libraries = [join(venv, "lib", basename(standardLibrary)), ...(seesSystem ? [standardLibrary] : [])];
  return [...folders, ...libraries.map((library) => join(library, "site-packages"))];
}
