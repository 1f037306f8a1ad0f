// Seeded properties of the edits, over files in many styles.
import fc from "fast-check";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { findInlineMetadata } from "../../src/locate/inline-metadata";
import { addRequirement, removeRequirement } from "../../src/project/edit/change";
import { MAIN } from "../../src/project/edit/dependency-file";
import { TextDependencies } from "../../src/project/edit/text-dependencies";
import { openText } from "../../src/project/edit/text-file";
import { ProjectDependencies, ScriptDependencies } from "../../src/project/edit/toml-dependencies";
import { logicalLines } from "../../src/requirements/requirements-file";
import { parseRequirement } from "../../src/standards/requirement";

const SEEDED = { seed: Number(process.env.PYLAUNCH_TEST_SEED ?? 1), numRuns: 400 };
const one = fc.constantFrom;
const LISTED = ["alpha", "Beta_b >= 1", "gamma[x]<2", "delta; os_name == 'nt'"];
const nameOf = (text) => parseRequirement(text).name;
const added = one("new>=1", 'new; os_name != "nt"', "new; os_name != 'nt'", "new @ ./caf\u00e9\\\u{1f40d}");
const data = (toml) => JSON.parse(JSON.stringify(parse(toml)));

/** Any blanks and comments may stand around each item and comma; some layouts are far more usual than others. */
const gap = one("", " ", "\n", "\n    ", "\n\t", '  # a, "note" ]\n  ', "\n\n  # above\n  ");
const quoted = (text, mark) => (text.includes("'") ? `"${text}"` : mark + text + mark);
const list = fc
  .record({
    items: fc.subarray(LISTED),
    mark: one('"', "'", '"""'),
    hasLastComma: fc.boolean(),
    layout: fc.oneof(
      one(["", "", " ", ""], ["\n    ", "", "\n    ", "\n"], [" ", "", " ", " "], [" ", "\n  ", " ", "\n"]),
      fc.array(gap, { minLength: 4, maxLength: 12 }),
    ),
  })
  .map(({ items, mark, hasLastComma, layout }) => {
    const inner = layout.slice(1, -1);
    const parts = items.map((item, at) => {
      const isLast = at === items.length - 1;
      const [before, after] = [0, 1].map((side) => inner[(2 * at + side) % inner.length]);
      return quoted(item, mark) + (isLast ? (hasLastComma ? `${before},` : "") : `${before},${after}`);
    });
    return `[${items.length > 0 ? layout[0] : ""}${parts.join("")}${layout.at(-1)}]`;
  });

const saving = fc.record({ lineEnd: one("\n", "\r\n"), ending: one("", "\n", "\n\n") });
const saved = (text, { lineEnd, ending }) => (text.trimEnd() + ending).replaceAll("\n", lineEnd);
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });

const pyproject = fc
  .record({
    main: maybe(list),
    dev: maybe(list),
    docs: maybe(list),
    form: fc.nat(3),
    comment: one("", " # why"),
    saving,
  })
  .map(({ main, dev, docs, form, comment, saving }) => {
    const line = (key, value) => (value ? `${key} = ${value}${comment}\n` : "");
    const decoy = 'readme = """\n[project]\ndependencies = ["decoy"]\n"""\n';
    const groups = dev ? `\n[dependency-groups]${comment}\n${line('"Dev"', dev)}` : "";
    const forms = [
      `[project]\nname = "p"\n${line("dependencies", main)}${docs ? `\n[project.optional-dependencies]\n${line("docs", docs)}` : ""}${groups}`,
      `# top\n[ project ]\n  name='p'\n  ${line("'dependencies'", main)}${decoy}${line("optional-dependencies.docs", docs)}${groups}\n[[tool.x]]\ny = 1\n# end`,
      `project.name = "p"\n${line("project.dependencies", main)}${line("dependency-groups.dev", dev)}${line("project.optional-dependencies", docs && `{docs = ${docs}}`)}`,
      `project = { name = "p"${main ? `, dependencies = ${main}` : ""} }\ndependency-groups = {${dev ? `dev = ${dev}` : ""}}\n`,
    ];
    return saved(forms[form], saving);
  });

