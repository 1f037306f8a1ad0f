import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, renameSync, rmdirSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, win32 } from "node:path";
import { type FoundPython, setVersion, unknownPython } from "../locate/found-python";
import { type Host, stamp } from "../locate/host";
import { cachePath, dataPath, localAppData } from "../locate/places";
import { splitWords } from "../locate/shebang";

/** PEP 514's roots in order of precedence, each with the architecture of a PythonCore entry that names none. */
const ROOTS = [
  ["HKEY_CURRENT_USER\\Software\\Python", ""],
  ["HKEY_LOCAL_MACHINE\\Software\\Python", "64"],
  ["HKEY_LOCAL_MACHINE\\Software\\WOW6432Node\\Python", "32"],
] as const;

const MAX_AGE = 10 * 60 * 1000;
const EXPORT_LIMIT = 16 * 1024 * 1024;
const readThisRun = new WeakMap<Host, FoundPython[]>();

export function reg(host: Host, args: string[]): boolean {
  const program = join(host.variable("SystemRoot") || "C:\\Windows", "System32", "reg.exe");
  return spawnSync(program, args, { stdio: "ignore", windowsHide: true }).status === 0;
}

/**
 * Node cannot read the registry without a child process, so the answer is kept: for ten minutes, or until one of the
 * folders that installers write to changes. Listings, and a search that finds nothing, read it afresh.
 */
export function registeredPythons(host: Host, fresh: boolean): FoundPython[] {
  const current = readThisRun.get(host);
  if (current) return structuredClone(current);
  const file = join(cachePath(host, "interpreters"), "registry.json");
  const local = localAppData(host);
  const homes = ["Programs\\Python", "Python", "Microsoft\\WindowsApps"].map((folder) => join(local, folder));
  const stamps = [...homes, host.variable("ProgramFiles"), dataPath(host, "pythons")]
    .map((folder) => stamp(host.stat(folder)))
    .join(" ");
  try {
    const kept = JSON.parse(host.read(file, EXPORT_LIMIT)) as { stamps: string; time: number; found: FoundPython[] };
    if (!fresh && kept.stamps === stamps && Math.abs(Date.now() - kept.time) < MAX_AGE) return kept.found;
  } catch {
    // Nothing is kept yet.
  }
  const found = exportAll(host);
  readThisRun.set(host, structuredClone(found));
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.${process.pid}`, JSON.stringify({ stamps, time: Date.now(), found }));
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // A read-only cache costs time, no more.
  }
  return found;
}

/** `reg export` writes UTF-16 in one format; what `reg query` prints depends on the code page and the language. */
function exportAll(host: Host): FoundPython[] {
  host.trace("reading the registry");
  const folder = mkdtempSync(join(tmpdir(), "pylaunch-"));
  try {
    return ROOTS.flatMap(([root, architecture], at) => {
      const file = join(folder, `${at}.reg`);
      if (!reg(host, ["export", root, file, "/y"])) return [];
      return pythonsInExport(host.read(file, EXPORT_LIMIT), root, architecture, host.variable);
    });
  } finally {
    for (const name of host.list(folder, "")) unlinkSync(join(folder, name));
    rmdirSync(folder);
  }
}

type Keys = Map<string, { name: string; values: Map<string, string> }>;

/** The keys of a `.reg` file with their text values, all by lower-case name. A key's default value is under "". */
function parseExport(text: string, variable: (name: string) => string): Keys {
  const keys: Keys = new Map();
  let values = new Map<string, string>();
  const unquote = (quoted: string) => quoted.slice(1, -1).replace(/\\(.)/g, "$1");
  for (const line of text.replace(/,\\\n +/g, ",").split("\n")) {
    if (line.startsWith("[")) {
      values = new Map();
      keys.set(line.slice(1, -1).toLowerCase(), { name: line.slice(1, -1), values });
      continue;
    }
    const [, name, data] = /^(@|"(?:[^"\\]|\\.)*")=(.*)$/.exec(line) ?? [];
    if (name === undefined || data === undefined) continue;
    const key = unquote(name).toLowerCase();
    if (data.startsWith('"')) values.set(key, unquote(data));
    if (/^hex\([12]\):/.test(data)) {
      const raw = Buffer.from(data.slice(7).replaceAll(",", ""), "hex").toString("utf16le").replaceAll("\0", "");
      values.set(
        key,
        raw.replace(/%(\w+)%/g, (whole, inner: string) => variable(inner) || whole),
      );
    }
  }
  return keys;
}

function pythonsInExport(
  text: string,
  root: string,
  usualArchitecture: string,
  variable: (name: string) => string,
): FoundPython[] {
  const keys = parseExport(text, variable);
  const found: FoundPython[] = [];
  for (const [path, { name, values }] of keys) {
    const [company, tag, deeper] = name.slice(root.length + 1).split("\\");
    const install = keys.get(`${path}\\installpath`)?.values;
    if (!company || !tag || deeper !== undefined || !install || company.toLowerCase() === "pylauncher") continue;
    const folder = install.get("");
    const executable = install.get("executablepath") || (folder && win32.join(folder, "python.exe"));
    if (!executable) continue;
    const python = {
      ...unknownPython(executable, company === "pylaunch" ? "managed" : "registry"),
      company,
      tag,
    };
    const isCore = company.toLowerCase() === "pythoncore";
    const [, major, minor] = /^(\d+)\.(\d+)/.exec(values.get("sysversion") ?? tag) ?? [];
    if (major && minor) Object.assign(python, { major: Number(major), minor: Number(minor) });
    const full = values.get("version") ?? "";
    if (full.startsWith(`${major}.${minor}.`)) setVersion(python, full);
    const stated = values.get("sysarchitecture")?.replace("bit", "").toLowerCase();
    const inTag = /-(32|64|arm64)$/i.exec(tag)?.[1]?.toLowerCase();
    python.architecture = inTag === "arm64" ? inTag : (stated ?? inTag ?? (isCore ? usualArchitecture : ""));
    python.freeThreaded = /^\d+\.\d+t/.test(tag);
    if (/pypy/i.test(company)) python.implementation = "pypy";
    python.title = values.get("displayname") ?? (isCore ? `Python ${tag}` : tag);
    python.args = splitWords(install.get("executablearguments") ?? "");
    found.push(python);
  }
  return found;
}
