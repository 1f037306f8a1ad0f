// A temporary home in which the built command runs, with its own PATH, cache and index.
import { spawn } from "node:child_process";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, onTestFinished } from "vitest";
import { startIndex, wheelsIn } from "./index-server.js";
import { front, python, wheelhouse, which } from "./machine.js";
import { sha256 } from "./packages.js";

const TOOLS = [
  "sh",
  "bash",
  "env",
  "cat",
  "sleep",
  "git",
  "cc",
  "gcc",
  "as",
  "ld",
  "uname",
  "dirname",
  "ls",
  "mkdir",
  "cp",
];

const ANSWERING = `import os, pty, sys
def answer(descriptor):
    said = os.read(descriptor, 4096)
    if b"[y/n]" in said.lower():
        os.write(descriptor, sys.argv[1].encode() + b"\\n")
    return said
pty.spawn(sys.argv[2:], answer)`;

let real;
export function realWheels() {
  real ??= wheelsIn(wheelhouse);
  return real;
}

export function start(program, args, options) {
  const child = spawn(program, args, options);
  child.stdin?.on("error", () => {}).end(options.input);
  const result = { stdout: "", stderr: "", child };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (bytes) => {
      result[name] += bytes;
    });
  }
  result.done = new Promise((done, fail) =>
    child.on("error", fail).on("close", (status, signal) => done({ ...result, status, signal })),
  );
  return result;
}

export async function until(test) {
  await expect.poll(test, { timeout: 60_000, interval: 20 }).toBeTruthy();
}

