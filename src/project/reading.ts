// What the readers of one project share: where its paths start, its variables, and what they could not honour.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { asUrl } from "../index/finder";
import { absoluteUrl, isRelativeUrl, parseRequirementIn, parseRequirementOrPath } from "../requirements/parse";
import { formatLocation } from "../standards/direct-url";
import { parseRequirement, type Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";

/** `${NAME}` as in pip, PDM and Pipenv, or Hatch's `{env:NAME}` and `{env:NAME:default}`. */
const VARIABLE = /\$\{(?!PROJECT_ROOT\})(\w+)\}|\{env:(\w+)(?::((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*))?\}/g;

export interface ReadingOptions {
  /** The files are the user's own, and not a downloaded package's, so they may name variables. */
  isOwn: boolean;
  /** It is only a dependency: its groups and settings do not count, and nothing is said about them. */
  isDependency: boolean;
  /** Text to take for a file's, which need not be on disk. */
  edited?: { file: string; text: string } | undefined;
}

export class Reading {
  /** `folder` gives where relative paths start, and is called only when there is one. */
  constructor(
    readonly context: Context,
    readonly folder: () => string,
    readonly options: ReadingOptions = { isOwn: true, isDependency: false },
    readonly files: string[] = [],
    readonly unhonoured: string[] = [],
  ) {}

  /** The same reading, for the files of another folder. */
  from(folder: string): Reading {
    return new Reading(this.context, () => folder, this.options, this.files, this.unhonoured);
  }

  has(name: string): boolean {
    return this.context.inputs.isFile(join(this.folder(), name));
  }

  /** Whether any of these files or folders is there. */
  hasAny(...names: string[]): boolean {
    return names.some((name) => this.context.inputs.witness("kind", join(this.folder(), name)) !== "absent");
  }

  document(file: string): Table {
    const { edited } = this.options;
    this.files.push(file);
    return Table.parse(edited?.file === file ? edited.text : this.context.inputs.read(file), file);
  }

  warn(text: string): void {
    if (!this.options.isDependency) this.context.ui.warn(text);
  }

  /** Notes a setting that has no effect. With `isSilent` it is only listed, as when a lock already has its result. */
  cannotHonour(text: string, isSilent = false): void {
    this.unhonoured.push(text);
    if (!isSilent) this.warn(text);
  }

  /** The text with its variables filled in. A value stays within its part of a URL, whatever it holds. */
  expanded(text: string): string {
    if (!this.options.isOwn) return text;
    return text.replace(VARIABLE, (whole, plain, hatch, fallback: string | undefined, at: number) => {
      const value = this.context.inputs.variable(plain ?? hatch);
      if (value === "" && fallback !== undefined) return this.expanded(fallback);
      if (value === "")
        this.context.ui.warn(
          `${this.files[0] ?? this.folder()} names the variable ${plain ?? hatch}, which is not set`,
        );
      const isInLogin = /:\/\/[^/]*$/.test(text.slice(0, at)) && /^[^/]*@/.test(text.slice(at));
      return value.replace(isInLogin ? /[\s/@#?;]/g : /\s/g, encodeURIComponent) || whole;
    });
  }

  /** A requirement of PEP 508. */
  readonly requirement = (written: string): Requirement => {
    const { host } = this.context;
    if (!written.includes("@")) return parseRequirementIn(host, written, "");
    const text = this.expanded(written);
    const url = /@\s*(\S*)/.exec(text)?.[1] ?? "";
    return parseRequirementIn(host, text, isRelativeUrl(url) ? this.folder() : "");
  };

  /** The same, or a line of the kind that PDM allows: `-e PLACE`, or a bare URL. */
  readonly line = (written: string): Requirement => {
    const [, flag, rest = ""] = /^\s*(-e\s+)?(.*)$/s.exec(written) ?? [];
    if (!flag && !/^([a-z+]+:\/\/|\.\.?\/)/.test(rest)) return this.requirement(written);
    const [, place = rest, extras = ""] = /^(.*#egg=[\w.-]+)(\[.*?\])/.exec(rest) ?? [];
    const text = this.expanded(extras ? place + rest.slice(place.length + extras.length) : rest);
    const parsed = parseRequirementOrPath(this.context.host, text, this.folder());
    return { ...parsed, ...(extras && { extras: parseRequirement(`x${extras}`).extras }), editable: !!flag };
  };

  /** The URL of an index or a page of links. */
  indexUrl(written: string): string {
    const place = this.expanded(written);
    return /^https?:/i.test(place) ? asUrl(this.context.host, place, "") : this.url(place);
  }

  /** The URL of an archive or a folder. */
  url(place: string, subdirectory?: string): string {
    const text = this.expanded(place);
    const url = absoluteUrl(this.context.host, text, isRelativeUrl(text) ? this.folder() : "");
    if (!subdirectory) return url;
    return `${url}${url.includes("#") ? "&" : "#"}${new URLSearchParams({ subdirectory })}`;
  }

  /** The URL of a repository, which may be written as git allows: `git@host:path`. */
  gitUrl(repository: string, revision: string | undefined, subdirectory: string | undefined): string {
    const written = this.expanded(repository).replace(/^git\+/, "");
    const url = written.includes("://")
      ? written.replace(/^(ssh:\/\/[^/:]+):(?!\d+\/)(?![^/]*@)\/?/, "$1/")
      : /^[\w.-]+@[\w.-]+:/.test(written)
        ? `ssh://${written.replace(/:\/?/, "/")}`
        : this.url(written);
    return formatLocation({
      url,
      vcs: "git",
      revision: revision?.replace(/[@#]/g, encodeURIComponent),
      subdirectory,
    });
  }
}

export function folderUrl(folder: string): string {
  return pathToFileURL(folder).href;
}
