// The executables that start a package's commands.
import type { ScriptEntry } from "../standards/entry-points";
import { WINDOWS } from "../system/node-host";
import type { Layout } from "./layout";

/** Windows' launcher programs, to which a shebang and a zipped script are appended. */
export interface Launchers {
  console: Buffer;
  gui: Buffer;
  zip(main: string): Uint8Array;
}

export interface Script {
  name: string;
  content: Buffer;
}

/** Old kernels cut a shebang off after this many bytes. */
const SHEBANG_LIMIT = 127;

/**
 * A shebang cannot hold a long path, or one with blanks. Then the file starts as a shell script whose second line is
 * also a Python string, so the path is quoted in a way that neither language can misread.
 */
function shebangFor(python: string, args = ""): string {
  if (WINDOWS) return `#!"${python}"${args && ` ${args}`}\n`;
  const plain = `#!${python}${args && ` ${args}`}\n`;
  if (!/\s/.test(python) && Buffer.byteLength(plain) <= SHEBANG_LIMIT) return plain;
  const quote = (word: string) => `'${word.replace(/['\\]/g, (special) => (special === "'" ? `'"'"'` : `'"\\\\"'`))}'`;
  return `#!/bin/sh\n'''exec' ${[python, ...args.split(/\s+/).filter(Boolean)].map(quote).join(" ")} "$0" "$@"\n' '''\n`;
}

export function entryScript(layout: Layout, entry: ScriptEntry, launchers: Launchers | undefined): Script {
  const { name, module, attribute, gui } = entry;
  const body = `import sys
from ${module} import ${attribute.split(".")[0]}

if __name__ == "__main__":
    if sys.argv[0].endswith(".exe"):
        sys.argv[0] = sys.argv[0][:-4]
    sys.exit(${attribute}())
`;
  if (!launchers) return { name, content: Buffer.from(shebangFor(layout.python) + body) };
  const python = gui ? layout.python.replace(/\.exe$/, "w.exe") : layout.python;
  const parts = [gui ? launchers.gui : launchers.console, Buffer.from(shebangFor(python))];
  return {
    name: `${name}.exe`,
    content: Buffer.concat([...parts, launchers.zip(body)]),
  };
}

/** A script of a wheel's own, with its `#!python` made real. Nothing if it has no such line. */
export function withRealShebang(layout: Layout, content: Buffer): Buffer | undefined {
  const [line, args = ""] = /^#!python\S*(.*)\r?\n?/.exec(content.toString("utf8", 0, 512)) ?? [];
  if (line === undefined) return undefined;
  return Buffer.concat([
    Buffer.from(shebangFor(layout.python, args.trim())),
    content.subarray(Buffer.byteLength(line)),
  ]);
}
