// The requirements in a requirements.txt. What it includes with `-r` is left alone.
import { PyError } from "../../base/error";
import type { Requirement } from "../../standards/requirement";
import { attempt } from "../../system/node-host";
import {
  type DependencyFile,
  type DependencyList,
  type ListedRequirement,
  MAIN,
  type WrittenSettings,
} from "./dependency-file";
import { deleteLines, insertLines, lineEndOf, splice } from "./text-file";

/** line := blanks content [blanks comment], where the content goes on after a backslash at a line's end */
const LINE = /^([ \t]*)((?!#)(?:\\(?:\r\n|\n|\r)|(?![ \t]+(?:#|$)).)+)/gm;

function quoted(place: string): string {
  return /\s/.test(place) ? `"${place}"` : place;
}

export class TextDependencies implements DependencyFile {
  /** `parse` reads a requirement, a path or a URL, and tells the name of a path's project. */
  constructor(
    readonly path: string,
    private content: string,
    private readonly parse: (text: string) => Requirement,
  ) {}

  text(): string {
    return this.content;
  }

  lists(): DependencyList[] {
    return [MAIN];
  }

  requirements(): ListedRequirement[] {
    return [...this.content.matchAll(LINE)].flatMap(({ 1: indentation = "", 2: written = "", index }) => {
      const [start, end] = [index + indentation.length, index + indentation.length + written.length];
      const joined = written.replace(/\\(\r\n|\n|\r)/g, "").replace(/^(?:-e|--editable)[\s=]*(?:"([^"]*)")?/, "$1");
      const text = (joined.split(/(?:^|\s)-/, 1)[0] ?? "").trim();
      const parsed = text.startsWith("#") ? undefined : attempt(() => this.parse(text), undefined);
      const rewrite = (other: string) => {
        this.refuseHashes();
        this.content = splice(this.content, start, end, other);
      };
      const remove = () => {
        const [blanks] = /^[ \t]+(?=#)/.exec(this.content.slice(end)) ?? [];
        this.content = blanks
          ? splice(this.content, start, end + blanks.length)
          : deleteLines(this.content, start, end);
      };
      return parsed ? { text, name: parsed.name, marker: parsed.marker, rewrite, remove } : [];
    });
  }

  append(_list: DependencyList, text: string): void {
    this.refuseHashes();
    const { content } = this;
    const end = content.trimEnd().length;
    this.content = end === 0 ? text + lineEndOf(content) + content : insertLines(content, end, [text]);
  }

  appendEditable(place: string): void {
    this.append(MAIN, `-e ${quoted(place)}`);
  }

  record({ indexes, findLinks, noPypi, allowSource }: WrittenSettings): string[] {
    const lines = [
      ...indexes.map((url, at) => `${noPypi && at === 0 ? "--index-url" : "--extra-index-url"} ${quoted(url)}`),
      ...findLinks.map((place) => `--find-links ${quoted(place)}`),
      ...(noPypi && indexes.length === 0 ? ["--no-index"] : []),
    ];
    const present = this.content.split(/[\r\n]/).map((line) => line.trim());
    for (const line of lines) if (!present.includes(line)) this.append(MAIN, line);
    return allowSource.length > 0 ? ["--allow-source"] : [];
  }

  constrain(texts: string[]): boolean {
    return texts.length > 0;
  }

  /** With one hash in a file, every package needs one, the indirect ones too. */
  private refuseHashes(): void {
    if (!/^[^#\r\n]*--(hash|require-hashes)\b/m.test(this.content)) return;
    throw new PyError(
      `${this.path} pins its packages by hash, so a plain line would break it`,
      "add to the file that it was compiled from, or move over with: py init",
    );
  }
}
