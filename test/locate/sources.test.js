import { expect, test } from "vitest";
import { ABSENT } from "../../src/locate/host";
import { onPath } from "../../src/locate/sources";
import { nodeHost } from "../../src/system/node-host";

test("on macOS, /usr/bin/python3 is the developer tools' own file or nothing, never the stub", () => {
  const found = (folders) => {
    const stat = (path) => (folders.includes(path) ? { ...ABSENT, kind: "folder" } : ABSENT);
    const host = {
      ...nodeHost({ env: { PATH: "/usr/bin" }, self: "" }),
      platform: "darwin",
      stat,
      list: () => ["python3"],
    };
    return onPath(host, false, false).map(({ path }) => path);
  };
  const tools = "/Library/Developer/CommandLineTools/usr/bin";
  expect([found(["/usr/bin"]), found(["/usr/bin", tools])]).toEqual([[], [`${tools}/python3`]]);
});
