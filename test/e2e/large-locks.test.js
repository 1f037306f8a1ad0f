// Sizes at which locking once took minutes and gigabytes. The benchmark has the times; here the heap is small.
import { expect, test } from "vitest";
import { clashingPairs, selections, workspace } from "../support/large-projects.js";
import { entries, project } from "../support/locks.js";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const SMALL_HEAP = { env: { NODE_OPTIONS: "--max-old-space-size=200" } };

async function locked(large) {
  const box = await sandbox(large);
  for (const words of ["lock", "lock --check"]) await box.ok(words, SMALL_HEAP);
  box.exported = async (words) =>
    (await box.ok(`export --no-hashes ${words}`, SMALL_HEAP)).match(/^(p\d+==\d|-e \S+)/gm).sort();
  return box;
}

test("each of 100 members gets just the siblings that it needs", async () => {
  const large = workspace(100, 3);
  const box = await locked(large);
  const needed = new Set(["m99"]);
  for (const name of needed)
    for (const [, other] of large.files[`packages/${name}/pyproject.toml`]?.matchAll(/"([mp]\d+)"/g) ?? [])
      needed.add(other);
  // It has no build system, and nothing depends on it, so it is not installed itself.
  needed.delete("m99");
  const lines = [...needed].map((name) => (name.startsWith("m") ? `-e ./packages/${name}` : `${name}==1`));
  expect(await box.exported("--package m99")).toEqual(lines.sort());
});

test("one of 60 extras and groups installs from the lock what it does without", async () => {
  const large = selections(60);
  const [box, unlocked] = [await locked(large), await sandbox(large)];
  for (const each of [box, unlocked]) await each.ok("ready --extra e7 --group g21");
  expect(box.installed()).toEqual(unlocked.installed());
  expect(box.installed().length).toBeGreaterThan(8);
});

test("twelve pairs of clashing extras are chosen among independently", async () => {
  const box = await locked(clashingPairs(12));
  expect(await box.exported("--extra old0,new5,old11")).toEqual(["p0==1", "p11==1", "p5==2"]);
  expect(await box.fails("export --extra old3,new3", 64)).toContain("cannot be installed together");
});

test("a marker of 25 `or` clauses is locked, or refused by name with the limit", async () => {
  const clauses = (make) => Array.from({ length: 25 }, (_, at) => `(${make(at)})`).join(" and ");
  const related = clauses((at) => `sys_platform != 's${at}' or platform_machine != 'm${at}'`);
  const box = await locked({ packages: [wheel("p0", "1")], files: project([`p0; ${related}`]) });
  expect(entries(box)).toEqual([expect.stringContaining("'m24'")]);
  const before = box.read("pylock.toml");
  for (const other of ["platform_version", "platform_release"]) {
    box.write(project([`p0; ${clauses((at) => `'a${at}' in platform_version or 'b${at}' in ${other}`)}`]));
    expect(await box.fails("lock", 1, SMALL_HEAP)).toMatch(/p0: a marker is too complex.*limit of 50000 steps/);
  }
  expect(box.read("pylock.toml")).toBe(before);
});
