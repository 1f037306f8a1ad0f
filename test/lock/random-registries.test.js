// The whole locker over registries in memory, checked on sampled machines without the marker algebra.
import fc from "fast-check";
import { expect, test } from "vitest";
import { whyStale } from "../../src/lock/check";
import { entryRecordOf } from "../../src/lock/record";
import { makeLock } from "../../src/lock/write";
import { mergeSettings } from "../../src/requirements/settings";
import { Conflict } from "../../src/resolver/explain";
import { markerHolds } from "../../src/standards/marker";
import { parsePylock } from "../../src/standards/pylock";
import { Releases } from "../../src/standards/releases";
import { parseRequirement as parse } from "../../src/standards/requirement";
import { allows, parseSpecifier } from "../../src/standards/specifier";
import { Table } from "../../src/standards/toml";
import { parseVersion } from "../../src/standards/version";
import { memo } from "../../src/system/memo";

const RUNS = Number(process.env.PYLAUNCH_TEST_ROUNDS ?? 200);
const parsed = new Map();
const parseRequirement = (text) => memo(parsed, text, () => parse(text));
const NAMES = ["a", "b", "c", "d"];
const VERSIONS = ["1", "2", "3"];
const of = fc.constantFrom;
const MARKERS = [
  "sys_platform == 'win32'",
  "os_name != 'nt'",
  "python_version < '3.11'",
  "python_full_version >= '3.11.2'",
  "platform_machine == 'i686'",
  "'arm' in platform_machine",
  "platform_system == 'Darwin' and platform_release >= '22'",
  "sys_platform == 'linux' or python_version >= '3.12'",
];
const requirement = (markers) =>
  fc
    .tuple(of(...NAMES), of("", "", "[x]"), of("", "", "", ">=2", "<2", "<3", "!=2"), of("", "", "", ...markers))
    .map(([name, extra, range, marker]) => `${name}${extra}${range}${marker && `; ${marker}`}`);
const release = fc.record({
  requires: fc.array(requirement([...MARKERS, "extra == 'x'", "extra == 'x' and os_name == 'nt'"]), { maxLength: 2 }),
  python: of("", "", "", ">=3.11", ">=3.11.2", ">=3.12"),
});
// The first release is for every Python, or most registries would have no solution.
const firstRelease = release.map((each) => ({ ...each, python: "" }));
const registry = fc.record(
  Object.fromEntries(
    NAMES.flatMap((name) =>
      VERSIONS.map((version) => [`${name} ${version}`, version === "1" ? firstRelease : release]),
    ),
  ),
);
const roots = (minLength) => fc.array(requirement(MARKERS), { minLength, maxLength: 2 });

const group = (...leaning) =>
  fc.array(fc.oneof(requirement(MARKERS), of(...leaning), of(...leaning)), { maxLength: 2 });

const MACHINES = [
  ["linux", "Linux", "posix", "x86_64", "6.1.0"],
  ["linux", "Linux", "posix", "i686", "5.4.0"],
  ["linux", "Linux", "posix", "armv7l", "5.4.0"],
  ["darwin", "Darwin", "posix", "arm64", "23.1.0"],
  ["darwin", "Darwin", "posix", "x86_64", "20.6.0"],
  ["win32", "Windows", "nt", "AMD64", "10"],
  ["freebsd14", "FreeBSD", "posix", "amd64", "14.0"],
].flatMap(([sys_platform, platform_system, os_name, platform_machine, platform_release]) =>
  ["3.10.4", "3.11.1", "3.11.9", "3.14.0"].map((python) => ({
    sys_platform,
    platform_system,
    os_name,
    platform_machine,
    platform_release,
    python_full_version: python,
    python_version: python.replace(/\.\d+$/, ""),
  })),
);

/** A conflict may be for machines that hardly exist, such as a Mac with an i686. */
const EVERY_KIND = MACHINES.flatMap((machine) =>
  ["x86_64", "i686", "arm64"].map((platform_machine) => ({ ...machine, platform_machine })),
);

