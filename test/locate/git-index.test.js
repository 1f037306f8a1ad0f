import { execFileSync } from "node:child_process";
import { mkdtempSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isTracked } from "../../src/locate/git-index";
import { nodeHost } from "../../src/system/node-host";

const EMPTY_BLOB = "e69de29bb2d1d6434b8b29ae775ad8c2e48c5391";
/** Names that sort on both sides of `/`, share beginnings, and pass the lengths at which the format changes. */
const PARTS = ["a", "a-", "a.b", "a0", "ab", ".a", "é", "b", "x".repeat(140), "y".repeat(2100)];

test.for([2, 3, 4])("agrees with git on random indexes of version %i", (version) => {
  let seed = version;
  const below = (limit) => {
    seed = (seed * 48271) % 2147483647;
    return seed % limit;
  };
  const somePath = (depth) => Array.from({ length: 1 + below(depth) }, () => PARTS[below(PARTS.length)]).join("/");
  for (let round = 0; round < 5; round++) {
    const cwd = realpathSync(mkdtempSync(join(process.env.PYLAUNCH_TEST_ROOT, "index-")));
    const git = (words, input) => execFileSync("git", words.split(" "), { cwd, input, encoding: "utf8" });
    const list = () => git("ls-files -z").split("\0").filter(Boolean);
    git("init -q");
    git(
      "update-index --index-info",
      Array.from({ length: 40 }, () => `100644 ${EMPTY_BLOB}\t${somePath(3)}\n`).join(""),
    );
    if (version > 2)
      git(
        "update-index --skip-worktree -z --stdin",
        `${list()
          .filter(() => below(3) === 0)
          .join("\0")}\0`,
      );
    git(`update-index --index-version ${version}`);
    const tracked = list();
    const host = nodeHost({ cwd, env: { HOME: cwd }, self: "", probe: () => undefined });
    for (let count = 0; count < 100; count++) {
      const path = somePath(2);
      const isMatch = (name) => name === path || (name.startsWith(`${path}/`) && name[path.length + 1] !== ".");
      expect(isTracked(host, join(cwd, path)), path).toBe(tracked.some(isMatch));
    }
  }
});
