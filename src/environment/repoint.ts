// A venv's commands name its Python by path. These functions make them name another.
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Host, isWindows } from "../locate/host";
import type { Layout } from "./layout";
import { withRealShebang } from "./scripts";

/** A command that starts a Python. */
export interface PythonCommand {
  /** The Python that it names. */
  python: string;
  /** Its content with the layout's Python instead. */
  pointedAt(layout: Layout): Buffer;
}

const PYTHON = /^(python|pypy|graalpy)[\w.]*$/i;
const SIZE_LIMIT = 16 * 1024 * 1024;
const PLAIN = /^#! ?(\/\S+)(.*)\n/;
/** For a path that a shebang cannot hold: the form of pip and uv, and ours for a wheel's own scripts. */
const THROUGH_SHELL = /^#!\/bin\/sh\n(?:'''exec' (.*) "\$0" "\$@"\n' '''|\f#.*?; exec (.*) "\$0" "\$@")\n/;

/** The words of a shell command that has quotes, and `printf` for bytes, but nothing else. */
function shellWords(text: string): string[] {
  const bytes = (octal: string) => Buffer.from((octal.match(/\d{3}/g) ?? []).map((each) => Number.parseInt(each, 8)));
  return (text.match(/(?:'[^']*'|"[^"]*"|[^\s'"])+/g) ?? []).map((word) =>
    word.replace(/"\$\(printf '([^']*)'\)"|'([^']*)'|"([^"]*)"/g, (_, octal, single, double) =>
      octal ? bytes(octal).toString() : (single ?? double.replaceAll("\\\\", "\\")),
    ),
  );
}

function readScript(host: Host, path: string): PythonCommand | undefined {
  if (!host.read(path, 2).startsWith("#!")) return undefined;
  const content = readFileSync(path);
  const start = content.toString("utf8", 0, 32768);
  const shell = THROUGH_SHELL.exec(start);
  const [head = "", ...plain] = shell ?? PLAIN.exec(start) ?? [];
  const [python = "", ...args] = shell ? shellWords(shell[1] ?? shell[2] ?? "") : plain.map((word) => word.trim());
  if (!PYTHON.test(basename(python))) return undefined;
  const neutral = Buffer.concat([
    Buffer.from(`#!python ${args.join(" ")}\n`),
    content.subarray(Buffer.byteLength(head)),
  ]);
  return { python, pointedAt: (layout) => withRealShebang(layout, neutral) as Buffer };
}

/** On Windows a command is a launcher program, a shebang, and a zip. */
function readLauncher(path: string): PythonCommand | undefined {
  if (!/\.exe$/i.test(path)) return undefined;
  const content = readFileSync(path);
  const found = /#!"?([^"\r\n\0]+\.exe)"?([^\r\n\0]*)(?=[\r\n]+PK)/i.exec(content.toString("latin1"));
  const python = Buffer.from(found?.[1] ?? "", "latin1").toString();
  if (!found || !PYTHON.test(basename(python))) return undefined;
  const pointedAt = (layout: Layout) => {
    const own = join(dirname(layout.python), /w\.exe$/i.test(python) ? "pythonw.exe" : "python.exe");
    const rest = content.subarray(found.index + found[0].length);
    return Buffer.concat([content.subarray(0, found.index), Buffer.from(`#!"${own}"${found[2]}`), rest]);
  };
  return { python, pointedAt };
}

/** Nothing for a compiled program, or a script in another language. */
export function readPythonCommand(host: Host, path: string): PythonCommand | undefined {
  const { kind, size } = host.stat(path);
  if (kind !== "file" || size > SIZE_LIMIT || PYTHON.test(basename(path))) return undefined;
  return isWindows(host) ? readLauncher(path) : readScript(host, path);
}