async function lock(releases, base, groups, { previous, machine = MACHINES[0] } = {}) {
  const fileOf = (name, version) => {
    const filename = `${name}-${version}-py3-none-any.whl`;
    return {
      filename,
      url: `http://index/${filename}`,
      hashes: [`sha256:${"0".repeat(64)}`],
      requiresPython: releases[`${name} ${version}`].python,
    };
  };
  const quiet = () => {};
  const resolving = {
    context: { ui: { warn: quiet, note: quiet, confirm: quiet, progress: () => ({ update: quiet, finish: quiet }) } },
    settings: mergeSettings(),
    machine: { markers: machine, python: parseVersion(machine.python_full_version), ranking: () => 0 },
    standingConstraints: async () => [],
    finder: {
      distrustCache: () => false,
      versions: async (name) =>
        Releases.of(
          VERSIONS.map((version) => ({ version: parseVersion(version), files: () => [fileOf(name, version)] })),
        ),
    },
    distributions: {
      fetching: { client: {} },
      hasCheapMetadata: () => true,
      async metadataOfFile(name, { filename }) {
        const version = filename.split("-")[1];
        const requires = releases[`${name} ${version}`].requires.map((each) => `Requires-Dist: ${each}\n`);
        return `Name: ${name}\nVersion: ${version}\nProvides-Extra: x\n${requires.join("")}`;
      },
    },
  };
  const lists = new Map(Object.entries(groups).map(([name, list]) => [name, list.map(parseRequirement)]));
  const rules = { constraints: [], overrides: [], environments: [], conflicts: [] };
  const declaration = {
    ...rules,
    file: "/pyproject.toml",
    requiresPython: ">=3.10",
    settings: mergeSettings(),
    dependencies: [],
    groups: lists,
  };
  const job = { file: "/pylock.toml", declaration, constraints: [], previous };
  job.roots = { base: base.map(parseRequirement), extras: new Map(), groups: lists };
  const { text, read: unparsed } = await makeLock(resolving, job);
  const read = parsePylock(Table.parse(text, job.file));
  const entriesOf = ({ packages }) => packages.map((entry) => ({ ...entry, tool: entryRecordOf(entry) }));
  expect(entriesOf(unparsed())).toEqual(entriesOf(read));
  expect(await whyStale(resolving.distributions, read, declaration, job.roots)).toBeUndefined();
  return { text, read };
}

/** The packages that the requirements lead to under a choice of versions; nothing if the choice breaks one. */
function needed(releases, requirements, choice, machine) {
  const seen = new Set();
  const applicable = (texts, extra) =>
    texts.map(parseRequirement).filter(({ marker }) => markerHolds(marker, machine, { extra }));
  const pending = applicable(requirements, "");
  for (const { name, extras, specifier } of pending) {
    const chosen = releases[`${name} ${choice[name]}`];
    const fits = chosen && allows(specifier, parseVersion(choice[name]));
    if (!fits || !allows(parseSpecifier(chosen.python), parseVersion(machine.python_full_version))) return undefined;
    for (const extra of ["", ...extras].filter((each) => !seen.has(`${name} ${each}`))) {
      seen.add(`${name} ${extra}`);
      pending.push(...applicable(chosen.requires, extra));
    }
  }
  return [...new Set([...seen].map((each) => each.split(" ")[0]))].sort();
}

const CHOICES = NAMES.reduce(
  (all, name) => all.flatMap((choice) => VERSIONS.map((version) => ({ ...choice, [name]: version }))),
  [{}],
);
const isSolvable = (releases, requirements, machine) =>
  CHOICES.some((choice) => needed(releases, requirements, choice, machine));

function shareOf({ packages }, machine, dependency_groups) {
  const entries = packages.filter(({ marker }) => markerHolds(marker, machine, { dependency_groups }));
  expect(new Set(entries.map(({ name }) => name)).size).toBe(entries.length);
  return Object.fromEntries(entries.map(({ name, version }) => [name, version]));
}

