import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { markerHolds, parseMarker } from "../../src/standards/marker";
import { contains, isPossible } from "../../src/standards/marker-feasibility";
import { markerSet, pythonsOf, restrict } from "../../src/standards/marker-lowering";
import { formatMarkerSet } from "../../src/standards/marker-printing";
import { and, EVERYWHERE, isEmpty, not, or } from "../../src/standards/marker-set";
import { parseSpecifier } from "../../src/standards/specifier";
import { needPeers, peer, root } from "../support/machine.js";

const of = fc.constantFrom;
const set = (text) => markerSet(parseMarker(text));
const comparison = (variable, operators, literals) =>
  fc.tuple(of(...operators), of(...literals)).map(([operator, literal]) => `${variable} ${operator} '${literal}'`);
const ORDER = ["<", "<=", ">", ">=", "==", "!="];
const atom = fc.oneof(
  comparison("python_version", [...ORDER, "~="], ["3.9", "3.10", "3.12", "3.10.2", "3.11.0a1"]),
  comparison("python_version", ["in", "not in"], ["3.9 3.10", "2.7,3.12"]),
  comparison("python_full_version", [...ORDER, "~="], ["3.10", "3.10.2", "3.11.0rc1", "3.12.0"]),
  comparison("python_full_version", ["==", "!="], ["3.10.*", "3.*"]),
  comparison("sys_platform", ["==", "!=", "in"], ["linux", "win32", "darwin", "linux darwin"]),
  comparison("os_name", ["==", "!="], ["nt", "posix"]),
  comparison("platform_machine", ["==", "!=", "not in"], ["x86_64", "i686", "aarch64"]),
  comparison("platform_release", [...ORDER, "~="], ["20.0", "21.3"]),
  of("'arm' in platform_machine", "'3.10' <= python_version", "'linux' != sys_platform"),
);
const { marker } = fc.letrec((tie) => ({
  marker: fc.oneof(
    { maxDepth: 3 },
    atom,
    fc.tuple(tie("marker"), of("and", "or"), tie("marker")).map((parts) => `(${parts.join(" ")})`),
  ),
}));
const machine = fc
  .record({
    python_full_version: of(
      "3.1.0",
      "3.9.0",
      "3.9.18",
      "3.10.0",
      "3.10.2",
      "3.10.3",
      "3.11.0",
      "3.12.0",
      "3.12.7",
      "4.0.0",
    ),
    sys_platform: of("linux", "win32", "darwin", "freebsd14"),
    os_name: of("nt", "posix"),
    platform_machine: of("x86_64", "i686", "aarch64", "armv7l"),
    platform_release: of("19.6.0", "20.0", "21.3.0", "21.6.0", "23.1"),
  })
  .map((values) => ({ ...values, python_version: values.python_full_version.replace(/\.\d+$/, "") }));
const holds = (some, values) => restrict(some, values) === EVERYWHERE;

test("and, or, not and the printed form agree with packaging", (context) => {
  needPeers(context);
  const cases = fc.sample(fc.tuple(marker, marker, machine), { seed: 508, numRuns: 1500 }).map(([a, b, values]) => {
    const sets = [and(set(a), set(b)), or(set(a), not(set(b)))];
    const texts = [a, b, ...sets.map((each) => formatMarkerSet(each) || "os_name != ''")];
    return { sets, texts, values };
  });
  const questions = cases.flatMap(({ texts, values }) => texts.map((text) => ["marker", text, values]));
  const answers = JSON.parse(
    execFileSync(peer("python"), [join(root, "test/standards/oracle.py")], { input: JSON.stringify(questions) }),
  );
  let compared = 0;
  for (const [at, { sets, texts, values }] of cases.entries()) {
    const [a, b, ...printed] = answers.slice(4 * at, 4 * at + 4);
    if (typeof a !== "boolean" || typeof b !== "boolean") continue;
    const expected = [a && b, a || !b];
    const shown = JSON.stringify([texts, values]);
    expect(
      sets.map((each) => holds(each, values)),
      shown,
    ).toEqual(expected);
    expect(printed, shown).toEqual(expected);
    compared++;
  }
  expect(compared).toBeGreaterThan(1000);
});

test("a marker that is printed under an assumption is right wherever that holds", () => {
  const check = (a, b, machines) => {
    const text = formatMarkerSet(set(a), set(b));
    for (const values of machines.filter((each) => holds(set(b), each)))
      expect(markerHolds(text ? parseMarker(text) : undefined, values)).toBe(holds(set(a), values));
  };
  fc.assert(fc.property(marker, marker, fc.array(machine, { minLength: 10 }), check), { seed: 751, numRuns: 500 });
});

test("equal sets are one object", () => {
  const check = (a, b) => {
    expect(not(and(set(a), set(b)))).toBe(or(not(set(b)), not(set(a))));
    expect(isEmpty(and(set(a), not(set(a))))).toBe(true);
  };
  fc.assert(fc.property(marker, marker, check), { seed: 440, numRuns: 300 });
});

test.for([
  ["platform_machine == 'x86_64'", "platform_machine == 'x86_64'"],
  ["python_full_version >= '3.12' or python_version == '3.11'", "python_version >= '3.11'"],
  ["python_version < '3.11' and python_version >= '3.8'", "python_version < '3.11'"],
  ["python_version >= '3.11' and python_full_version < '3.12'", "python_version == '3.11'"],
  ["python_full_version <= '3.10.3'", "python_full_version < '3.10.4'"],
  ["python_version >= '3.9' or os_name == 'nt'", ""],
  ["python_version < '3.9'", "python_version < '0'"],
  ["os_name == 'nt' or (os_name != 'nt' and sys_platform == 'darwin')", "os_name == 'nt' or sys_platform == 'darwin'"],
  [
    "sys_platform == 'darwin' and platform_release >= '20.0'",
    "sys_platform == 'darwin' and platform_release >= '20.0'",
  ],
  ["platform_release >= '21' or platform_release < '9'", "platform_release < '9' or platform_release >= '21'"],
  [
    "('b' in extras and os_name == 'nt') or ('A' in extras and os_name == 'nt')",
    "('a' in extras or 'b' in extras) and os_name == 'nt'",
  ],
])("from Python 3.10 on, %s is written as %s", ([given, printed]) => {
  expect(formatMarkerSet(set(given), pythonsOf(parseSpecifier(">=3.10")))).toBe(printed);
});

test.for([
  ["os_name == 'nt' and sys_platform == 'linux'", false],
  ["platform_system == 'Windows' and sys_platform != 'win32'", false],
  ["'linux' in sys_platform and platform_system == 'Darwin'", false],
  ["platform_release >= '21' and platform_release < '20'", false],
  ["platform_python_implementation == 'PyPy' and implementation_name == 'cpython'", false],
  ["platform_release > '20' and platform_release < '21'", true],
  ["sys_platform == 'sunos5' and 'arm' in platform_machine and platform_machine != 'arm'", true],
  ["sys_platform == 'cygwin' and os_name == 'posix'", true],
])("whether a machine can have %s", ([text, expected]) => {
  expect(isPossible(set(text))).toBe(expected);
  expect(contains(not(set(text)), EVERYWHERE)).toBe(!expected);
});
