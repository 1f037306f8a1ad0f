import { truncateSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { wheel } from "../support/packages.js";
import { sandbox, walk } from "../support/sandbox.js";

test("a large page serves old and new versions, from the cache too, and is fetched again if that is damaged", async () => {
  const box = await sandbox({ packages: Array.from({ length: 300 }, (_, at) => wheel("lib", `1.${at}`)) });
  const version = (words) => box.ok(["run", ...words.split(" "), "python", "-c", "import lib; print(lib.VERSION)"]);
  expect([await version("--with lib"), await version("--with lib<1.8")]).toEqual(["1.299", "1.7"]);
  box.index.add(wheel("lib", "2"));
  expect([await version("--with lib>1.1"), await version("--offline --with lib<1.8,>1")]).toEqual(["2", "1.7"]);
  const kept = walk(box.cache).filter((path) => path.includes(".page-"));
  expect(kept).toHaveLength(2);
  for (const path of kept) truncateSync(path, 100);
  expect(await version("--with lib<1.200")).toBe("1.199");
});

test("a page that release 0.2 cached, with its versions in any order, serves offline", async () => {
  const box = await sandbox({ packages: ["1.10", "2rc1", "1.9"].map((version) => wheel("lib", version)) });
  const version = (words) => box.ok(["run", ...words.split(" "), "python", "-c", "import lib; print(lib.VERSION)"]);
  expect(await version("--with lib")).toBe("1.10");
  const file = walk(box.cache).find((path) => path.endsWith(".page") && box.read(path).includes("lib-1.10"));
  const lines = box.read(file).split("\n").slice(1).reverse().join("\n");
  writeFileSync(file, `${JSON.stringify({ expires: 0, length: lines.length })}\n${lines}`);
  expect(await version("--offline --with lib>1")).toBe("1.10");
});