const LISTS = [MAIN, { kind: "group", name: "dev" }, { kind: "extra", name: "docs" }, { kind: "extra", name: "a.b" }];

/** The list in the parsed data, which is made if it is missing. */
function listIn(document, { kind, name }) {
  const [parent, table] =
    kind === "group" ? [document, "dependency-groups"] : [document.project, "optional-dependencies"];
  if (kind !== "main") parent[table] ??= {};
  const owner = kind === "main" ? document.project : parent[table];
  const key =
    kind === "main" ? "dependencies" : (Object.keys(owner).find((each) => each.toLowerCase() === name) ?? name);
  owner[key] ??= [];
  return owner[key];
}

function isSubsequence(short, long) {
  let at = 0;
  for (const character of long.split("")) if (character === short[at]) at++;
  return at === short.length;
}

/** Removes through a file that is opened anew, as a second command would. */
function removedAgain(edited, open, lists) {
  const again = open(edited.text());
  for (const where of lists) removeRequirement(again, where, "new");
  return again.text();
}

/** Nothing in a file tells an empty list that an edit made from one that was there. */
function withoutEmpty(value) {
  if (typeof value !== "object" || Array.isArray(value)) return value;
  const entries = Object.entries(value).map(([key, each]) => [key, withoutEmpty(each)]);
  return Object.fromEntries(entries.filter(([, each]) => typeof each !== "object" || Object.keys(each).length > 0));
}

test.for([
  '[project]\nname = "p"\n',
  '[project]\r\n  name = "p"\r\n\r\n[tool.x]\r\ny = 1',
  '[project]\nname = "p"\n\n[project.optional-dependencies]\ndocs = []\n\n[dependency-groups]\ntest = ["a"]\n',
])("a group or an extra that was added to %j goes again with its last requirement", (text) => {
  const open = (each) => new ProjectDependencies("f", each);
  const file = open(text);
  for (const where of LISTS.slice(1)) addRequirement(file, where, "new");
  expect(removedAgain(file, open, LISTS.slice(1))).toBe(text);
});

const expectOwnLineEnds = (text, edited) => text.includes("\r\n") && expect(edited).not.toMatch(/(?<!\r)\n|\r(?!\n)/);

test("adding to a pyproject.toml gives the intended data and only inserts; removing gives the same bytes", () => {
  const open = (text) => new ProjectDependencies("f", text);
  const lists = fc.shuffledSubarray(LISTS, { minLength: 1 });
  const holds = (text, chosen, requirement, isReversed) => {
    const [file, expected] = [open(text), data(text)];
    for (const where of chosen) {
      addRequirement(file, where, requirement);
      listIn(expected, where).push(requirement);
    }
    expect(data(file.text())).toEqual(expected);
    expect(isSubsequence(text, file.text())).toBe(true);
    expectOwnLineEnds(text, file.text());
    const restored = removedAgain(file, open, isReversed ? chosen.toReversed() : chosen);
    expect(withoutEmpty(data(restored))).toEqual(withoutEmpty(data(text)));
    if (chosen.every((where) => listIn(data(text), where).length > 0)) expect(restored).toBe(text);
  };
  fc.assert(fc.property(pyproject, lists, added, fc.boolean(), holds), SEEDED);
});

