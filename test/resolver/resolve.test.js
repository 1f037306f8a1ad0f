import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Conflict } from "../../src/resolver/explain";
import { resolve } from "../../src/resolver/resolve";
import { markerHolds } from "../../src/standards/marker";
import { Releases } from "../../src/standards/releases";
import { parseRequirement } from "../../src/standards/requirement";
import { allows } from "../../src/standards/specifier";
import { compareVersions, parseVersion } from "../../src/standards/version";

/** `registry` maps "name version" to its requirements; a final "!" marks a yanked release, and "late" a late one. */
function solve(registry, requirements, { constraints = [], keep = {}, pre = false, read = [] } = {}) {
  const all = Object.entries(registry).map(([label, requires]) => {
    const [name, version, mark] = label.split(" ");
    return {
      name,
      version: parseVersion(version),
      yanked: mark === "!" ? "" : undefined,
      isLate: mark === "late",
      requires: requires.map(parseRequirement),
      extras: [],
    };
  });
  const provider = {
    candidates: async (name) =>
      Releases.of(all.filter((each) => each.name === name).sort((a, b) => compareVersions(a.version, b.version))),
    isDated: all.some(({ isLate }) => isLate),
    metadata: async (release) => read.push(release) && release,
    canPrefetch: () => false,
    whyMissing: () => ({ text: "was not found" }),
  };
  const preferences = new Map(Object.entries(keep).map(([name, version]) => [name, [parseVersion(version)]]));
  const problem = {
    requirements: requirements.map(parseRequirement),
    constraints: constraints.map(parseRequirement),
    markers: {},
    preferences,
    pre,
  };
  return resolve(problem, provider).then((resolved) =>
    resolved.map(({ candidate }) => `${candidate.name} ${candidate.version.text}`),
  );
}

const series = (name, count, requires) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`${name} ${at + 1}`, requires(at + 1)]));

async function inBothOrders(registry, requirements, expected) {
  expect(await solve(registry, requirements)).toEqual(expected);
  expect(await solve(registry, requirements.toReversed())).toEqual(expected);
}

test("it finds a solution exactly when brute force does", async () => {
  const names = ["a", "b", "c", "d", "e"];
  const versions = ["1", "2", "3rc1"];
  const requirement = fc
    .tuple(
      fc.constantFrom(...names),
      fc.constantFrom("", "", "[x]"),
      fc.constantFrom("", "", ">=2", "<2", "==2", "!=2", ">2"),
    )
    .map((parts) => parts.join(""));
  const dependency = fc.tuple(requirement, fc.constantFrom("", "", "; extra == 'x'")).map((parts) => parts.join(""));
  const labels = names.flatMap((name) => versions.map((version) => `${name} ${version}`));
  const registry = fc.record(
    Object.fromEntries(labels.map((label) => [label, fc.array(dependency, { maxLength: 3 })])),
    { requiredKeys: labels.filter((_, at) => at % 4) },
  );
  const counts = { solved: 0, refused: 0 };

  const check = async (packages, roots, limits) => {
    /** The packages that the roots need under a choice of versions; nothing if the choice breaks a requirement. */
    const needed = (choice) => {
      const seen = new Set();
      const pending = roots.map(parseRequirement);
      for (const { name, extras, specifier } of pending) {
        const requires = packages[`${name} ${choice[name]}`];
        const specifiers = [
          specifier,
          ...limits
            .map(parseRequirement)
            .filter((each) => each.name === name)
            .map((each) => each.specifier),
        ];
        if (!requires || !allows(specifiers.flat(), parseVersion(choice[name]))) return undefined;
        for (const extra of ["", ...extras].filter((each) => !seen.has(`${name} ${each}`))) {
          seen.add(`${name} ${extra}`);
          pending.push(...requires.map(parseRequirement).filter(({ marker }) => markerHolds(marker, {}, { extra })));
        }
      }
      return [...new Set([...seen].map((each) => each.split(" ")[0]))].sort();
    };
    const result = await solve(packages, roots, { constraints: limits }).catch((error) =>
      error instanceof Conflict ? error : Promise.reject(error),
    );
    if (result instanceof Conflict) {
      counts.refused++;
      const choices = names.reduce(
        (all, name) => all.flatMap((choice) => versions.map((version) => ({ ...choice, [name]: version }))),
        [{}],
      );
      expect(choices.find(needed)).toBeUndefined();
      expect(result.message).toContain("You require");
    } else {
      counts.solved++;
      const choice = Object.fromEntries(result.map((label) => label.split(" ")));
      expect(needed(choice)).toEqual(Object.keys(choice));
    }
  };
  const lists = [fc.array(requirement, { minLength: 1, maxLength: 3 }), fc.array(requirement, { maxLength: 1 })];
  await fc.assert(fc.asyncProperty(registry, ...lists, check), { seed: 508, numRuns: 1500 });
  expect(Math.min(counts.solved, counts.refused)).toBeGreaterThan(200);
});

