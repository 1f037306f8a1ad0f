// Runs each page's `sh` blocks, in order, in a home of its own. A block marked `file=PATH` is written there first.
import { chmodSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { needPeers, python, root } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";
import { publish, stubBuild } from "../support/standalone.js";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
/** A lock covers every platform, and the real wheels are only those that this one needs. */
const FOR_OTHER_PLATFORMS = [wheel("appnope", "1")];
const textOf = (page) => readFileSync(join(root, page), "utf8");

test.for(pages.filter((page) => textOf(page).includes("```sh\n")))("%s", async (page, context) => {
  needPeers(context);
  const box = await sandbox({
    packages: [...realWheels(), ...FOR_OTHER_PLATFORMS].map((file) => ({ ...file, uploaded: "2026-01-01T00:00:00Z" })),
  });
  box.env.PY_PYTHON = python.minor;
  if (page.includes("library")) box.link("node_modules/pylaunch", root);
  publish(box, [stubBuild("3.14.1"), stubBuild("3.14.1t")]);
  for (const [, language, file, body] of textOf(page).matchAll(/^```(\w+)(?: file=(\S+))?\n(.*?)^```/gms)) {
    if (file) box.write({ [file]: body });
    if (file && !body.startsWith("#!")) chmodSync(box.path(file), 0o644);
    if (language !== "sh") continue;
    const { status, stderr } = await box.shell(`set -eo pipefail\n${body}`);
    expect(status, `${body}\n${stderr}`).toBe(0);
  }
});

test("the manual's links lead somewhere, and the README lists every page", () => {
  const links = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!http)([^)#]+)/g)].map(([, path]) => join(dirname(page), path)),
  );
  expect(links.filter((path) => !existsSync(join(root, path)))).toEqual([]);
  expect(pages.slice(1).filter((page) => !textOf("README.md").includes(page))).toEqual([]);
});
