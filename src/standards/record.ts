import { createHash } from "node:crypto";

/** A row of a RECORD file. */
export type RecordRow = [path: string, hash: string, size: string];

/** CSV as Python's `csv` module writes it. A path may hold commas and quotes. */
export function parseRecord(text: string): RecordRow[] {
  const rows: RecordRow[] = [];
  for (const line of text.split(/\r?\n/)) {
    if (line === "") continue;
    const fields = line.split(",");
    const [hash = "", size = ""] = fields.length >= 3 ? fields.splice(-2) : fields.splice(1);
    const unquote = (field: string) => (field.startsWith('"') ? field.slice(1, -1).replaceAll('""', '"') : field);
    rows.push([unquote(fields.join(",")), unquote(hash), unquote(size)]);
  }
  return rows;
}

const NEEDS_QUOTES = /[",]/;

export function formatRecordRow(path: string, hash: string, size: number | string): string {
  return `${NEEDS_QUOTES.test(path) ? `"${path.replaceAll('"', '""')}"` : path},${hash},${size}\n`;
}

export function recordHash(content: Buffer | string): string {
  return `sha256=${createHash("sha256").update(content).digest("base64url")}`;
}
