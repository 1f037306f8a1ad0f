// Lays wheels out as an installer would, but with nothing that names this machine.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { PyError } from "../base/error";
import type { WheelToInstall } from "../environment/prepare-wheel";
import { entryProgram } from "../environment/scripts";
import { formatRecordRow, recordHash } from "../standards/record";
import type { StoredWheel } from "../store/wheels";
import { bytesOf, type Contents, type FileEntry, textEntry } from "./contents";

/** Where the parts of wheels go. Each folder is "" or ends in `/`. */
export interface Scheme {
  library: string;
  scripts: string;
  data: string;
  /** The files that make a command of some Python code. */
  command(name: string, code: Buffer, gui: boolean): [path: string, entry: FileEntry][];
}

export interface StoredEntry {
  /** As in the wheel. */
  path: string;
  entry: FileEntry;
  /** As in RECORD. */
  hash: string;
  size: number;
}

/** Poetry and Hatch write a path dependency with its full path. The bundle has that package, so its name is enough. */
const LOCAL_REQUIREMENT = /^(Requires-Dist: *[^@\s;]+) *@ *file:.*?(?= +;|\r?$)/gm;

export function givenFile(path: string, entry: FileEntry): StoredEntry {
  const bytes = bytesOf(entry);
  return { path, entry, hash: recordHash(bytes), size: bytes.length };
}

/** A stored wheel's files, but for RECORD. */
export function filesOfWheel({ folder, files, executables, distInfo, metadata }: StoredWheel): StoredEntry[] {
  const executable = new Set(executables);
  return files.map(([path, size, hash]) => {
    const source = `${folder}/files/${path}`;
    return path === `${distInfo}/METADATA` && metadata.includes("file:")
      ? givenFile(path, textEntry(readFileSync(source, "utf8").replace(LOCAL_REQUIREMENT, "$1")))
      : { path, entry: { source, isExecutable: executable.has(path) }, hash, size };
  });
}

/** The files, and a RECORD of them whose paths start from `library`. */
export function withRecord(files: StoredEntry[], library: string, distInfo: string): Contents {
  const path = `${library}${distInfo}/RECORD`;
  const rows = [...files, { path, hash: "", size: "" }].map((file) =>
    formatRecordRow(posix.relative(`/${library}`, `/${file.path}`), file.hash, file.size),
  );
  const record = textEntry([...new Set(rows)].sort().join(""));
  return new Map([...files.map((file) => [file.path, file.entry] as const), [path, record]]);
}

/** The code of a script that starts with `#!python`, with its lines where they were. */
function pythonScript({ entry, size }: StoredEntry): Buffer | undefined {
  const bytes = size < 1 << 24 ? bytesOf(entry) : undefined;
  return bytes?.toString("latin1", 0, 8) === "#!python" ? bytes : undefined;
}

function install(scheme: Scheme, { name, wheel }: WheelToInstall): Contents {
  const { library, scripts, data } = scheme;
  const folders = new Map(
    Object.entries({ purelib: library, platlib: library, scripts, data, headers: `${data}include/${name}/` }),
  );
  const command = (...parts: Parameters<Scheme["command"]>) =>
    scheme.command(...parts).map(([path, entry]) => givenFile(path, entry));
  const place = (file: StoredEntry): StoredEntry[] => {
    const [, part = "purelib", path = file.path] = /^[^/]+\.data\/([^/]+)\/(.+)/.exec(file.path) ?? [];
    const folder = folders.get(part);
    if (folder === undefined) throw new PyError(`the .data folder of ${name} has the unknown part "${part}"`);
    const code = part === "scripts" && pythonScript(file);
    return code ? command(path, code, false) : [{ ...file, path: folder + path }];
  };
  const files = [
    ...filesOfWheel(wheel).flatMap(place),
    ...wheel.scripts.flatMap((entry) => command(entry.name, Buffer.from(entryProgram(entry)), entry.gui)),
    givenFile(`${library}${wheel.distInfo}/INSTALLER`, textEntry("pylaunch\n")),
  ];
  return withRecord(files, library, wheel.distInfo);
}

/** Of two packages with one file the later name wins, as in a venv. */
export function installAll(scheme: Scheme, wheels: WheelToInstall[]): Contents {
  return new Map(wheels.toSorted((a, b) => (a.name < b.name ? -1 : 1)).flatMap((each) => [...install(scheme, each)]));
}

/** One folder to import from, laid out as by `pip install --target`. */
export const IMPORTABLE: Scheme = {
  library: "",
  scripts: "bin/",
  data: "",
  command(name, code) {
    const body = code.toString("latin1").replace(/^#!.*\r?\n/, "");
    return [[`bin/${name}`, { bytes: Buffer.from(`#!/usr/bin/env python3\n${body}`, "latin1"), isExecutable: true }]];
  },
};
