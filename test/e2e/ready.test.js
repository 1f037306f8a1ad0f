import { execFileSync } from "node:child_process";
import { rmSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { needPeers, peer, python } from "../support/machine.js";
import { sdist, sha256, sourceFiles, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

const packages = [
  wheel("a", "1", { requires: ["b"] }),
  wheel("b", "1"),
  wheel("b", "2"),
  wheel("c", "1", { scripts: ["c"] }),
];

async function asking(text, options = {}) {
  const box = await sandbox({ packages, ...options });
  box.sync = (requirements, words = "") =>
    box.write({ "requirements.txt": requirements }) ?? box.ok(`ready ${words}`).then(() => box.installed());
  box.refuses = (requirements, words = "") =>
    box.write({ "requirements.txt": requirements }) ?? box.fails(`ready ${words}`, 1);
  box.write({ "requirements.txt": text });
  return box;
}

describe("syncing", () => {
  test("installs, keeps, changes and removes", async () => {
    const box = await asking("a\nb==1\nc");
    expect(await box.py("ready --check")).toMatchObject({
      status: 1,
      stdout: expect.stringContaining(" + a==1\n + b==1\n + c==1\n"),
    });
    expect(box.exists(".venv")).toBe(false);
    expect((await box.py("ready")).stderr).toContain(" + a==1\n + b==1\n + c==1\n");
    await box.ok(["-c", "import c"]);
    const asked = box.index.requests.length;
    expect(await box.sync("a")).toEqual(["a-1", "b-1"]);
    expect(box.index.requests.length).toBe(asked);
    expect([box.exists(".venv/bin/c"), box.exists(`${box.sitePackages()}/c`)]).toEqual([false, false]);
    expect(await box.py("ready --check")).toMatchObject({ status: 0, stdout: "", stderr: "" });
    expect(await box.ok("ready --upgrade --dry-run")).toBe("- b==1\n + b==2");
    expect(await box.sync("a", "--upgrade=a")).toEqual(["a-1", "b-1"]);
    expect(await box.sync("a", "--upgrade")).toEqual(["a-1", "b-2"]);
  });

  test("a package that lost its metadata is installed again", async () => {
    const box = await asking("");
    await box.sync("c");
    rmSync(`${box.sitePackages()}/c-1.dist-info/METADATA`);
    expect((await box.py("ready")).stderr).toBe(`Updating ${box.path(".venv")}\n - c==1\n + c==1\n`);
  });

  test("a failure leaves the venv as it was", async () => {
    const box = await asking("");
    await box.sync("a\nb==1");
    box.index.add(
      { ...wheel("bad", "1"), hash: "0".repeat(64) },
      wheel("clash", "1", { files: { a: "a file where a has a folder" } }),
    );
    const before = box.snapshot(".venv");
    expect(await box.refuses("b==2\nbad")).toMatch(/hash of bad.* does not match/);
    expect(await box.refuses("a\nb==2\nc\nclash")).toContain("is a folder");
    expect(box.snapshot(".venv")).toEqual(before);
    expect(box.list(".")).toEqual([".venv", "requirements.txt"]);
  });

  test("pip and py can each undo the other's work", async (context) => {
    needPeers(context);
    const box = await asking("");
    const pip = async (words) =>
      (await box.run(peer("pip"), ["--python", ".venv/bin/python", ...words.split(" ")])).stdout;
    await box.sync("a\nc");
    expect(await pip("freeze")).toBe("a==1\nb==2\nc==1\n");
    expect(await pip("check")).toContain("No broken");
    await pip("uninstall -y a b c");
    expect([box.list(box.sitePackages()), box.exists(".venv/bin/c")]).toEqual([
      ["__pycache__", "_pylaunch_pip.pth"],
      false,
    ]);
    await pip("install a c");
    expect(await box.sync("b")).toEqual(["b-2"]);
    expect([box.list(box.sitePackages()), box.exists(".venv/bin/c")]).toEqual([
      ["__pycache__", "_pylaunch_pip.pth", "b", "b-2.dist-info"],
      false,
    ]);
  });

  test("the activated venv is used, and nothing breaks without the cache", async () => {
    const box = await asking("c");
    await box.ok("venv --without-pip other");
    await box.ok("ready", { env: { VIRTUAL_ENV: box.path("other") } });
    await box.ok("cache clean");
    expect([box.exists(".venv"), (await box.run("other/bin/c", [])).stdout]).toEqual([false, "c 1\n"]);
  });

  test("a folder that is not a venv is never replaced", async () => {
    const box = await asking("c", {
      files: { ".venv/notes.txt": "mine", "stray/pyvenv.cfg": "", "stray/lib/mine.py": "" },
    });
    expect(await box.fails("ready", 1)).toContain("not a venv");
    expect(await box.fails("venv --clear stray", 1)).toContain("not a venv");
    await box.ok("venv --without-pip mixed");
    box.write({ "mixed/thesis.tex": "", "mixed/bin/my-script": "" });
    expect(await box.fails("venv --clear mixed", 1)).toMatch(/my-script, thesis\.tex/);
    expect([".venv/notes.txt", "stray/lib/mine.py", "mixed/thesis.tex"].map(box.exists)).toEqual([true, true, true]);
  });
});

describe("requirements files", () => {
  test("includes, constraints, continuations, comments and variables", async () => {
    const box = await asking(
      `-r sub/one.txt # why\n\n# not continued \\\n\${NAME} \\\n  ==1 ; os_name != 'vms'\nabsent; os_name == 'vms'`,
    );
    box.write({
      "sub/one.txt": "--requirement=two.txt\n-c../limits.txt",
      "sub/two.txt": "A",
      "limits.txt": "b<2\nunused==1",
    });
    await box.ok("ready", { env: { NAME: "c" } });
    expect(box.installed()).toEqual(["a-1", "b-1", "c-1"]);
    box.write({ "sub/two.txt": "-r ../sub/one.txt" });
    expect(await box.fails("ready", 1)).toMatch(/two\.txt:1: .*cycle/);
    expect(await box.refuses("\n-r gone.txt")).toMatch(/requirements\.txt:2: there is no file/);
    expect(await box.refuses("a\nb = 1")).toMatch(/requirements\.txt:2: expected/);
    expect(await box.refuses("--frobnicate")).toContain("not an option");
  });

  test("are read however they were saved", async () => {
    const box = await asking("");
    for (const form of Object.values(savedForms("# caf\u00e9\nB==1\nc\n")))
      expect(await box.sync(form)).toEqual(["b-1", "c-1"]);
  });

  test("hashes are enforced, also from the cache", async () => {
    const box = await asking("");
    const line = (at, name) =>
      `${name} \\\n  --hash=sha256:${"1".repeat(64)} \\\n  --hash=sha256:${sha256(packages[at].bytes)}\n`;
    expect(await box.sync(line(0, "a==1") + line(1, "b==1"))).toEqual(["a-1", "b-1"]);
    rmSync(box.path(".venv"), { recursive: true });
    expect(await box.refuses(line(2, "b==1"))).toContain("does not match");
    expect(await box.refuses(line(0, "a==1"))).toContain("these have none: b==");
  });

  test("paths, URLs, git and -e", async () => {
    const box = await asking("", { packages: [...packages, sdist("archive", "1")] });
    box.write({ [`files/${packages[3].filename}`]: packages[3].bytes });
    for (const name of ["edited", "copied", "cloned"]) box.write(sourceFiles(name, "1", { requires: ["b"] }), name);
    const git = (...args) =>
      execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.invalid", ...args], {
        cwd: box.path("cloned"),
        encoding: "utf8",
      }).trim();
    for (const step of ["init -q", "add .", "commit -qm one", "tag v1"]) git(...step.split(" "));
    const lines = [
      "-e ./edited",
      "./copied",
      `git+file://${box.path("cloned")}@v1#egg=cloned`,
      `files/${packages[3].filename}`,
      `archive @ ${box.index.origin}/files/archive-1.tar.gz`,
    ];
    expect(await box.sync(lines.join("\n"))).toEqual(["archive-1", "b-2", "c-1", "cloned-1", "copied-1", "edited-1"]);
    const origin = (name) => JSON.parse(box.read(`${box.sitePackages()}/${name}-1.dist-info/direct_url.json`));
    expect(origin("edited")).toEqual({ url: `file://${box.path("edited")}`, dir_info: { editable: true } });
    expect(origin("cloned").vcs_info).toEqual({
      vcs: "git",
      commit_id: git("rev-parse", "HEAD"),
      requested_revision: "v1",
    });
    expect(await box.py("ready")).toMatchObject({ status: 0, stderr: "" });
    for (const name of ["edited", "copied"]) box.write({ [`${name}/src/${name}.py`]: "VERSION = 'new'" });
    const versions = () => box.ok(["-c", "import edited, copied; print(edited.VERSION, copied.VERSION)"]);
    expect(await versions()).toBe("new 1");
    await box.ok("ready");
    expect(await versions()).toBe("new new");
  });
});

