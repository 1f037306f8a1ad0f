import { readFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import { type BaseChoice, type BaseCriteria, chooseBase } from "../locate/base-python";
import { type Host, isWindows } from "../locate/host";
import { cacheRoot } from "../locate/places";
import { observe, pythonValue, type Witness } from "../locate/witness";
import { memo } from "./memo";
import { attempt } from "./node-host";

const FILE_LIMIT = 64 * 1024 * 1024;
const OF_ONE_PATH = ["definitions", "entries", "imports", "modules", "present"];

/** A file that a result was made from has changed. Nothing has been written, so the command can start again. */
export class ChangedMeanwhile extends PyError {
  constructor(
    path: string,
    readonly isRepeatable: boolean,
  ) {
    super(`${path} was changed by something else meanwhile`, "nothing was written; try again");
  }
}

/** Reads the user's files and variables, and keeps a witness of each, so that a result is known to be current. */
export class Inputs {
  private readonly seen = new Map<string, Witness>();
  private readonly texts = new Map<string, { stamp: string; text: string }>();
  /** Each file as it was first read, by its real path. */
  private readonly firstRead = new Map<string, string>();
  /** What came from a pipe or the like cannot be read again. */
  hasReadStream = false;
  /** The result rests on something that no witness can watch, such as a pipe or a URL. */
  volatile = false;

  constructor(
    private readonly host: Host,
    private readonly folder = host.cwd,
  ) {}

  /** Records the fact as it is now. It is taken before the reading that it covers, so a change between the two shows. */
  witness(
    kind: "kind" | "stamp" | "written" | "variable" | "cwd" | "folder" | "before" | "terminal",
    subject = "",
  ): string {
    const value = observe(this.host, this.folder, kind, subject);
    this.adopt([{ kind, subject, value }]);
    return value;
  }

  /** Records the stamps of files, in one witness for each folder. */
  witnessFiles(paths: string[]): void {
    const folders = new Map<string, string[]>();
    for (const path of paths) {
      if (path.includes("\n")) this.witness("stamp", path);
      else memo(folders, dirname(path), () => []).push(basename(path));
    }
    for (const [folder, names] of folders) this.witnessShape("stamps", [folder, ...names].join("\n"));
  }

  /** Records a fact about a project's shape. One about a single file or folder is observed again only when that changes. */
  witnessShape(kind: string, subject: string): string {
    const [path = ""] = subject.split("\n");
    const basis = [{ kind: "stamp", subject: path, value: observe(this.host, "", "stamp", path) }];
    const value = observe(this.host, this.folder, kind, subject);
    this.adopt([{ kind, subject, value, ...(OF_ONE_PATH.includes(kind) && { basis }) }]);
    return value;
  }

  /** Searches for a Python, and records which that gives. */
  witnessSearch(criteria: BaseCriteria): BaseChoice {
    const subject = [criteria.python, criteria.requiresPython, criteria.versionFile].join("\n");
    const looked = new Inputs(this.host);
    const watched = looked.watchedHost();
    const choice = chooseBase(watched, criteria);
    const value = pythonValue(watched, choice.path);
    // The registry has no witness.
    this.adopt([{ kind: "python", subject, value, ...(!isWindows(this.host) && { basis: looked.all() }) }]);
    return choice;
  }

  adopt(witnesses: Witness[]): void {
    for (const witness of witnesses) this.seen.set(`${witness.kind} ${witness.subject}`, witness);
  }

  all(): Witness[] {
    return [...this.seen.values()];
  }

  isFile(path: string): boolean {
    return this.witness("kind", path) === "file";
  }

  variable(name: string): string {
    this.witness("variable", name);
    return this.host.variable(name);
  }

  /** The host, with everything that is looked at through it witnessed, except our own cache. */
  watchedHost(): Host {
    const { host } = this;
    const cache = cacheRoot(host);
    const noting =
      <Rest extends unknown[], T>(look: (path: string, ...rest: Rest) => T) =>
      (path: string, ...rest: Rest) => {
        if (!path.startsWith(cache) && !this.seen.has(`stamp ${path}`)) this.witness("stamp", path);
        return look(path, ...rest);
      };
    const variable = (name: string) => (this.seen.has(`variable ${name}`) ? host.variable(name) : this.variable(name));
    return { ...host, variable, stat: noting(host.stat), list: noting(host.list), read: noting(host.read) };
  }

  /** A text file that must be there, decoded. It is read once, unless it changes. */
  read(path: string): string {
    const stamp = this.witness("stamp", path);
    const known = this.texts.get(path);
    if (known?.stamp === stamp) return known.text;
    const { kind, size } = this.host.stat(path);
    if (kind === "absent") throw new PyError(`there is no file ${path}`);
    if (kind === "folder") throw new PyError(`${path} is a folder, not a file`);
    if (size > FILE_LIMIT) throw new PyError(`${path} is larger than the limit of ${FILE_LIMIT >> 20} MiB`);
    if (kind === "other") this.volatile = true;
    const text = decodeText(readFileSync(path));
    this.texts.set(path, { stamp, text });
    if (kind === "file") memo(this.firstRead, this.host.real(path), () => text);
    else this.hasReadStream = true;
    return text;
  }

  /**
   * To be called just before writing what was made from these files. Resolving can take long, and no mutex is held
   * meanwhile, so an editor or another `py` may have changed them.
   */
  requireUnchanged(paths: string[]): void {
    for (const path of paths.map(this.host.real)) {
      const text = this.firstRead.get(path);
      this.firstRead.delete(path);
      if (text !== undefined && text !== attempt(() => decodeText(readFileSync(path)), undefined))
        throw new ChangedMeanwhile(path, !this.hasReadStream);
    }
  }
}
