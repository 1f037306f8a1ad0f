import { PyError } from "../base/error";

/** Text that does not follow a standard's grammar. The message underlines the place. */
export class GrammarError extends PyError {
  constructor(problem: string, text: string, at: number) {
    const from = Math.max(0, at - 60);
    super(`${problem}\n    ${text.slice(from, at + 60).replace(/\s/g, " ")}\n    ${" ".repeat(at - from)}^`);
  }
}

/** A cursor over one line of PEP 508 text. */
export class Scanner {
  at = 0;

  constructor(readonly text: string) {}

  /** Skips blanks, then takes what the sticky pattern matches here, if it does. */
  take(pattern: RegExp): string | undefined {
    this.skipBlanks();
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text)?.[0];
    if (match !== undefined) this.at += match.length;
    return match;
  }

  /** The same for one character. True if it was there. */
  skip(character: string): boolean {
    this.skipBlanks();
    const isThere = this.text[this.at] === character;
    if (isThere) this.at++;
    return isThere;
  }

  expect(pattern: RegExp, what: string): string {
    return this.take(pattern) ?? this.fail(`expected ${what}`);
  }

  atEnd(): boolean {
    this.skipBlanks();
    return this.at === this.text.length;
  }

  fail(problem: string, at = this.at): never {
    throw new GrammarError(problem, this.text, at);
  }

  private skipBlanks(): void {
    while (this.text[this.at] === " " || this.text[this.at] === "\t") this.at++;
  }
}
