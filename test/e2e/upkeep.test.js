// Keeping tools and the cache current: `py tool list --outdated` and `py cache clean NAME`.
import { expect, test } from "vitest";
import { script, wheel } from "../support/packages.js";
import { sandbox, until } from "../support/sandbox.js";

const tool = (name, version, more) => wheel(name, version, { scripts: [name], ...more });

test("py tool list --outdated asks each tool's own index, and says what holds one back", async () => {
  const box = await sandbox({
    packages: ["free", "held", "current", "future", "local"].map((name) => tool(name, "1")),
    index: { maxAge: 600 },
  });
  const own = await box.serve([tool("own", "1")]);
  const local = tool("local", "0.1");
  box.write({ [local.filename]: local.bytes });
  await box.ok(`tool install free held<2 current future ./${local.filename}`);
  await box.ok(`tool install own --index ${own.url}`);
  expect(await box.py("tool list --outdated")).toMatchObject({ stdout: "", stderr: "Nothing newer is on the index\n" });

  box.index.add(tool("free", "2"), tool("held", "2"), tool("current", "2a1"), tool("own", "9"));
  box.index.add(tool("future", "2", { python: ">=3.99" }));
  own.add(tool("own", "3"));
  expect((await box.ok("tool list --outdated")).split("\n").map((line) => line.trim().split(/ {2,}/))).toEqual([
    ["Tool", "Version", "Latest", "Held back by"],
    ["free", "1", "2"],
    ["future", "1", "2", expect.stringMatching(/^Python .*>=3\.99/)],
    ["held", "1", "2", "what was asked for (<2)"],
    ["own", "1", "3"],
  ]);
  await box.ok("tool upgrade free own");
  expect(JSON.parse(await box.ok("tool list --outdated --format json"))).toMatchObject([
    { name: "future" },
    { name: "held", version: "1", latest: "2", heldBackBy: ["what was asked for (<2)"] },
  ]);
});

test("py cache clean NAME forgets that package, and nothing else", async () => {
  const box = await sandbox({
    packages: [tool("my-lib", "1"), tool("my-lib-extra", "1")],
    index: { maxAge: 600 },
    files: {
      "a.py": script(["my-lib"], "import my_lib; my_lib.main()"),
      "b.py": script(["my-lib-extra"], "print('b')"),
      "wait.py": script(["my-lib>0"], "import time; print('up', flush=True); time.sleep(600)"),
    },
  });
  expect([await box.ok("run a.py"), await box.ok("run b.py")]).toEqual(["my-lib 1", "b"]);
  expect(await box.fails("cache clean ../wheels", 64)).toContain("not a package's name");
  expect((await box.py("cache clean lib")).stderr).toBe("Removed 0 environments and 0 wheels\n");
  const running = box.start("py", ["run", "wait.py"]);
  try {
    await until(() => running.stdout);
    box.index.add(tool("my-lib", "2"));
    expect((await box.py("cache clean My_Lib")).stderr).toMatch(
      /^Skipped .* in use.*\nRemoved 1 environment and 1 wheel\n$/,
    );
  } finally {
    running.child.kill();
  }
  expect([await box.warm("run b.py"), await box.ok("x --offline my-lib-extra")]).toEqual(["b", "my-lib-extra 1"]);
  expect(await box.ok("run a.py")).toBe("my-lib 2");
});
