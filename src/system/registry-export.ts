// Node cannot reach Windows' registry itself, so it goes through reg.exe.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmdirSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Host, systemProgram } from "../locate/host";

const EXPORT_LIMIT = 64 * 1024 * 1024;

export interface RegistryKey {
  /** Its path below the exported key; "" for that key itself. */
  path: string;
  /** Its texts and numbers, by lower-case name. The default value is under "". */
  values: Map<string, string>;
}

/** Runs reg.exe. True if it succeeded. */
export function reg(host: Host, args: string[]): boolean {
  return spawnSync(systemProgram(host, "reg.exe"), args, { stdio: "ignore", windowsHide: true }).status === 0;
}

/**
 * A key and all below it; none if it is missing. `reg export` writes UTF-16 in one format, whereas what `reg query`
 * prints depends on the code page and the language.
 */
export function exportKey(host: Host, root: string): RegistryKey[] {
  const folder = mkdtempSync(join(tmpdir(), "pylaunch-"));
  const file = join(folder, "key.reg");
  try {
    return reg(host, ["export", root, file, "/y"]) ? parseExport(host, host.read(file, EXPORT_LIMIT), root) : [];
  } finally {
    for (const name of host.list(folder, "")) unlinkSync(join(folder, name));
    rmdirSync(folder);
  }
}

/** file := {"[" key "]" | ("@" | quoted) "=" data}, where a line that ends in a backslash goes on in the next. */
function parseExport(host: Host, text: string, root: string): RegistryKey[] {
  const keys: RegistryKey[] = [];
  for (const line of text.replace(/,\\\n +/g, ",").split("\n")) {
    if (line.startsWith("[")) keys.push({ path: line.slice(root.length + 2, -1), values: new Map() });
    const [, name, data] = /^(@|"(?:[^"\\]|\\.)*")=(.*)$/.exec(line) ?? [];
    if (name && data) keys.at(-1)?.values.set(unquote(name).toLowerCase(), parseData(host, data));
  }
  return keys;
}

/** data := quoted | "dword:" hex | "hex(1):" bytes | "hex(2):" bytes, the last with variables to expand. Others are "". */
function parseData(host: Host, data: string): string {
  if (data.startsWith('"')) return unquote(data);
  if (data.startsWith("dword:")) return String(Number.parseInt(data.slice("dword:".length), 16));
  const [, type, bytes] = /^hex\(([12])\):(.*)/.exec(data) ?? [];
  const text = Buffer.from(bytes?.replaceAll(",", "") ?? "", "hex")
    .toString("utf16le")
    .replaceAll("\0", "");
  return type === "2" ? text.replace(/%([^%]+)%/g, (whole, name: string) => host.variable(name) || whole) : text;
}

function unquote(quoted: string): string {
  return quoted.slice(1, -1).replace(/\\(.)/g, "$1");
}
