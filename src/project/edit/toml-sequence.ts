// Adds and removes an item between the brackets of a TOML array or inline table, in the style of those that are there.
// Removing the item that was just added gives back the same text.
import { deleteLines, endOfLine, insertLines, lineEndOf, splice, startOfLine } from "./text-file";

export type Span = readonly [start: number, end: number];

export interface Sequence {
  /** From the opening bracket to after the closing one. */
  span: Span;
  items: Span[];
}

/** What precedes a place on its line, if that is only indentation. */
export function indentationAt(text: string, at: number): string | undefined {
  const lead = text.slice(startOfLine(text, at), at);
  return lead.trim() === "" ? lead : undefined;
}

/** The place of the comma in a gap between items, where there is nothing else but blanks and comments; or -1. */
function commaBetween(text: string, from: number, to: number): number {
  for (let at = from; at < to; at++) {
    if (text[at] === ",") return at;
    if (text[at] === "#") at = endOfLine(text, at);
  }
  return -1;
}

/** `step` is the file's unit of indentation, for the first item of a list that spans lines. */
export function appendItem(text: string, { span, items }: Sequence, item: string, step: string): string {
  const close = span[1] - 1;
  const last = items.at(-1);
  if (!last) {
    const outer = indentationAt(text, close);
    if (outer === undefined) return splice(text, span[0] + 1, span[0] + 1, item);
    return splice(text, close - outer.length, close - outer.length, `${outer}${step}${item},${lineEndOf(text)}`);
  }
  const [start, end] = last;
  const indentation = indentationAt(text, start);
  const comma = commaBetween(text, end, close);
  const lineEnd = endOfLine(text, end);
  if (indentation !== undefined && close > lineEnd && comma < lineEnd) {
    const longer = insertLines(text, end, [indentation + item + (comma < 0 ? "" : ",")]);
    return comma < 0 ? splice(longer, end, end, ",") : longer;
  }
  const gap = items.length > 1 ? text.slice(items.at(-2)?.[1], start) : ", ";
  const separator = indentation === undefined ? (gap.includes("#") ? ", " : gap) : `,${lineEndOf(text)}${indentation}`;
  return splice(text, end, end, separator + item);
}

/** A comment beside the item stays: it is the user's text. */
export function removeItem(text: string, { span, items }: Sequence, index: number): string {
  const [start, end] = items[index] as Span;
  const [previous, next] = [items[index - 1], items[index + 1]];
  const commaAfter = commaBetween(text, end, next?.[0] ?? span[1]);
  const commaBefore = previous && commaAfter < 0 ? commaBetween(text, previous[1], start) : -1;
  const without = (edited: string, comma: number) => (comma < 0 ? edited : splice(edited, comma, comma + 1));
  const isFirstOnLine = indentationAt(text, start) !== undefined;
  const lineEnd = endOfLine(text, end);
  const [tail = ""] = /^[ \t]*,?[ \t]*/.exec(text.slice(end, lineEnd)) ?? [];
  const rest = end + tail.length;
  const followsPlainly = previous && !text.slice(previous[1], start).includes("#");

  if (followsPlainly && commaAfter > lineEnd) return splice(text, previous[1], end);
  if (isFirstOnLine && (rest === lineEnd || text[rest] === "#")) {
    const edited = commaAfter > lineEnd ? without(text, commaAfter) : text;
    return without(rest === lineEnd ? deleteLines(edited, start, end) : splice(edited, start, rest), commaBefore);
  }
  if (followsPlainly && !(isFirstOnLine && next)) return splice(text, previous[1], end);
  if (tail.includes(",") && next) return splice(text, start, rest);
  return without(splice(without(text, commaAfter), start, end), commaBefore);
}
