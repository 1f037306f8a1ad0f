// Lock files in each tool's format, for the given wheels and sdists.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { python, root } from "./machine.js";
import { sha256 } from "./packages.js";

/** The URL of the default public index, which the tests only ever write into files. */
export function publicIndex() {
  const output = execFileSync(python.path, [join(root, "src/index/default_index.py")], { encoding: "utf8" });
  return /^https:\S+/m.exec(output)[0];
}

const hashOf = (file) => `sha256:${sha256(file.bytes)}`;
const versionOf = ({ filename }) => filename.replace(/\.tar\.gz$/, "").split("-")[1];
const needs = (file) => (file.requires ?? []).map((line) => /^[\w-]+/.exec(line)[0]);
const named = (file) => `name = "${file.name}"\nversion = "${versionOf(file)}"`;
const listed = (file) => `files = [{ file = "${file.filename}", hash = "${hashOf(file)}" }]`;
const edges = (names) => `dependencies = [${names.map((name) => `{ name = "${name}" }`).join(", ")}]`;

const project = (direct, more = "") =>
  `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ${JSON.stringify(direct)}\n${more}`;

/**
 * For each format, `declare(direct)` and `lock(direct, files, { index, origin })` give its two files. `index` is the
 * one that the lock was made against, and `origin` is where that serves its files.
 */
export const FORMATS = {
  uv: {
    file: "uv.lock",
    declare: (direct) => ({ "pyproject.toml": project(direct) }),
    lock(direct, files, { index, origin }) {
      const entry = (file) => {
        const table = `{ url = "${origin}/files/${file.filename}", hash = "${hashOf(file)}" }`;
        const own = file.filename.endsWith(".whl") ? `wheels = [${table}]` : `sdist = ${table}`;
        return `[[package]]\n${named(file)}\nsource = { registry = "${index}" }\n${edges(needs(file))}\n${own}\n`;
      };
      const app = `[[package]]\nname = "app"\nversion = "1"\nsource = { virtual = "." }\n${edges(direct)}\n`;
      return `version = 1\nrequires-python = ">=3.8"\n${app}${files.map(entry).join("")}`;
    },
    later: (text) => text.replace("version = 1\n", "version = 2\n"),
  },
  poetry: {
    file: "poetry.lock",
    declare: (direct) => ({ "pyproject.toml": project(direct, "[tool.poetry]\npackage-mode = false") }),
    lock(_direct, files) {
      const entry = (file) =>
        `[[package]]\n${named(file)}\npython-versions = "*"\ngroups = ["main"]\n${listed(file)}\n[package.dependencies]\n${needs(
          file,
        )
          .map((name) => `${name} = "*"\n`)
          .join("")}`;
      return `${files.map(entry).join("")}[metadata]\nlock-version = "2.1"\npython-versions = ">=3.8"\ncontent-hash = "0"\n`;
    },
    later: (text) => text.replace('"2.1"', '"3.0"'),
  },
  pdm: {
    file: "pdm.lock",
    declare: (direct) => ({ "pyproject.toml": project(direct, "[tool.pdm]\ndistribution = false") }),
    lock(_direct, files) {
      const entry = (file) =>
        `[[package]]\n${named(file)}\ngroups = ["default"]\ndependencies = ${JSON.stringify(file.requires ?? [])}\n${listed(file)}\n`;
      return `[metadata]\ngroups = ["default"]\nstrategy = ["inherit_metadata"]\nlock_version = "4.5.0"\n${files.map(entry).join("")}`;
    },
    later: (text) => text.replace('"4.5.0"', '"5.0"'),
  },
  pipenv: {
    file: "Pipfile.lock",
    declare: (direct) => ({
      Pipfile: `[packages]\n${direct.map((line) => line.replace(/^([\w-]+)(.*)/, (_, name, range) => `${name} = "${range || "*"}"\n`)).join("")}`,
    }),
    lock(_direct, files, { index }) {
      const entries = files.map((file) => [file.name, { version: `==${versionOf(file)}`, hashes: [hashOf(file)] }]);
      const _meta = { "pipfile-spec": 6, sources: [{ name: "pypi", url: index }] };
      return `${JSON.stringify({ _meta, default: Object.fromEntries(entries), develop: {} }, null, 2)}\n`;
    },
    later: (text) => text.replace('"pipfile-spec": 6', '"pipfile-spec": 7'),
  },
};
