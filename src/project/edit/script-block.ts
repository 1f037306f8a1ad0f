// Puts edited TOML back into a script's `# /// script` block.
import { findInlineMetadata } from "../../locate/inline-metadata";
import { deleteLines, insertLines, lineEndOf, linesOf } from "./text-file";

const OPENING = "# /// script";
const CLOSING = "# ///";

/** The block's TOML with LF line ends, and the number of its opening line, which is 0 if there is no block. */
export function blockOf(script: string): ReturnType<typeof findInlineMetadata> {
  return findInlineMetadata(script.replace(/\r\n?/g, "\n"));
}

/** Lines that have not changed keep their bytes. */
export function withBlockText(script: string, toml: string): string {
  const block = blockOf(script);
  const [before, after] = [linesOf(block.toml), linesOf(toml)];
  const lines = linesOf(script);
  const originals = lines.slice(block.line, block.line + before.length);
  const lineEnd = lineEndOf(lines[block.line - 1] ?? "");
  const written = after.map((line) => {
    const at = before.indexOf(line);
    if (at < 0) return `# ${line}`.trimEnd() + lineEnd;
    before[at] = "";
    return originals[at] as string;
  });
  return [...lines.slice(0, block.line), ...written, ...lines.slice(block.line + originals.length)].join("");
}

/** A new, empty block goes first, but below a shebang and a coding line, which count only at the very top. */
export function withEmptyBlock(script: string): string {
  const top = linesOf(script).slice(0, 2);
  const kept = top.findLastIndex((line, at) => (at === 0 && line.startsWith("#!")) || /^\s*#.*coding[:=]/.test(line));
  if (kept < 0) return [OPENING, CLOSING, "", script].join(lineEndOf(script));
  return insertLines(script, top.slice(0, kept).join("").length, [OPENING, CLOSING, ""]);
}

/** The reverse of `withEmptyBlock`. */
export function withoutEmptyBlock(script: string): string {
  const found = /# \/\/\/ script(?:\r\n|\n|\r)# \/\/\/(?:(?:\r\n|\n|\r(?!\n))(?=[\r\n]|$))?/.exec(script);
  return found ? deleteLines(script, found.index, found.index + found[0].length) : script;
}
