import { delimiter, dirname, join, resolve } from "node:path";
import type { FoundPython } from "./found-python";

export type EntryKind = "absent" | "file" | "folder" | "other";

export interface Entry {
  kind: EntryKind;
  owner: number;
  executable: boolean;
  size: number;
  device: number;
  inode: number;
  modified: number;
  changed: number;
}

export const ABSENT: Entry = {
  kind: "absent",
  owner: 0,
  executable: false,
  size: 0,
  device: 0,
  inode: 0,
  modified: 0,
  changed: 0,
};

/**
 * All that a decision may know about the machine. The native front, the Node front and the engine each supply one;
 * the engine's also records what was looked at, which becomes a plan's witnesses.
 */
export interface Host {
  platform: string;
  cwd: string;
  /** The user's id, or -1 where files have no such owner. */
  user: number;
  /** The running launcher's own file. */
  self: string;
  /** "" when unset: `py` treats the two alike everywhere. */
  variable: (name: string) => string;
  /** Follows links. */
  stat: (path: string) => Entry;
  /** The owner of the path itself, even if it is a link. */
  linkOwner: (path: string) => number;
  /** The names in a folder that start with `prefix`; none if it cannot be read. */
  list: (folder: string, prefix: string) => string[];
  /** At most `limit` bytes of a regular file, decoded; "" if it cannot be read. */
  read: (path: string, limit: number) => string;
  /** The path with every link resolved; itself if that fails. */
  real: (path: string) => string;
  /** Runs an interpreter to learn what names and files did not tell; nothing if it does not answer. */
  probe: (path: string) => FoundPython | undefined;
  /** The interpreters of Windows' registry and of the Microsoft Store. Unless `fresh`, the answer may come from a cache. */
  registered: (fresh: boolean) => FoundPython[];
  /** The kernel's name and version, and the kind of processor, as `uname` gives them. */
  kernel: () => string;
  /** One step of the search, for PYLAUNCH_DEBUG and `py why`. */
  trace: (text: string) => void;
}

/** What a native front has read of the machine. It tells the engine, so that the two cannot disagree. */
export interface MachineFacts {
  kernel: string;
  registered: FoundPython[];
}

export const SMALL_FILE = 65536;

export function isWindows(host: Host): boolean {
  return host.platform === "win32";
}

/** A program of Windows itself, such as `cmd.exe`. By its bare name it would be looked for in the working folder first. */
export function systemProgram(host: Host, name: string): string {
  return join(host.variable("SystemRoot") || "C:\\Windows", "System32", name);
}

export function isFile(host: Host, path: string): boolean {
  return host.stat(path).kind === "file";
}

/** What macOS leaves in any folder that it shows or copies. No result may depend on it, so a host does not list it. */
export function isDesktopLitter(name: string): boolean {
  return name === ".DS_Store" || name.startsWith("._");
}

export function isSameFile(a: Entry, b: Entry): boolean {
  return a.kind !== "absent" && a.inode !== 0 && a.inode === b.inode && a.device === b.device;
}

/** Changes whenever the file does. A folder's changes when an entry is added or removed. */
export function stamp(entry: Entry): string {
  if (entry.kind === "absent") return "absent";
  return `${entry.size}:${entry.inode}:${Math.floor(entry.modified)}:${Math.floor(entry.changed)}`;
}

/** The folder and each of its parents, nearest first. */
export function upward(folder: string): string[] {
  const folders = [folder];
  for (let at = folder; dirname(at) !== at; at = dirname(at)) folders.push(dirname(at));
  return folders;
}

/** The entries of a variable like PATH, made absolute. Empty ones are dropped, so the working folder is never implied. */
export function folderList(host: Host, name: string): string[] {
  const folders: string[] = [];
  for (const entry of host.variable(name).split(delimiter)) {
    if (entry === "") continue;
    const folder = resolve(host.cwd, isWindows(host) ? entry.split('"').join("") : entry);
    if (!folders.includes(folder)) folders.push(folder);
  }
  return folders;
}

/** Only cmd.exe can run such a file, and it has quoting rules of its own. */
export function isBatchFile(host: Host, path: string): boolean {
  return isWindows(host) && (path.toLowerCase().endsWith(".bat") || path.toLowerCase().endsWith(".cmd"));
}

/** What may follow a command's name in its file's name. */
export function commandSuffixes(host: Host): string[] {
  if (!isWindows(host)) return [""];
  const listed = (host.variable("PATHEXT") || ".COM;.EXE;.BAT;.CMD").toLowerCase().split(";");
  return listed.filter((suffix) => [".com", ".exe", ".bat", ".cmd"].includes(suffix));
}

/** The executable called `name` in the first of `folders` that has one, or "". */
export function findCommand(host: Host, name: string, folders: string[]): string {
  const suffixes = commandSuffixes(host);
  const complete = suffixes.some((suffix) => name.toLowerCase().endsWith(suffix));
  for (const folder of folders) {
    for (const suffix of complete ? [""] : suffixes) {
      const entry = host.stat(join(folder, name + suffix));
      if (entry.kind === "file" && entry.executable) return join(folder, name + suffix);
    }
  }
  return "";
}
