// The readers of other tools' locks, and the walk over what they give.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PyError } from "../../src/base/error";
import { decodeText } from "../../src/base/text";
import { readPdmLock } from "../../src/lock/formats/pdm";
import { readPipfileLock } from "../../src/lock/formats/pipfile";
import { readPoetryLock } from "../../src/lock/formats/poetry";
import { readUvLock } from "../../src/lock/formats/uv";
import { selectEverywhere } from "../../src/lock/requirements-text";
import { onMachine, selectEntries } from "../../src/lock/selection";
import { markerHolds, parseMarker } from "../../src/standards/marker";
import { parseRequirement } from "../../src/standards/requirement";
import { FORMATS } from "../support/lock-files.js";
import { wheel } from "../support/packages.js";
import { savedForms } from "../support/sandbox.js";

const READERS = { uv: readUvLock, poetry: readPoetryLock, pdm: readPdmLock, pipenv: readPipfileLock };
const PUBLIC = "https://public.invalid/simple";
const surroundings = { isDefaultIndex: (url) => url === PUBLIC, variable: (name) => ({ TOKEN: "secret" })[name] ?? "" };
const read = (tool, text) => READERS[tool](text, `/app/${FORMATS[tool].file}`, surroundings);

const machine = (python, sys_platform = "linux") => ({
  python_version: python,
  python_full_version: `${python}.1`,
  sys_platform,
});
const request = ({ base = [], extras = [], groups = [], members } = {}) => ({
  selected: { extras, groups },
  roots: { base: base.map(parseRequirement), extras: new Map(), groups: new Map() },
  members,
});
const label = ({ name, version }) => `${name} ${version}`;
const chosen = (lock, markers, asked) => [...selectEntries(lock, request(asked), onMachine(markers)).keys()].map(label);

describe.for(Object.keys(READERS))("%s", (tool) => {
  const files = [wheel("web", "1", { requires: ["core"] }), wheel("core", "2")];
  const text = FORMATS[tool].lock(["web"], files, { index: PUBLIC, origin: "https://files.invalid" });

  test("gives the same for the file as people save it", () => {
    const clean = read(tool, text);
    expect(chosen(clean, machine("3.11"))).toEqual(expect.arrayContaining(["web 1", "core 2"]));
    for (const form of Object.values(savedForms(text)))
      expect(JSON.stringify(read(tool, decodeText(Buffer.from(form))))).toBe(JSON.stringify(clean));
  });

  test("a damaged file is read, or refused by name", () => {
    const patch = fc.constantFrom("", "1", "[]", "{}", '"x"', "true", "null", "\n", "<<<<<<< HEAD\n");
    const values = [...text.matchAll(/"[^"]*"|\[[^[\]]*\]|\{[^{}]*\}/g)];
    fc.assert(
      fc.property(fc.constantFrom(...values), patch, ({ index, 0: old }, replacement) => {
        try {
          chosen(read(tool, text.slice(0, index) + replacement + text.slice(index + old.length)), machine("3.11"));
        } catch (error) {
          expect(error).toBeInstanceOf(PyError);
          expect(error.message).toContain(FORMATS[tool].file);
        }
      }),
      { seed: 16, numRuns: 300 },
    );
  });
});

test("uv: an extra that one member switches on in another decides a fork, and can clash", () => {
  const engine = (version) => `{ name = "engine", version = "${version}", source = { registry = "${PUBLIC}" }`;
  const member = (name, more) =>
    `[[package]]\nname = "${name}"\nversion = "0"\nsource = { editable = "${name}" }\n${more}\n`;
  const release = (name, version, more = "") =>
    `[[package]]\nname = "${name}"\nversion = "${version}"\nsource = { registry = "${PUBLIC}" }\n${more}\n`;
  const lock = read(
    "uv",
    `version = 1
conflicts = [[{ package = "my-lib", extra = "cpu" }, { package = "my-lib", extra = "gpu" }]]
[manifest]
members = ["my-lib", "small", "large"]
${member("small", 'dependencies = [{ name = "my-lib", extra = ["cpu"] }]')}
${member("large", 'dependencies = [{ name = "my-lib", extra = ["gpu"] }]')}
${member("my-lib", 'dependencies = [{ name = "model" }]')}
${release("model", "1", `dependencies = [${engine(1)}, marker = "extra == 'extra-6-my-lib-cpu'" }, ${engine(2)}, marker = "extra != 'extra-6-my-lib-cpu'" }]`)}
${release("engine", "1")}${release("engine", "2")}`,
  );
  expect(chosen(lock, machine("3.11"), { members: ["small"] })).toEqual(["small 0", "my-lib 0", "model 1", "engine 1"]);
  expect(chosen(lock, machine("3.11"), { members: ["large"] })).toContain("engine 2");
  expect(() => chosen(lock, machine("3.11"))).toThrow('the extra "cpu" of my-lib and the extra "gpu" of my-lib');
});