describe("pre-releases", () => {
  test("a stable release is preferred even where the specifier names a pre-release", async () => {
    expect(await solve({ "a 1": [], "a 2rc1": [] }, ["a>=1rc1"])).toEqual(["a 1"]);
    expect(await solve({ "a 1": [], "a 2rc1": [] }, ["a"], { pre: true })).toEqual(["a 2rc1"]);
  });
  test("a dependency gets one rather than its parent sliding back", () =>
    inBothOrders({ "a 1": ["b"], "a 2": ["b>=2rc1"], "b 1": [], "b 2rc1": [] }, ["a", "b"], ["a 2", "b 2rc1"]));
  test("also when the parent is met late", () =>
    inBothOrders(
      { "top 1": ["a"], "top 2": ["a"], "a 1": ["b"], "a 2": ["b>=2rc1"], "b 1": [], "b 2rc1": [] },
      ["top", "b"],
      ["a 2", "b 2rc1", "top 2"],
    ));
  test("none is taken so that another package can be newer", () =>
    inBothOrders(
      { "a 1": ["x==1"], "a 2rc1": ["x==2"], "c 1": ["x==1"], "c 2": ["x==2"], "x 1": [], "x 2": [] },
      ["a", "c"],
      ["a 1", "c 1", "x 1"],
    ));
});

test("a yanked release is used only for an exact pin, wherever that is", async () => {
  const registry = { "a 1": [], "a 2 !": [], "b 1": ["a==2"] };
  expect(await solve(registry, ["a"])).toEqual(["a 1"]);
  await inBothOrders(registry, ["a", "b"], ["a 2", "b 1"]);
  await expect(solve(registry, ["a==2.*"])).rejects.toThrow("a 2 was yanked");
});

test("late releases come after all others, the oldest first", async () => {
  const registry = {
    "a 1": [],
    "a 1.1 late": [],
    "a 2": [],
    "a 3b1": [],
    "a 4b1 late": [],
    "a 4 late": [],
    "a 5 late": [],
  };
  const order = [];
  while (order.length < 7) {
    const [taken] = await solve(registry, ["a", ...order.map((version) => `a!=${version}`)]);
    order.push(taken.slice(2));
  }
  expect(order).toEqual(["2", "1", "3b1", "1.1", "4", "5", "4b1"]);
  expect(await solve(registry, ["a"], { keep: { a: "5" } })).toEqual(["a 5"]);
});

test("a package that caps its dependency is not pushed to an ancient release", () =>
  inBothOrders(
    { ...series("web", 30, (n) => [n === 1 ? "core" : "core<2"]), "core 1": [], "core 2": [] },
    ["web", "core"],
    ["core 1", "web 30"],
  ));

test("the package with many releases gives way, as boto3 must for s3fs", async () => {
  const registry = {
    ...series("boto", 400, (n) => [`core>=${n}`]),
    ...series("core", 400, () => []),
    ...series("aio", 30, (n) => [`core==${340 + n}`]),
    ...series("fs", 30, (n) => [n === 1 ? "core" : `aio==${n}`]),
  };
  await inBothOrders(registry, ["boto", "fs"], ["aio 30", "boto 370", "core 370", "fs 30"]);
});

test("versions to keep stay, also when a new package would rather move them", async () => {
  const registry = { "a 1": [], "a 2": [], "new 1": ["a"], "new 2": ["a>=2"] };
  expect(await solve(registry, ["new", "a"], { keep: { a: "1" } })).toEqual(["a 1", "new 1"]);
  expect(await solve(registry, ["new>=2", "a"], { keep: { a: "1" } })).toEqual(["a 2", "new 2"]);
});

test("a conflict is told as the facts that cannot hold together", async () => {
  const registry = { "a 1": ["c<2"], "a 2": ["c<2"], "b 1": ["c>=2"], "c 1": [], "c 2": [], "other 1": [] };
  const error = await solve(registry, ["a", "other", "b"]).catch((failure) => failure);
  expect(error.message).toBe(
    "the requirements cannot be met:\n  You require a and b.\n  a 1 to 2 requires c<2.\n  b 1 requires c>=2.",
  );
  await expect(solve(registry, ["c>5"])).rejects.toThrow("No release matches c>5; there is c 1 to 2.");
  await expect(solve(registry, ["b"], { constraints: ["c<2"] })).rejects.toThrow("A constraint allows only c<2.");
});

test("a thousand packages are each read once", async () => {
  const registry = Object.fromEntries(
    Array.from({ length: 1000 }, (_, n) => [`p${n} 1`, n < 999 ? [`p${n + 1}`] : []]),
  );
  const read = [];
  expect(await solve(registry, ["p0"], { read })).toHaveLength(1000);
  expect(new Set(read).size).toBe(1000);
});

test("an extra's old releases are not read while its package is held at a newer one", async () => {
  const extras = (version) => ["a", "b"].map((name) => `${name}==${version}; extra == '${name}'`);
  const registry = { ...series("stubs", 300, extras), ...series("a", 300, () => []), ...series("b", 299, () => []) };
  for (const roots of [["stubs[a,b]"], ["stubs[b,a]"]]) {
    const read = [];
    expect(await solve(registry, ["a", "b", ...roots], { read })).toEqual(["a 299", "b 299", "stubs 299"]);
    expect(read.length).toBeLessThan(30);
  }
});
