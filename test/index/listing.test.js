import fc from "fast-check";
import { expect, test } from "vitest";
import { filesOfLine, linesOfFiles, linesOfRawPage, versionOfLine } from "../../src/index/listing";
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

function byVersion(lines, raw) {
  const found = {};
  for (const line of lines)
    found[versionOfLine(line)] = [...(found[versionOfLine(line)] ?? []), ...filesOfLine("my-lib", line, raw)];
  return JSON.parse(JSON.stringify(found));
}

test("scanning a page finds what parsing it does", () => {
  const check = (files, indent, isMetaLast) => {
    const meta = { "api-version": "1.1" };
    const bytes = Buffer.from(JSON.stringify(isMetaLast ? { files, meta } : { meta, files }, null, indent));
    const raw = { base: BASE, read: (start, end) => bytes.subarray(start, end) };
    const parsed = linesOfFiles("my-lib", parseJsonPage(bytes.toString(), BASE));
    expect(byVersion(linesOfRawPage("my-lib", bytes.toString("latin1")), raw)).toEqual(byVersion(parsed));
  };
  fc.assert(fc.property(fc.array(file, { minLength: 1, maxLength: 12 }), of(0, 2), fc.boolean(), check), {
    seed: 691,
    numRuns: 500,
  });
});

test("a page of another shape is left to the parser", () => {
  const page = (file, version = "1.0") =>
    JSON.stringify({ meta: { "api-version": version }, files: [{ filename: "my_lib-1.tar.gz", ...file }] });
  expect(linesOfRawPage("my-lib", page({}))).toHaveLength(1);
  const others = [
    page({}).slice(0, -2),
    page({}, "2.0"),
    page({ a: { b: { c: 1 } } }),
    page({}).replace("_", "\\u005f"),
    "<html>",
  ];
  expect(others.map((text) => linesOfRawPage("my-lib", text))).toEqual(others.map(() => undefined));
});
