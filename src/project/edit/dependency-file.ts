import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";

/** One of a file's lists of requirements. */
export type DependencyList = { kind: "main" } | { kind: "group" | "extra"; name: string };

export const MAIN: DependencyList = { kind: "main" };

export interface ListedRequirement {
  /** As written. */
  text: string;
  name: Name;
  marker: Requirement["marker"];
  rewrite(text: string): void;
  remove(): void;
}

/** Settings as they are to be written: no passwords, and paths that start from the file's folder. */
export interface WrittenSettings {
  indexes: string[];
  findLinks: string[];
  noPypi: boolean;
  allowSource: string[];
}

/** The table `[tool.uv.sources]`. */
export interface SourceTable {
  has(name: Name): boolean;
  /** As it is written, if that is as one value. */
  get(name: Name): string | undefined;
  /** Whether the name's source is one path, or the workspace. */
  isFolder(name: Name): boolean;
  set(name: Name, source: Record<string, string | true>): void;
  remove(name: Name): void;
}

/** A file that lists requirements, being edited in memory: a pyproject.toml, a script or a requirements.txt. */
export interface DependencyFile {
  readonly path: string;
  /** The whole file as it now is. */
  text(): string;
  lists(): DependencyList[];
  /** The result is good for one change; ask again after that. */
  requirements(list: DependencyList): ListedRequirement[];
  append(list: DependencyList, text: string): void;
  /** A requirements.txt says in its list that a folder is to be installed as editable. */
  appendEditable?(place: string): void;
  /** TOML says it beside the list. */
  readonly sources?: SourceTable;
  /** Returns the options that this kind of file cannot record. */
  record(settings: WrittenSettings): string[];
  /** Adds constraints. True if there are some that this kind of file cannot hold. */
  constrain(texts: string[]): boolean;
}
