// Witnesses name this folder and these inodes. Here they are restated, so that they also hold for a copy of the project.
import { basename, dirname, join } from "node:path";
import { LOCK_FILES, observePortably } from "../../front/install-record";
import { type Host, upward } from "../../locate/host";
import { cacheRoot, dataPath } from "../../locate/places";
import { PROJECT_FILES } from "../../locate/project-file";
import { type Fact, observe, type Witness } from "../../locate/witness";

/** A larger file is taken to be no file of settings, and is not read. */
const TEXT_LIMIT = 16 * 1024 * 1024;
/** Kinds whose subject is no path, and those whose subject starts with one but whose value does not depend on where it is. */
const PLACELESS = ["variable", "before", "terminal", "cwd", "folder"];
const MOVABLE = ["kind", "names", "entries", "packages", "definitions", "imports"];
/** Where the engine follows, only these files of the project matter: the rest are sources, which it looks at again. */
const DECLARING = /(\.toml|\.lock|\/Pipfile|\/\.python-version)$/;

const isAtOrIn = (folder: string, path: string) => path === folder || path.startsWith(`${folder}/`);

export class PortableWitnesses {
  private readonly facts = new Map<string, Fact>();
  private readonly parents: string[];
  /** Something has changed since it was read. */
  isStale = false;

  /** `host` must note nothing. `listings` are of the kind `names`. */
  constructor(
    private readonly host: Host,
    private readonly folder: string,
    private readonly listings: Fact[],
    private readonly isPartial: boolean,
  ) {
    this.parents = upward(dirname(folder));
    if (folder === "/") this.bind();
    // A disk that ignores case gets other files.
    for (const name of LOCK_FILES) this.observe("kind", `./${name.toUpperCase()}`);
    for (const listing of listings) this.add(listing);
  }

  all(): Fact[] {
    return [...this.facts.values()];
  }

  /** Makes them hold in this folder only. */
  bind(): void {
    this.observe("cwd", "");
  }

  /** A path that names the folder, or leads out of it, means something else in a copy. */
  bindIfMentioned(text: string): void {
    const names = (after: string) => !/^[\w.-]/.test(after);
    if (text.split(this.folder).slice(1).some(names) || /(^|[^.])\.\.(["'/\s:]|$)/.test(text)) this.bind();
  }

  add(witness: Witness): void {
    const { kind, subject, basis } = witness;
    if (kind === "variable") this.bindIfMentioned(this.host.variable(subject));
    if (kind === "python" && basis) for (const fact of basis) this.add(fact);
    else if (PLACELESS.includes(kind)) this.keep(witness, subject);
    else this.addOfPath(witness, subject.split("\n", 1)[0] as string);
  }

  private addOfPath(witness: Witness, path: string): void {
    const { host, folder } = this;
    const { kind, subject } = witness;
    const isInside = isAtOrIn(folder, path);
    if (this.isNoInput(witness, path) || (isInside && this.isPartial && !DECLARING.test(path))) return;
    const portable = isInside ? `./${subject.slice(folder.length).replace(/^\//, "")}` : subject;
    if (this.parents.includes(dirname(path)) && !isInside) {
      this.observe("above", basename(path));
      // It may be the root of a workspace, which knows its members by their paths.
      if (PROJECT_FILES.includes(basename(path)) && host.stat(path).kind !== "absent") this.bind();
    }
    // The first install makes the shared pip, so that is taken as it is now.
    if (isAtOrIn(dataPath(host, "pip"), path)) this.observe("kind", path);
    else if (kind === "stamp") this.addStamp(witness, portable, isInside);
    else if (MOVABLE.includes(kind)) this.keep(witness, portable);
    else {
      this.keep(witness, subject);
      if (isInside || kind === "python") this.bind();
    }
  }

  /** The front sees for itself that there is no venv, and whether git tracks one. */
  private isNoInput({ kind }: Witness, path: string): boolean {
    const { host, folder } = this;
    const isOurs = [join(folder, ".venv"), cacheRoot(host)].some((each) => isAtOrIn(each, path));
    const isOnTheWay = kind === "kind" && this.parents.includes(path);
    return isOurs || isOnTheWay || path.startsWith(`${folder}/.pylaunch-`) || /\/\.git(\/|$)/.test(path);
  }

  private addStamp({ subject: path, value }: Witness, portable: string, isInside: boolean): void {
    const { host } = this;
    const { kind, size, executable } = host.stat(path);
    if (kind === "folder" && this.listings.some(({ subject }) => subject.startsWith(`${path}\n`))) return;
    if (kind === "folder") this.observe("names", `${portable}\n`);
    else if (kind !== "file") this.observe("kind", portable);
    else if (size > TEXT_LIMIT || (executable && !isInside)) this.observe("program", portable);
    else {
      // The locks count toward the record's name.
      if (!LOCK_FILES.includes(portable.slice(2))) this.observe("content", portable);
      this.bindIfMentioned(host.read(path, TEXT_LIMIT));
    }
    if (kind !== "other") this.isStale ||= observe(host, "", "stamp", path) !== value;
  }

  private observe(kind: string, subject: string): void {
    if (!this.facts.has(`${kind} ${subject}`))
      this.keep({ kind, subject, value: observePortably(this.host, this.folder, kind, subject) }, subject);
  }

  private keep({ kind, value }: Fact, subject: string): void {
    this.facts.set(`${kind} ${subject}`, { kind, subject, value });
  }
}
