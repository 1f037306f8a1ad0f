import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { VERSION } from "../src/base/release";
import { DEFINITIONS, definitionOf, spellings, takesNextWord } from "../src/commands/definitions";
import { VALUE_OPTIONS } from "../src/front/invocation";
import { SUBCOMMANDS } from "../src/front/subcommands";
import { root } from "./support/machine.js";

/** A folder may import only from those before it. */
const LAYERS = [
  "base",
  "locate",
  "standards",
  "resolver",
  "system",
  "front",
  "index",
  "store",
  "interpreters",
  "environment",
  "build",
  "install",
  "project",
  "tools",
  "commands",
];
const source = join(root, "src");

test("imports point one way", () => {
  const wrong = readdirSync(source, { recursive: true })
    .filter((file) => file.endsWith(".ts") && dirname(file) !== ".")
    .flatMap((file) => {
      const imports = [...readFileSync(join(source, file), "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)];
      const layers = imports.map(([, path]) => dirname(relative(source, join(source, dirname(file), path))));
      const isUpward = (layer) => !LAYERS.includes(layer) || LAYERS.indexOf(layer) > LAYERS.indexOf(dirname(file));
      return layers.filter(isUpward).map((layer) => `${file} imports ${layer}`);
    });
  expect(wrong).toEqual([]);
});

test("the front and the engine know the same commands, options and version", () => {
  const valued = ["run", "x"].flatMap((name) => definitionOf(name).options.filter(takesNextWord).flatMap(spellings));
  expect(new Set([...VALUE_OPTIONS, "-m"])).toEqual(new Set(valued));
  expect(new Set(SUBCOMMANDS.map(({ name }) => name))).toEqual(
    new Set(DEFINITIONS.map(({ name }) => name.split(" ")[0])),
  );
  expect(VERSION).toBe(JSON.parse(readFileSync(join(root, "package.json"), "utf8")).version);
});

test("the engine's bundle is ASCII, as its loader takes it to be", () => {
  expect(readFileSync(join(root, "dist/commands.js")).every((byte) => byte < 128)).toBe(true);
});

test("no lock file records where packages came from", () => {
  for (const file of ["package-lock.json", "toolchain/package-lock.json"])
    expect(readFileSync(join(root, file), "utf8")).not.toContain('"resolved"');
});
