import fc from "fast-check";
import { expect, test } from "vitest";
import {
  commonPythonOf,
  filesOfLine,
  listingOf,
  partsOfFiles,
  partsOfRawPage,
  versionOfLine,
  withCommonPythons,
} from "../../src/index/listing";
import { parseJsonPage } from "../../src/index/simple-api";

const BASE = "http://index/simple/my-lib/";
const of = fc.constantFrom;
const filename = fc
  .tuple(
    of("my_lib", "my_lib", "My.Lib", "other"),
    of("1.0", "1.0", "1.0.1", "2rc1", "3+cpu", "bad!"),
    of("-py3-none-any.whl", "-1-cp312-abi3-win32.whl", ".tar.gz", ".egg", "-x.whl"),
  )
  .map(([name, version, rest]) => `${name}-${version}${rest}`);
const awkward = of(false, true, 'see "filename": "my_lib-9.tar.gz"', "} ] , {", "ends in \\", "größer");
const file = fc.tuple(filename, awkward, fc.boolean()).map(([name, yanked, isNameLast]) => {
  const members = [
    ["filename", name],
    ["url", `../${encodeURIComponent(name)}`],
    ["hashes", { sha256: "ab" }],
    ["yanked", yanked],
  ];
  return Object.fromEntries(isNameLast ? members.reverse() : members);
});

function byVersion(parts, raw) {
  const { lines, preReleases } = listingOf(parts);
  const releases = lines.map((line) => [versionOfLine(line).text, filesOfLine("my-lib", line, raw)]);
  return JSON.parse(JSON.stringify({ releases, preReleases }));
}

test("scanning a page finds what parsing it does", () => {
  const check = (files, indent, isMetaLast) => {
    const meta = { "api-version": "1.1" };
    const bytes = Buffer.from(JSON.stringify(isMetaLast ? { files, meta } : { meta, files }, null, indent));
    const raw = { base: BASE, read: (start, end) => bytes.subarray(start, end) };
    const parsed = partsOfFiles("my-lib", parseJsonPage(bytes.toString(), BASE));
    expect(byVersion(partsOfRawPage("my-lib", bytes.toString("latin1")), raw)).toEqual(byVersion(parsed));
  };
  fc.assert(fc.property(fc.array(file, { minLength: 1, maxLength: 12 }), of(0, 2), fc.boolean(), check), {
    seed: 691,
    numRuns: 500,
  });
});

test("releases are put in order, with one line for each however its files are spread or spelled", () => {
  const names = ["10.tar.gz", "2.0-py3-none-any.whl", "2rc1.tar.gz", "1.tar.gz", "2.tar.gz"];
  const files = names.map((name) => ({ filename: `my_lib-${name}`, url: name }));
  const { releases, preReleases } = byVersion(partsOfFiles("my-lib", files));
  expect(releases.map(([version, own]) => `${version}: ${own.length}`)).toEqual(["1: 1", "2rc1: 1", "2.0: 2", "10: 1"]);
  expect(preReleases).toBe("2");
});

test("a file whose version is too long to parse is passed over", () => {
  const files = [`${"1.".repeat(600)}1`, "2"].map((version) => ({ filename: `my_lib-${version}.tar.gz`, url: "a" }));
  expect(byVersion(partsOfFiles("my-lib", files)).releases.map(([version]) => version)).toEqual(["2"]);
});

test.each([
  ["all alike", {}, ">=3.11"],
  ["one for another Python", { "requires-python": ">=3.9" }, undefined],
  ["one that says nothing", { "requires-python": null }, undefined],
  ["one yanked", { yanked: "broken" }, undefined],
])("a release's Python is told without parsing only if its files agree: %s", (_case, odd, expected) => {
  const files = Array.from({ length: 60 }, (_, at) => ({
    filename: `my_lib-1-py3-none-platform${at}.whl`,
    url: `${at}.whl`,
    "requires-python": ">=3.11",
    yanked: false,
    ...(at === 40 && odd),
  }));
  const text = JSON.stringify({ meta: { "api-version": "1.1" }, files }).replaceAll(">", "\\u003e");
  const [line] = withCommonPythons(listingOf(partsOfRawPage("my-lib", text)).lines, text);
  expect(commonPythonOf(line)).toBe(expected);
  expect(
    filesOfLine("my-lib", line, { base: BASE, read: (start, end) => Buffer.from(text.slice(start, end)) }),
  ).toHaveLength(60);
});

test("a page of another shape is left to the parser", () => {
  const page = (file, version = "1.0") =>
    JSON.stringify({ meta: { "api-version": version }, files: [{ filename: "my_lib-1.tar.gz", ...file }] });
  expect(partsOfRawPage("my-lib", page({}))).toHaveLength(1);
  const others = [
    page({}).slice(0, -2),
    page({}, "2.0"),
    page({ a: { b: { c: 1 } } }),
    page({}).replace("_", "\\u005f"),
    "<html>",
  ];
  expect(others.map((text) => partsOfRawPage("my-lib", text))).toEqual(others.map(() => undefined));
});
