import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/machine.js";

// On Windows, from Node 23 to 24.13.0, these misread a path that is not ASCII, and rmSync then reports success.
test("nothing that users run calls rmSync or cpSync", () => {
  const shipped = ["src", "scripts/installers"]
    .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)))
    .concat("scripts/postinstall.js")
    .filter((file) => /\.[cm]?[jt]s$/.test(file));
  const code = (file) => readFileSync(join(root, file), "utf8").replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*/gm, "");
  expect(shipped.length).toBeGreaterThan(100);
  expect(shipped.filter((file) => /\b(rmSync|cpSync)\b/.test(code(file)))).toEqual([]);
});
