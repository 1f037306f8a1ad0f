/** A script's `# /// script` block (PEP 723). */
export interface InlineMetadata {
  /** The block's TOML, without the comment marks. */
  toml: string;
  /** The line of the opening mark, from 1; 0 if the script has no block. */
  line: number;
  /** What looks like a block but is not one, as `LINE: text`. */
  warnings: string[];
  /** The line of a second block, which the standard forbids; else 0. */
  duplicate: number;
}

const OPENING = "# /// script";
const CLOSING = "# ///";

/** A block in a string is only text. But people do put theirs in the docstring, where other tools find it. */
export function findInlineMetadata(source: string): InlineMetadata {
  const lines = source.includes("/// script") ? source.split("\n") : [];
  const found = findInLines(lines);
  if (found.line > 0 || found.warnings.length > 0) return found;
  const inside = findInLines(docstringLines(lines));
  return inside.line > 0 && inside.duplicate === 0 ? { ...inside, warnings: [] } : found;
}

/** The lines of the module's docstring without its quotes, at their own numbers. */
function docstringLines(lines: string[]): string[] {
  const first = lines.findIndex((line) => line.trim() !== "" && !line.trim().startsWith("#"));
  const opening = (lines.at(first) ?? "").replace(/^[ru]/i, "");
  const quote = opening.slice(0, 3);
  if (quote !== '"""' && quote !== "'''") return [];
  const inside = lines.slice(0, first).map(() => "");
  for (let at = first; at < lines.length; at++) {
    const line = at === first ? opening.slice(3) : (lines.at(at) ?? "");
    const text = line.split(quote).at(0) ?? "";
    // An apostrophe in the prose opens no string.
    inside.push(text.startsWith("#") ? text : "");
    if (line.includes(quote)) break;
  }
  return inside;
}

function findInLines(lines: string[]): InlineMetadata {
  const found: InlineMetadata = { toml: "", line: 0, warnings: [], duplicate: 0 };
  let last = lines.length - 1;
  while (last >= 0 && !(lines.at(last) ?? "").includes("/// script")) last--;
  let openQuote = "";
  for (let at = 0; at <= last; at++) {
    const line = lines.at(at) ?? "";
    if (openQuote !== "" || line.trimEnd() !== OPENING) {
      if (openQuote === "" && line.trim().split(" ").join("") === "#///script") {
        found.warnings.push(`${at + 1}: this is not a metadata block: the line must be exactly "${OPENING}"`);
      }
      openQuote = quoteOpenAfter(line, openQuote);
      continue;
    }
    const end = line === OPENING ? closingLine(lines, at) : -1;
    if (end < 0) {
      found.warnings.push(whyUnclosed(lines, at));
      // Nothing closes in this run of comments, so no later opening in it needs a look.
      while (line === OPENING && isContent(lines.at(at + 1) ?? "")) at++;
    } else if (found.line === 0) {
      found.line = at + 1;
      found.toml = lines
        .slice(at + 1, end)
        .map((text) => `${text.slice(2)}\n`)
        .join("");
      at = end;
    } else {
      found.duplicate = at + 1;
      break;
    }
  }
  return found;
}

function isContent(line: string): boolean {
  return line === "#" || line.startsWith("# ");
}

/** The last `# ///` in the run of comment lines, since the TOML may hold one in a string; but none of a next block. */
function closingLine(lines: string[], opening: number): number {
  let end = -1;
  for (let at = opening + 1; isContent(lines.at(at) ?? ""); at++) {
    const line = lines.at(at) ?? "";
    if (end === at - 1 && line.startsWith(`${CLOSING} `)) break;
    if (line === CLOSING) end = at;
  }
  return end;
}

function whyUnclosed(lines: string[], opening: number): string {
  const ignored = "so the metadata block is ignored";
  if (lines.at(opening) !== OPENING) return `${opening + 1}: there is a space after "${OPENING}", ${ignored}`;
  let at = opening + 1;
  for (; isContent(lines.at(at) ?? ""); at++) {
    if ((lines.at(at) ?? "").trimEnd() === CLOSING) return `${at + 1}: there is a space after "${CLOSING}", ${ignored}`;
  }
  const line = Math.min(at + 1, lines.length);
  return `${line}: the block opened on line ${opening + 1} is not closed by "${CLOSING}" before this line, ${ignored}`;
}

/** The quote of the Python string that is still open at the end of the line, given the one open at its start. */
export function quoteOpenAfter(line: string, openAtStart: string): string {
  if (!line.includes('"') && !line.includes("'")) return openAtStart.length === 3 ? openAtStart : "";
  let open = openAtStart;
  for (let at = 0; at < line.length; at++) {
    const character = line.charAt(at);
    if (open === "" && character === "#") break;
    if (open !== "" && character === "\\") {
      at++;
    } else if (character === '"' || character === "'") {
      const triple = line.slice(at, at + 3) === character.repeat(3);
      if (open === "") open = triple ? character.repeat(3) : character;
      else if (open === character) open = "";
      else if (triple && open.startsWith(character)) open = "";
      else continue;
      if (triple && open.length !== 1) at += 2;
    }
  }
  return open.length === 3 || line.endsWith("\\") ? open : "";
}

/** The top-level `requires-python` of a block, found without a TOML parser; "" if there is none. */
export function inlineRequiresPython(toml: string): string {
  if (!toml.includes("requires-python")) return "";
  for (const line of toml.split("\n")) {
    if (/^\s*\[[\w.\s[\]-]+\]\s*(#.*)?$/.test(line)) break;
    const match = line.match(/^\s*["']?requires-python["']?\s*=\s*["']{1,3}([^"']*)["']/);
    if (match !== null) return match[1] ?? "";
  }
  return "";
}
