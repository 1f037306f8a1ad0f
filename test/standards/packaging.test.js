import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { PyError } from "../../src/base/error";
import { probe } from "../../src/interpreters/probe";
import { formatMarker, markerHolds, parseMarker } from "../../src/standards/marker";
import { formatRequirement, parseRequirement } from "../../src/standards/requirement";
import { allows, parseSpecifier } from "../../src/standards/specifier";
import { supportedTags, tagRanking } from "../../src/standards/tags";
import { compareVersions, parseVersion } from "../../src/standards/version";
import { nodeHost } from "../../src/system/node-host";
import { needPeers, peer, python, root, targets, which } from "../support/machine.js";

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 440, numRuns });
const of = fc.constantFrom;
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));
const sometimes = (arbitrary) => fc.oneof({ arbitrary: of(""), weight: 2 }, { arbitrary, weight: 1 });
const number = of("0", "0", "1", "1", "2", "10", "01");
const release = fc.array(number, { minLength: 1, maxLength: 3 }).map((parts) => parts.join("."));
const suffix = (...words) => sometimes(joined(of("", ".", "-", "_"), of(...words), sometimes(number)));
const version = joined(
  of("", "", "", "", "", "", "v", "1!"),
  release,
  suffix("a", "b", "rc", "RC", "alpha", "c", "pre"),
  suffix("post", "rev", "r", ""),
  suffix("dev"),
  sometimes(of("+1", "+cpu", "+cpu.1", "+1.a", "+99999999999999999999", "+", "x")),
);
const operator = of("==", "!=", "<", "<=", ">", ">=", "~=", "===");
const clause = joined(operator, of("", " "), fc.oneof(version, release, joined(release, of(".*"))));
const specifier = fc.array(clause, { minLength: 1, maxLength: 2 }).map((clauses) => clauses.join(", "));

const VALUES = {
  python_version: "3.10",
  python_full_version: "3.10.0rc2",
  platform_release: "5.15.0-91-generic",
  sys_platform: "linux",
  os_name: "posix",
  extra: "Foo_Bar",
};
const literal = of(
  "'3.10'",
  '"3.9"',
  "'3.10.*'",
  "'3'",
  "'3.10.0'",
  "'linux'",
  "'linux2 darwin'",
  "'foo-bar'",
  "''",
  "'5.1'",
  "'posix'",
);
const variable = of(...Object.keys(VALUES), "os.name");
const markerOperator = of("==", "!=", "<", "<=", ">", ">=", "~=", " in ", " not in ");
const { marker } = fc.letrec((tie) => ({
  marker: fc.oneof(
    { maxDepth: 3 },
    joined(variable, markerOperator, literal),
    joined(literal, markerOperator, variable),
    joined(tie("marker"), of(" and ", " or "), tie("marker")),
    joined(of("("), tie("marker"), of(")", ")", ")", "")),
  ),
}));
const requirement = joined(
  of("a", "A_b.c", "a-", "x1 ", ""),
  sometimes(of("[x]", "[X_y, z]", "[]", "[x,]", "[x y]")),
  fc.oneof(
    of("", " @ http://127.0.0.1/a.whl ", "@file:///a;b", " 1.0"),
    specifier,
    joined(of("("), specifier, of(")")),
  ),
  sometimes(joined(of(";", " ; "), marker)),
);

function orNull(action) {
  try {
    return action() ?? null;
  } catch (error) {
    if (error instanceof PyError) return null;
    throw error;
  }
}

function agree(name, cases, ours) {
  const input = JSON.stringify(cases.map((each) => [name, ...each]));
  const theirs = JSON.parse(
    execFileSync(peer("python"), [join(root, "test/standards/oracle.py")], { input, maxBuffer: 1e8 }),
  );
  const rows = cases.map((each, at) => ({ each, theirs: theirs[at], ours: orNull(() => ours(...each)) }));
  expect(
    rows
      .filter((row) => row.theirs !== "undefined" && JSON.stringify(row.ours) !== JSON.stringify(row.theirs))
      .slice(0, 8),
  ).toEqual([]);
  expect(rows.filter((row) => row.theirs !== null).length).toBeGreaterThan(cases.length / 10);
}

