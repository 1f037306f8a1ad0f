import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { NOTICES } from "../../scripts/notices.js";
import { root } from "../support/machine.js";

test("the notices have the licence of each bundled library, also of an indirect one, and of no build tool", () => {
  const notices = readFileSync(join(root, "dist", NOTICES), "utf8");
  const titles = [...notices.matchAll(/^={80}\n(\S+)/gm)].map(([, name]) => name);
  expect(titles).toEqual(expect.arrayContaining(["commander", "smol-toml", "tar", "htmlparser2", "entities"]));
  expect(titles.filter((name) => ["esbuild", "vitest", "typescript"].includes(name))).toEqual([]);
  expect(notices).toContain(readFileSync(join(root, "node_modules/smol-toml/LICENSE"), "utf8").trim());
});
