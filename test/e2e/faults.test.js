// Seeded faults. PYLAUNCH_TEST_ROUNDS=200 is the long mode; PYLAUNCH_TEST_SEED picks other moments.
import { execFileSync, spawnSync } from "node:child_process";
import { appendFileSync, chmodSync, lstatSync, mkdtempSync, rmSync, statSync, truncateSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { front, needTwoPythons, otherPython, python } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox, until, walk } from "../support/sandbox.js";
import { clearAway } from "../support/setup.js";
import { publish, stubBuild } from "../support/standalone.js";

const ROUNDS = Number(process.env.PYLAUNCH_TEST_ROUNDS ?? 8);
const seed = Number(process.env.PYLAUNCH_TEST_SEED ?? 9);
const shares = (count) =>
  fc.sample(fc.noBias(fc.integer({ min: 0, max: 999 })), { seed, numRuns: count }).map((each) => each / 1000);
const timeout = 120_000 + ROUNDS * 10_000;

/** Many files, so that a kill can land among them. Its command counts them, and names the release they are of. */
function bulky(name, version, count = 300) {
  const files = Object.fromEntries(
    Array.from({ length: count }, (_, at) => [`${name}/part${at % 9}/v${version}_${at}.txt`, `${version}`]),
  );
  const code = `import glob, os\ndef main():\n    found = [open(p).read() for p in glob.glob(os.path.dirname(__file__) + "/*/*.txt")]\n    print(len(found), *set(found))\n`;
  return wheel(name, version, { scripts: [name], files: { ...files, [`${name}/__init__.py`]: code } });
}

const packages = [bulky("big", "1"), bulky("big", "2"), bulky("other", "1")];
const files = { "s.py": script(["big==1", "other"], "import big, other; big.main(); other.main()") };
const WHOLE = "300 1\n300 1";

/** Times one whole run, and then kills the command at moments spread over the later part of that time. */
async function killRepeatedly(box, words, { before, after }) {
  await before(0);
  const started = Date.now();
  await box.ok(words);
  const duration = Date.now() - started;
  for (const [round, share] of shares(ROUNDS).entries()) {
    await before(round + 1);
    const running = box.start(front, words.split(" "), { detached: true });
    const timer = setTimeout(
      () => spawnSync("kill", ["-9", "--", `-${running.child.pid}`]),
      duration * (0.3 + 0.7 * share),
    );
    await running.done;
    clearTimeout(timer);
    await after(round + 1);
  }
}

describe("kill -9", { timeout }, () => {
  test("in a cold run", async () => {
    const box = await sandbox({ packages, files });
    const before = (round) => Object.assign(box.env, { PYLAUNCH_CACHE_DIR: `${box.home}/cache-${round}` });
    await killRepeatedly(box, "run s.py", { before, after: async () => expect(await box.ok("run s.py")).toBe(WHOLE) });
  });

  test.for(["an existing", "a new"])("in a sync of %s venv", async (kind) => {
    const box = await sandbox({ packages, files: { "requirements.txt": "big==2" } });
    await box.ok("ready");
    const before = (round) => {
      box.write({ "requirements.txt": `big==${1 + (round % 2)}` });
      if (kind === "a new") rmSync(box.path(".venv"), { recursive: true });
    };
    const after = async (round) => {
      // What is listed as installed is whole.
      for (const listed of box.exists(".venv") ? box.installed() : [])
        expect((await box.run(".venv/bin/big", [])).stdout).toBe(`300 ${listed.at(-1)}\n`);
      if (kind === "a new" && box.exists(".venv")) expect(box.installed()).toHaveLength(1);
      expect(await box.ok("run big")).toBe(`300 ${1 + (round % 2)}`);
      expect(box.list(".")).toEqual([".venv", "requirements.txt"]);
    };
    await killRepeatedly(box, "ready", { before, after });
  });

  test("in a tool upgrade", async () => {
    const box = await sandbox({ packages: [bulky("big", "0")] });
    await box.ok("tool install big");
    const says = async () => (await box.run(`${box.home}/.local/bin/big`, [])).stdout;
    const after = async (round) => {
      expect([`300 ${round}\n`, `300 ${round + 1}\n`]).toContain(await says());
      await box.ok("tool upgrade big");
      // Earlier venvs leave only links.
      const folder = `${await box.ok("tool dir")}/big`;
      const kept = box.list(folder).filter((name) => !lstatSync(`${folder}/${name}`).isSymbolicLink());
      expect([await says(), kept.length]).toEqual([`300 ${round + 1}\n`, 1]);
    };
    await killRepeatedly(box, "tool upgrade big", {
      before: (round) => box.index.add(bulky("big", `${round + 1}`)),
      after,
    });
  });

  test("in a Python install", async () => {
    const box = await sandbox({ pythons: [] });
    publish(box, [
      stubBuild(
        "3.30.1",
        Array.from({ length: 400 }, (_, at) => [`python/lib/more/${at}`, ""]),
      ),
    ]);
    const before = (round) =>
      Object.assign(box.env, {
        PYLAUNCH_DATA_DIR: `${box.home}/data-${round}`,
        PYLAUNCH_BIN_DIR: `${box.home}/bin-${round}`,
      });
    const after = async () => {
      expect([0, 400]).toContain(box.list(`${box.env.PYLAUNCH_DATA_DIR}/py-v1/pythons/cpython-3.30.1/lib/more`).length);
      await box.ok("install 3.30");
      expect((await box.run(`${box.env.PYLAUNCH_BIN_DIR}/python3.30`, [])).stdout).toBe("3.30.1\n");
    };
    await killRepeatedly(box, "install 3.30", { before, after });
  });

  test("in a prune", async () => {
    const box = await sandbox({ packages, files });
    const runs = async () => expect(await box.ok("run s.py")).toBe(WHOLE);
    await killRepeatedly(box, "cache clean", { before: runs, after: runs });
  });
});

