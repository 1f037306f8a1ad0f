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
export const SHEBANG_LIMIT = 127;

/** Nothing for a path that a shebang cannot hold: a long one, or one with blanks. */
function plainShebang(python: string, args = ""): string | undefined {
  if (WINDOWS) return `#!"${python}"${args && ` ${args}`}\n`;
  const line = `#!${python}${args && ` ${args}`}\n`;
  return !/\s/.test(python) && Buffer.byteLength(line) <= SHEBANG_LIMIT ? line : undefined;
}

/**
 * Failing a plain shebang, the file starts as a shell script whose second line is also a Python string, as pip writes
 * it. The path is quoted in a way that neither language can misread.
 */
function shebangFor(python: string): string {
  const quoted = python.replace(/['\\]/g, (special) => (special === "'" ? `'"'"'` : `'"\\\\"'`));
  return plainShebang(python) ?? `#!/bin/sh\n'''exec' '${quoted}' "$0" "$@"\n' '''\n`;
}

/**
 * The same for code that is not ours. A string would take the place of its docstring, and make `from __future__` a
 * syntax error, so the shell's line is a comment to Python. Python skips the form feed before the `#`; to the shell it
 * starts the name of a folder, which cannot be run. The line must declare the encoding too, being the second.
 */
function shebangAsComment(words: string[], encoding: string): string {
  const octal = (byte: number) => `\\${byte.toString(8).padStart(3, "0")}`;
  const quote = (word: string) =>
    /^[ -~]*$/.test(word)
      ? `'${word.replaceAll("'", `'"'"'`)}'`
      : `"$(printf '${[...Buffer.from(word)].map(octal).join("")}')"`;
  return `#!/bin/sh\n\f#/coding=${encoding}/ 2>/dev/null; exec ${words.map(quote).join(" ")} "$0" "$@"\n`;
}

/**
 * A wheel's commands. Those of pip and old setuptools are named for the Python that installs them, as pip does, whatever
 * the wheel says.
 */
export function commandsFor({ interpreter }: Layout, entries: ScriptEntry[]): ScriptEntry[] {
  const { major, minor } = interpreter.platform;
  const versioned = [
    { name: "pip", pattern: /^pip\d+(\.\d+)?$/, suffixes: [`${major}`, `${major}.${minor}`] },
    { name: "easy_install", pattern: /^easy_install-\d+\.\d+$/, suffixes: [`-${major}.${minor}`] },
  ];
  let commands = entries;
  for (const { name, pattern, suffixes } of versioned) {
    const plain = entries.find((entry) => entry.name === name && !entry.gui);
    if (!plain) continue;
    const others = commands.filter((entry) => !pattern.test(entry.name));
    commands = [...others, ...suffixes.map((suffix) => ({ ...plain, name: name + suffix }))];
  }
  return commands;
}

/** The Python code of a command. */
export function entryProgram({ module, attribute }: ScriptEntry): string {
  return `import sys
from ${module} import ${attribute.split(".")[0]}

if __name__ == "__main__":
    if sys.argv[0].endswith(".exe"):
        sys.argv[0] = sys.argv[0][:-4]
    sys.exit(${attribute}())
`;
}

export function entryScript(layout: Layout, entry: ScriptEntry, launchers: Launchers | undefined): Script {
  const { name, gui } = entry;
  const body = entryProgram(entry);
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
  const code = content.subarray(Buffer.byteLength(line));
  // PEP 263.
  const encoding = /^[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)/.exec(code.toString("latin1", 0, 512))?.[1] ?? "utf-8";
  const words = [layout.python, ...args.split(/\s+/).filter(Boolean)];
  const shebang = plainShebang(layout.python, args.trim()) ?? shebangAsComment(words, encoding);
  return Buffer.concat([Buffer.from(shebang), code]);
}
