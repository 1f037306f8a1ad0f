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

/** A source's lines, whose nesting is worked out only around imports. */
interface Outline {
  lines: string[];
  /** The lines that are known to go on with the statement above, as those of a long string do. */
  continuing: Set<number>;
  /** For the first line of a statement, that of the statement which holds it. */
  parents: Map<number, number>;
}

const HEADERS = "if elif else try except finally for while with def class async match case".split(" ");
const CATCH_ALL = ["ImportError", "ModuleNotFoundError", "Exception", "BaseException"];
/** What follows one of these at the top of a test's file may never run. */
const SKIPS = ["importorskip(", "allow_module_level", "SkipTest"];
const PATH_CHANGES = ["sys.path.", "sys.path ", "sys.path[", "sys.path+", "addsitedir("];

export function findImports(source: string): SourceImports {
  const found: SourceImports = { imports: [], pathChanges: [] };
  const lines = source.split("\n");
  const outline: Outline = { lines, continuing: new Set<number>(), parents: new Map<number, number>() };
  let end = lines.length;
  while (end > 0 && !(lines.at(end - 1) ?? "").includes("import")) end--;
  const marks = ['"""', "'''", "sys.path"].filter((mark) => end > 0 && source.includes(mark));
  const statements = new Map<number, ImportStatement[]>();
  let firstSkip = lines.length;
  for (let at = 0; at < end; at++) {
    const line = lines.at(at) ?? "";
    if (!line.includes("import") && !includesAny(line, marks) && !line.endsWith("\\")) continue;
    const docstringEnd = endOfDocstring(lines, at);
    while (at < docstringEnd) outline.continuing.add(++at);
    if (docstringEnd >= 0 || indentOf(line) < 0) continue;
    const { parts, last } = readStatement(lines, at);
    const code = parts.join(";");
    const imports = code.includes("import") ? parts.flatMap((part) => parseImport(part)) : [];
    if (imports.length > 0) statements.set(at, imports);
    for (const { module } of imports)
      for (const mark of marksAfter(module)) if (!marks.includes(mark)) marks.push(mark);
    if (includesAny(code, PATH_CHANGES)) found.pathChanges.push(code);
    if (at < firstSkip && includesAny(code, SKIPS) && isSkip(outline, at, code)) firstSkip = at;
    while (at < last) outline.continuing.add(++at);
  }
  for (const [at, imports] of statements) {
    const guards = guardsOf(outline, isHeader(lines.at(at) ?? "") ? at : parentOf(outline, at));
    if (at > firstSkip) guards.push({ kind: "optional", condition: "" });
    for (const { module, names } of imports) found.imports.push({ module, names, guards });
  }
  return found;
}

/** What is worth looking for only once that module has been imported. */
function marksAfter(module: string): string[] {
  if (module === "site") return ["addsitedir("];
  return ["pytest", "unittest", "nose"].some((name) => module.startsWith(name)) ? SKIPS : [];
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

/** The last line of a statement that is only a plain long string, as most are that `readStatement` would get; else -1. */
function endOfDocstring(lines: string[], first: number): number {
  let text = (lines.at(first) ?? "").trimStart();
  if (!text.startsWith('"""')) return -1;
  text = text.slice(3);
  let last = first;
  while (!text.includes('"""') && last + 1 < lines.length) text = lines.at(++last) ?? "";
  return text.indexOf('"""') === text.length - 3 && !text.includes('\\"') ? last : -1;
}

function indentAt({ lines, continuing }: Outline, at: number): number {
  return at < 0 || continuing.has(at) ? -1 : indentOf(lines.at(at) ?? "");
}

/** -1 at the top level. */
function parentOf(outline: Outline, at: number): number {
  const known = outline.parents.get(at);
  if (known !== undefined) return known;
  const indent = indentAt(outline, at);
  let above = indent > 0 ? at - 1 : -1;
  for (; above >= 0; above--) {
    const other = indentAt(outline, above);
    if (other < 0 || other > indent || (other === indent && !outline.parents.has(above))) continue;
    if (other === indent) above = outline.parents.get(above) ?? -1;
    break;
  }
  outline.parents.set(at, above);
  return above;
}

/** The statement before (`step` -1) or after (1) another in the same block; -1 if there is none. */
function siblingOf(outline: Outline, at: number, step: number): number {
  const indent = indentAt(outline, at);
  for (let row = at + step; row >= 0 && row < outline.lines.length; row += step) {
    const other = indentAt(outline, row);
    if (other >= 0 && other <= indent) return other === indent ? row : -1;
  }
  return -1;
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
      start = siblingOf(outline, start, -1);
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
  for (let at = siblingOf(outline, start, 1); keywordAt(outline, at) === "except"; at = siblingOf(outline, at, 1)) {
    const header = headerAt(outline, at);
    if (header === "except" || namesFailure(header)) return true;
  }
  return false;
}

function namesFailure(header: string): boolean {
  const words = wordsOf(header.split("(").join(" ").split(")").join(" ").split(",").join(" "));
  return words.some((word) => CATCH_ALL.includes(word));
}