describe("at the same time", { timeout }, () => {
  test("sixteen first runs on two Pythons, beside cleaners", async (context) => {
    needTwoPythons(context);
    const box = await sandbox({ packages, files, pythons: [python, otherPython] });
    const runs = Promise.all(
      Array.from({ length: 16 }, (_, at) => box.ok(`run --python ${[python, otherPython][at % 2].minor} s.py`)),
    );
    for (let round = 0; round < 4; round++) await box.ok("cache clean");
    expect(await runs).toEqual(Array(16).fill(WHOLE));
  });

  test("eight first runs in one project", async () => {
    const box = await sandbox({ packages, files: { "requirements.txt": "big" } });
    expect(await Promise.all(Array.from({ length: 8 }, () => box.ok("run big")))).toEqual(Array(8).fill("300 2"));
    expect(box.index.downloads()).toHaveLength(1);
  });

  test("a lock's holder dies while another waits", async () => {
    const box = await sandbox({ packages, files, index: { intercept: () => true } });
    const holder = box.start(front, ["run", "s.py"], { detached: true });
    await until(() => box.index.requests.length);
    box.index.options.intercept = undefined;
    const waiter = box.start(front, ["run", "s.py"]);
    await until(() => waiter.stderr.includes("Waiting"));
    process.kill(-holder.child.pid, "SIGKILL");
    expect((await waiter.done).stdout.trim()).toBe(WHOLE);
  });
});

describe("the disk", { timeout }, () => {
  test("cached files are deleted, truncated or edited", async () => {
    const box = await sandbox({ packages: [bulky("big", "1", 4), bulky("other", "1", 4)], files });
    const harms = [
      (path) => rmSync(path),
      (path) => truncateSync(path, statSync(path).size >> 1),
      (path) => appendFileSync(path, "harm"),
    ];
    const picks = shares(ROUNDS * 12);
    for (let round = 0; round < ROUNDS * 2; round++) {
      expect(await box.ok("run s.py")).toBe("4 1\n4 1");
      const all = walk(box.cache).filter(
        (path) => !/\.tmp|\.pyc|compiled/.test(path) && lstatSync(path, { throwIfNoEntry: false })?.isFile(),
      );
      for (const path of new Set(picks.splice(0, 6).map((share) => all[Math.floor(share * all.length)]))) {
        chmodSync(path, 0o755);
        harms[round % 3](path);
      }
    }
  });

  test("without a home or a cache, launches work and the rest says why", async () => {
    const box = await sandbox({ packages, files });
    for (const HOME of ["/dev/null/home", "/proc/nowhere"]) {
      for (const words of ["-V", "--list", "list", "why"]) await box.ok(words, { env: { HOME } });
      expect(await box.fails("run s.py", 1, { env: { HOME } })).toContain("PYLAUNCH_CACHE_DIR");
    }
  });

  test("a cache on another file system is copied from", async ({ skip }) => {
    const box = await sandbox({ packages, files: { "requirements.txt": "big" } });
    if ((statSync("/dev/shm", { throwIfNoEntry: false })?.dev ?? statSync(box.cwd).dev) === statSync(box.cwd).dev)
      skip("needs /dev/shm");
    box.env.PYLAUNCH_CACHE_DIR = mkdtempSync("/dev/shm/py-test-");
    onTestFinished(() => clearAway(box.env.PYLAUNCH_CACHE_DIR));
    expect(await box.ok("run big")).toBe("300 2");
  });

  function smallDisk(box, folder, size, skip) {
    box.write({ [`${folder}/x`]: "" });
    if (spawnSync("mount", ["-t", "tmpfs", "-o", `size=${size}`, "none", box.path(folder)]).status !== 0)
      skip("needs permission to mount a small file system");
    onTestFinished(() => void spawnSync("umount", ["-l", box.path(folder)]));
    return (options) => execFileSync("mount", ["-o", `remount,${options}`, box.path(folder)]);
  }

  test("a full disk under the venv leaves it as it was", async ({ skip }) => {
    const box = await sandbox({ packages });
    const remount = smallDisk(box, "disk", "2m", skip);
    box.write({ "disk/requirements.txt": "big==1" });
    await box.ok("ready", { cwd: "disk" });
    const before = box.snapshot("disk/.venv");
    box.write({ "disk/requirements.txt": "big==2" });
    expect(await box.fails("ready", 1, { cwd: "disk" })).toContain("disk is full");
    expect(box.snapshot("disk/.venv")).toEqual(before);
    remount("size=20m");
    expect(await box.ok("run big", { cwd: "disk" })).toBe("300 2");
  });

  test("a full cache recovers, and a read-only one still replays", async ({ skip }) => {
    const box = await sandbox({ packages, files });
    const remount = smallDisk(box, "disk", "1m", skip);
    box.env.PYLAUNCH_CACHE_DIR = box.path("disk");
    expect(await box.fails("run s.py", 1)).toContain("disk is full");
    remount("size=50m");
    expect(await box.ok("run s.py")).toBe(WHOLE);
    await until(() => spawnSync("mount", ["-o", "remount,ro", box.path("disk")]).status === 0);
    expect(await box.warm("run s.py")).toBe(WHOLE);
  });
});
