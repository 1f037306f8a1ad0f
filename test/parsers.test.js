// Every parser that we wrote gets seeded noise and long, repetitive input. It must answer, or refuse in words.
import { Script } from "node:vm";
import fc from "fast-check";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { hideCredentials, PyError } from "../src/base/error";
import { parseIni } from "../src/base/ini";
import { decodeText } from "../src/base/text";
import { parseNetrc } from "../src/index/credentials";
import { parseJsonPage } from "../src/index/simple-api";
import { downloadsIn } from "../src/interpreters/catalog";
import { findImports } from "../src/locate/import-statements";
import { findInlineMetadata, inlineRequiresPython } from "../src/locate/inline-metadata";
import { parseRange, rangeAllows, rangeCovers } from "../src/locate/python-range";
import { parseRequest } from "../src/locate/request";
import { parseShebang } from "../src/locate/shebang";
import { parseRequirementOrPath } from "../src/requirements/parse";
import { logicalLines } from "../src/requirements/requirements-file";
import { firstHeader, parseCoreMetadata, parseHeaders } from "../src/standards/core-metadata";
import { parseLocation } from "../src/standards/direct-url";
import { parseEntryPoints, scriptEntries } from "../src/standards/entry-points";
import { parseWheelName, sdistVersion } from "../src/standards/filename";
import { parseMarker } from "../src/standards/marker";
import { formatRecordRow, parseRecord } from "../src/standards/record";
import { parseLenientRequirement } from "../src/standards/requirement";
import { allows, parseLenientSpecifier, parseSpecifier } from "../src/standards/specifier";
import { parseVersion } from "../src/standards/version";
import { inflateTogether } from "../src/store/inflate";
import { readDirectory, readEntry } from "../src/store/zip";
import { nodeHost } from "../src/system/node-host";
import { wheel } from "./support/packages.js";

const host = nodeHost({ env: {}, self: "" });

/** Each parser, with a start that leads the noise past its first check. */
const PARSERS = {
  version: ["1", parseVersion],
  specifier: [">=1", parseLenientSpecifier],
  marker: ["os_name == ", parseMarker],
  requirement: ["a", parseLenientRequirement],
  "requirement or path": ["./a", (text) => parseRequirementOrPath(host, text, "/")],
  "requirement URL": ["https://", (text) => parseRequirementOrPath(host, text, "/")],
  "requirements file": ["a ", logicalLines],
  location: ["git+ssh://", parseLocation],
  filename: ["a-1", (text) => [parseWheelName(`${text}.whl`), sdistVersion(`${text}.zip`, "a")]],
  metadata: ["Name: a\nVersion: 1\nRequires-Dist: ", parseCoreMetadata],
  "entry points": ["[console_scripts]\na = ", (text) => scriptEntries(parseEntryPoints(text))],
  record: ["a,", parseRecord],
  ini: ["[a]\nb = c\n ", parseIni],
  netrc: ["machine ", parseNetrc],
  "JSON page": ['{"files": [', (text) => parseJsonPage(`${text}]}`, "http://127.0.0.1/")],
  catalog: ['{"version": "3", "x": "t", "artifacts": [', (text) => downloadsIn(`${text}]}`, "t")],
  "inline metadata": ["# /// script\n", findInlineMetadata],
  "requires-python": ["requires-python\n", inlineRequiresPython],
  imports: ["if a:\n from ", (text) => findImports(`${text}\nimport ${text}`)],
  shebang: ["#!/usr/bin/env ", parseShebang],
  request: ["3.1", parseRequest],
  credentials: ["https://", hideCredentials],
  text: ["\ufeff", (text) => decodeText(Buffer.from(text, "latin1"))],
};
const PIECES = [
  ...`a1.-_ \t\n\\"'#()[]{},;:@/=<>!~*+%\0\u00e9`,
  "null",
  "and",
  " or ",
  "# ///\n",
  "# /// script\n",
  '"""',
  "://",
  "rc",
  " a\n",
  "\n ",
  '{"url":1}',
  "%zz",
];

function tolerate(parse, input) {
  try {
    parse(input);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
  }
}

test.for(Object.keys(PARSERS))("%s", (name) => {
  const [start, parse] = PARSERS[name];
  const noise = fc.array(fc.constantFrom(...PIECES), { maxLength: 12 }).map((pieces) => pieces.join(""));
  fc.assert(
    fc.property(fc.constantFrom("", start), noise, (lead, text) => tolerate(parse, lead + text)),
    { seed: 9, numRuns: 3000 },
  );
  // A guard against hanging, not a measure: linear work on this takes milliseconds, and quadratic work minutes.
  for (const piece of PIECES) {
    const run = () => tolerate(parse, `${start}${piece.repeat(200_000)}!`);
    expect(
      () => new Script("run()").runInNewContext({ run }, { timeout: 10_000 }),
      JSON.stringify(piece),
    ).not.toThrow();
  }
});

