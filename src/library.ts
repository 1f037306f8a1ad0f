// What `import … from "pylaunch"` gives. All of it is a promise: add with care, and change nothing.
import { resolve } from "node:path";
import { PyError } from "./base/error";
import { decodeText } from "./base/text";
import { choiceIfAny } from "./front/listing";
import { discover, unprobedRecord } from "./interpreters/discover";
import { probeSync, requireInterpreter } from "./interpreters/probe";
import type { PythonRecord } from "./interpreters/record.js";
import { choose } from "./locate/choose";
import { findInlineMetadata } from "./locate/inline-metadata";
import { prefixOf } from "./locate/installation";
import { parseShebang } from "./locate/shebang";
import { isVenv, TRACKED } from "./locate/venv";
import { Table } from "./standards/toml";
import { attempt, nodeHost } from "./system/node-host";

export type { PythonRecord };

export interface SearchOptions {
  /** Defaults to the process's. */
  cwd?: string;
  /** Defaults to the process's. */
  env?: Record<string, string | undefined>;
  /** Leave venvs out, as `--no-venv` does. */
  noVenv?: boolean;
}

export interface SelectOptions extends SearchOptions {
  /** A version, range or path, as `--python` takes. */
  python?: string;
  /** The script that would be started. */
  script?: string;
}

export interface SelectedPython extends PythonRecord {
  /** The option, variable or file that decided. */
  reason: string;
  /** Arguments to put before your own, such as a shebang's. */
  args: string[];
}

export interface Shebang {
  /** What it asks for, such as `3.12` or `pypy3`; null for any Python. */
  version: string | null;
  args: string[];
}

export interface InlineMetadata {
  dependencies: string[];
  requiresPython: string | null;
  tool: Record<string, unknown>;
}

function hostFor({ cwd, env }: SearchOptions) {
  return nodeHost({ cwd: cwd && resolve(cwd), env, self: "", probe: probeSync });
}

function textOf(content: string | Uint8Array): string {
  return decodeText(Buffer.from(content));
}

/** Every Python on the machine, each as soon as it is known: the records of `py list --format jsonl`. */
export async function* findPythons(options: SearchOptions = {}): AsyncIterable<PythonRecord> {
  const host = hostFor(options);
  const chosen = choiceIfAny(host, { venv: "", python: "", script: "", noVenv: !!options.noVenv });
  for await (const { record } of discover(host, !options.noVenv, chosen)) yield record;
}

/** The Python that `py` would start. It rejects, with `py`'s own message, where `py` would refuse. */
export async function selectPython(options: SelectOptions = {}): Promise<SelectedPython> {
  const host = hostFor(options);
  const { python = "", script = "", noVenv = false } = options;
  const { python: path, via, source, args, tracked } = choose(host, { venv: "", python, noVenv, script });
  const virtual = isVenv(host, prefixOf(host, path));
  if (tracked) {
    const lead = { path, via, problem: TRACKED, ...(virtual && { venv: tracked }) };
    return { ...unprobedRecord(host, lead, true), reason: source, args };
  }
  const { version, implementation, architecture, freeThreaded } = await requireInterpreter(host, path);
  return {
    version,
    path,
    virtual,
    via,
    implementation,
    architecture,
    freeThreaded,
    selected: true,
    reason: source,
    args,
  };
}

/** What a script's first line asks for; null if it names no Python. */
export function readShebang(content: string | Uint8Array): Shebang | null {
  const shebang = parseShebang(textOf(content));
  return shebang?.isPython ? { version: shebang.version || null, args: shebang.args } : null;
}

/** A script's `# /// script` block (PEP 723); null if it has none. It throws if the block is not valid. */
export function readInlineMetadata(content: string | Uint8Array): InlineMetadata | null {
  const { toml, line, duplicate } = findInlineMetadata(textOf(content));
  if (duplicate > 0) throw new PyError(`script:${duplicate}: a second metadata block`);
  if (line === 0) return null;
  const table = Table.parse(toml, "script", line + 1);
  return {
    dependencies: table.strings("dependencies"),
    requiresPython: table.string("requires-python") ?? null,
    tool: table.table("tool").values,
  };
}

/** The `requires-python` of a script, a `pyproject.toml` or a `pylock.toml`; null if it states none. */
export function readRequiresPython(content: string | Uint8Array): string | null {
  const inline = readInlineMetadata(content);
  if (inline) return inline.requiresPython;
  const table = attempt(() => Table.parse(textOf(content), "file"), undefined);
  return table?.table("project").string("requires-python") ?? table?.string("requires-python") ?? null;
}
