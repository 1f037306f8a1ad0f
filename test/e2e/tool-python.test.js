import { expect, test } from "vitest";
import { needTwoPythons, otherPython, python } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const releases = (range) => [
  wheel("fmt", "0.1", { scripts: ["fmt"] }),
  wheel("fmt", "5.0", { scripts: ["fmt"], python: range }),
];

test("a tool's newest release runs on the installed Python that it needs", async (context) => {
  needTwoPythons(context);
  const older = [python, otherPython].sort((a, b) => a.minor.split(".")[1] - b.minor.split(".")[1]);
  const box = await sandbox({ packages: releases(`<${older[1].minor}`), pythons: older });
  expect(await box.ok("x fmt")).toBe("fmt 5.0");
  expect(await box.warm("x fmt")).toBe("fmt 5.0");
  expect(await box.ok("x --offline fmt")).toBe("fmt 5.0");
  const named = await box.py(`x --python ${older[1].minor} fmt`);
  expect(named).toMatchObject({ stdout: "fmt 0.1\n", stderr: expect.stringContaining("since 5.0 requires Python") });
});

test("an old release that has to serve comes with a warning", async () => {
  const box = await sandbox({ packages: releases(">=3.99") });
  const { stdout, stderr } = await box.py("x fmt");
  expect([stdout, stderr]).toEqual([
    "fmt 0.1\n",
    expect.stringContaining("took fmt 0.1, since 5.0 requires Python >=3.99"),
  ]);
});
