// The requirements in a pyproject.toml, or in a script's metadata block.
import { ALL } from "../../requirements/settings";
import { normalizeName } from "../../standards/name";
import { parseRequirement } from "../../standards/requirement";
import { Table } from "../../standards/toml";
import { attempt } from "../../system/node-host";
import {
  type DependencyFile,
  type DependencyList,
  type ListedRequirement,
  MAIN,
  type WrittenSettings,
} from "./dependency-file";
import { blockOf, withBlockText, withEmptyBlock, withoutEmptyBlock } from "./script-block";
import { TomlSources } from "./toml-sources";
import { type KeyPath, TomlText } from "./toml-text";

const TABLES = { group: ["dependency-groups"], extra: ["project", "optional-dependencies"] };

function settingKey(name: string): KeyPath {
  return ["tool", "pylaunch", name];
}

export class ProjectDependencies implements DependencyFile {
  protected readonly toml: TomlText;
  protected readonly mainKey: KeyPath = ["project", "dependencies"];
  readonly sources: TomlSources;

  /** `firstLine` is where the TOML starts in its file. */
  constructor(
    readonly path: string,
    toml: string,
    firstLine = 1,
  ) {
    // The project's reader has the error messages for a file that is not TOML.
    Table.parse(toml.replace(/\r\n?/g, "\n"), path, firstLine);
    this.toml = new TomlText(toml, path);
    this.sources = new TomlSources(this.toml, path);
  }

  text(): string {
    return this.toml.text;
  }

  lists(): DependencyList[] {
    const of = (kind: "group" | "extra") => this.toml.keys(TABLES[kind]).map((name) => ({ kind, name }));
    return [MAIN, ...of("group"), ...of("extra")];
  }

  requirements(list: DependencyList): ListedRequirement[] {
    const { toml } = this;
    const key = this.keyOf(list);
    return toml.strings(key).flatMap((text = "", index) => {
      const parsed = attempt(() => parseRequirement(text), undefined);
      const remove = () => {
        toml.remove(key, index);
        if (list.kind !== "main" && !this.isReferredTo(list)) toml.discardIfEmptied(key);
      };
      const rewrite = (other: string) => toml.replace(key, index, other);
      return parsed ? { text, name: parsed.name, marker: parsed.marker, rewrite, remove } : [];
    });
  }

  append(list: DependencyList, text: string): void {
    this.toml.append(this.keyOf(list), text);
  }

  record({ indexes, findLinks, noPypi, allowSource }: WrittenSettings): string[] {
    const { toml } = this;
    this.addToSetting("index", indexes);
    this.addToSetting("find-links", findLinks);
    if (noPypi) toml.set(settingKey("no-pypi"), "true");
    const permitted = toml.source(settingKey("allow-source"));
    if (allowSource.length === 0 || permitted === "true") return [];
    if (permitted === "false") toml.set(settingKey("allow-source"), "[]");
    if (allowSource.includes(ALL)) toml.set(settingKey("allow-source"), "true");
    else this.addToSetting("allow-source", allowSource);
    return [];
  }

  constrain(texts: string[]): boolean {
    this.addToSetting("constraint", texts);
    return false;
  }

  private addToSetting(name: string, values: string[]): void {
    const key = settingKey(name);
    for (const value of values) if (!this.toml.strings(key).includes(value)) this.toml.append(key, value);
  }

  /** A group or extra keeps the spelling that the file has. */
  private keyOf(list: DependencyList): KeyPath {
    if (list.kind === "main") return this.mainKey;
    const table = TABLES[list.kind];
    return [
      ...table,
      this.toml.keys(table).find((key) => normalizeName(key) === normalizeName(list.name)) ?? list.name,
    ];
  }

  /** As in `include-group` or `default-groups`, which would break without the group. */
  private isReferredTo(list: DependencyList): boolean {
    const mentions = this.toml.text.matchAll(/(?:include-group|default-groups)["']?\s*=\s*(\[[^\]]*\]|\S+)/g);
    const names = [...mentions].flatMap(([, value = ""]) => value.match(/[\w.-]+/g) ?? []);
    return list.kind === "group" && names.some((name) => normalizeName(name) === normalizeName(list.name));
  }
}

export class ScriptDependencies extends ProjectDependencies {
  protected override readonly mainKey = ["dependencies"];
  private readonly script: string;
  private readonly isEdited: () => boolean;

  /** A script without a block gets one. */
  constructor(path: string, text: string) {
    const { toml, line } = blockOf(text);
    super(path, toml, line + 1);
    this.script = line > 0 ? text : withEmptyBlock(text);
    this.isEdited = () => this.toml.text !== toml;
  }

  override text(): string {
    // All that `py add` puts into a block of its own making.
    const isBare = this.isEdited() && /^dependencies = \[(\r\n|\n|\r)\]\s*$/.test(this.toml.text);
    return isBare ? withoutEmptyBlock(withBlockText(this.script, "")) : withBlockText(this.script, this.toml.text);
  }

  override lists(): DependencyList[] {
    return [MAIN];
  }
}
