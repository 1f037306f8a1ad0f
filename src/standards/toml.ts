import { parse, TomlError } from "smol-toml";
import { describeConflict } from "../base/conflict-markers";
import { PyError } from "../base/error";
import { within } from "../base/within";
import { oddSpaceIn } from "./odd-spaces";

/** A TOML table whose values are checked as they are read. An error names the file and the key. */
export class Table {
  constructor(
    readonly values: Record<string, unknown>,
    readonly file: string,
    private readonly path = "",
  ) {}

  /** `firstLine` is where the text starts in its file. */
  static parse(text: string, file: string, firstLine = 1): Table {
    try {
      return new Table(parse(text, { integersAsBigInt: "asNeeded" }), file);
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      const conflict = describeConflict(text, file, firstLine);
      if (conflict) throw new PyError(conflict, "keep one side of each, or both, and delete the markers");
      const problem = error.message.split("\n", 1)[0]?.replace("Invalid TOML document: ", "");
      const line = text.split("\n")[error.line - 1]?.slice(0, 200) ?? "";
      throw new PyError(
        `${file}:${error.line + firstLine - 1}: this is not valid TOML: ${problem}\n    ${line}`,
        oddSpaceIn(line) && `the line holds ${oddSpaceIn(line)}; type it again, with plain spaces`,
      );
    }
  }

  has(key: string): boolean {
    return this.values[key] !== undefined && Object.hasOwn(this.values, key);
  }

  keys(): string[] {
    return Object.keys(this.values).filter((key) => this.values[key] !== undefined);
  }

  string(key: string): string | undefined {
    return this.typed(key, "a string", (value) => typeof value === "string");
  }

  boolean(key: string): boolean | undefined {
    return this.typed(key, "true or false", (value) => typeof value === "boolean");
  }

  number(key: string): number | undefined {
    return this.typed(key, "a number", (value) => typeof value === "number");
  }

  strings(key: string): string[] {
    const isList = (value: unknown) => Array.isArray(value) && value.every((item) => typeof item === "string");
    return this.typed<string[]>(key, "a list of strings", isList) ?? [];
  }

  /** An empty table if there is none. */
  table(key: string): Table {
    return new Table(
      this.typed<Record<string, unknown>>(key, "a table", isTable) ?? {},
      this.file,
      `${this.path}${key}.`,
    );
  }

  tables(key: string): Table[] {
    const isList = (value: unknown) => Array.isArray(value) && value.every(isTable);
    const found = this.typed<Record<string, unknown>[]>(key, "a list of tables", isList) ?? [];
    return found.map((values, at) => new Table(values, this.file, `${this.path}${key}[${at}].`));
  }

  /** A list of strings, of which one may be written without the brackets. */
  stringOrStrings(key: string): string[] {
    const value = this.values[key];
    return typeof value === "string" ? [value] : this.strings(key);
  }

  /** A list of tables, of which one may be written without the brackets. */
  tableOrTables(key: string): Table[] {
    return Array.isArray(this.values[key]) ? this.tables(key) : [this.table(key)];
  }

  /** A list of tables, in which a string is short for a table with only the key `short`. */
  stringsOrTables(key: string, short: string): Table[] {
    const value = this.values[key] ?? [];
    const full = Array.isArray(value)
      ? value.map((each) => (typeof each === "string" ? { [short]: each } : each))
      : value;
    return new Table({ [key]: full }, this.file, this.path).tables(key);
  }

  /** A string, or a date written without quotes. A date alone stays one, and does not become its midnight. */
  stringOrDate(key: string): string | undefined {
    const value = this.values[key];
    return value instanceof Date ? value.toISOString() : this.string(key);
  }

  /** Reads a value, and has any error name its file and key. */
  at<T>(key: string, read: () => T): T {
    return within(`${this.file}: ${this.path}${key}`, read);
  }

  /** A list of strings, each parsed. */
  parsed<T>(key: string, parse: (text: string) => T): T[] {
    const texts = this.stringOrStrings(key);
    return this.at(key, () => texts.map((text) => parse(text)));
  }

  fail(key: string, problem: string): never {
    throw new PyError(`${this.file}: ${this.path}${key} ${problem}`);
  }

  private typed<T>(key: string, what: string, test: (value: unknown) => boolean): T | undefined {
    if (!this.has(key)) return undefined;
    return test(this.values[key]) ? (this.values[key] as T) : this.fail(key, `must be ${what}`);
  }
}

function isTable(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
