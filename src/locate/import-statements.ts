// Finds the import statements of Python source, and the blocks around each, without running or fully parsing it. The
// front does this on every run, so only the lines that may matter are read letter by letter, and patterns are avoided.

/** A block around an import. `condition` is Python's text, and "" for the other kinds. */
export interface Guard {
  /** `optional`: a failure is caught, or the file may be skipped first. `later`: a function or a loop. */
  kind: "optional" | "later" | "if" | "unless";
  condition: string;
}

export interface ImportStatement {
  /** A relative one starts with its dots. */
  module: string;
  /** What `from MODULE import` takes, each of which may be a module too. */
  names: string[];
  guards: Guard[];
}

export interface SourceImports {
  imports: ImportStatement[];
  /** The statements that add to `sys.path`. */
  pathChanges: string[];
}

/** The first line of a statement, with the statement that holds it and the one before it in the same block. */
interface Outline {
  lines: string[];
  indents: number[];
  parents: number[];
  previous: number[];
  next: number[];
}

const HEADERS = "if elif else try except finally for while with def class async match case".split(" ");
const CATCH_ALL = ["ImportError", "ModuleNotFoundError", "Exception", "BaseException"];
/** What follows one of these at the top of a test's file may never run. */
const SKIPS = ["importorskip(", "allow_module_level", "SkipTest"];
const PATH_CHANGES = ["sys.path.", "sys.path ", "sys.path[", "sys.path+", "addsitedir("];

export function findImports(source: string): SourceImports {
  const found: SourceImports = { imports: [], pathChanges: [] };
  if (!source.includes("import")) return found;
  const lines = source.split("\n");
  const outline: Outline = { lines, indents: [], parents: [], previous: [], next: [] };
  const marks = ["import", '"""', "'''", "\\\n"].concat(SKIPS.slice(1), ["sys.path", "addsitedir("]);
  const present = marks.filter((mark) => source.includes(mark));
  const importing: number[] = [];
  let firstSkip = lines.length;
  let last = -1;
  for (let at = 0; at < lines.length; at++) {
    const line = lines.at(at) ?? "";
    const indent = at > last ? indentOf(line) : -1;
    addLine(outline, indent);
    if (indent < 0 || !(line.endsWith("\\") || includesAny(line, present))) continue;
    const read = readStatement(lines, at);
    last = read.last;
    const code = read.parts.join(";");
    if (code.includes("import")) importing.push(at);
    if (includesAny(code, PATH_CHANGES)) found.pathChanges.push(code);
    if (at < firstSkip && includesAny(code, SKIPS) && isSkip(outline, at, code)) firstSkip = at;
  }
  for (const at of importing) {
    const { parts } = readStatement(lines, at);
    const imports = parts.flatMap((part) => parseImport(part));
    if (imports.length === 0) continue;
    const guards = guardsOf(outline, isHeader(lines.at(at) ?? "") ? at : parentOf(outline, at));
    if (at > firstSkip) guards.push({ kind: "optional", condition: "" });
    for (const { module, names } of imports) found.imports.push({ module, names, guards });
  }
  return found;
}

/** The same for any two sources that import the same, under the same conditions. */
export function importsKey({ imports, pathChanges }: SourceImports): string {
  const lines = imports.map(({ module, names, guards }) =>
    [module, names.join(",")].concat(guards.map(({ kind, condition }) => `${kind} ${condition}`)).join("\t"),
  );
  return lines.concat(pathChanges).join("\n");
}

function includesAny(text: string, marks: string[]): boolean {
  for (const mark of marks) if (text.includes(mark)) return true;
  return false;
}

/** -1 for a line that starts no statement: a blank one, a comment, or the end of a bracket. */
function indentOf(line: string): number {
  for (let at = 0; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code === 32 || code === 9 || code === 12) continue;
    return code === 35 || code === 41 || code === 93 || code === 125 ? -1 : at;
  }
  return -1;
}

function addLine(outline: Outline, indent: number): void {
  const { indents, parents, previous, next } = outline;
  const at = indents.length;
  let above = -1;
  if (indent >= 0) {
    above = at - 1;
    while (above >= 0 && (indents.at(above) ?? 0) < 0) above--;
    while (above >= 0 && (indents.at(above) ?? 0) > indent) above = parents.at(above) ?? -1;
  }
  const isSibling = above >= 0 && indents.at(above) === indent;
  if (isSibling) next[above] = at;
  indents.push(indent);
  parents.push(isSibling ? (parents.at(above) ?? -1) : above);
  previous.push(isSibling ? above : -1);
  next.push(-1);
}

function parentOf(outline: Outline, at: number): number {
  return outline.parents.at(at) ?? -1;
}

/** The statement that starts on a line, without comments and long strings, split at its outer `;` and `:`. */
function readStatement(lines: string[], first: number): { parts: string[]; last: number } {
  const parts: string[] = [];
  let part = "";
  let depth = 0;
  let longQuote = "";
  for (let row = first; ; row++) {
    const line = lines.at(row) ?? "";
    let from = 0;
    let end = line.length;
    for (let at = 0; at < end; at++) {
      if (longQuote !== "") {
        at = closingQuote(line, at, longQuote);
        from = at + longQuote.length;
        if (at < end) longQuote = "";
        at = from - 1;
        continue;
      }
      const code = line.charCodeAt(at);
      if (code === 35) end = at;
      else if (code === 40 || code === 91 || code === 123) depth++;
      else if (code === 41 || code === 93 || code === 125) depth--;
      else if (code === 34 || code === 39) {
        const triple = code === 34 ? '"""' : "'''";
        const quote = line.slice(at, at + 3) === triple ? triple : triple.charAt(0);
        const closing = quote === triple ? end : closingQuote(line, at + 1, quote);
        if (closing < end || (quote !== triple && !line.endsWith("\\"))) at = closing;
        else {
          part += `${line.slice(from, at)}""`;
          longQuote = quote;
          at += quote.length - 1;
          from = end;
        }
      } else if (depth <= 0 && (code === 59 || (code === 58 && line.charAt(at + 1) !== "="))) {
        parts.push((part + line.slice(from, at)).trim());
        part = "";
        from = at + 1;
      }
    }
    const isContinued = end === line.length && line.endsWith("\\");
    if (longQuote.length === 1 && !isContinued) longQuote = "";
    if (from < end) part += `${line.slice(from, isContinued ? end - 1 : end).trim()} `;
    if (row + 1 < lines.length && (longQuote !== "" || depth > 0 || isContinued)) continue;
    parts.push(part.trim());
    return { parts, last: row };
  }
}

