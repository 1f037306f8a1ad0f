// `py tree` and `py export`, from every kind of lock and from a venv.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FORMATS } from "../support/lock-files.js";
import { needPeers } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { installedByPeer, recordedSource, runPeer } from "../support/peer-tools.js";
import { sandbox } from "../support/sandbox.js";

const packages = [
  wheel("web", "1", {
    requires: ["core<2", "speedup; extra == 'fast'", "winonly; sys_platform == 'win32'"],
    extras: ["fast"],
  }),
  wheel("core", "1", { requires: ["leaf"] }),
  wheel("tester", "1", { requires: ["core"] }),
  ...["leaf", "speedup", "winonly", "fancy"].map((name) => wheel(name, "1")),
];
const PROJECT = `[project]
name = "app"
version = "1"
requires-python = ">=3.9"
dependencies = ["web[fast]>=1"]
[project.optional-dependencies]
pretty = ["fancy"]
[dependency-groups]
dev = ["tester"]
`;
const TREE = `app 1
├── web[fast] 1 (requires >=1)
│   ├── core 1 (requires <2)
│   │   └── leaf 1
│   └── speedup 1 (extra: fast)
└── tester 1 (group: dev)
    └── core 1 (*)
(*) shown above`;
const project = () => sandbox({ packages, files: { "pyproject.toml": PROJECT } });

describe("py tree", () => {
  test("is the same before there is a venv, from the venv, and from the lock", async () => {
    const box = await project();
    expect([await box.ok("tree"), box.list(".")]).toEqual([TREE, ["pyproject.toml"]]);
    await box.ok("ready");
    expect(await box.ok("tree")).toBe(TREE);
    await box.ok("lock");
    box.index.requests.length = 0;
    expect([await box.ok("tree"), box.index.requests]).toEqual([TREE, []]);
    expect(await box.ok("tree --no-dev --extra pretty --depth 1")).toBe(
      "app[pretty] 1\n├── web[fast] 1 (requires >=1)\n└── fancy 1 (extra: pretty)",
    );
    expect(await box.fails("tree --depth x", 64)).toContain("--depth");
  });

  test("--invert says why a package is there", async () => {
    const box = await project();
    await box.ok("lock");
    expect(await box.ok("tree --invert Core")).toBe(`core 1
├── tester 1
│   └── app 1 (group: dev)
└── web 1 (requires core<2)
    └── app 1 (requires web>=1)`);
    expect(await box.fails("tree --invert cor", 1)).toContain("core");
  });

  test.for(["py", "uv"])("--outdated says what holds a package back in %s's lock", async (tool, context) => {
    if (tool === "uv") needPeers(context);
    const box = await project();
    await (tool === "uv" ? runPeer(box, "uv", "lock") : box.ok("lock"));
    box.index.add(
      wheel("core", "2"),
      wheel("leaf", "2"),
      wheel("leaf", "3a1"),
      wheel("speedup", "2", { python: ">=4" }),
    );
    const { packages: shown } = JSON.parse(await box.ok("tree --outdated --format json"));
    expect(shown.filter(({ latest }) => latest)).toMatchObject([
      { name: "core", latest: "2", heldBackBy: ["web (<2)"], requiredBy: ["tester", "web"] },
      { name: "leaf", latest: "2", heldBackBy: [] },
      { name: "speedup", heldBackBy: [expect.stringMatching(/^Python .*>=4/)] },
    ]);
    expect(await box.ok("tree --outdated")).toContain("core 1 (requires <2; latest: 2, held back by web (<2))");
  });

  test("shows a venv's circles and gaps", async () => {
    const circle = [wheel("hen", "1", { requires: ["egg", "leaf"] }), wheel("egg", "1", { requires: ["hen"] })];
    const box = await sandbox({ packages: [...packages, ...circle], files: { "requirements.txt": "hen" } });
    await box.ok("ready");
    rmSync(`${box.sitePackages()}/leaf-1.dist-info`, { recursive: true });
    expect(await box.ok("tree")).toBe("egg 1\n└── hen 1\n    ├── egg 1 (*)\n    └── leaf (MISSING)\n(*) shown above");
  });

  test("shows a script", async () => {
    const box = await sandbox({ packages, files: { "s.py": script(["core"], "") } });
    expect(await box.ok("tree --script s.py")).toBe("core 1\n└── leaf 1");
    expect(await box.ok("tree --script s.py --invert leaf")).toBe("leaf 1\n└── core 1 (declared)");
  });
});

test.for(Object.entries(FORMATS))("both read %s's lock", async ([, format]) => {
  const box = await sandbox({ packages });
  const files = packages.filter(({ name }) => ["core", "leaf"].includes(name));
  box.write({
    ...format.declare(["core"]),
    [format.file]: format.lock(["core"], files, { index: box.index.url, origin: box.index.origin }),
  });
  box.index.add(wheel("leaf", "2"));
  expect(await box.ok("tree")).toMatch(/core 1\n *└── leaf 1$/);
  expect(await box.ok("export")).toMatch(/^core==1 \\\n {4}--hash=sha256:\w{64}\nleaf==1 \\\n/m);
});

describe("py export", () => {
  const lines = (text) => text.split("\n").filter((line) => !/^(#|--)/.test(line));

  test.for(["py", "uv", "none"])("pip installs it with --require-hashes (lock: %s)", async (tool, context) => {
    needPeers(context);
    const box = await project();
    if (tool !== "none") await (tool === "uv" ? runPeer(box, "uv", "lock") : box.ok("lock"));
    expect(lines(await box.ok("export --no-hashes --no-dev --extra pretty"))).toEqual([
      "core==1",
      "fancy==1",
      "leaf==1",
      "speedup==1",
      "web==1",
      "winonly==1 ; sys_platform == 'win32'",
    ]);
    expect(await box.ok("export -o out.txt")).toBe("");
    const words = `--python ${box.base}/theirs install --require-hashes -r out.txt`;
    expect(await installedByPeer(box, "pip", words)).toEqual(["core-1", "leaf-1", "speedup-1", "tester-1", "web-1"]);
    expect(box.exists("pylock.toml")).toBe(tool === "py");
  });

  test("names folders as pip reads them, and says that they have no hashes", async (context) => {
    needPeers(context);
    const box = await sandbox({ packages });
    const pyproject = `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.9"\ndependencies = ["near", "leaf"]\n[tool.uv.sources]\nnear = { path = "my libs/near", editable = true }`;
    box.write(recordedSource("app", "1", { pyproject, requires: ["leaf"] }));
    box.write(recordedSource("near", "1"), "my libs/near");
    await box.ok("lock");
    const { stdout, stderr } = await box.py("export");
    expect(stderr).toMatch(/warning: .*near.*--no-hashes/);
    expect(stdout).not.toMatch(/^-e \.$/m);
    expect((await box.py("export --no-local")).stderr).toBe("");
    await box.ok("export --no-hashes -o out.txt");
    expect(lines(box.read("out.txt").trim())).toEqual(["-e .", '-e "./my libs/near"', "leaf==1"]);
    expect(await installedByPeer(box, "pip", `--python ${box.base}/theirs install -r out.txt`)).toEqual([
      "app-1",
      "leaf-1",
      "near-1",
    ]);
    expect(await box.fails("export -o pyproject.toml", 64)).toContain("pyproject.toml");
  });
});
