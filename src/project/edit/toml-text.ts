// Edits the lists of strings in a TOML text, and leaves every other byte as it is.
import { type AST, parseTOML } from "toml-eslint-parser";
import { PyError } from "../../base/error";
import { deleteLines, endOfLine, insertLines, lineEndOf, splice, startOfLine } from "./text-file";
import { LIST_LIMIT, outlineOf, tooLong } from "./toml-outline";
import { appendItem, indentationAt, removeItem, type Sequence } from "./toml-sequence";

export type KeyPath = string[];

interface Container {
  path: KeyPath;
  node: AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLInlineTable;
  pairs: AST.TOMLKeyValue[];
}

interface Entry {
  path: KeyPath;
  node: AST.TOMLKeyValue;
  container: Container;
}

function startsWith(path: KeyPath, head: KeyPath): boolean {
  return head.every((key, at) => path[at] === key);
}

function isSamePath(a: KeyPath, b: KeyPath): boolean {
  return a.length === b.length && startsWith(a, b);
}

/** Only ASCII is written, so the text is right in whatever encoding the file has. */
export function quoteToml(value: string, mark = '"'): string {
  if (mark === "'" && /^[ -&(-~]*$/.test(value)) return `'${value}'`;
  const hex = (character: string) => (character.codePointAt(0) ?? 0).toString(16).padStart(8, "0");
  return `"${value.replace(/["\\]/g, "\\$&").replace(/[^ -~]/gu, (character) => `\\U${hex(character)}`)}"`;
}

function formatKey(path: KeyPath): string {
  return path.map((key) => (/^[\w-]+$/.test(key) ? key : quoteToml(key))).join(".");
}

function sequenceOf(node: AST.TOMLArray | AST.TOMLInlineTable): Sequence {
  return { span: node.range, items: (node.type === "TOMLArray" ? node.elements : node.body).map(({ range }) => range) };
}

function isString(node: AST.TOMLContentNode): node is AST.TOMLStringValue {
  return node.type === "TOMLValue" && node.kind === "string";
}

export class TomlText {
  private containers: Container[] = [];
  private entries: Entry[] = [];
  /** Where the values start that were too long to parse. */
  private blanked = new Set<number>();
  text = "";

  constructor(
    text: string,
    private readonly file: string,
  ) {
    this.load(text);
  }

  /** The keys directly in a table, however that is written. */
  keys(path: KeyPath): string[] {
    const below = this.entries.filter((entry) => startsWith(entry.path, path));
    return [...new Set(below.flatMap((entry) => entry.path[path.length] ?? []))];
  }

  /** The items of a list; those that are no strings as nothing. */
  strings(path: KeyPath): (string | undefined)[] {
    const value = this.entry(path)?.node.value;
    const items = value?.type === "TOMLArray" ? value.elements : value ? [value] : [];
    return items.map((item) => (isString(item) ? item.value : undefined));
  }

  /** A value as it is written. */
  source(path: KeyPath): string | undefined {
    const value = this.entry(path)?.node.value;
    return value && this.text.slice(...value.range);
  }

  /** Adds to a list, which is made if need be. A lone string becomes a list. */
  append(path: KeyPath, value: string): void {
    const found = this.entry(path)?.node.value;
    if (!found) this.addKey(path, (lineStart) => `[${lineStart}]`);
    else if (isString(found)) this.rewrite(found, `[${this.text.slice(...found.range)}]`);
    const list = this.list(path);
    this.load(appendItem(this.text, sequenceOf(list), this.quote(value, list), this.indentationStep()));
  }

  replace(path: KeyPath, index: number, value: string): void {
    const item = this.list(path).elements[index] as AST.TOMLContentNode;
    this.rewrite(item, quoteToml(value, this.text.charAt(item.range[0])));
  }

  remove(path: KeyPath, index: number): void {
    this.load(removeItem(this.text, sequenceOf(this.list(path)), index));
  }

  /** `source` is a value in TOML's own syntax. */
  set(path: KeyPath, source: string): void {
    const found = this.entry(path)?.node.value;
    if (found) this.rewrite(found, source);
    else this.addKey(path, () => source);
  }

  /** Takes away an empty list that is laid out as `append` makes one, and then its empty table. */
  discardIfEmptied(path: KeyPath): void {
    const entry = this.entry(path);
    if (!entry || !/^\[(\r\n|\n|\r)[ \t]*\]$/.test(this.source(path) ?? "")) return;
    if (entry.container.node.type !== "TOMLInlineTable" && this.endsLine(entry.node)) this.delete(path);
  }

  /** Takes away a key, and then its table's header if that has no other. */
  delete(path: KeyPath): void {
    const entry = this.entry(path);
    if (!entry) return;
    const { node, pairs } = entry.container;
    if (node.type === "TOMLInlineTable") this.load(removeItem(this.text, sequenceOf(node), pairs.indexOf(entry.node)));
    else this.load(deleteLines(this.text, ...entry.node.range));

    const table = this.containers.find((each) => isSamePath(each.path, path.slice(0, -1)));
    if (table?.node.type !== "TOMLTable" || table.pairs.length > 0 || !this.endsLine(table.node)) return;
    const [start, end] = table.node.range;
    const above = this.text.slice(0, startOfLine(this.text, start)).replace(/(\r\n|\n|\r)$/, "");
    this.load(deleteLines(this.text, /[\r\n]$/.test(above) ? above.length : start, end));
  }

  private load(text: string): void {
    this.text = text;
    this.containers = [];
    this.entries = [];
    const { outline, blanked } = outlineOf(text.replace(/\r(?!\n)/g, "\n"), this.file);
    this.blanked = blanked;
    const [top] = parseTOML(outline, { tomlVersion: "1.1" }).body;
    this.index(top, []);
    for (const node of top.body) if (node.type === "TOMLTable") this.index(node, node.resolvedKey.map(String));
  }

  private index(node: Container["node"], path: KeyPath): void {
    const container = { path, node, pairs: [...node.body].filter((each) => each.type === "TOMLKeyValue") };
    this.containers.push(container);
    for (const pair of container.pairs) {
      const inner = [...path, ...pair.key.keys.map((key) => (key.type === "TOMLBare" ? key.name : key.value))];
      this.entries.push({ path: inner, node: pair, container });
      if (pair.value.type === "TOMLInlineTable") this.index(pair.value, inner);
    }
  }

  private entry(path: KeyPath): Entry | undefined {
    const found = this.entries.find((entry) => isSamePath(entry.path, path));
    if (found && this.blanked.has(found.node.value.range[0]))
      throw tooLong(`${this.file}: ${formatKey(path)}`, LIST_LIMIT);
    return found;
  }

  private list(path: KeyPath): AST.TOMLArray {
    const value = this.entry(path)?.node.value;
    if (value?.type === "TOMLArray") return value;
    throw new PyError(`${this.file}: ${formatKey(path)} must be a list`);
  }

  private rewrite({ range }: AST.TOMLContentNode, source: string): void {
    this.load(splice(this.text, ...range, source));
  }

  private endsLine({ range: [, end] }: AST.TOMLNode): boolean {
    return this.text.slice(end, endOfLine(this.text, end)).trim() === "";
  }

  /** With the quotes of the list's other strings, else of the file's first. */
  private quote(value: string, list: AST.TOMLArray): string {
    const model = list.elements.findLast(isString) ?? this.entries.map(({ node }) => node.value).find(isString);
    return quoteToml(value, model && this.text.charAt(model.range[0]));
  }

  private indentationStep(): string {
    for (const { node } of this.entries) {
      const first = node.value.type === "TOMLArray" ? node.value.elements[0] : undefined;
      const step = first && indentationAt(this.text, first.range[0])?.slice(node.loc.start.column);
      if (step) return step;
    }
    return "    ";
  }

  /** Where a table's keys are written: under its header, as dotted keys further up, or within an inline table. */
  private containerFor(table: KeyPath): Container | undefined {
    return (
      this.containers.find(({ path }) => isSamePath(path, table)) ??
      this.entries.find(({ path, container }) => startsWith(path, table) && container.path.length < table.length)
        ?.container ??
      this.containers.findLast(({ path, node }) => node.type === "TOMLInlineTable" && startsWith(table, path))
    );
  }

  /** `source` is given what starts a new line at the key's indentation, or "" where a value must stay on its line. */
  private addKey(path: KeyPath, source: (lineStart: string) => string): void {
    const table = path.slice(0, -1);
    if (!this.containerFor(table)) this.addTable(table);
    const { node, pairs, path: above } = this.containerFor(table) as Container;
    const key = formatKey(path.slice(above.length));
    const last = pairs.at(-1) ?? (node.type === "TOMLTable" ? node : undefined);
    const lineEnd = lineEndOf(this.text);
    if (node.type === "TOMLInlineTable") {
      this.load(appendItem(this.text, sequenceOf(node), `${key} = ${source("")}`, this.indentationStep()));
    } else if (last) {
      const indentation = indentationAt(this.text, last.range[0]) ?? "";
      this.load(insertLines(this.text, last.range[1], [`${indentation}${key} = ${source(lineEnd + indentation)}`]));
    } else {
      this.load(`${key} = ${source(lineEnd)}${lineEnd}${this.text}`);
    }
  }

  /** A part of `[project]` follows that; any other table goes to the end. */
  private addTable(path: KeyPath): void {
    const header = `[${formatKey(path)}]`;
    const parent = this.containers.find((each) => each.path.length > 0 && isSamePath(each.path, path.slice(0, -1)));
    const end = parent?.node.range[1] ?? this.text.trimEnd().length;
    this.load(end === 0 ? header + lineEndOf(this.text) + this.text : insertLines(this.text, end, ["", header]));
  }
}
