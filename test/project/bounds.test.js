import fc from "fast-check";
import { expect, test } from "vitest";
import { raisedBounds, withoutUpperBounds } from "../../src/project/edit/bounds";
import { allows, parseSpecifier } from "../../src/standards/specifier";
import { compareVersions, parseVersion } from "../../src/standards/version";

test.for([
  [">=1.2", "2.5.3", ">=2.5"],
  [" >= 1.2.0, < 2", "2.5", " >= 2.5.0, < 3"],
  [">=0.27,<0.28", "0.29.1", ">=0.29,<0.30"],
  [" (>=1.9.1,<2.0.0)", "3.1.4", " (>=3.1.4,<4.0.0)"],
  ["<9", "2.5", "<9"],
  ["<=1.4", "2.5.3", "<=2.5.3"],
  ["~=1.2", "2.5.3", "~=2.5"],
  ["~=1.2.0", "2.5.3", "~=2.5.3"],
  ["==1.2", "2.5.3", "==2.5.3"],
  ["==1.2", "2.5+cpu", "==2.5"],
  ["==1.2.*", "2.5.3", "==2.5.*"],
  [">1,!=1.5", "2.5", ">=2,!=1.5"],
  [">1", "1.5", ">1"],
  [">=1.2", "2.0rc1", ">=2.0rc1"],
  [">=1,<2", "1!0.5", ">=1!0,<1!1"],
  [">=1.0,<2", "3.1 2.4", ">=2.4,<4"],
])("%s with %s becomes %s", ([specifier, versions, expected]) => {
  expect(raisedBounds(specifier, versions.split(" ").map(parseVersion))).toBe(expected);
});

test("raised bounds allow any newer version that the opened ones do", () => {
  const version = fc
    .tuple(
      fc.array(fc.nat(3), { minLength: 1, maxLength: 3 }),
      fc.constantFrom("", "", "", "rc1", ".post1", ".dev0", "+cpu"),
    )
    .map(([numbers, suffix]) => numbers.join(".") + suffix);
  const clause = fc.oneof(
    fc.tuple(fc.constantFrom("==", "!=", "~=", "<", "<=", ">", ">=", "==="), version).map((parts) => parts.join("")),
    fc.array(fc.nat(3), { minLength: 1, maxLength: 2 }).map((numbers) => `==${numbers.join(".")}.*`),
  );
  const holds = (text, taken) => {
    try {
      return allows(parseSpecifier(text), parseVersion(taken));
    } catch {
      return false;
    }
  };
  const property = fc.property(fc.array(clause, { maxLength: 2 }), version, version, (clauses, old, newer) => {
    const text = clauses.join(",");
    if (!holds(text, old)) return;
    expect(holds(withoutUpperBounds(text), old), `${text} opened`).toBe(true);
    if (compareVersions(parseVersion(newer), parseVersion(old)) <= 0 || !holds(withoutUpperBounds(text), newer)) return;
    const raised = raisedBounds(text, [parseVersion(newer)]);
    expect(holds(raised, newer), `${text} became ${raised}`).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 20_000 });
});
