// Input past a stated limit is refused in words, under a cap on memory and processor time.
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

async function refusal(box, words) {
  const { status, stderr } = await box.shell(`ulimit -t 20 -d 1500000; exec py ${words}`, {
    env: { NODE_OPTIONS: "--max-old-space-size=300" },
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: /m)]);
  return stderr;
}

const megabyte = gzipSync(Buffer.alloc(1 << 20, " "));

/** Answers the matching requests with blanks without end. */
const endless = (pattern) => (request, response) => {
  if (!pattern.test(request.url)) return false;
  response.writeHead(200, { "content-encoding": "gzip" });
  const more = () => response.write(megabyte, (error) => error || setImmediate(more));
  more();
  return true;
};

test.for([
  ["an index page", /simple/, "x lib"],
  ["a script's URL", /s\.py/, "run ORIGIN/s.py"],
  ["a list of Pythons", /ndjson/, "install 3"],
])("%s without end", async ([, pattern, words]) => {
  const box = await sandbox({ index: { intercept: endless(pattern) } });
  expect(await refusal(box, words.replace("ORIGIN", box.index.origin))).toContain("larger than the limit");
});

test("a metadata file of 40 MB", async () => {
  const metadata = `Name: lib\nVersion: 1\n\n${" ".repeat(40e6)}`;
  expect(await refusal(await sandbox({ packages: [wheel("lib", "1", { metadata })] }), "x lib")).toContain(
    "larger than the limit",
  );
});

test.for([
  [0xfffffff0, "past the limit"],
  [10, "corrupt"],
])("a wheel whose file claims %i bytes", async ([size, reason]) => {
  const bomb = wheel("lib", "1", { files: { "lib/zeros": "\0".repeat(1e7) } });
  bomb.bytes.writeUInt32LE(size, bomb.bytes.lastIndexOf("lib/zeros") - 46 + 24);
  expect(await refusal(await sandbox({ packages: [bomb] }), "x lib")).toContain(reason);
});

test("includes and markers nested too deep", async () => {
  const files = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`${at}.txt`, `-r ${at + 1}.txt`]));
  const box = await sandbox({ files: { ...files, "deep.txt": `lib; ${"(".repeat(100_000)}` } });
  expect(await refusal(box, "ready -r 0.txt")).toContain("limit of 50 deep");
  expect(await refusal(box, "ready -r deep.txt")).toContain("at most 100 deep");
});

test("a .env whose value doubles on each line", async () => {
  const box = await sandbox({ files: { ".env": `A=x\n${`A=\${A}\${A}\n`.repeat(40)}` } });
  expect(await refusal(box, "run --env-file .env python -V")).toMatch(/\.env:\d+: .*limit of 4 MiB/);
});

test("tasks that each call the next twice", async () => {
  const tasks = Array.from({ length: 30 }, (_, at) => `t${at} = ["t${at + 1}", "t${at + 1}"]\n`);
  const text = `[project]\nname = "app"\nversion = "1"\n[tool.pylaunch.tasks]\n${tasks.join("")}t30 = "python -V"`;
  expect(await refusal(await sandbox({ files: { "pyproject.toml": text } }), "run t0")).toContain("limit of 1000");
});

describe("py add on a large file", () => {
  const withData = (data, dependencies = "") =>
    `[tool.data]\n${data}\n[project]\nname = "app"\nversion = "1"\ndependencies = [${dependencies}]\n`;

  test.for([
    ["array", `x = [${"1,".repeat(800_000)}]`],
    ["array of tables and brackets", `x = { y = [ # ]\n${`{ a = "]\\"", b = ['''[''''] },\n`.repeat(50_000)}] }`],
    ["string", `x = """${'a "" ]\n'.repeat(200_000)}"""`],
  ])("leaves a long %s as it is", async ([, data]) => {
    const box = await sandbox({ packages: [wheel("lib", "1")], files: { "pyproject.toml": withData(data) } });
    await box.ok("add --no-sync lib", { env: { NODE_OPTIONS: "--max-old-space-size=150" } });
    expect(box.read("pyproject.toml") === withData(data, '"lib>=1"')).toBe(true);
  });

  test("names the limit where there are too many keys", async () => {
    const keys = Array.from({ length: 100_000 }, (_, at) => `k${at} = 1`).join("\n");
    expect(await refusal(await sandbox({ files: { "pyproject.toml": withData(keys) } }), "add lib")).toContain(
      "limit is 60,000",
    );
  });
});
