import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { VERSION } from "../src/base/release";
import { DEFINITIONS } from "../src/cli/definitions";
import { spellings, takesNextWord } from "../src/cli/options";
import { splitRun } from "../src/front/invocation";
import { root } from "./support/machine.js";

/** A folder may import only from those before it. */
const LAYERS = [
  "base",
  "locate",
  "standards",
  "resolver",
  "system",
  "cli",
  "front",
  "index",
  "store",
  "interpreters",
  "environment",
  "build",
  "requirements",
  "project",
  "distributions",
  "resolution",
  "lock",
  "selection",
  "sync",
  "selection",
  "bundle",
  "workflows",
  "tools",
  "commands",
];
const source = join(root, "src");

/** Each source file with the ones that it imports, for types or for values, at once or later. */
const imports = new Map(
  readdirSync(source, { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => {
      const found = [...readFileSync(join(source, file), "utf8").matchAll(/(?:from |import\()"(\.[^"?]+)"/g)];
      return [file, found.map(([, path]) => `${relative(source, join(source, dirname(file), path))}.ts`)];
    }),
);

test("imports point one way", () => {
  const layerOf = (file) => LAYERS.indexOf(file.split(sep)[0]);
  const wrong = [...imports]
    .filter(([file]) => dirname(file) !== ".")
    .flatMap(([file, others]) =>
      others
        .filter((other) => layerOf(other) < 0 || layerOf(other) > layerOf(file))
        .map((other) => `${file} imports ${other}`),
    );
  expect(wrong).toEqual([]);
});

test("no files import each other in a circle", () => {
  const circles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    if (path.includes(file) || done.has(file)) return;
    for (const other of imports.get(file) ?? []) visit(other, [...path, file]);
    done.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
  expect(circles).toEqual([]);
});

test("only workflows and what is above them know a whole session", () => {
  const knowing = [...imports].filter(([, others]) => others.includes(join("workflows", "session.ts")));
  expect(knowing.length).toBeGreaterThan(0);
  expect(knowing.map(([file]) => file).filter((file) => !/^(workflows|tools|commands)/.test(file))).toEqual([]);
});

test("the front takes the next word for exactly the options that the engine does", () => {
  const host = { cwd: root, stat: () => ({ kind: "absent" }) };
  const options = DEFINITIONS.filter(({ name }) => name === "run" || name === "x").flatMap((each) => each.options);
  for (const option of options.filter(({ flags }) => !flags.startsWith("-m "))) {
    for (const word of spellings(option.flags)) {
      const { invocation } = splitRun(host, "x", [word, "one", "two"]);
      expect(invocation.target, word).toBe(takesNextWord(option) ? "two" : "one");
    }
  }
});

test("the version is package.json's", () => {
  expect(VERSION).toBe(JSON.parse(readFileSync(join(root, "package.json"), "utf8")).version);
});

test("the engine's bundle is ASCII, as its loader takes it to be", () => {
  expect(readFileSync(join(root, "dist/commands.js")).every((byte) => byte < 128)).toBe(true);
});

test("no exported variable changes, since the engine's parts take each other's exports once", () => {
  const isChanging = (file) => /^export (let|var) /m.test(readFileSync(join(source, file), "utf8"));
  expect([...imports.keys()].filter(isChanging)).toEqual([]);
});

test("no lock file records where packages came from", () => {
  for (const file of ["package-lock.json", "toolchain/package-lock.json"])
    expect(readFileSync(join(root, file), "utf8")).not.toContain('"resolved"');
});