test("each machine's share of a lock is whole, consistent and has nothing spare", async () => {
  const counts = { locked: 0, forked: 0, apart: 0, refused: 0 };
  const check = async (releases, base, g, h) => {
    const groups = { g, h };
    const requirementsOf = (selected) => [...base, ...selected.flatMap((name) => groups[name])];
    const result = await lock(releases, base, groups).catch((error) =>
      error instanceof Conflict ? undefined : Promise.reject(error),
    );
    const isSolvableEverywhere = (selected) =>
      EVERY_KIND.every((machine) => isSolvable(releases, requirementsOf(selected), machine));
    if (!result) {
      counts.refused++;
      expect([["g"], ["h"]].every(isSolvableEverywhere)).toBe(false);
      return;
    }
    const { text, read } = result;
    const isApart = read.conflicts.length > 0;
    if (isApart) expect(isSolvableEverywhere(["g", "h"])).toBe(false);
    for (const selected of [[], ["g"], ["h"], ...(isApart ? [] : [["g", "h"]])]) {
      for (const machine of MACHINES) {
        const share = shareOf(read, machine, selected);
        expect(needed(releases, requirementsOf(selected), share, machine), text).toEqual(Object.keys(share));
      }
    }
    expect((await lock(releases, base, groups, { machine: MACHINES.at(-1) })).text).toBe(text);
    const again = await lock(releases, base, groups, { previous: read });
    const shares = (of) =>
      MACHINES.flatMap((machine) => [[], ["g"], ["h"]].map((selected) => shareOf(of, machine, selected)));
    expect(shares(again.read), text).toEqual(shares(read));
    // Comparisons that the algebra cannot relate may be spelled otherwise the second time.
    if (!/'arm' in|platform_release/.test(text)) expect(again.text).toBe(text);
    counts.locked++;
    counts.apart += +isApart;
    counts.forked += +(new Set(read.packages.map(({ name }) => name)).size < read.packages.length);
  };
  await fc.assert(fc.asyncProperty(registry, roots(1), group("a<3", "a==2"), group("a==3", "a!=2"), check), {
    seed: 751,
    numRuns: RUNS,
  });
  expect(Math.min(...Object.values(counts)), JSON.stringify(counts)).toBeGreaterThan(5);
});

test("clashes that are resolved one at a time give a right lock for all their combinations", async () => {
  let withSeveral = 0;
  const check = async (releases, base, g, h, i, j) => {
    const groups = { g: ["a<3", ...g], h: ["a==3", ...h], i: ["b<3", ...i], j: ["b==3", ...j] };
    const result = await lock(releases, base, groups).catch((error) =>
      error instanceof Conflict ? undefined : Promise.reject(error),
    );
    if (!result) return;
    const { text, read } = result;
    const subsets = Object.keys(groups).reduce((all, name) => all.flatMap((some) => [some, [...some, name]]), [[]]);
    for (const selected of subsets) {
      const requirements = [...base, ...selected.flatMap((name) => groups[name])];
      if (read.conflicts.some((set) => set.every((id) => selected.includes(id.replace("group:", ""))))) {
        expect(EVERY_KIND.every((machine) => isSolvable(releases, requirements, machine))).toBe(false);
        continue;
      }
      for (const machine of MACHINES) {
        const share = shareOf(read, machine, selected);
        expect(needed(releases, requirements, share, machine), `${selected}\n${text}`).toEqual(Object.keys(share));
      }
    }
    withSeveral += +(read.conflicts.length > 1);
  };
  const anyPython = registry.map((all) =>
    Object.fromEntries(Object.entries(all).map(([key, each]) => [key, { ...each, python: "" }])),
  );
  const more = fc.array(requirement(MARKERS), { maxLength: 1 });
  await fc.assert(fc.asyncProperty(anyPython, more, more, more, more, more, check), { seed: 621, numRuns: RUNS / 2 });
  expect(withSeveral).toBeGreaterThan(5);
});

test("no machine has an older release than it could, all else staying as it is", async () => {
  let compared = 0;
  const check = async (releases, base) => {
    const result = await lock(releases, base, {}).catch((error) =>
      error instanceof Conflict ? undefined : Promise.reject(error),
    );
    for (const machine of result ? MACHINES : []) {
      const share = shareOf(result.read, machine, []);
      for (const [name, version] of Object.entries(share)) {
        for (const newer of VERSIONS.filter((each) => each > version)) {
          expect(
            needed(releases, base, { ...share, [name]: newer }, machine),
            `${name} ${JSON.stringify(machine)}\n${result.text}`,
          ).toBeUndefined();
          compared++;
        }
      }
    }
  };
  await fc.assert(fc.asyncProperty(registry, roots(1), check), { seed: 440, numRuns: RUNS });
  expect(compared).toBeGreaterThan(1000);
});