test("a zip with any bytes changed is read or refused", () => {
  const { bytes } = wheel("a", "1");
  const read = (changes) => {
    const copy = Buffer.from(bytes);
    for (const [at, value] of changes) copy[at] = value;
    const source = { size: copy.length, read: (offset, length) => copy.subarray(offset, offset + length) };
    return readDirectory(source).map((entry) => entry.size < 1e6 && readEntry(source, entry));
  };
  expect(read([])).toHaveLength(4);
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255))), (changes) => tolerate(read, changes)),
    { seed: 9, numRuns: 5000 },
  );
});

test("entries that are inflated together come out as they do one by one, whole or damaged", () => {
  const file = fc.tuple(fc.uint8Array({ maxLength: 300 }), fc.constantFrom(0, 1, 9));
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });
  const outcome = (read) => {
    try {
      return read();
    } catch (error) {
      expect(error).toBeInstanceOf(PyError);
      return error.message;
    }
  };
  fc.assert(
    fc.property(fc.array(file, { minLength: 1 }), damage, (files, changes) => {
      const bytes = Buffer.from(
        zipSync(Object.fromEntries(files.map(([data, level], at) => [`f${at}`, [data, { level }]]))),
      );
      const source = { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
      const entries = readDirectory(source);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      const together = outcome(() => {
        const contents = [];
        inflateTogether(source, entries, (content) => contents.push(Buffer.from(content)));
        return contents;
      });
      expect(together).toEqual(outcome(() => entries.map((entry) => readEntry(source, entry))));
      if (changes.length === 0) expect(together).toEqual(files.map(([data]) => Buffer.from(data)));
    }),
    { seed: 9, numRuns: 2000 },
  );
});

test("one header that is searched for is what parsing them all gives", () => {
  const line = fc.constantFrom(
    "Name: a",
    "NAME : b ",
    "name:",
    " Name: c",
    "\tmore",
    "X-Name: d",
    "Version: 1",
    "",
    "text",
  );
  const check = (lines, end) => {
    const text = lines.join(end);
    for (const name of ["name", "version"]) expect(firstHeader(text, name)).toBe(parseHeaders(text).get(name)?.[0]);
  };
  const texts = fc
    .array(line, { maxLength: 6 })
    .filter(([first]) => first?.trim() === first?.trimEnd() && first !== "");
  fc.assert(fc.property(texts, fc.constantFrom("\n", "\r\n"), check), { seed: 9, numRuns: 2000 });
});

test("RECORD rows come back as they were written", () => {
  const row = fc.tuple(fc.stringMatching(/^[a", /]{1,8}$/), fc.constantFrom("", "sha256=x"), fc.constantFrom("", "1"));
  fc.assert(
    fc.property(
      fc.array(row),
      (rows) => void expect(parseRecord(rows.map((each) => formatRecordRow(...each)).join(""))).toEqual(rows),
    ),
    { seed: 9 },
  );
});

test("the front's version ranges agree with the full specifiers", () => {
  const bound = fc.constantFrom("3", "4", "3.9", "3.10", "3.10.0", "3.10.2", "3.10.0rc1", "3.10.*", "3.*");
  const clause = fc
    .tuple(fc.constantFrom("==", "!=", "<", "<=", ">", ">=", "~="), bound)
    .map((parts) => parts.join(""));
  const range = fc
    .array(
      clause.filter((text) => !/^[<>~].*\*|^~=\d$/.test(text)),
      { minLength: 1, maxLength: 3 },
    )
    .map((clauses) => clauses.join(","));
  const check = (text, minor) => {
    const expected = [0, 1, 2, 3, 4].map((patch) => allows(parseSpecifier(text), parseVersion(`3.${minor}.${patch}`)));
    expect(expected.map((_, patch) => rangeAllows(parseRange(text), 3, minor, patch))).toEqual(expected);
    expect(rangeCovers(parseRange(text), 3, minor)).toBe(
      expected.every(Boolean) ? "all" : expected.some(Boolean) ? "some" : "none",
    );
  };
  fc.assert(fc.property(range, fc.integer({ min: 8, max: 11 }), check), { seed: 9, numRuns: 3000 });
});
