// npm run test:real: installs real sets from the index that this machine's pip uses, with py and with pip.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { front, needPeers, peer, python } from "../support/machine.js";
import { sha256 } from "../support/packages.js";
import { walk } from "../support/sandbox.js";

const SETS = [
  ["django celery", "django, celery"],
  ["pandas scikit-learn matplotlib numba", "pandas, sklearn.svm, matplotlib.pyplot, numba"],
  ["jupyter", "jupyterlab, notebook"],
  ["boto3 s3fs urllib3<2", "boto3, s3fs"],
  ["--no-binary=markupsafe markupsafe", "markupsafe._speedups"],
];

/** Each installed file with its hash. What names its own venv or installer, or was compiled here, counts by name alone. */
function contents(venv) {
  const files = walk(venv).filter(
    (path) => statSync(path).isFile() && !/__pycache__|\/(REQUESTED|\.pylaunch.*)$/.test(path),
  );
  const differs = (path) => /\/bin\/|\/(RECORD|INSTALLER|pyvenv\.cfg)$|_speedups.*\.so$/.test(path);
  return Object.fromEntries(
    files.map((path) => [relative(venv, path), differs(path) ? "" : sha256(readFileSync(path))]),
  );
}

test.for(SETS)("%s", ([requirements, modules], context) => {
  needPeers(context);
  const cwd = mkdtempSync(join(process.env.PYLAUNCH_TEST_ROOT, "real-"));
  const env = {
    ...process.env,
    PYLAUNCH_CACHE_DIR: join(cwd, "cache"),
    PYLAUNCH_DOWNLOADS: "never",
    PY_PYTHON: python.minor,
    VIRTUAL_ENV: "",
  };
  const run = (program, ...args) => execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: "pipe" });
  writeFileSync(join(cwd, "requirements.txt"), requirements.replaceAll(" ", "\n"));
  const started = Date.now();
  run(front, "ready");
  const seconds = (Date.now() - started) / 1000;
  run(front, "-Bc", `import ${modules}`);
  expect(run(peer("pip"), "--python", ".venv", "check")).toContain("No broken");

  const frozen = run(peer("pip"), "--python", ".venv", "list", "--format=freeze");
  writeFileSync(join(cwd, "same.txt"), frozen);
  run(front, "venv", "--without-pip", "by-pip");
  run(peer("pip"), "--python", "by-pip", "install", "--no-compile", "-r", "requirements.txt", "-c", "same.txt");
  expect(contents(join(cwd, ".venv"))).toEqual(contents(join(cwd, "by-pip")));
  console.log(`${requirements}: ${frozen.trim().split("\n").length} packages in ${seconds} s`);
});