describe("choosing releases", () => {
  test("yanked, too new, wrong Python, wrong platform and broken ones are passed over", async () => {
    const releases = [
      wheel("p", "1", { uploaded: "2020-01-01T00:00:00Z" }),
      wheel("p", "2+local", { uploaded: "2024-01-01T00:00:00Z", requires: ["b (>=1.0.*)"], python: ">=3.6.*" }),
      wheel("p", "3", { yanked: "it eats files" }),
      wheel("p", "4", { python: ">=4" }),
      { ...wheel("p", "5", { python: ">=4" }), python: undefined },
      wheel("p", "6", { tag: "cp39-cp39-vms_vax" }),
      wheel("p", "7", { requires: ["not a requirement!"] }),
      wheel("p", "8a1"),
    ];
    const box = await asking("", { packages: [...packages, ...releases] });
    expect(await box.sync("p", "--exclude-newer 2021-01-01")).toEqual(["p-1"]);
    expect(await box.sync("p", "--upgrade")).toEqual(["b-2", "p-2+local"]);
    expect(await box.sync("p", "--upgrade --pre")).toEqual(["p-8a1"]);
    box.write({ "requirements.txt": "p==3" });
    expect((await box.py("ready")).stderr).toContain("p 3 was yanked: it eats files");
    expect(await box.refuses("p>=4,<7")).toMatch(
      /requires Python >=4[\s\S]*no wheel for|no wheel for[\s\S]*requires Python >=4/,
    );
  });

  test("an index's source is built only with permission", async () => {
    const prelude = "import b\n";
    const box = await asking("", {
      packages: [
        ...packages,
        sdist("only", "1", { buildRequires: ["b"], prelude }),
        wheel("both", "1"),
        sdist("both", "2"),
        sdist("sad", "1", { fails: "no compiler here" }),
      ],
    });
    expect(await box.refuses("only")).toContain("--allow-source=only");
    expect(await box.refuses("only", "--allow-source=other")).toContain("--allow-source=only");
    expect(await box.sync("only", "--allow-source=only")).toEqual(["only-1"]);
    box.write({ "requirements.txt": "both" });
    expect((await box.py("ready")).stderr).toMatch(/took both 1, since 2 has no wheel/);
    expect(await box.sync("both", "--upgrade --allow-source")).toEqual(["both-2"]);
    box.write({ "requirements.txt": "only" });
    expect((await box.py("ready --allow-source")).stderr).not.toContain("Building");
    expect(await box.refuses("sad", "--allow-source")).toContain("| no compiler here");
  });
});

