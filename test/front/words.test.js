// Seeded properties of the two small languages of py run: env files, and a task's words.
import fc from "fast-check";
import { expect, test } from "vitest";
import { PyError } from "../../src/base/error";
import { parseDotenv } from "../../src/front/dotenv";
import { splitCommand } from "../../src/project/formats/tasks";

const SEEDED = { seed: 1, numRuns: 500 };
const text = fc.string({ unit: fc.constantFrom(..."aA= \t\n#'\"\\{}$:-é🐍") });

function dotenv(source) {
  const values = new Map();
  parseDotenv(source, "f", () => undefined, values);
  return [...values.values()];
}

test("any values, written in double quotes, are read back", () => {
  const line = (value, at) => `K${at} = "${value.replace(/["\\$]/g, "\\$&")}" # note\n`;
  fc.assert(
    fc.property(fc.array(text), (values) => void expect(dotenv(values.map(line).join(""))).toEqual(values)),
    SEEDED,
  );
});

test("any words, quoted either way, are split back", () => {
  const quotings = [(word) => `'${word.replaceAll("'", "'\\''")}'`, (word) => `"${word.replace(/["\\]/g, "\\$&")}"`];
  const holds = (words, quote) => void expect(splitCommand(words.map(quote).join(" \n"))).toEqual(words);
  fc.assert(fc.property(fc.array(text), fc.constantFrom(...quotings), holds), SEEDED);
});

test.for([dotenv, splitCommand])("any text gives strings or a clear error", (read) => {
  const holds = (source) => {
    try {
      return read(`A=${source}`).every((each) => typeof each === "string");
    } catch (error) {
      return error instanceof PyError;
    }
  };
  fc.assert(fc.property(text, holds), SEEDED);
});
