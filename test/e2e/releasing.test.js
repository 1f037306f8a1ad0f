import { describe, expect, test } from "vitest";
import { nextVersion } from "../../src/project/edit/version";
import { sourceFiles, wheel } from "../support/packages.js";
import { sandbox, savedForms } from "../support/sandbox.js";

describe("py bump", () => {
  test.for([
    ["1.2.3", "major", "2.0.0"],
    ["1.2.3", "minor", "1.3.0"],
    ["1.2.9", "patch", "1.2.10"],
    ["1.2", "minor", "1.3"],
    ["1", "patch", "1.0.1"],
    ["2.0.0rc1", "major", "2.0.0"],
    ["1.2.3.dev4", "patch", "1.2.3"],
    ["1.2.3a1", "minor", "1.3.0"],
    ["1.2.3.post1.dev0", "patch", "1.2.4"],
    ["2!1.0+local", "minor", "2!1.1"],
    ["junk", "v2.0-RC1", "2.0rc1"],
  ])("%s and %s give %s", ([text, asked, expected]) => {
    expect(nextVersion({ text }, asked).text).toBe(expected);
  });

  test("changes the version and no other byte, however the file is saved", async () => {
    const box = await sandbox();
    const texts = {
      "pyproject.toml": (version) =>
        `[tool.x]\nversion = "1.0"\n[project]\nname = "a"\nversion  = '${version}' # 1.0\n`,
      "poetry/pyproject.toml": (version) => `[tool.poetry]\nname = "a"\nversion = "${version}"\n`,
      "old/setup.cfg": (version) =>
        `[metadata]\nname = a\nversion = ${version}\n[options]\ninstall_requires = b>=1.0\n`,
    };
    for (const [file, text] of Object.entries(texts)) {
      for (const [form, content] of Object.entries(savedForms(text("1.0")))) {
        box.write({ [file]: content });
        expect(await box.ok("bump minor", { cwd: `${file}/..` })).toBe("1.1");
        expect(box.read(file), `${file} ${form}`).toBe(savedForms(text("1.1"))[form].toString());
      }
    }
    expect(await box.ok("bump major --dry-run")).toBe("2.0");
    expect((await box.py("bump 0.9")).stderr).toContain("0.9 is lower than 1.1");
    expect(await box.fails("bump newer", 64)).toContain("neither major, minor, patch nor a version");
  });

  test("says where a dynamic version comes from", async () => {
    const box = await sandbox();
    const hints = {
      '[tool.hatch.version]\npath = "a/v.py"': "edit it in a/v.py",
      "[tool.setuptools_scm]": "git tag",
      "": "__version__",
    };
    for (const [table, hint] of Object.entries(hints)) {
      box.write({ "pyproject.toml": `[project]\nname = "a"\ndynamic = ["version"]\n${table}` });
      expect(await box.fails("bump patch", 1)).toMatch(new RegExp(`is dynamic.*\nhint: .*${hint}`));
    }
  });
});

describe("py publish", () => {
  /** It only prints its arguments, so that no test can reach a real index. */
  const twine = wheel("twine", "6", { scripts: ["twine"] });
  const epilogue = `def build_sdist(folder, *_):
    import tarfile
    with tarfile.open(os.path.join(folder, "demo-1.tar.gz"), "w:gz") as archive:
        for name in ["pyproject.toml", "backend.py", "spec.json", "src"]:
            archive.add(name, "demo-1/" + name)
    return "demo-1.tar.gz"\n`;
  const files = (pyproject) => ({
    ...sourceFiles("demo", "1", { epilogue, pyproject }),
    "dist/demo-0-py3-none-any.whl": "",
  });

  test("builds, shows what goes where, and gives twine only the new files", async () => {
    const box = await sandbox({ packages: [twine], files: files() });
    const url = `${box.index.origin}/upload/`;
    const dry = await box.py(`publish --dry-run --repository ${url.replace("//", "//me:secret@")}`);
    expect(dry.stderr).toMatch(
      new RegExp(`Would upload to ${url}:\n  demo-1.tar.gz \\(.*\n  demo-1-py3-none-any.whl \\(`),
    );
    expect([dry.stdout, box.index.requests]).toEqual(["", []]);
    const built = ["demo-1.tar.gz", "demo-1-py3-none-any.whl"].map((name) => box.path("dist", name));
    expect(await box.ok(`publish --repository ${url}`)).toBe(
      `twine 6 upload --repository-url=${url} ${built.join(" ")}`,
    );
    expect(await box.sayingYes(`publish --repository ${url} ${built[1]}`)).toMatch(
      /Upload to .*\[y\/N\].*twine 6 upload \S+ \S+whl$/s,
    );
    expect(await box.fails("publish dist", 64)).toContain("is a folder");
  });

  test("the destination comes from the flag, the variables, uv's settings and .pypirc", async () => {
    const at = (path) => `http://127.0.0.1:9/${path}`;
    const uv = `[tool.uv]\npublish-url = "${at("uv")}"\n[[tool.uv.index]]\nname = "team"\nurl = "${at("simple")}"\npublish-url = "${at("team")}"`;
    const box = await sandbox({ packages: [twine], files: files(uv) });
    const where = async (words, env) =>
      /Would upload to (\S+)/.exec(
        (await box.py(`publish --dry-run dist/demo-0-py3-none-any.whl ${words}`, { env })).stderr,
      )?.[1];
    expect(await where("")).toBe(at("uv"));
    expect(await where("", { TWINE_REPOSITORY_URL: at("variable") })).toBe(at("variable"));
    expect(await where("--repository team", { TWINE_REPOSITORY_URL: at("variable") })).toBe(at("team"));
    expect(await where("--repository testpypi")).toBe("TestPyPI:");
    for (const text of Object.values(
      savedForms(`[distutils]\nindex-servers =\n  own\n[own]\nrepository = ${at("own")}\n`),
    )) {
      box.write({ ".pypirc": text }, box.home);
      expect(await where("--repository own")).toBe(at("own"));
    }
    expect(await box.fails("publish --repository onw", 64)).toContain("the known names are: pypi, own");
  });
});
