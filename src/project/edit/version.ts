// Where a project's version is written, and what follows a version.
import { basename, join } from "node:path";
import { PyError, usageError } from "../../base/error";
import { parseIni } from "../../base/ini";
import { Table } from "../../standards/toml";
import { isPreRelease, parseVersion, type Version } from "../../standards/version";
import type { PendingFiles } from "./pending-files";
import { linesOf } from "./text-file";
import { quoteToml, TomlText } from "./toml-text";

const PARTS = ["major", "minor", "patch"];

export interface WrittenVersion {
  file: string;
  text: string;
  rewrite(version: string): void;
}

/** `asked` is a version, or the part to raise. A pre-release such as 2.0.0rc1 becomes the release that it led up to. */
export function nextVersion({ file, text }: WrittenVersion, asked: string): Version {
  const part = PARTS.indexOf(asked);
  if (part < 0) {
    const given = parseVersion(asked);
    if (given) return given;
    throw usageError(
      `"${asked}" is neither major, minor, patch nor a version`,
      "for example: py bump minor, or py bump 2.0rc1",
    );
  }
  const current = parseVersion(text);
  if (!current)
    throw new PyError(`${file}: "${text}" is not a valid version`, "name the new one in full: py bump 1.0.0");
  const numbers = Array.from({ length: Math.max(current.release.length, part + 1) }, (_, at) =>
    BigInt(current.release[at] ?? 0),
  );
  const leadsUpToIt =
    isPreRelease(current) &&
    (current.pre || current.post === undefined) &&
    numbers.slice(part + 1).every((number) => number === 0n);
  const release = numbers.map((number, at) => (at < part || leadsUpToIt ? number : at === part ? number + 1n : 0n));
  return parseVersion(`${current.epoch}!${release.join(".")}`) as Version;
}

export function findVersion(files: PendingFiles, folder: string): WrittenVersion {
  const found = inPyproject(files, join(folder, "pyproject.toml")) ?? inSetupCfg(files, join(folder, "setup.cfg"));
  if (found) return found;
  if (files.isFile(join(folder, "setup.py")))
    throw new PyError(`the version is set by the code of ${join(folder, "setup.py")}`, "edit it there");
  throw new PyError(
    `the project in ${folder} has no version`,
    'add version = "0.1.0" under [project] in pyproject.toml',
  );
}

function inPyproject(files: PendingFiles, file: string): WrittenVersion | undefined {
  if (!files.isFile(file)) return undefined;
  const document = Table.parse(files.read(file), file);
  const [project, tool] = [document.table("project"), document.table("tool")];
  const isFromPoetry =
    tool.table("poetry").has("version") && tool.table("poetry-dynamic-versioning").values.enable !== true;
  const [table, path] =
    project.has("version") || !isFromPoetry ? [project, ["project"]] : [tool.table("poetry"), ["tool", "poetry"]];
  const text = table.string("version");
  if (text === undefined) {
    if (!project.strings("dynamic").includes("version") && !tool.table("poetry").has("version")) return undefined;
    throw dynamicVersion(file, dynamicSource(tool));
  }
  const rewrite = (version: string) => {
    const toml = new TomlText(files.open(file), file);
    const key = [...path, "version"];
    toml.set(key, quoteToml(version, toml.source(key)?.charAt(0)));
    files.set(file, toml.text);
  };
  return { file, text, rewrite };
}

const FROM_TAGS = "it comes from git's tags, so make a tag: git tag v1.2.3";

/** What to do instead, as far as the build backend's table tells. */
function dynamicSource(tool: Table): string | undefined {
  const tables = [
    tool.table("hatch").table("version"),
    tool.table("pdm").table("version"),
    tool.table("setuptools").table("dynamic").table("version"),
  ];
  const place = tables.flatMap(({ values }) => values.path ?? values.attr ?? values.file ?? []).join(", ");
  if (place) return `edit it in ${place}`;
  const hasTagPlugin = ["setuptools_scm", "poetry-dynamic-versioning", "uv-dynamic-versioning", "versioningit"].some(
    (key) => tool.has(key),
  );
  return hasTagPlugin || tables.some(({ values }) => values.source === "vcs" || values.source === "scm")
    ? FROM_TAGS
    : undefined;
}

function dynamicVersion(
  file: string,
  hint = "change it where the build backend reads it, such as the package's __version__",
): PyError {
  return new PyError(
    `the version in ${file} is dynamic: the build backend computes it, and ${basename(file)} does not hold it`,
    hint,
  );
}

function inSetupCfg(files: PendingFiles, file: string): WrittenVersion | undefined {
  if (!files.isFile(file)) return undefined;
  const lines = linesOf(files.open(file));
  const entry = parseIni(lines.map((line) => line.trimEnd()).join("\n")).find(
    ({ section, key }) => section === "metadata" && key.toLowerCase() === "version",
  );
  if (!entry) return undefined;
  const [, place] = /^(?:attr|file):\s*(.*)/.exec(entry.value) ?? [];
  if (place !== undefined) throw dynamicVersion(file, `edit it in ${place}`);
  // The value may stand on the line below its key.
  const at = lines.findIndex((line, index) => index >= entry.line - 1 && line.includes(entry.value));
  const rewrite = (version: string) =>
    files.set(file, lines.with(at, (lines[at] ?? "").replace(entry.value, version)).join(""));
  return { file, text: entry.value, rewrite };
}
