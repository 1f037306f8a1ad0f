// A python-build-standalone archive still names the machine that built it: its prefix, and its compilers.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type Host, isFile } from "../locate/host";
import { writeAtomically } from "../system/files";
import { runProgram } from "../system/processes";

const BUILD_PREFIX = /(^|[\s=:]|-[IL])\/install(?=$|[\s/:])/g;
const TOOL_VARIABLES = ["CC", "CXX", "BLDSHARED", "LDSHARED", "LDCXXSHARED", "LINKCC", "AR"];

const EXTERNALLY_MANAGED = `[externally-managed]
Error=This Python belongs to py, and is shared by your venvs and tools.
 Install packages into a venv instead: py venv, or py ready.
`;

/** The usual name for a compiler or archiver of the publisher's machine: `/tools/llvm/bin/clang++` is `c++`. */
function usualTool(word: string): string {
  const name = basename(word);
  if (/(^|-)(clang|g)\+\+(-\d+)?$/.test(name)) return "c++";
  if (/(^|-)(clang|gcc)(-\d+)?$/.test(name)) return "cc";
  return /(^|-)ar$/.test(name) ? "ar" : word;
}

/** Rewrites the values of `_sysconfigdata_*.py`, which is a printed dictionary of strings and numbers. */
export function relocateSysconfig(source: string, prefix: string): string {
  const literal = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/.source;
  const entry = new RegExp(`(['"](\\w+)['"]: *)((?:${literal})(?:\\s*(?:${literal}))*)`, "g");
  // Valid inside quotes of either kind.
  const escaped = prefix.replace(/[\\'"]/g, "\\$&").replaceAll("\n", "\\n");
  return source.replace(entry, (_, head: string, key: string, value: string) => {
    let isFirst = true;
    let awaitsSdk = false;
    const rewritten = value.replace(new RegExp(literal, "g"), (quoted) => {
      let text = quoted.slice(1, -1).replace(BUILD_PREFIX, (_whole, before: string) => before + escaped);
      if (isFirst && TOOL_VARIABLES.includes(key)) text = text.replace(/^\S+/, usualTool);
      isFirst = false;
      // The publisher's macOS SDK is dropped. Python splits long values, so its path may start the next literal.
      if (awaitsSdk) text = text.replace(/^\S+/, "");
      awaitsSdk = text.endsWith("-isysroot ");
      text = text.replace(/-isysroot \S*/g, "");
      return quoted.charAt(0) + text + quoted.charAt(0);
    });
    return head + rewritten;
  });
}

/** CPython's `python3-config` script finds its prefix with unquoted words and `sed`, which a space, `#` or `&` upsets. */
function quotePythonConfig(script: string): string {
  const builtAt = /^prefix="(\/.*)"$/m.exec(script)?.[1];
  if (!builtAt) return script;
  return script
    .replace('$(dirname $(cd $(dirname "$1") && pwd -P))', () => '$(dirname "$(cd "$(dirname "$1")" && pwd -P)")')
    .replace("echo $RESULT", () => 'echo "$RESULT"')
    .replace(/\$\(echo (".*") \| sed "s#\$prefix#\$prefix_real#"\)|(?<=^prefix=)".*"/gm, (whole, value = whole) =>
      value.replaceAll(builtAt, () => "$prefix_real"),
    );
}

const FOLLOWER = `"""Written by py. Has a Python that was started through a link name its own executable, so that its venvs work."""
import os
import sys

home = os.path.dirname(os.path.realpath(sys.executable))
while os.path.islink(sys.executable):
    folder = os.path.realpath(os.path.dirname(sys.executable))
    if folder == home:
        break
    sys.executable = sys._base_executable = os.path.join(folder, os.readlink(sys.executable))
`;

/**
 * venv and virtualenv record the folder of the link that Python was started by, such as `~/.local/bin`. Builds from
 * before December 2025 then look for their standard library near that, and such a venv's Python cannot start.
 */
export function addLinkFollower(standardLibrary: string): void {
  const module = join(standardLibrary, "site-packages", "_pylaunch_link");
  const line =
    'import os, sys; sys.prefix == sys.base_prefix and os.path.islink(sys.executable or "") and __import__("_pylaunch_link")';
  writeAtomically(`${module}.py`, FOLLOWER);
  writeAtomically(`${module}.pth`, `${line}\n`);
}

/** Rewrites the paths in the installation now in `folder` for its final place, `prefix`, and marks it as not pip's. */
export async function relocate(host: Host, folder: string, prefix: string): Promise<void> {
  const rewrite = (path: string, change: (text: string) => string) =>
    writeFileSync(path, change(readFileSync(path, "utf8")));
  if (host.platform === "win32") return writeFileSync(join(folder, "Lib", "EXTERNALLY-MANAGED"), EXTERNALLY_MANAGED);
  const lib = join(folder, "lib");
  for (const library of host.list(lib, "python").map((name) => join(lib, name))) {
    if (!isFile(host, join(library, "os.py"))) continue;
    writeFileSync(join(library, "EXTERNALLY-MANAGED"), EXTERNALLY_MANAGED);
    for (const name of host.list(library, "_sysconfigdata_").filter((each) => each.endsWith(".py"))) {
      rewrite(join(library, name), (text) => relocateSysconfig(text, prefix));
    }
  }
  for (const name of host.list(join(folder, "bin"), "python").filter((each) => each.endsWith("-config"))) {
    if (isFile(host, join(folder, "bin", name))) rewrite(join(folder, "bin", name), quotePythonConfig);
  }
  for (const name of host.list(join(lib, "pkgconfig"), "")) {
    const path = join(lib, "pkgconfig", name);
    if (isFile(host, path))
      rewrite(path, (text) =>
        text.replace(BUILD_PREFIX, (_, before: string) => before + prefix.replace(/[ "'\\#]/g, "\\$&")),
      );
  }
  // Without Apple's command-line tools, calling install_name_tool would open their installer.
  const hasTools = host.platform === "darwin" && (await runProgram("/usr/bin/xcode-select", ["-p"])).ok;
  for (const name of hasTools ? host.list(lib, "libpython").filter((each) => each.endsWith(".dylib")) : []) {
    await runProgram("/usr/bin/install_name_tool", ["-id", join(prefix, "lib", name), join(lib, name)]);
  }
}