test("removing any item gives the intended data, only deletes, and keeps every comment", () => {
  const holds = (text, where, pick) => {
    const [file, expected] = [new ProjectDependencies("f", text), data(text)];
    const items = listIn(expected, where);
    fc.pre(items.length > 0);
    removeRequirement(file, where, nameOf(items.splice(pick % items.length, 1)[0]));
    const mayGo = items.length === 0 && where !== MAIN ? withoutEmpty : (each) => each;
    expect(mayGo(data(file.text()))).toEqual(mayGo(expected));
    expect(isSubsequence(file.text(), text)).toBe(true);
    expect(file.text().match(/#.*/g)).toEqual(text.match(/#.*/g));
  };
  fc.assert(fc.property(pyproject, one(...LISTS.slice(0, 3)), fc.nat(), holds), SEEDED);
});

test("a script's block is edited or made, and the code around it stays", () => {
  const scripts = fc
    .record({
      top: one("", "#!/usr/bin/env py\n", "#!/bin/py\n# coding: latin-1\n", '"""About."""\n\n'),
      block: maybe(fc.tuple(one("", 'requires-python = ">=3.9"\n\n'), maybe(list), one("", "\n[tool.x]\ny = 1\n"))),
      code: one("", "import os\n", "\n\nprint('# ///')\n", "# a comment\n"),
      saving,
    })
    .map(({ top, block, code, saving }) => {
      const toml = block && `${block[0]}${block[1] ? `dependencies = ${block[1]}\n` : ""}${block[2]}`;
      const lines = toml?.replace(/.*\n/g, (line) => (line === "\n" ? "#\n" : `# ${line}`));
      return saved(top + (block ? `# /// script\n${lines}# ///\n` : "") + code, saving);
    });
  const open = (text) => new ScriptDependencies("f", text);
  const dataOf = (text) => data(findInlineMetadata(text.replaceAll("\r", "")).toml);
  const holds = (text, requirement) => {
    const [file, before] = [open(text), dataOf(text)];
    addRequirement(file, MAIN, requirement);
    expect(dataOf(file.text())).toEqual({ ...before, dependencies: [...(before.dependencies ?? []), requirement] });
    expect([isSubsequence(text, file.text()), file.text().startsWith("#!")]).toEqual([true, text.startsWith("#!")]);
    expectOwnLineEnds(text, file.text());
    const restored = removedAgain(file, open, [MAIN]);
    expect(withoutEmpty(dataOf(restored))).toEqual(withoutEmpty(before));
    if (!text.includes("# /// script") || before.dependencies?.length > 0) expect(restored).toBe(text);
  };
  fc.assert(fc.property(scripts, added, holds), SEEDED);
});

test("a requirements.txt gains and loses one line", () => {
  const lines = [...LISTED, "", "# new", "  # new \\", "-r other.txt", "  omega \\\n  >=1  # new", "--pre"];
  const files = fc.tuple(fc.shuffledSubarray(lines), saving).map(([chosen, how]) => saved(chosen.join("\n"), how));
  const open = (text) => new TextDependencies("f", text, parseRequirement);
  const meaning = (text) => logicalLines(text.replaceAll("\r", "")).map((line) => line.text);
  const holds = (text) => {
    const file = open(text);
    addRequirement(file, MAIN, "new>=1");
    expect(meaning(file.text())).toEqual([...meaning(text), "new>=1"]);
    expect(removedAgain(file, open, [MAIN])).toBe(text);
    for (const line of meaning(text).filter((each) => !each.startsWith("-"))) {
      const other = open(text);
      removeRequirement(other, MAIN, nameOf(line));
      expect(meaning(other.text())).toEqual(meaning(text).filter((each) => each !== line));
    }
  };
  fc.assert(fc.property(files, holds), SEEDED);
});

test.for([
  ["Flask >= 2 ; os_name == 'nt'", "flask", "Flask >= 2 ; os_name == 'nt'"],
  ["Flask[a]>=2; os_name == 'nt'", "flask[b]<4", "Flask[a,b]<4; os_name == 'nt'"],
  ["lib>=2; os_name == 'nt'", "lib @ ./lib", "lib @ ./lib ; os_name == 'nt'"],
  ["lib @ ./lib", "lib==1", "lib==1"],
])("%s, added again as %s, is changed in place", ([listed, asked, expected]) => {
  const text = (requirement) => `[project]\ndependencies = [\n  "${requirement}",  # why\n  "z",\n]\n`;
  const file = new ProjectDependencies("f", text(listed));
  addRequirement(file, MAIN, asked);
  expect(file.text()).toBe(text(expected));
});

test("any bytes are saved as they were opened", () => {
  const marks = one([], [0xef, 0xbb, 0xbf], [0xff, 0xfe], [0xfe, 0xff], [0x61, 0], [0, 0x61]);
  const holds = (mark, rest) => {
    const bytes = Buffer.from([...mark, ...rest]);
    const { text, encode } = openText(bytes);
    expect(encode(text)).toEqual(bytes);
  };
  fc.assert(fc.property(marks, fc.uint8Array(), holds), SEEDED);
});
