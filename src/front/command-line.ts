// On Windows a program gets one line of text, not a list of arguments. These are the C runtime's rules for that line.
import { PyError } from "../base/error";

export interface Word {
  text: string;
  /** Where it starts in the line. */
  start: number;
}

function isBlank(character: string): boolean {
  return character === " " || character === "\t";
}

/** The arguments in a command line, without the program's own name. */
export function splitCommandLine(line: string): Word[] {
  const words: Word[] = [];
  let at = endOfProgramName(line);
  for (;;) {
    while (isBlank(line.charAt(at))) at++;
    if (at >= line.length) return words;
    const word: Word = { text: "", start: at };
    at = readWord(line, word);
    words.push(word);
  }
}

/** In the program's name a backslash escapes nothing. */
function endOfProgramName(line: string): number {
  let isQuoted = false;
  let at = 0;
  for (; at < line.length && (isQuoted || !isBlank(line.charAt(at))); at++) {
    if (line.charAt(at) === '"') isQuoted = !isQuoted;
  }
  return at;
}

/**
 * Fills in a word's text, and returns where it ends. Backslashes are literal except before a quote: there each pair is
 * one backslash, and an odd one makes the quote literal. Between quotes, `""` is a literal quote too.
 */
function readWord(line: string, word: Word): number {
  let isQuoted = false;
  let copiedTo = word.start;
  let backslashes = 0;
  let at = word.start;
  for (; at < line.length && (isQuoted || !isBlank(line.charAt(at))); at++) {
    if (line.charAt(at) === '"') {
      word.text += line.slice(copiedTo, at - Math.ceil(backslashes / 2));
      if (backslashes % 2 === 1) word.text += '"';
      else if (isQuoted && line.charAt(at + 1) === '"') {
        word.text += '"';
        at++;
      } else isQuoted = !isQuoted;
      copiedTo = at + 1;
    }
    backslashes = line.charAt(at) === "\\" ? backslashes + 1 : 0;
  }
  word.text += line.slice(copiedTo, at);
  return at;
}

/** Puts a word between quotes, with `escapedQuote` for each quote in it. */
function quoted(word: string, escapedQuote: string): string {
  const pieces = word.split('"').map((piece) => {
    let end = piece.length;
    while (end > 0 && piece.charAt(end - 1) === "\\") end--;
    return piece + piece.slice(end);
  });
  return `"${pieces.join(escapedQuote)}"`;
}

/** The line that `splitCommandLine` takes apart into these words, the first of them the program. */
export function joinCommandLine(words: string[]): string {
  const needsQuotes = (word: string): boolean => word === "" || [" ", "\t", '"'].some((sign) => word.includes(sign));
  return words.map((word) => (needsQuotes(word) ? quoted(word, '\\"') : word)).join(" ");
}

/** Where the last of a line's words start, if they are exactly `rest`; else -1. */
export function startOfRest(words: Word[], rest: string[]): number {
  if (rest.length === 0 || rest.length > words.length) return -1;
  const last = words.slice(words.length - rest.length);
  return last.every((word, at) => word.text === rest.at(at)) ? (last.at(0)?.start ?? -1) : -1;
}

/** What cmd.exe would act on outside quotes, or a batch file would split its arguments at. */
const SPECIAL_TO_CMD = ' \t"&|<>^()%!,;='.split("");

/** The line that has cmd.exe run a batch file, the first word, with the others as arguments that stay text. */
export function batchCommandLine(words: string[]): string {
  if (words.some((word) => word.includes("\n") || word.includes("\r"))) {
    throw new PyError(`${words.at(0) ?? ""} is a batch file, which cannot be given an argument with a line break`);
  }
  const escaped = words.map((word) => {
    if (word !== "" && !SPECIAL_TO_CMD.some((sign) => word.includes(sign))) return word;
    // Quotes do not keep %NAME% from being expanded. An empty slice of %cd% after each percent sign breaks it up.
    return quoted(word, '""').split("%").join("%%cd:~,%");
  });
  return `cmd.exe /d /e:on /v:off /s /c "${escaped.join(" ")}"`;
}