/** `packages` go on the index; `index` are its options; `pythons` go on PATH. */
export async function sandbox({ packages = [], index: indexOptions, pythons = [python], files = {} } = {}) {
  const base = mkdtempSync(join(process.env.PYLAUNCH_TEST_ROOT, "box-"));
  const [home, bin, tools, cwd] = ["home", "bin", "tools", "work"].map((name) => join(base, name));
  for (const folder of [home, bin, tools, cwd]) mkdirSync(folder);
  for (const name of TOOLS) if (which(name)) symlinkSync(which(name), join(tools, name));
  symlinkSync(process.execPath, join(tools, "node"));
  symlinkSync(front, join(tools, "py"));
  for (const { path, minor } of pythons) symlinkSync(path, join(bin, `python${minor}`));
  const log = join(base, "node.log");
  writeFileSync(log, "");
  writeFileSync(join(base, "log.cjs"), `require("fs").appendFileSync(${JSON.stringify(log)}, process.argv[1] + "\\n")`);

  const box = {
    base,
    home,
    bin,
    cwd,
    cache: join(home, ".cache/pylaunch"),
    path: (...parts) => resolve(cwd, ...parts),
    exists: (path) => !!lstatSync(box.path(path), { throwIfNoEntry: false }),
    read: (path) => readFileSync(box.path(path), "utf8"),
    list: (path) => (existsSync(box.path(path)) ? readdirSync(box.path(path)).sort() : []),
    write(contents, folder = ".") {
      for (const [path, content] of Object.entries(contents)) {
        mkdirSync(dirname(box.path(folder, path)), { recursive: true });
        writeFileSync(box.path(folder, path), content, { mode: 0o755 });
      }
    },
    link(path, target) {
      mkdirSync(dirname(box.path(path)), { recursive: true });
      symlinkSync(target, box.path(path));
    },
    /** A stand-in interpreter that prints its own path and its arguments. */
    stub: (...paths) =>
      box.write(Object.fromEntries(paths.map((path) => [resolve(bin, path), '#!/bin/sh\necho "$0" "$@"\n']))),
    stubVenv(folder) {
      box.stub(box.path(folder, "bin/python"));
      box.write({ "pyvenv.cfg": "home = /somewhere\n" }, folder);
      return box.path(folder, "bin/python");
    },
    async serve(more, options) {
      const index = await startIndex(more, options);
      onTestFinished(index.stop);
      return index;
    },
    start: (program, args, options = {}) =>
      start(program, args, { ...options, cwd: box.path(options.cwd ?? "."), env: { ...box.env, ...options.env } }),
    run: (program, args, options) => box.start(program, args, options).done,
    /** Words may be one string, split at spaces. */
    py: (words, options) =>
      box.run(front, typeof words === "string" ? words.split(" ").filter(Boolean) : words, options),
    shell: (code, options) => box.run("bash", ["-c", code], options),
    /** Expects success, and returns the trimmed output. */
    async ok(words, options) {
      const { status, stdout, stderr } = await box.py(words, options);
      expect(status, `py ${words}\n${stderr}`).toBe(0);
      return stdout.trim();
    },
    /** Expects a clear failure, and returns what it said. */
    async fails(words, expected, options) {
      const { status, stderr } = await box.py(words, options);
      expect(status, `py ${words}\n${stderr}`).toBe(expected);
      expect(stderr).not.toMatch(/unexpected failure|\n\s+at /);
      return stderr;
    },
    /** Runs on a terminal, answers every question with yes, and returns what the terminal showed. */
    sayingYes: (words) => box.ok(["-c", ANSWERING, "y", "py", ...words.split(" ")]),
    /** The same with any answer, and without the terminal's colours, bars and carriage returns. */
    async answering(answer, words) {
      const shown = await box.ok(["-c", ANSWERING, answer, "py", ...words.split(" ")], { env: { TERM: "dumb" } });
      return shown.replaceAll("\r", "");
    },
    engineRuns: () => readFileSync(log, "utf8").split("engine.js\n").length - 1,
    /** Expects a run that wakes neither the engine nor the index, and says nothing. */
    async warm(words, options) {
      const before = [box.engineRuns(), box.index.requests.length];
      const { status, stdout, stderr } = await box.py(words, options);
      expect([status, stderr, box.engineRuns(), box.index.requests.length]).toEqual([0, "", ...before]);
      return stdout.trim();
    },
    sitePackages: (venv = ".venv") => box.path(venv, "lib", box.list(`${venv}/lib`)[0], "site-packages"),
    installed: (venv) => box.list(box.sitePackages(venv)).flatMap((name) => /^(.*)\.dist-info$/.exec(name)?.[1] ?? []),
    /** Every path below a folder, with its content's hash or its link's target. */
    snapshot(folder) {
      const describe = (path) =>
        lstatSync(path).isSymbolicLink() ? readlinkSync(path) : lstatSync(path).isFile() && sha256(readFileSync(path));
      return Object.fromEntries(walk(box.path(folder)).map((path) => [path, describe(path)]));
    },
    /** Makes the records of the cache older. With `pruned`, also the last prune, so that the next is due. */
    age(days, { pruned = false } = {}) {
      const then = new Date(Date.now() - days * 86_400_000);
      if (pruned) utimesSync(join(box.cache, "py-v1/last-prune"), then, then);
      for (const path of walk(box.cache))
        if (/(\.json|users|\.page)$/.test(path) && !path.includes("site-packages")) utimesSync(path, then, then);
    },
  };
  box.index = await box.serve(packages, indexOptions);
  box.env = {
    HOME: home,
    PATH: `${bin}:${tools}`,
    LANG: "C.UTF-8",
    NODE_OPTIONS: `--require ${join(base, "log.cjs")}`,
    PIP_CONFIG_FILE: "/dev/null",
    PIP_INDEX_URL: box.index.url,
    PIP_DISABLE_PIP_VERSION_CHECK: "1",
    PYLAUNCH_PYTHON_CATALOG: `${box.index.origin}/files/pythons.ndjson`,
  };
  box.write(files);
  return box;
}

export function walk(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => [
    join(folder, entry.name),
    ...(entry.isDirectory() ? walk(join(folder, entry.name)) : []),
  ]);
}

/** A text as people save it. Each must give what the clean file gives. */
export function savedForms(text) {
  const crlf = text.replaceAll("\n", "\r\n");
  return {
    bom: `\ufeff${text}`,
    crlf,
    "no final newline": text.trimEnd(),
    "utf-16le": Buffer.from(`\ufeff${crlf}`, "utf16le"),
    "utf-16be": Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  };
}