describe("installing wheels", () => {
  test("data folders, execute bits and odd spellings, all in RECORD", async () => {
    const files = {
      "Odd.Name-1.data/scripts/hello": "#!python -u\nimport odd_name; print('hello')",
      "Odd.Name-1.data/data/share/odd/x, y.txt": "",
      "Odd.Name-1.data/headers/odd.h": "",
      "Odd.Name-1.data/platlib/more.py": "",
      "odd_name/tool.sh": "#!/bin/sh",
    };
    const box = await asking("", {
      packages: [wheel("Odd.Name", "1", { files, distInfo: "Odd.Name-1.dist-info", executable: ["odd_name/tool.sh"] })],
    });
    await box.sync("");
    const empty = box.snapshot(".venv");
    await box.sync("odd-name");
    expect((await box.run(".venv/bin/hello", [])).stdout).toBe("hello\n");
    expect(statSync(`${box.sitePackages()}/odd_name/tool.sh`).mode & 0o100).toBeTruthy();
    expect(
      [
        ".venv/share/odd/x, y.txt",
        `.venv/include/site/python${python.minor}/odd-name/odd.h`,
        `${box.sitePackages()}/more.py`,
      ].map(box.exists),
    ).toEqual([true, true, true]);
    await box.sync("");
    expect(box.snapshot(".venv")).toEqual(empty);
  });

  test.for([`it's "a" $(touch pwned) \\N ''' dir`, "x".repeat(150) + "/y".repeat(80)])(
    "commands and activate work in %j",
    async (folder) => {
      const box = await asking("");
      box.write({ "requirements.txt": "c" }, folder);
      await box.ok("ready", { cwd: folder });
      expect(
        (
          await box.shell(`. .venv/bin/activate; c "$VIRTUAL_ENV"; echo "\${PS1@P}" >/dev/null; deactivate; type c`, {
            cwd: folder,
          })
        ).stdout,
      ).toBe(`c 1 ${box.path(folder, ".venv")}\n`);
      expect(box.exists(`${folder}/pwned`)).toBe(false);
    },
  );

  test("a zip64 wheel", async () => {
    const box = await asking("");
    const code = `import zipfile
zipfile.ZIP64_LIMIT = zipfile.ZIP_FILECOUNT_LIMIT = 1
with zipfile.ZipFile("wide-1-py3-none-any.whl", "w", zipfile.ZIP_DEFLATED) as wheel:
    wheel.writestr("wide-1.dist-info/METADATA", "Name: wide\\nVersion: 1\\n")
    wheel.writestr("wide.py", "print(64)")`;
    await box.ok(["-c", code]);
    await box.sync("./wide-1-py3-none-any.whl");
    expect(await box.ok("-m wide")).toBe("64");
  });

  test("a shared file has a fixed winner, and comes back when the winner goes", async () => {
    const sharing = (name) => wheel(name, "1", { files: { "shared.py": `print("${name}")` } });
    const box = await asking("", { packages: [sharing("first"), sharing("second")] });
    const owner = async (text) => (await box.sync(text)) && box.ok(["-Bc", "import shared"]);
    expect(await owner("second\nfirst")).toBe("second");
    expect(await owner("first")).toBe("first");
    expect(await owner("second")).toBe("second");
    expect(await owner("first\nsecond")).toBe("second");
    expect(await owner("second")).toBe("second");
  });

  test.for([
    [{ files: { "../../escape.py": "" } }, "outside"],
    [{ files: { "evil-1.data/scripts/python": "" } }, "environment's own"],
    [{ files: { "evil-1.data/data/pyvenv.cfg": "" } }, "environment's own"],
    [{ scripts: ["python3"] }, "environment's own"],
    [{ scripts: ["../up"] }, "not a name"],
    [{ scripts: ["x = os:system('id')"] }, "module:function"],
  ])("%j is refused", async ([options, reason]) => {
    const box = await asking("", { packages: [wheel("evil", "1", options)] });
    expect(await box.refuses("evil")).toContain(reason);
    expect(box.list(".")).toEqual(["requirements.txt"]);
  });

  test("nothing is written or removed through a link, or outside the venv", async () => {
    const box = await asking("", { files: { "mine/__init__.py": "mine", "precious.txt": "mine" } });
    await box.sync("");
    box.link(`${box.sitePackages()}/c`, box.path("mine"));
    box.link(".venv/bin/c", box.path("precious.txt"));
    await box.sync("c");
    box.write(
      {
        "c-1.dist-info/RECORD": `../../../../precious.txt,,\n${box.path("mine/__init__.py")},,\n../../../bin/python,,\n`,
      },
      box.sitePackages(),
    );
    await box.sync("");
    expect([box.read("precious.txt"), box.read("mine/__init__.py"), box.exists(".venv/bin/python")]).toEqual([
      "mine",
      "mine",
      true,
    ]);
  });
});
