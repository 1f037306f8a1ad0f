// A lock or an export is the user's file: only its content changes, and no other command's change to it is lost.
import { execFileSync } from "node:child_process";
import { chmodSync, lstatSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { entries, project } from "../support/locks.js";
import { wheel } from "../support/packages.js";
import { sandbox, until } from "../support/sandbox.js";

async function locked() {
  const box = await sandbox({ packages: [wheel("a", "1"), wheel("b", "1")], files: project(["a"]) });
  await box.ok("lock");
  return box;
}

test("py export -o writes into a FIFO, a device and a link to standard output", async () => {
  const box = await locked();
  const text = `${await box.ok("export")}\n`;
  execFileSync("mkfifo", [box.path("pipe")]);
  box.link("null", "/dev/null");
  box.link("out", "/dev/stdout");
  expect((await box.shell("py export -o pipe & cat pipe; wait")).stdout).toBe(text);
  expect((await box.shell("py export -o null; py export -o out")).stdout).toBe(text);
  await box.shell("echo first > log; py export -q -o /dev/stdout >> log");
  expect(box.read("log")).toBe(`first\n${text}`);
  const [pipe, ...links] = ["pipe", "null", "out"].map((name) => lstatSync(box.path(name)));
  expect([pipe.isFIFO(), ...links.map((each) => each.isSymbolicLink())]).toEqual([true, true, true]);
});

test.for([0o664, 0o600])("every command that rewrites a file keeps its mode %o", async (mode) => {
  const box = await locked();
  box.write({ "requirements-out.txt": "" });
  const files = ["pylock.toml", "pyproject.toml", "requirements-out.txt"].map((name) => box.path(name));
  for (const file of files) chmodSync(file, mode);
  for (const [at, words] of ["lock --upgrade", "ready --upgrade", "add b --upgrade"].entries()) {
    box.index.add(wheel("a", `${at + 2}`));
    await box.ok(words);
    expect(entries(box)).toContain(`a ${at + 2}`);
  }
  await box.ok("export -o requirements-out.txt");
  expect(files.map((file) => statSync(file).mode & 0o777)).toEqual([mode, mode, mode]);
});

describe("two commands that change one lock", () => {
  /** Starts a command, and keeps it waiting for its first request of `path` while another runs. */
  async function beside(box, slow, path, quick) {
    let resume;
    box.index.options.intercept = (request, response) => {
      if (resume || !request.url.includes(path)) return false;
      resume = () => response.writeHead(307, { location: request.url }).end();
      return true;
    };
    const first = box.py(slow);
    await until(() => resume);
    await box.ok(quick);
    resume();
    return first;
  }

  test.for([
    ["lock --upgrade", "a-2", "add b"],
    ["add b", "/simple/b", "lock --upgrade"],
    ["add b", "b-1", "lock --upgrade"],
    ["run --each-python --upgrade -m a", "a-2", "add b"],
  ])("a slow py %s, waiting for %s, beside py %s: both hold", async ([slow, path, quick]) => {
    const box = await locked();
    box.index.add(wheel("a", "2", { files: { "a/__main__.py": "" } }));
    const { status, stderr } = await beside(box, slow, path, quick);
    expect([status, entries(box)], stderr).toEqual([0, ["a 2", "b 1"]]);
    await box.ok("lock --check");
  });
});
