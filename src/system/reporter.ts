import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { isatty } from "node:tty";
import { hideCredentials, PyError, renderError } from "../base/error";
import type { Host } from "../locate/host";
import { once } from "./memo";
import { attempt, WINDOWS } from "./node-host";

export interface Progress {
  /** Moves the bar: `done` of `total`, with a text after it. A total of 0 shows no bar. */
  update(done: number, total: number, text: string): void;
  finish(): void;
}

const REDRAW_MS = 120;
/** Linux can reopen the very terminal that the question is on, even if it is not the controlling one. */
const KEYBOARD = WINDOWS ? "\\\\.\\CONIN$" : process.platform === "linux" ? "/dev/stderr" : "/dev/tty";

/** Whether standard error is a terminal. The first test spares loading `tty` for a pipe or a file. */
const onTerminal = once(() => (WINDOWS || attempt(() => fstatSync(2).isCharacterDevice(), false)) && isatty(2));

/** Writes all of the text. Unlike `process.stdout`, this leaves nothing buffered at exit and loads no streams. */
export function writeAll(descriptor: number, text: string | Buffer): void {
  if (WINDOWS && isatty(descriptor)) {
    // The console wants UTF-16, which only the streams give it.
    (descriptor === 1 ? process.stdout : process.stderr).write(text);
    return;
  }
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; ) {
    try {
      at += writeSync(descriptor, bytes, at);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EAGAIN") continue;
      // A reader that has had enough, like `head`, is no failure; nor is having nowhere to put notes.
      if (code === "EPIPE" || descriptor === 2) return;
      throw error;
    }
  }
}

export function print(text: string): void {
  writeAll(1, text);
}

/** All that the engine says on standard error. */
export class Reporter {
  /** Below 0 only warnings and errors are shown; above 0, details too. */
  verbosity = 0;
  /** How many warnings there have been, repeats included. */
  warnings = 0;
  /** How many notes there have been, also where `--quiet` hid them. */
  notes = 0;
  private readonly warned = new Set<string>();
  private bars: (() => void)[] = [];
  private barIsShown = false;
  private preface = "";

  constructor(private readonly host: Host) {}

  private get animated(): boolean {
    return onTerminal() && this.host.variable("TERM") !== "dumb";
  }

  private get colour(): boolean {
    return this.animated && this.host.variable("NO_COLOR") === "";
  }

  note(text: string): void {
    this.notes++;
    if (this.verbosity >= 0) this.line(text);
  }

  /** Gives the note before whatever `work` says first, or at its end. It is dropped if the work is abandoned before that. */
  async prefaced<T>(note: string, work: () => Promise<T>): Promise<T> {
    this.preface = note;
    try {
      const result = await work();
      this.givePreface();
      return result;
    } catch (error) {
      if (error instanceof PyError) this.givePreface();
      throw error;
    } finally {
      this.preface = "";
    }
  }

  private givePreface(): void {
    const { preface } = this;
    this.preface = "";
    if (preface) this.note(preface);
  }

  /** A step that a terminal shows as a bar. */
  milestone(text: string): void {
    if (!this.animated) this.note(text);
  }

  detail(text: string): void {
    if (this.verbosity > 0) this.line(this.paint("2", text));
  }

  /** Each warning is given once. */
  warn(text: string): void {
    if (!this.warned.has(text)) this.line(`${this.paint("1;33", "warning:")} ${text}`);
    this.warned.add(text);
    this.warnings++;
  }

  error(error: PyError): void {
    this.bars = [];
    this.clearBar();
    writeAll(2, renderError(error, this.colour));
  }

  /** A bar on a terminal. Elsewhere it shows nothing: notes say what was done. */
  progress(label: string): Progress {
    let [done, total, text] = [0, 0, ""];
    const draw = () => {
      const width = (process.stderr.columns || 80) - 1;
      const cells = total > 0 && width >= 50 ? 20 : 0;
      const filled = Math.round(cells * Math.min(1, done / (total || 1)));
      const bar = cells > 0 ? ` [${"#".repeat(filled)}${"-".repeat(cells - filled)}]` : "";
      writeAll(2, `\r${printable(`${label}${bar} ${text}`).slice(0, width)}\x1b[K`);
      this.barIsShown = true;
    };
    // The newest of several has the line. Work that ends at once never shows a bar.
    this.bars.push(draw);
    const timer = setInterval(
      () => this.bars.at(-1) === draw && this.verbosity >= 0 && this.animated && draw(),
      REDRAW_MS,
    ).unref();
    return {
      update: (...state) => {
        [done, total, text] = state;
      },
      finish: () => {
        clearInterval(timer);
        this.bars = this.bars.filter((other) => other !== draw);
        this.clearBar();
      },
    };
  }

  /** Asks on the terminal itself, never on standard input, which is the program's. Nothing if nobody is there. */
  confirm(question: string, isYesByDefault = false): boolean | undefined {
    const keyboard = onTerminal() ? attempt(() => openSync(KEYBOARD, constants.O_RDONLY | constants.O_NOCTTY), -1) : -1;
    if (keyboard < 0) return undefined;
    this.givePreface();
    this.clearBar();
    writeAll(2, `${question} ${isYesByDefault ? "[Y/n]" : "[y/N]"} `);
    const answer = Buffer.alloc(256);
    // No handler can run during the read, so Ctrl-C must have its default effect.
    const handlers = process.listeners("SIGINT");
    process.removeAllListeners("SIGINT");
    const length = attempt(() => readSync(keyboard, answer), 0);
    for (const handler of handlers) process.on("SIGINT", handler);
    closeSync(keyboard);
    const said = answer.toString("utf8", 0, length).trim();
    // The end of input is no press of Enter.
    return said === "" ? isYesByDefault && length > 0 : /^y(es)?$/i.test(said);
  }

  clearBar(): void {
    if (this.barIsShown) writeAll(2, "\r\x1b[K");
    this.barIsShown = false;
  }

  private line(text: string): void {
    this.givePreface();
    this.clearBar();
    writeAll(2, `${hideCredentials(text)}\n`);
  }

  private paint(style: string, text: string): string {
    return this.colour ? `\x1b[${style}m${text}\x1b[0m` : text;
  }
}

/** What is only looked at is no reason to warn, or to ask. */
export class SilentReporter extends Reporter {
  override verbosity = -1;

  override warn(): void {
    this.warnings++;
  }

  override confirm(): undefined {
    return undefined;
  }
}

/** Text from outside, without the control characters that would steer a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatSize(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${(bytes / 1e6).toFixed(1)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
}

/** Rows as aligned columns. */
export function formatTable(rows: string[][]): string {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  const line = (row: string[]) => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("  ");
  return rows.map((row) => `${line(row).trimEnd()}\n`).join("");
}
