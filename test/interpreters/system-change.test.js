// The system changes under the same Python. `setarch` makes the kernel report another processor or release.
import { expect, test } from "vitest";
import { systemIdentity } from "../../src/locate/system-identity";
import { front, need, which } from "../support/machine.js";
import { script, wheel } from "../support/packages.js";
import { sandbox } from "../support/sandbox.js";

const SHOW = "import lib; print(lib.BUILT_FOR)";
const builtFor = (machine) =>
  wheel("lib", "1", { tag: `py3-none-linux_${machine}`, files: { "lib/__init__.py": `BUILT_FOR = "${machine}"` } });

async function changeable(context, files) {
  if (process.platform !== "linux" || process.arch !== "x64") context.skip("needs Linux on x86-64");
  need(context, which("setarch"), "setarch");
  const box = await sandbox({ packages: [builtFor("x86_64"), builtFor("i686"), wheel("old-kernel", "1")], files });
  box.under = async (change, words) => {
    const { status, stdout, stderr } = await box.run(which("setarch"), [change, front, ...words.split(" ")]);
    expect(status, stderr).toBe(0);
    return stdout.trim();
  };
  return box;
}

test("another processor: the listing, a script's environment and a project's venv follow", async (context) => {
  const box = await changeable(context, {
    "s.py": script(["lib"], SHOW),
    "project/pyproject.toml": '[project]\nname = "project"\nversion = "1"\ndependencies = ["lib"]',
    "project/s.py": SHOW,
  });
  for (const machine of ["x86_64", "i686", "x86_64"]) {
    const [{ architecture }] = JSON.parse(await box.under(machine, "list -1 --format json"));
    const runs = [await box.under(machine, "run s.py"), await box.under(machine, "run project/s.py")];
    expect([architecture, ...runs]).toEqual([machine, machine, machine]);
  }
  await box.warm("run s.py");
});

test("another kernel: markers on its release are evaluated again", async (context) => {
  const body = "import importlib.util as u; print(u.find_spec('old_kernel') is not None)";
  const box = await changeable(context);
  const oldRelease = (await box.run(which("setarch"), ["--uname-2.6", "uname", "-r"])).stdout.trim();
  box.write({ "s.py": script([`old-kernel; platform_release == '${oldRelease}'`], body) });
  expect([await box.ok("run s.py"), await box.under("--uname-2.6", "run s.py")]).toEqual(["False", "True"]);
});

test("a platform that is set for cross-compiling does not outlast its variable", async (context) => {
  const box = await changeable(context, { "s.py": script(["lib"], SHOW) });
  const env = { _PYTHON_HOST_PLATFORM: "linux-i686" };
  expect([await box.ok("run s.py", { env }), await box.ok("run s.py")]).toEqual(["i686", "x86_64"]);
});

test("an upgrade of the C library changes the system's identity, and a new container of one image does not", () => {
  const identity = (loader) =>
    systemIdentity({
      platform: "linux",
      kernel: () => "Linux",
      variable: () => "",
      stat: (path) => (path.endsWith("x86-64.so.2") ? loader : { size: 0, modified: 0 }),
    });
  const loader = { size: 200_000, modified: 1000, inode: 1, changed: 1000 };
  expect(identity({ ...loader, inode: 2, changed: 2000 })).toBe(identity(loader));
  expect(identity({ ...loader, modified: 2000 })).not.toBe(identity(loader));
});
