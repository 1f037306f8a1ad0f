import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { PyError } from "../../src/base/error";
import { joinAlternatives, parsePoetryConstraint, pythonRange } from "../../src/project/formats/poetry-constraint";
import { allows, formatSpecifier } from "../../src/standards/specifier";
import { parseVersion } from "../../src/standards/version";
import { needPeers, peer } from "../support/machine.js";

const release = fc.array(fc.nat(3), { minLength: 1, maxLength: 3 }).map((numbers) => numbers.join("."));
const term = fc.oneof(
  fc
    .tuple(fc.constantFrom("^", "~", "~=", ">=", ">= ", ">", "<", "<=", "==", "!=", "=", ""), release)
    .map((parts) => parts.join("")),
  fc.tuple(fc.constantFrom("", "==", "!="), release).map(([sign, version]) => `${sign}${version}.*`),
);
const series = (part, signs) =>
  fc
    .tuple(fc.array(part, { minLength: 1, maxLength: 3 }), fc.constantFrom(...signs))
    .map(([parts, sign]) => parts.join(sign));
const constraint = series(series(term, [",", ", ", " "]), [" || ", "|"]);
const VERSIONS = [0, 1, 2, 3, 4].flatMap((a) =>
  [0, 1, 2, 3, 9].flatMap((b) => [0, 1, 3, 7].map((c) => `${a}.${b}.${c}`)),
);
const allowed = (alternatives) =>
  VERSIONS.filter((text) => alternatives.some((each) => allows(each, parseVersion(text))));

const ORACLE = `import json, sys
from poetry.core.constraints.version import parse_constraint, Version
texts, versions = json.load(sys.stdin)
parsed = [Version.parse(each) for each in versions]
print(json.dumps([[v.text for v in parsed if c.allows(v)] for c in map(parse_constraint, texts)]))`;

test("a constraint allows what it does in Poetry", (context) => {
  needPeers(context);
  const texts = fc.sample(constraint, { seed: 16, numRuns: 400 });
  const python = /^#!(.*)/.exec(readFileSync(peer("poetry"), "utf8"))[1];
  const theirs = JSON.parse(execFileSync(python, ["-c", ORACLE], { input: JSON.stringify([texts, VERSIONS]) }));
  for (const [at, text] of texts.entries()) expect(allowed(parsePoetryConstraint(text)), text).toEqual(theirs[at]);
});

test("joined alternatives allow all that they did, and no more where that is claimed", () => {
  const holds = (text) => {
    const { specifier, isExact } = joinAlternatives(parsePoetryConstraint(text));
    const [apart, joined] = [allowed(parsePoetryConstraint(text)), allowed([specifier])];
    expect(isExact ? joined : joined.filter((version) => apart.includes(version))).toEqual(apart);
  };
  fc.assert(fc.property(constraint, holds), { seed: 16, numRuns: 1500 });
});

test.for([
  ["^3.9", ">=3.9,<4"],
  ["3.11", "==3.11.*"],
  ["~2.7 || ^3.2", ">=2.7,!=3.0.*,!=3.1.*,<4"],
  [">=3.9,<3.9.7 || >3.9.7,<4.0", ">=3.9,!=3.9.7,<4.0"],
  ["*", ""],
])("the Pythons of %s", ([text, range]) => {
  expect(formatSpecifier(pythonRange(text))).toBe(range);
});

test("any other text is refused in plain words", () => {
  const noise = fc.array(fc.constantFrom(..."^~*|,.<>=!+ xv01a-".split(""))).map((signs) => signs.join(""));
  const tolerates = (text) => {
    try {
      joinAlternatives(parsePoetryConstraint(text));
    } catch (error) {
      expect(error).toBeInstanceOf(PyError);
    }
  };
  fc.assert(fc.property(noise, tolerates), { seed: 16, numRuns: 3000 });
});
