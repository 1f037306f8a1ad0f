import { expect, test } from "vitest";
import { project } from "../support/locks.js";
import { sdist, sourceFiles, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const packages = [
  wheel("lib", "1"),
  sdist("lib", "2"),
  wheel("top", "0"),
  wheel("top", "5", { requires: ["source"] }),
  sdist("source", "1"),
];

test("prefer-binary takes an older wheel, and builds only what has none that will do", async () => {
  const box = await sandbox({ packages, files: project(["lib", "top"]) });
  const env = { PIP_PREFER_BINARY: "1" };
  await box.ok("ready --allow-source", { env });
  expect(box.installed()).toEqual(["lib-1", "source-1", "top-5"]);
  box.write(project(["lib>1"]));
  await box.ok("ready --allow-source", { env });
  expect(box.installed()).toEqual(["lib-2"]);
});

test("on a terminal, permission to build is asked for where it gives a newer release", async () => {
  const box = await sandbox({ packages, files: project(["top"]) });
  expect(await box.sayingYes("ready")).toContain("source has no wheel that fits, which keeps top at 0 instead of 5");
  expect(box.installed()).toEqual(["source-1", "top-5"]);
});

test("a folder that is named both plainly and with -e is editable, in either order", async () => {
  for (const lines of ["-e ./top\n-e ./base", "-e ./base\n-e ./top"]) {
    const box = await sandbox({ files: { "requirements.txt": lines } });
    box.write(sourceFiles("base", "1"), "base");
    box.write(sourceFiles("top", "1", { requires: [`base @ file://${box.path("base")}`] }), "top");
    await box.ok("ready");
    expect(box.list(box.sitePackages())).toEqual(expect.arrayContaining(["base.pth", "top.pth"]));
  }
});
