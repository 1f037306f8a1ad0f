// A text file, opened so that it can be saved again with the same encoding, byte order mark and line ends.
import { isUtf8 } from "node:buffer";

export interface TextFile {
  /** Without the byte order mark, but with the file's own line ends. */
  text: string;
  encode(text: string): Buffer;
}

const MARK = "\ufeff";

export function openText(bytes: Buffer): TextFile {
  const [first, second] = bytes;
  const isWide = bytes.length > 0 && bytes.length % 2 === 0;
  const isBigEndian = isWide && ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0));
  const isLittleEndian = isWide && ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0));
  // Latin-1 gives back every byte of a legacy code page, whichever that is.
  const encoding = isBigEndian || isLittleEndian ? "utf16le" : isUtf8(bytes) ? "utf8" : "latin1";
  const inOrder = (buffer: Buffer) => (isBigEndian ? Buffer.from(buffer).swap16() : buffer);
  const whole = inOrder(bytes).toString(encoding);
  const mark = whole.startsWith(MARK) ? MARK : "";
  return { text: whole.slice(mark.length), encode: (text) => inOrder(Buffer.from(mark + text, encoding)) };
}

export function lineEndOf(text: string): string {
  return /\r\n|\n|\r/.exec(text)?.[0] ?? "\n";
}

/** The lines, each with its own end. */
export function linesOf(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n|\n|\r)|[^\r\n]+/g) ?? [];
}

export function splice(text: string, from: number, to: number, inserted = ""): string {
  return text.slice(0, from) + inserted + text.slice(to);
}

export function startOfLine(text: string, at: number): number {
  let start = at;
  while (start > 0 && !"\r\n".includes(text.charAt(start - 1))) start--;
  return start;
}

/** Where the line's end begins, or the end of the text. */
export function endOfLine(text: string, at: number): number {
  let end = at;
  while (end < text.length && !"\r\n".includes(text.charAt(end))) end++;
  return end;
}

/** Adds lines after the one that holds `at`. A text without a final line end stays without. */
export function insertLines(text: string, at: number, lines: string[]): string {
  const end = endOfLine(text, at);
  return splice(text, end, end, lines.map((line) => lineEndOf(text) + line).join(""));
}

/** Deletes the lines that hold `from` to `to`: the reverse of `insertLines`. */
export function deleteLines(text: string, from: number, to: number): string {
  const [start, end] = [startOfLine(text, from), endOfLine(text, to)];
  if (start === 0) return text.slice(end).replace(/^(\r\n|\n|\r)/, "");
  return splice(text, start - (text.endsWith("\r\n", start) ? 2 : 1), end);
}
