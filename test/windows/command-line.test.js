import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { batchCommandLine, joinCommandLine, splitCommandLine, startOfRest } from "../../src/front/command-line";
import { python } from "../support/machine.js";

const word = fc.string({ unit: fc.constantFrom("a", "é", "😀", " ", "\t", '"', "\\", "%", "^") });
const texts = (line) => splitCommandLine(line).map(({ text }) => text);

test.for([
  ['py "a b" c', ["a b", "c"]],
  ['"C:\\my dir\\"py.exe\t x', ["x"]],
  ['py a\\\\b a\\"b a\\\\"b c" a\\\\\\"b', ["a\\\\b", 'a"b', "a\\b c", 'a\\"b']],
  ['py "a""b" "" "open end', ['a"b', "", "open end"]],
  ["py ", []],
])("%j is %j", ([line, expected]) => expect(texts(line)).toEqual(expected));

test("a line that we or Python's subprocess made gives its words back, and its end stands alone", () => {
  const samples = fc.sample(fc.array(word, { minLength: 2 }), { seed: 1, numRuns: 1000 });
  const code =
    "import json, subprocess, sys; json.dump([subprocess.list2cmdline(['py'] + each) for each in json.load(sys.stdin.buffer)], sys.stdout)";
  const byPython = JSON.parse(execFileSync(python.path, ["-c", code], { input: JSON.stringify(samples) }));
  for (const [at, words] of samples.entries()) {
    const line = joinCommandLine(["py", ...words]);
    const rest = line.slice(startOfRest(splitCommandLine(line), words.slice(1)));
    expect([texts(line), texts(byPython[at]), texts(`py ${rest}`)]).toEqual([words, words, words.slice(1)]);
  }
  expect(startOfRest(splitCommandLine("py a b"), ["a"])).toBe(-1);
});

test("cmd.exe finds no operator outside quotes, and no variable", () => {
  expect(batchCommandLine(["C:\\a b\\x.bat", "plain", 'a"&b', "%PATH%", "dir \\"])).toBe(
    'cmd.exe /d /e:on /v:off /s /c ""C:\\a b\\x.bat" plain "a""&b" "%%cd:~,%PATH%%cd:~,%" "dir \\\\""',
  );
});