test("versions parse and sort as in packaging", (context) => {
  needPeers(context);
  agree("version", sample(fc.tuple(version), 3000), (text) => parseVersion(text)?.text);
  agree(
    "order",
    sample(fc.tuple(version, version), 10000),
    (a, b) => parseVersion(a) && parseVersion(b) && compareVersions(parseVersion(a), parseVersion(b)),
  );
});

test("specifiers match as in packaging", (context) => {
  needPeers(context);
  const close = joined(of("1.0", "1"), suffix("a"), suffix("post"), suffix("dev"), sometimes(of("+1")));
  const cases = [
    ...sample(fc.tuple(specifier, version), 15000),
    ...sample(fc.tuple(joined(operator, close), close), 15000),
  ];
  agree("allows", cases, (text, candidate) => {
    const parsed = parseSpecifier(text);
    return parseVersion(candidate) && allows(parsed, parseVersion(candidate));
  });
});

test("markers evaluate as in packaging, also after being printed", (context) => {
  needPeers(context);
  agree("marker", sample(fc.tuple(marker, of(VALUES)), 6000), (text) =>
    markerHolds(parseMarker(formatMarker(parseMarker(text))), VALUES, VALUES),
  );
});

test("requirements parse as in packaging, also after being printed", (context) => {
  needPeers(context);
  agree(
    "requirement",
    sample(fc.tuple(requirement), 8000).filter(([text]) => !text.includes("===")),
    (text) => {
      const parsed = parseRequirement(formatRequirement(parseRequirement(text)));
      return [parsed.name, parsed.extras, parsed.url ?? null, !!parsed.marker, parsed.specifier.length > 0];
    },
  );
});

const tagsBy = (path, code) => {
  const env = { PYTHONPATH: join(peer(".."), `lib/python${python.minor}/site-packages`) };
  return execFileSync(path, ["-B", "-c", `from packaging import tags; print(*(${code}))`], { env, encoding: "utf8" })
    .trim()
    .split(" ");
};

test("each Python here gets packaging's tags", async (context) => {
  needPeers(context);
  const host = nodeHost({ env: { HOME: process.env.PYLAUNCH_TEST_ROOT }, self: "" });
  // This packaging does not run on 3.8 and 3.9, so it is asked for their tags from a newer Python.
  for (const { path, minor } of [python, ...targets]) {
    const numbers = `(${minor.replace(".", ",")})`;
    const own = `cp${minor.replace(".", "")}`;
    const code = `[*tags.cpython_tags(${numbers}, ["${own}"]), *tags.compatible_tags(${numbers}, "${own}")]`;
    const expected = /^3\.[89]$/.test(minor) ? tagsBy(python.path, code) : tagsBy(path, "tags.sys_tags()");
    const { platform } = await probe(host, path);
    expect(supportedTags(platform)).toEqual(expected);
    expect(expected.map(tagRanking(platform))).toEqual([...expected.keys()]);
  }
  const pypy = which("pypy3") && (await probe(host, which("pypy3")));
  if (pypy) expect(supportedTags(pypy.platform)[0]).toMatch(/^pp3\d+-pypy3\d+_pp73-linux_/);
});

test("macOS and free-threaded tags are packaging's", (context) => {
  needPeers(context);
  for (const [architecture, major, minor] of [
    ["arm64", 14, 0],
    ["x86_64", 13, 0],
    ["x86_64", 10, 15],
  ]) {
    const platforms = `list(tags.mac_platforms((${major}, ${minor}), "${architecture}"))`;
    const code = `[*tags.cpython_tags((3, 15), ["cp315t"], ${platforms}), *tags.compatible_tags((3, 15), "cp315", ${platforms})]`;
    const platform = {
      interpreter: "cp",
      major: 3,
      minor: 15,
      abis: ["cp315t"],
      base: "",
      system: { name: "macos", major, minor, architecture },
    };
    const expected = tagsBy(python.path, code);
    expect(supportedTags(platform)).toEqual(expected);
    expect(expected.map(tagRanking(platform))).toEqual([...expected.keys()]);
  }
});
