// Adding to an installed tool, and what outlives its upgrades.
import { expect, test } from "vitest";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const HOOK = "import sys\ndef main():\n    print(sys.executable)\n";
const host = (version) =>
  wheel("host", version, { requires: ["base"], scripts: ["host", "where = hook:main"], files: { "hook.py": HOOK } });
const packages = [
  host("1"),
  wheel("base", "1", { scripts: ["base"] }),
  wheel("plugin", "1", { requires: ["helper"], scripts: ["plugin"] }),
  wheel("plugin", "2", { requires: ["helper"], scripts: ["plugin"] }),
  wheel("helper", "1", { scripts: ["helper"] }),
  wheel("meta", "1", { requires: ["helper"] }),
];

async function toolbox() {
  const box = await sandbox({ packages });
  const tool = async () => JSON.parse(await box.ok("tool list -f json"))[0];
  return Object.assign(box, {
    tool,
    commands: () => box.list(`${box.home}/.local/bin`),
    contents: async () => box.installed(`${(await tool()).path}/current`),
  });
}

test("inject and uninject change only the additions, which upgrades keep and a second install names", async () => {
  const box = await toolbox();
  await box.ok("tool install host");
  box.index.add(host("2"));
  await box.ok("tool inject host plugin==1 --refresh");
  expect([await box.contents(), box.commands()]).toEqual([
    ["base-1", "helper-1", "host-1", "plugin-1"],
    ["host", "where"],
  ]);
  await box.fails("tool inject host absent", 1);
  await box.ok("tool inject host Plugin>=2 --include-deps");
  await box.ok("tool upgrade host");
  expect([(await box.tool()).with, box.commands()]).toEqual([["plugin>=2"], ["helper", "host", "plugin", "where"]]);
  expect(await box.fails("tool uninject host helper", 64)).toContain("these were: plugin");
  await box.ok("tool uninject host plugin");
  expect([await box.contents(), box.commands()]).toEqual([
    ["base-1", "host-2"],
    ["host", "where"],
  ]);

  await box.ok("tool inject host plugin --include-apps");
  expect(box.commands()).toEqual(["host", "plugin", "where"]);
  expect((await box.py("tool install host")).stderr).toMatch(/warning: this drops .* plugin/);
  expect(box.commands()).toEqual(["host", "where"]);
});

test("--include-deps installs a package that has no commands of its own", async () => {
  const box = await toolbox();
  expect(await box.fails("tool install meta", 1)).toContain("--include-deps");
  await box.ok("tool install meta --include-deps");
  await box.ok("tool reinstall meta");
  expect(box.commands()).toEqual(["helper"]);
});

test("the interpreter that a tool recorded still works after upgrades, and goes with the tool", async () => {
  const box = await toolbox();
  await box.ok("tool install host");
  const recorded = (await box.run(`${box.home}/.local/bin/where`, [])).stdout.trim();
  for (const version of ["2", "3"]) {
    box.index.add(host(version));
    await box.ok("tool upgrade host");
    expect((await box.run(recorded, ["-c", "import host; host.main()"])).stdout).toBe(`host ${version}\n`);
  }
  const { path } = await box.tool();
  await box.ok("tool uninstall host");
  expect(box.exists(path)).toBe(false);
});

test("the line for PATH fits the user's shell, and works in it", async () => {
  const box = await toolbox();
  const advice = async (SHELL) =>
    (await box.py("tool install host", { env: { SHELL, PYLAUNCH_BIN_DIR: `${box.home}/my $"bin\`` } })).stderr;
  const forBash = await advice("/bin/bash");
  expect(forBash).toContain("~/.bashrc");
  expect((await box.shell(`${forBash.trim().split("\n").at(-1)}\nhost`)).stdout).toBe("host 1\n");
  expect(await advice("/usr/bin/fish")).toContain("fish_add_path");
  expect(await advice("/bin/zsh")).toContain("~/.zshrc");
});
