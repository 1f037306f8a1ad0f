// The form in which the store keeps a tree (see store/tree.ts). The engine and the front both read it, with next to no parsing:
// a line of JSON, a line for each folder, an empty line, and the rows of RECORD. No stored path has a line break.
import type { Folder } from "./batch";

export interface TreeText {
  /** What its files bring into site-packages. */
  tops: string[];
  /** The paths of the files that are not in it. */
  others: string[];
  /** Its files, for a batch. */
  folders: Folder[];
  /** Their rows of RECORD. */
  rows: string;
}

interface Header {
  tops: string[];
  others: string[];
  /** Of the rest, which shows a cut-off file. */
  length: number;
}

export function formatTree(tree: TreeText): string {
  const rest = `${tree.folders.map((each) => `${each.path}\0${each.entries}\n`).join("")}\n${tree.rows}`;
  const header: Header = { tops: tree.tops, others: tree.others, length: rest.length };
  return `${JSON.stringify(header)}\n${rest}`;
}

/** Throws if the text is not whole. */
export function parseTree(text: string): TreeText {
  const start = text.indexOf("\n") + 1;
  const header = JSON.parse(text.slice(0, start)) as Header;
  if (text.length - start !== header.length) throw new Error("a stored tree is cut off");
  const end = text.indexOf("\n\n", start - 1);
  const lines: string[] = end < start ? [] : text.slice(start, end).split("\n");
  const folders = lines.map((line): Folder => {
    const at = line.indexOf("\0");
    return { path: line.slice(0, at), entries: line.slice(at + 1) };
  });
  return { tops: header.tops, others: header.others, folders, rows: text.slice(end + 2) };
}
