// Two branches change a locked project, and real git merges them.
import { rmSync } from "node:fs";
import fc from "fast-check";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { entries, project } from "../support/locks.js";
import { script, wheel } from "../support/packages.js";
import { mergeBranches } from "../support/repository.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const ROUNDS = Math.ceil(Number(process.env.PYLAUNCH_TEST_ROUNDS ?? 200) / 20);
const packages = [
  wheel("app", "1", { requires: ["shared", "colour; os_name == 'nt'", "fast; extra == 'x'"], extras: ["x"] }),
  wheel("jinja", "1", { requires: ["markup"] }),
  wheel("web", "1", { requires: ["shared"] }),
  ...["user", "other"].map((name) => wheel(name, "1", { requires: ["app[x]"] })),
  ...["shared", "colour", "fast", "markup", "ruff", "ruler"].map((name) => wheel(name, "1")),
];

/** A list in which each name has a place of its own, so that changes to the project itself never conflict. */
const list = (texts) =>
  `[\n${[..."abcdefghijklmnopqrstuvwxyz"].map((letter) => `# ${letter}\n${texts.flatMap((text) => (text[0] === letter ? `"${text}",\n` : [])).join("")}`).join("")}]`;
const pyproject = ({ main = [], dev = [], override = [], constraint = [], python = ">=3.9", version = "1" }) => ({
  "pyproject.toml": `[project]\nversion = "${version}"\nname = "demo"\nrequires-python = "${python}"\n\ndependencies = ${list(main)}
[dependency-groups]\ndev = ${list(dev)}\n[tool.pylaunch]\noverride = ${list(override)}\nconstraint = ${list(constraint)}\n`,
});

/** Locks the base, and each change on a branch of its own. Returns the files that git could not merge. */
async function merged(box, base, ...changes) {
  const locking = (state) => async () => {
    box.write(pyproject(state));
    await box.ok("lock");
  };
  await locking(base)();
  return mergeBranches(box.cwd, ...changes.map((change) => locking({ ...base, ...change })));
}

describe("a clean merge", () => {
  test.for([[[]], [["app"]]])("of `py add` and `py add --dev` to %j is current", async ([needs]) => {
    const box = await sandbox({ packages, files: project(needs, '\n[project.urls]\nhome = "here"\n') });
    await box.ok("lock");
    const add = (words) => () => box.ok(`add --no-sync ${words}`);
    expect(await mergeBranches(box.cwd, add("jinja"), add("--dev ruff"))).toEqual([]);
    const text = box.read("pylock.toml");
    for (const words of ["lock --check", "lock --refresh", "ready --locked"]) await box.ok(words);
    expect(box.read("pylock.toml")).toBe(text);
    expect(box.installed()).toEqual(expect.arrayContaining(["jinja-1", "markup-1", "ruff-1"]));
  });

  test.for([
    ["the project's version", { version: "2" }],
    ["an override", { override: ["shared==1"] }],
    ["a constraint", { constraint: ["shared<2"] }],
    ["fewer Pythons", { python: ">=3.10" }],
  ])("of a new package and %s is current", async ([, change]) => {
    const box = await sandbox({ packages });
    expect(await merged(box, { main: ["app"] }, change, { main: ["app", "jinja"] })).toEqual([]);
    await box.ok("lock --check");
  });

  test.for([
    [
      "lacks shared, which web requires",
      { main: ["app", "ruff"] },
      { main: ["ruff"] },
      { main: ["app", "ruff", "web"] },
    ],
    ["is damaged", { main: ["ruff"] }, { main: [] }, { dev: ["jinja"] }],
    ["has shared, which nothing requires", { main: ["app", "web"] }, { main: ["app"] }, { main: ["web"] }],
    [
      "installs shared where nothing requires it",
      { main: ["app", "web"], dev: ["shared"] },
      { main: ["app"] },
      { main: ["web"] },
    ],
    ['has app without its extra "x"', { main: ["app", "user"] }, { main: ["app"] }, { main: ["app", "other", "user"] }],
    ["overrides on what jinja requires", {}, { override: ["markup; os_name == 'nt'"] }, { main: ["jinja"] }],
    ["ruff was locked for fewer Pythons", {}, { python: ">=3.8" }, { main: ["ruff"] }],
  ])("fails the check: %s", async ([fault, ...states]) => {
    const box = await sandbox({ packages });
    expect(await merged(box, ...states)).toEqual([]);
    expect(await box.fails("lock --check", 1)).toContain(fault);
    for (const words of ["lock", "lock --check"]) await box.ok(words);
  });
});

