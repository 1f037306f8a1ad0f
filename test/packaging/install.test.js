// py as people get it: from npm's tarball, from git, and from the archive and the wheel that need no Node.
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isNative, needPeers, peer, python, root, which } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { realWheels, sandbox } from "../support/sandbox.js";

const SLOW = { timeout: 900_000 };
const run = (program, args, cwd, env = {}) =>
  execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe", env: { ...process.env, ...env } });
const isScript = (path) => readFileSync(path, "latin1").startsWith("#!");

async function withoutPy() {
  const box = await sandbox({
    packages: [wheel("lib", "1")],
    files: { "s.py": script(["lib"], "import lib; lib.main()") },
  });
  box.works = async (command, PATH = box.bin) => {
    const env = { PATH, PYLAUNCH_CACHE_DIR: `${command}-cache`.replaceAll("/", "_") };
    expect(await box.run(command, ["run", "s.py"], { env })).toMatchObject({ status: 0, stdout: "lib 1\n" });
  };
  return box;
}

test("from npm's tarball: native, and without install scripts still working", SLOW, async () => {
  const box = await withoutPy();
  // A copy, since packing would rebuild the dist/ that other tests are running.
  for (const name of ["dist", "schemas", "scripts/postinstall.js"])
    cpSync(join(root, name), box.path("package", name), { recursive: true });
  const { scripts, ...manifest } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  box.write({ "package/package.json": JSON.stringify({ ...manifest, scripts: { postinstall: scripts.postinstall } }) });
  const tarball = box.path("package", run("npm", ["pack", "--silent"], box.path("package")).trim());
  expect(run("tar", ["-tf", tarball])).not.toContain("node-path");
  run("npm", ["install", "-g", "--offline", "--prefix", box.path("full"), tarball]);
  run("npm", ["install", "-g", "--offline", "--ignore-scripts", "--prefix", box.path("bare"), tarball]);
  expect([isScript(box.path("full/bin/py")), isScript(box.path("bare/bin/py"))]).toEqual([!isNative, true]);
  await box.works(box.path("full/bin/py"), isNative ? box.bin : box.env.PATH);
  await box.works(box.path("bare/bin/py"), box.env.PATH);
});

test("from a git URL", SLOW, async (context) => {
  needPeers(context);
  const box = await withoutPy();
  run(
    "npm",
    ["install", "-g", "--install-links", "--prefer-offline", "--prefix", box.path("global"), `git+file://${root}`],
    box.cwd,
  );
  expect(isScript(box.path("global/bin/py"))).toBe(false);
  await box.works(box.path("global/bin/py"));
});

test("the archive and the wheel need no Node", SLOW, async (context) => {
  needPeers(context);
  const box = await withoutPy();
  const [archive, built] = run(process.execPath, ["scripts/archive.js", box.path("release")], root)
    .trim()
    .split("\n");
  box.write({ "any where/.keep": "" });
  run(which("tar"), ["-xf", archive, "--strip-components=1"], box.path("any where"));
  box.link("linked/py", box.path("any where/bin/py"));
  await box.ok("venv --without-pip by-pip");
  await box.run(peer("pip"), ["--python", "by-pip", "install", built]);
  box.index.add(...realWheels().filter(({ name }) => name === "pip"));
  const env = {
    PIPX_HOME: box.path("pipx-home"),
    PIPX_BIN_DIR: box.path("pipx-bin"),
    PIPX_DEFAULT_PYTHON: python.path,
    PIPX_DEFAULT_BACKEND: "pip",
  };
  expect(await box.run(peer("pipx"), ["install", built], { env })).toMatchObject({ status: 0 });
  // The log names the Node that ran the engine.
  box.write({ "../log.cjs": 'require("fs").appendFileSync("nodes", process.execPath + "\\n")' });
  for (const command of ["linked/py", "by-pip/bin/py", "pipx-bin/py"]) await box.works(box.path(command));
  expect(box.read("nodes").trim().split("\n")).toEqual(Array(3).fill(expect.stringMatching(/lib\/pylaunch\/node$/)));
});
