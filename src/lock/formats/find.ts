// Finds a folder's lock, whichever tool wrote it, and reads it into the one model.
import { basename, join } from "node:path";
import { isDefaultIndex } from "../../index/public-index";
import type { Pylock } from "../../standards/pylock";
import type { Context } from "../../system/context";
import { unreadableLock } from "../unreadable";
import type { Reader } from "./common";
import { readPdmLock } from "./pdm";
import { readPipfileLock } from "./pipfile";
import { readPoetryLock } from "./poetry";
import { readStandardLock } from "./standard";
import { readUvLock } from "./uv";

interface Format {
  tool: string;
  name: string;
  read: Reader;
  /** Tells a file of this format under another name. */
  sign: RegExp;
}

const STANDARD: Format = {
  tool: "",
  name: "pylock.toml",
  read: readStandardLock,
  sign: /^created-by *=/m,
};

const FORMATS: Format[] = [
  STANDARD,
  { tool: "uv", name: "uv.lock", read: readUvLock, sign: /^version *= *\d/m },
  { tool: "poetry", name: "poetry.lock", read: readPoetryLock, sign: /^content-hash *=/m },
  { tool: "pdm", name: "pdm.lock", read: readPdmLock, sign: /^lock_version *=/m },
  { tool: "pipenv", name: "Pipfile.lock", read: readPipfileLock, sign: /"pipfile-spec"/ },
];

export const LOCK_NAMES = FORMATS.map(({ name }) => name);

/** The folder's `pylock.toml`, else the lock of `tool`, else the first other one. */
export function findLock(context: Context, folder: string, tool?: string): Pylock | undefined {
  const ordered = new Set([STANDARD, ...FORMATS.filter((format) => format.tool === tool), ...FORMATS]);
  const found = [...ordered].find(({ name }) => context.inputs.isFile(join(folder, name)));
  return found && readAnyLock(context, join(folder, found.name));
}

/** The format is told by the file's name, or else by its content, as for `SCRIPT.py.lock` and `pdm.prod.lock`. */
export function readAnyLock({ host, inputs, ui }: Context, file: string, text = inputs.read(file)): Pylock {
  const format =
    FORMATS.find(({ name }) => name === basename(file)) ?? FORMATS.find(({ sign }) => sign.test(text)) ?? STANDARD;
  let lock: Pylock;
  try {
    lock = format.read(text, file, { isDefaultIndex, variable: (name) => inputs.variable(name) });
  } catch (error) {
    throw unreadableLock(host, file, text, format.tool, error);
  }
  if (lock.isNewer) ui.warn(`${file} is of a newer lock-version than py knows; what it does not know is passed over`);
  return lock;
}