describe("a lock with conflict markers", () => {
  async function conflicted(style) {
    const box = await sandbox({ packages, files: pyproject({ main: ["app"] }) });
    const own = await box.serve([wheel("ruler", "1")]);
    await box.ok("lock");
    const change = (version, more, words) => async () => {
      box.index.add(wheel("shared", version));
      box.write(pyproject({ main: ["app"], ...more }));
      await box.ok(`lock --upgrade=shared ${words}`);
    };
    const sides = [change("2", { dev: ["ruff"] }, ""), change("3", { main: ["app", "ruler"] }, `--index ${own.url}`)];
    expect(await mergeBranches(box.cwd, ...sides, style)).toEqual(["pylock.toml"]);
    box.index.add(...["app", "shared", "ruff", "ruler"].map((name) => wheel(name, "9")));
    return { box, own };
  }

  test.for(["merge", "diff3"])("in the style %s is merged by `py lock`, which says what it chose", async (style) => {
    const { box, own } = await conflicted(style);
    const { status, stderr } = await box.py("lock");
    expect([status, stderr]).toEqual([0, expect.stringContaining("shared==3 (HEAD had shared==2; other had it)")]);
    expect(stderr).toContain("ruler==1 (other had it)");
    expect(stderr).not.toContain("warning: pylock");
    expect(entries(box).map((entry) => entry.split(" ", 2).join(" "))).toEqual([
      "app 1",
      "colour 1",
      "ruff 1",
      "ruler 1",
      "shared 3",
    ]);
    expect(parse(box.read("pylock.toml")).packages[3].index).toContain(own.origin);
    await box.ok("lock --check");
  });

  test("stops every other command, however it is saved", async () => {
    const { box } = await conflicted();
    const text = box.read("pylock.toml");
    for (const words of ["ready", "run --frozen python", "add jinja", "export", "tree", "lock --check"])
      expect(await box.fails(words, 1)).toMatch(/unresolved merge conflicts\nhint: run:? `?py lock\b/);
    await box.ok("lock --dry-run");
    expect(box.read("pylock.toml")).toBe(text);
    const results = new Set();
    for (const form of [text, ...Object.values(savedForms(text))]) {
      box.write({ "pylock.toml": form });
      await box.ok("lock");
      results.add(box.read("pylock.toml"));
    }
    expect(results.size).toBe(1);
  });

  test("is told from a project that has them, and a script's names its own cure", async () => {
    const marked = (text) => text.replace(/^(version = .*\n)/m, "<<<<<<< HEAD\n$1=======\n$1>>>>>>> other\n");
    const box = await sandbox({ packages, files: { "a.b.py": script(["ruff"], "", 'requires-python = ">=3.9"') } });
    await box.ok("lock --script a.b.py");
    box.write({ "pylock.a-b.toml": marked(box.read("pylock.a-b.toml")) });
    expect(await box.fails("run a.b.py", 1)).toContain("`py lock --script a.b.py`");
    for (const words of ["lock --script a.b.py", "run --locked a.b.py"]) await box.ok(words);
    box.write({ "pyproject.toml": marked(project([])["pyproject.toml"]) });
    expect(await box.fails("lock", 1)).toContain("pyproject.toml:3: this file has unresolved merge conflicts");
  });
});

test("a damaged lock is replaced only by force, which keeps what it can and counts the rest", async () => {
  const box = await sandbox({ packages, files: project(["jinja", "web"]) });
  await box.ok("lock");
  const whole = box.read("pylock.toml");
  box.index.add(...["markup", "shared"].map((name) => wheel(name, "2")));
  for (const [text, said, pins] of [
    [whole.replace('name = "markup"\n', "$&?\n"), "1 pin lost (markup), 3 kept", "jinja 1,markup 2,shared 1,web 1"],
    [whole.slice(0, whole.indexOf("shared-1")), "2 pins lost (shared, web), 2 kept", "jinja 1,markup 1,shared 2,web 1"],
    ["\0\0\0", "4 pins lost (jinja, markup, shared, web), 0 kept", "jinja 1,markup 2,shared 2,web 1"],
  ]) {
    box.write({ "pylock.toml": text });
    for (const words of ["lock", "ready"]) expect(await box.fails(words, 1)).toContain("`py lock --force`");
    expect([(await box.py("lock --force")).stderr, entries(box).join()]).toEqual([expect.stringContaining(said), pins]);
  }
});

test(
  "after random changes on two branches, `--check` passes exactly if the merged lock is right",
  async () => {
    const of = fc.constantFrom;
    const name = of("app", "app[x]", "jinja", "web", "user", "shared", "fast", "markup", "ruff", "ruler");
    const text = fc.tuple(name, of("", "", ">=1", "; os_name == 'nt'")).map((parts) => parts.join(""));
    const toggle = fc.record({ key: of("main", "main", "dev", "dev", "constraint", "override"), text });
    const apply = (state, toggles) => {
      const result = { ...state };
      for (const { key, text } of toggles) {
        const others = (result[key] ?? []).filter((each) => each[0] !== text[0]);
        const added = key === "constraint" ? text.replace("[x]", "") : text;
        result[key] = others.length < (result[key] ?? []).length ? others : [...others, added];
      }
      return result;
    };
    const toggles = (maxLength) => fc.array(toggle, { minLength: 1, maxLength });
    const box = await sandbox({ packages });
    const meaning = () =>
      parse(box.read("pylock.toml")).packages.map(({ name, marker, tool }) => [name, marker, tool.pylaunch.requires]);
    const counts = { right: 0, wrong: 0, conflicted: 0 };
    for (const [start, ...changes] of fc.sample(fc.tuple(toggles(6), toggles(2), toggles(2)), {
      seed: 27,
      numRuns: ROUNDS,
    })) {
      for (const path of [".git", "pylock.toml"]) rmSync(box.path(path), { recursive: true, force: true });
      const base = apply({}, start);
      const conflicts = await merged(box, base, ...changes.map((each) => apply(base, each)));
      if (conflicts.includes("pyproject.toml")) continue;
      const story = JSON.stringify([start, ...changes]);
      const check = await box.py("lock --check");
      const before = conflicts.length === 0 && !check.stderr.includes("is damaged") && meaning();
      await box.ok("lock");
      const mended = meaning();
      rmSync(box.path("pylock.toml"));
      await box.ok("lock");
      const isRight = JSON.stringify(before) === JSON.stringify(meaning());
      expect([check.status === 0, mended], `${story}\n${check.stderr}`).toEqual([isRight, meaning()]);
      counts[isRight ? "right" : before ? "wrong" : "conflicted"]++;
    }
    expect(counts.right, JSON.stringify(counts)).toBeGreaterThan(ROUNDS / 3);
  },
  10_000 * ROUNDS + 120_000,
);
