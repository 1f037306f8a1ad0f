import fc from "fast-check";
import { expect, test } from "vitest";
import { CandidateList } from "../../src/resolver/candidate-list";
import { Releases } from "../../src/standards/releases";
import { allows, parseClause } from "../../src/standards/specifier";
import { compareVersions, isPreRelease, parseVersion } from "../../src/standards/version";

const numbers = fc.array(fc.nat(2), { minLength: 1, maxLength: 3 }).map((parts) => parts.join("."));
const version = fc
  .tuple(fc.constantFrom("", "", "", "1!"), numbers, fc.constantFrom("", "", "a1", "rc1", ".post1", ".dev1", "+cpu"))
  .map((parts) => parseVersion(parts.join("")));
const sorted = fc
  .uniqueArray(version, { maxLength: 40, comparator: (a, b) => compareVersions(a, b) === 0 })
  .map((versions) => versions.sort(compareVersions).map((each) => ({ version: each })));
const indexesIn = (set, count) => [...Array(count).keys()].filter((at) => (set >> BigInt(at)) & 1n);
const indexesWhere = (list, test) => [...list.keys()].filter((at) => test(list[at].version));

test("a release that is put in takes its place, and that of any with its version", () => {
  const check = (list, added) => {
    const release = { version: added };
    const others = list.filter((each) => compareVersions(each.version, added) !== 0);
    const expected = [...others, release].sort((a, b) => compareVersions(a.version, b.version));
    const releases = Releases.of(list).with(release);
    expect(releases.all()).toEqual(expected);
    expect(releases.find(added)).toBe(release);
    expect(indexesIn(releases.preReleases, 50)).toEqual(indexesWhere(expected, isPreRelease));
  };
  fc.assert(fc.property(sorted, version, check), { seed: 28, numRuns: 300 });
});

test("only the releases that are asked for are made, each once", () => {
  const made = [];
  const versionAt = (at) => parseVersion(`1.${at}`);
  const releases = new Releases(1000, 0n, versionAt, (at) => made.push(at) && { version: versionAt(at) });
  expect(releases.find(parseVersion("1.700.0"))).toBe(releases.at(700));
  expect(releases.find(parseVersion("1.700.1"))).toBeUndefined();
  expect(made).toEqual([700]);
});

test("searching the releases for a clause finds what testing each one does", () => {
  const operator = fc.constantFrom("==", "!=", "~=", "<", "<=", ">", ">=", "===");
  const check = (list, comparison, bound, isWild) => {
    const clause = parseClause(`${comparison}${bound.text}${isWild ? ".*" : ""}`);
    fc.pre(!!clause);
    const candidates = new CandidateList({ all: Releases.of(list), bySource: new Map() }, { preferences: [] });
    const expected = indexesWhere(list, (each) => allows([clause], each));
    expect(indexesIn(candidates.matching([clause]), 50)).toEqual(expected);
  };
  fc.assert(fc.property(sorted, operator, version, fc.boolean(), check), { seed: 28, numRuns: 2000 });
});
