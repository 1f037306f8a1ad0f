// Edits [tool.uv.sources].
import { PyError } from "../../base/error";
import { type Name, normalizeName } from "../../standards/name";
import type { SourceTable } from "./dependency-file";
import { type KeyPath, quoteToml, type TomlText } from "./toml-text";

const TABLE = ["tool", "uv", "sources"];

export class TomlSources implements SourceTable {
  constructor(
    private readonly toml: TomlText,
    private readonly file: string,
  ) {}

  has(name: Name): boolean {
    return this.toml.keys(TABLE).some((key) => normalizeName(key) === name);
  }

  get(name: Name): string | undefined {
    return this.toml.source(this.keyOf(name));
  }

  isFolder(name: Name): boolean {
    const key = this.keyOf(name);
    return (
      !!this.toml.source(key)?.startsWith("{") && this.toml.keys(key).some((each) => /^(path|workspace)$/.test(each))
    );
  }

  set(name: Name, source: Record<string, string | true>): void {
    const pairs = Object.entries(source).map(([key, value]) => `${key} = ${value === true || quoteToml(value)}`);
    this.toml.set(this.editableKey(name), `{ ${pairs.join(", ")} }`);
  }

  remove(name: Name): void {
    this.toml.delete(this.editableKey(name));
  }

  /** A name keeps the spelling that the file has. */
  private keyOf(name: Name): KeyPath {
    return [...TABLE, this.toml.keys(TABLE).find((key) => normalizeName(key) === name) ?? name];
  }

  private editableKey(name: Name): KeyPath {
    const key = this.keyOf(name);
    if (!this.has(name) || this.toml.source(key)?.startsWith("{")) return key;
    throw new PyError(
      `${this.file}: ${name} has a source in [tool.uv.sources] that py cannot replace`,
      "change or delete it there",
    );
  }
}
