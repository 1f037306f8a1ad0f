/**
 * Decodes a text file as people save it: UTF-8 with or without a BOM, or UTF-16 of either byte order (PowerShell's
 * `>` writes that). Line ends become LF. Bytes of a legacy code page become U+FFFD and leave the ASCII around them whole.
 */
export function decodeText(bytes: Buffer): string {
  const text = decode(bytes);
  const unmarked = text.startsWith("\ufeff") ? text.slice(1) : text;
  return unmarked.includes("\r") ? unmarked.split("\r\n").join("\n").split("\r").join("\n") : unmarked;
}

function decode(bytes: Buffer): string {
  if (bytes.length < 2) return bytes.toString("utf8");
  const first = bytes.readUInt8(0);
  const second = bytes.readUInt8(1);
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return bytes.toString("utf16le");
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    const swapped = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
    return swapped.swap16().toString("utf16le");
  }
  return bytes.toString("utf8");
}

/** The lines that say something: trimmed, without blank ones and `#` comments. */
export function meaningfulLines(text: string): string[] {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "" && !line.startsWith("#"));
}
