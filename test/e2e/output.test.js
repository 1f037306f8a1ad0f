// All that a user sees of the main commands.
import { expect, test } from "vitest";
import { python } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const packages = [
  wheel("web", "2.1", { requires: ["wire>=1"] }),
  wheel("wire", "1.4"),
  wheel("pytest", "8.0", { scripts: ["pytest"] }),
  wheel("plots", "3.0"),
];

/** The commands and their output, without what differs between machines and runs. */
async function transcript(box, steps) {
  const parts = [];
  for (const step of steps) {
    if (typeof step !== "string") {
      box.write(step);
      continue;
    }
    const { status, stdout } = await box.shell(`py ${step} 2>&1`);
    parts.push(`$ py ${step}\n${stdout}${status === 0 ? "" : `[exit ${status}]\n`}`);
  }
  return parts
    .join("\n")
    .replace(/^(Python: \S+) \(.*\)$/gm, "$1 (PYTHON)")
    .replaceAll(box.cwd, "PROJECT")
    .replace(new RegExp(`${box.cache}/\\S*/bin/`, "g"), "CACHED/bin/")
    .replaceAll(box.index.origin, "INDEX")
    .replaceAll(python.version, "3.X.Y")
    .replace(/ in \d+\.\d s$/gm, " in N s");
}

test("a project from start to export", async () => {
  const box = await sandbox({ packages });
  const text = await transcript(box, [
    "init --name app",
    "add --no-sync web",
    "add --no-sync --group test pytest",
    "add --no-sync --extra charts plots",
    { "test_app.py": "import plots" },
    "run --dry-run pytest -k 'not slow'",
    "ready --check",
    "run pytest -x",
    "run --dry-run --with wire main.py",
    "ready",
    "tree --all-groups",
    "export --no-hashes",
    "run --extra chart main.py",
    "add 'web>=3'",
    "remove web",
  ]);
  await expect(text).toMatchFileSnapshot("output/project.txt");
});

test("a script", async () => {
  const box = await sandbox({ packages, files: { "s.py": script(["web"], "print('done')") } });
  const text = await transcript(box, [
    "run --dry-run s.py",
    "run s.py",
    "run s.py",
    "run --dry-run s.py",
    "x pytest -V",
  ]);
  await expect(text).toMatchFileSnapshot("output/script.txt");
});
