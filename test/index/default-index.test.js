import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { defaultIndex } from "../../src/index/default-index";
import { needPeers, peer } from "../support/machine.js";

test("with nothing recorded by a build, the default index is the one in pip's own help", (context) => {
  needPeers(context);
  const help = execFileSync(peer("pip"), ["install", "--help"], {
    encoding: "utf8",
    env: { PIP_CONFIG_FILE: "/dev/null", COLUMNS: "300" },
  });
  expect(help).toContain(defaultIndex(peer("python")));
});
