// What the engine did to make a project's venv from a lock, in a form that the front can do again in any folder.
import { createHash } from "node:crypto";
import { basename, dirname, join, relative } from "node:path";
import { digest } from "../base/digest";
import { VERSION } from "../base/release";
import { type Host, isFile, SMALL_FILE, upward } from "../locate/host";
import { cachePath, cacheRoot } from "../locate/places";
import { nearestProject, PROJECT_FILES } from "../locate/project-file";
import { systemIdentity } from "../locate/system-identity";
import { isTrusted } from "../locate/trust";
import { type Fact, observe } from "../locate/witness";
import { mayBeReplayed } from "./cached-output";

/** Paths in the venv are below its root. */
export interface InstallRecord {
  /** A subject that starts with `./` is in the project's folder. */
  witnesses: Fact[];
  /** The longest path of a venv for which the templates are right; 0 if the witnesses allow only one. */
  longestPrefix: number;
  /** Batches: one that checks the store, one for each link mode, and one that makes folders and symbolic links. */
  checks: string;
  links: { linkMode: string; text: string }[];
  skeleton: string;
  files: Template[];
  wheels: RecordedWheel[];
  /** site-packages, with a slash at its end. */
  library: string;
  /** The folders of a stored wheel whose bytecode is linked. The compiler may make them after the record is written. */
  bytecode: string[];
  /** From this time on, a missing one is for the engine to compile. */
  compiledBy: number;
  /** Lines for standard error. */
  notes: string[];
  /** Some packages are left out, which the engine has to build or to look at each time. */
  isPartial: boolean;
}

export interface Template {
  path: string;
  text: string;
  mode: number;
}

export interface RecordedWheel {
  folder: string;
  modified: number;
  /** The file of its tree, for which the record has no batches and no rows; "" if it has those of all files. */
  tree: string;
  /** That of its tree and its bytecode. */
  linkMode: string;
  /** Its RECORD file, which lists the tree first, and the bytecode between these two parts. */
  record: Template;
  recordEnd: string;
  /** Its modules of which another package's version is installed. */
  lost: string[];
}

/** In a template these stand for the venv's path, and for the name of the project's folder. */
export const PREFIX = "\x01";
export const LABEL = "\x02";
/** Text between two of these stands for its hash and size, as RECORD has them. */
export const HASHED = "\x03";

export function expand(template: string, prefix: string): string {
  const text = template
    .split(PREFIX)
    .join(prefix)
    .split(LABEL)
    .join(basename(dirname(prefix)));
  const described = (content: string): string => {
    const hash = createHash("sha256").update(content).digest("base64").split("=").join("");
    return `sha256=${hash.split("+").join("-").split("/").join("_")},${Buffer.from(content).length}`;
  };
  return text
    .split(HASHED)
    .map((part, at) => (at % 2 === 0 ? part : described(part)))
    .join("");
}

/** Whether a venv's path, and its project's name, stand in every kind of script as they are. */
export function needsNoQuoting(prefix: string): boolean {
  return /^[\w./@+=,~-]*\/[\w.-]+\/\.venv$/.test(prefix);
}

export const RECORD_LIMIT = 256 * 1024 * 1024;

/** The project's own copy of each counts toward the record's name. */
export const LOCK_FILES = PROJECT_FILES.filter((name) => name.includes("lock"));

export function isQuiet(word: string): boolean {
  return word === "-q" || word === "--quiet";
}

/** Where a command's record is, and the venv that it is for. */
export interface RecordPlace {
  file: string;
  prefix: string;
}

/**
 * Nothing unless the command is a `py ready` in a locked project without a venv. No inode counts toward the name, and so
 * no `buildId`: the record is to serve a new container that has been given the cache.
 */
export function recordPlace(host: Host, words: string[]): RecordPlace | undefined {
  if (words.at(0) !== "ready" || !mayBeReplayed(words)) return undefined;
  if (host.linkOwner(join(host.cwd, ".venv")) >= 0) return undefined;
  const project = nearestProject(host, host.cwd);
  const folder = dirname(project);
  if (project === "" || host.linkOwner(join(folder, ".venv")) >= 0) return undefined;
  const locks = LOCK_FILES.map((name) => observePortably(host, folder, "content", `./${name}`));
  if (locks.every((content) => content === "absent")) return undefined;
  const python = [host.variable("PY_PYTHON"), host.read(join(folder, ".python-version"), SMALL_FILE)];
  const key = [VERSION, systemIdentity(host), `${host.user}`, cacheRoot(host), relative(folder, host.cwd)].concat(
    locks,
    python,
    words.filter((word) => !isQuiet(word)),
  );
  return { file: join(cachePath(host, "plans"), `${digest(key.join("\0"))}.install`), prefix: join(folder, ".venv") };
}

/**
 * As `observe`, with more kinds of fact that hold for a copy of the project: a file's `content`; a `program`, by its size
 * and time; the `names` in a folder that have some prefix; and the files of some name `above` the project's folder.
 */
export function observePortably(host: Host, folder: string, kind: string, subject: string): string {
  const path = subject.startsWith("./") ? `${folder}${subject.slice(1)}` : subject;
  if (kind === "above") {
    const paths = upward(dirname(folder)).map((parent) => join(parent, subject));
    return paths.filter((each) => host.stat(each).kind !== "absent").join("\n");
  }
  if (kind === "names") {
    const parts = path.split("\n");
    return describeNames(host.list(parts.at(0) ?? "", parts.at(1) ?? ""));
  }
  if (kind !== "content" && kind !== "program") return observe(host, folder, kind, path);
  const entry = host.stat(path);
  if (!isFile(host, path)) return entry.kind;
  const real = host.real(path);
  const own = kind === "content" ? digest(host.read(path, RECORD_LIMIT)) : `${Math.floor(entry.modified / 1000)}`;
  return `${isTrusted(host, path)} ${real === path ? "" : real} ${entry.size} ${kind === "program" && entry.executable} ${own}`;
}

/** Without those that making a venv adds. */
export function describeNames(names: string[]): string {
  const own = names.filter((name) => name !== ".venv" && !name.startsWith(".pylaunch-"));
  return digest(own.sort().join("/"));
}