describe("poetry.lock 1.1", () => {
  const entry = (name, version, python, more = "") =>
    `[[package]]\nname = "${name}"\nversion = "${version}"\ncategory = "main"\npython-versions = "${python}"\n${more}\n`;
  const web = `[package.dependencies]
Array = ">=1"
shim = { version = "^1 || ^3", markers = "python_version < '3.9'" }
socks = { version = "*", optional = true }
tty = [{ version = "<2", markers = "sys_platform == 'win32'" }, { version = ">=2", markers = "sys_platform != 'win32'" }]
[package.extras]
proxy = ["Socks (>=1,<2)", "unlocked"]`;
  const lock = read(
    "poetry",
    `${entry("web", "1", "*", web)}${entry("Array", "1.0", ">=3.7")}${entry("Array", "2.0", ">=3.9")}
${entry("shim", "1", ">=2.7, !=3.0.*")}${entry("socks", "1", "*")}${entry("tty", "1", "*")}${entry("tty", "2", "*")}
${entry("picky", "1", "*", '[package.dependencies]\narray = { version = "<2", markers = "sys_platform == \'darwin\'" }')}
[metadata]
lock-version = "1.1"
python-versions = "~2.7 || ^3.7"
[metadata.files]
array = [{ file = "Array-1.0.tar.gz", hash = "sha256:aa" }, { file = "Array-2.0.tar.gz", hash = "sha256:bb" }]`,
  );

  test("is followed from the project's requirements", () => {
    expect(chosen(lock, machine("3.8"), { base: ["web"] })).toEqual(["web 1", "array 1.0", "shim 1", "tty 2"]);
    expect(chosen(lock, machine("3.11", "win32"), { base: ["web[proxy]"] })).toEqual([
      "web 1",
      "array 2.0",
      "socks 1",
      "tty 1",
    ]);
    expect(chosen(lock, machine("3.11", "darwin"), { base: ["array", "picky"] })).toEqual(["array 1.0", "picky 1"]);
    expect(lock.packages.filter(({ name }) => name === "array").map(({ sdist }) => sdist.hashes)).toEqual([
      ["sha256:aa"],
      ["sha256:bb"],
    ]);
  });

  test("its markers for all machines select what each machine does", () => {
    const asked = { base: ["web[proxy]; python_version >= '3.10'", "web", "picky"] };
    const everywhere = [...selectEverywhere(lock, request(asked))];
    for (const python of ["3.7", "3.8", "3.9", "3.12"]) {
      for (const markers of ["linux", "win32", "darwin"].map((system) => machine(python, system))) {
        const holding = everywhere.filter(([, marker]) => !marker || markerHolds(parseMarker(marker), markers));
        expect(holding.map(([entry]) => label(entry))).toEqual(chosen(lock, markers, asked));
      }
    }
  });
});

test("pdm.lock 4.1 has its files at the end, and one more table for an extra", () => {
  const lock = read(
    "pdm",
    `[[package]]\nname = "web"\nversion = "1"\nextras = ["fast"]\ndependencies = ["web==1", "speedup>=1"]
[[package]]\nname = "web"\nversion = "1"\n[[package]]\nname = "speedup"\nversion = "1"
[metadata]\nlock_version = "4.1"
[metadata.files]\n"web 1" = [{ url = "https://files.invalid/web-1-py3-none-any.whl", hash = "sha256:aa" }]`,
  );
  expect(chosen(lock, machine("3.11"), { base: ["web"] })).toEqual(["web 1"]);
  expect(chosen(lock, machine("3.11"), { base: ["web[fast]"] })).toEqual(["web 1", "speedup 1"]);
  expect(lock.packages[0].wheels).toMatchObject([{ name: "web-1-py3-none-any.whl", hashes: ["sha256:aa"] }]);
});

test("Pipfile.lock: the default category wins, and no entry holds a login", () => {
  const sources = [
    { name: "pypi", url: PUBLIC },
    { name: "own", url: "https://me:$TOKEN@own.invalid/simple" },
  ];
  const lock = read(
    "pipenv",
    JSON.stringify({
      _meta: { "pipfile-spec": 6, sources },
      develop: { core: { version: "==2" }, tty: { version: "==1" } },
      default: { core: { version: "==1", index: "own" }, tty: { version: "==1", sys_platform: "== 'win32'" } },
    }),
  );
  expect(chosen(lock, machine("3.11"))).toEqual(["core 1"]);
  expect(chosen(lock, machine("3.11"), { groups: ["dev"] })).toEqual(["core 1", "tty 1"]);
  expect(lock.packages.map(({ index }) => index)).toEqual(["https://own.invalid/simple", undefined, undefined]);
});

test("the first Pipfile.lock files have neither a version nor tables", () => {
  const lock = read("pipenv", JSON.stringify({ default: { core: "==1" }, _meta: { sources: [{ url: PUBLIC }] } }));
  expect(chosen(lock, machine("3.11"))).toEqual(["core 1"]);
});

test("pdm.lock: a package of which only an extra is left was excluded", () => {
  const entry = (name, more = "") => `[[package]]\nname = "${name}"\nversion = "1"\n${more}\n`;
  const withExtra = (name) => entry(name, `extras = ["more"]\ndependencies = ["${name}==1"]`);
  const text = `[metadata]\nlock_version = "4.5.1"\n${withExtra("kept")}${entry("kept")}${withExtra("gone")}`;
  expect(readPdmLock(text, "pdm.lock", {}).packages.map(({ name }) => name)).toEqual(["kept"]);
});