/** Where the quote that ends a string is; the line's length if it has none. */
function closingQuote(line: string, from: number, quote: string): number {
  for (let at = line.indexOf(quote, from); at >= 0; at = line.indexOf(quote, at + 1)) {
    let escapes = 0;
    while (at - escapes > from && line.charCodeAt(at - escapes - 1) === 92) escapes++;
    if (escapes % 2 === 0) return at;
  }
  return line.length;
}

function wordsOf(text: string): string[] {
  const spaced = text.includes("\t") ? text.split("\t").join(" ") : text;
  return spaced.split(" ").filter((word) => word !== "");
}

function firstWord(line: string): string {
  const text = line.trimStart();
  let end = 0;
  while (end < text.length && isNameCode(text.charCodeAt(end))) end++;
  return text.slice(0, end);
}

function isNameCode(code: number): boolean {
  return (
    (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || (code >= 48 && code <= 57) || code === 95 || code > 127
  );
}

function isHeader(line: string): boolean {
  return HEADERS.includes(firstWord(line));
}

/** `a.b as c, d` gives `a.b` and `d`. Prose, and so anything else, gives nothing. */
function namesIn(list: string): string[] {
  const names: string[] = [];
  for (const item of list.split(",")) {
    const words = wordsOf(item);
    const name = words.at(0) ?? "";
    if (words.length === 0 || name === "*") continue;
    if (!isDottedName(name) || (words.length > 1 && (words.length !== 3 || words.at(1) !== "as"))) return [];
    names.push(name);
  }
  return names;
}

function isDottedName(name: string): boolean {
  for (let at = 0; at < name.length; at++) {
    const code = name.charCodeAt(at);
    if (code !== 46 && !isNameCode(code)) return false;
  }
  return name !== "";
}

function parseImport(statement: string): ImportStatement[] {
  const keyword = firstWord(statement);
  const rest = statement.slice(keyword.length);
  if (keyword === "import") return namesIn(rest).map((module): ImportStatement => ({ module, names: [], guards: [] }));
  if (keyword !== "from") return [];
  const words = wordsOf(
    rest.split("(").join(" ").split(")").join(" ").split("*").join(" ").split(".import ").join(". import "),
  );
  const split = words.indexOf("import");
  const module = words.slice(0, Math.max(split, 0)).join("");
  if (!isDottedName(module) || (split > 1 && !module.startsWith("."))) return [];
  return [{ module, names: namesIn(words.slice(split + 1).join(" ")), guards: [] }];
}

function headerAt(outline: Outline, at: number): string {
  return readStatement(outline.lines, at).parts.at(0) ?? "";
}

function keywordAt(outline: Outline, at: number): string {
  return at < 0 ? "" : firstWord(outline.lines.at(at) ?? "");
}

function isSkip(outline: Outline, at: number, code: string): boolean {
  const isInFunction = guardsOf(outline, parentOf(outline, at)).some(({ kind }) => kind === "later");
  return !isInFunction && !isHeader(code) && !code.startsWith("from ");
}

/** For the block that opens on a line, and those around it. */
function guardsOf(outline: Outline, block: number): Guard[] {
  const guards: Guard[] = [];
  const add = (kind: Guard["kind"], condition: string): void => {
    guards.push({ kind, condition });
  };
  const conditionAt = (at: number): string => headerAt(outline, at).slice(keywordAt(outline, at).length).trim();
  for (let at = block; at >= 0; at = parentOf(outline, at)) {
    const keyword = keywordAt(outline, at);
    // The `if`, `try` or loop that this clause continues.
    let start = at;
    while (["elif", "else", "except"].includes(keywordAt(outline, start))) {
      start = outline.previous.at(start) ?? -1;
      if (["if", "elif"].includes(keywordAt(outline, start))) add("unless", conditionAt(start));
    }
    if (keyword === "if" || keyword === "elif") add("if", conditionAt(at));
    else if (keyword === "case") add("if", `_ in (${conditionAt(at)})`);
    else if (keywordAt(outline, start) === "try" && catchesImports(outline, start)) add("optional", "");
    else if (keyword === "with" && conditionAt(at).includes("suppress(") && namesFailure(conditionAt(at)))
      add("optional", "");
    else if (["def", "async", "for", "while", "except"].includes(keyword)) add("later", "");
  }
  return guards;
}

function catchesImports(outline: Outline, start: number): boolean {
  for (let at = outline.next.at(start) ?? -1; keywordAt(outline, at) === "except"; at = outline.next.at(at) ?? -1) {
    const header = headerAt(outline, at);
    if (header === "except" || namesFailure(header)) return true;
  }
  return false;
}

function namesFailure(header: string): boolean {
  const words = wordsOf(header.split("(").join(" ").split(")").join(" ").split(",").join(" "));
  return words.some((word) => CATCH_ALL.includes(word));
}
