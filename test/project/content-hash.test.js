// The expected hashes were computed by Poetry 2.5, PDM 2.29 and Pipenv 2026.14 themselves.
import { expect, test } from "vitest";
import { pdmHash, pdmWorkspaceHash, pipfileHashes, poetryHash } from "../../src/project/formats/content-hash";
import { Table } from "../../src/standards/toml";

const parse = (text) => Table.parse(text, "file");
const standard = parse(`[project]
name = "app"
dependencies = ["web>=1"]
[dependency-groups]
My_Tests = ["tester", { include-group = "dev" }]
dev = []
[tool.pdm.dev-dependencies]
my-tests = ["other"]`);

test("Poetry's, for its own table and for the standard ones", () => {
  const own = parse(`[tool.poetry]
name = "app"
[tool.poetry.dependencies]
python = "^3.9"
Zope = { path = "naïve/🐍", develop = true }`);
  expect([poetryHash(own, true), poetryHash(standard, true), poetryHash(standard, false)]).toEqual([
    "72bb2be66ea9ca9da1a7712a21c7496dcf061895d8ffb28120d0b529b61963f3",
    "d702fe54a70edaaf150bf4f3e155648d677a455ddafacb5263bbd693237a7d45",
    "6d5d0d633dd8e7fd999dc822772d44d6b9fed2b157c7b50de6d6f1c475d5315b",
  ]);
});

test("PDM's, for a project and for a workspace", () => {
  const root = parse('[project]\nname = "app"\n[tool.pdm.workspace]\nmembers = ["libs/*"]');
  const member = parse('[project]\nname = "m"\ndependencies = ["web"]');
  expect([pdmHash(standard), pdmWorkspaceHash(root, [["libs/m", member]])]).toEqual([
    "eb39fb47a1f2ce797e066de8d889bc0df3d5afe8a251f7c69408323d6a706c27",
    "a7115d888ec783fd652e0d3c1a1c576df5eee4c3625b604a32b6b63783c9041c",
  ]);
});

test("Pipenv's, with names normalized and as written, for a Pipfile that names no source", () => {
  const pipfile = parse(`[packages]
Web_Kit = { version = "*", extras = ["fast"] }
[docs]
tool = "*"
[requires]
python_version = "3.11"
[scripts]
a = "b"`);
  expect(pipfileHashes(pipfile)).toEqual([
    "8693bcaf360e765071596982a9fde1c94823bf4243daf054778062edb4207d0d",
    "71128d18a732f33782dfd01e8a11f16843f4a0ba19966f96c6f13af51f937932",
  ]);
});
