// Builds real wheels, sdists and project folders for the tests.
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { Header } from "tar";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const moduleOf = (name) => name.toLowerCase().replace(/[-.]/g, "_");

function metadataOf(name, version, { requires = [], extras = [], python }) {
  const fields = [
    ...requires.map((each) => `Requires-Dist: ${each}`),
    ...extras.map((each) => `Provides-Extra: ${each}`),
    ...(python ? [`Requires-Python: ${python}`] : []),
  ];
  return ["Metadata-Version: 2.1", `Name: ${name}`, `Version: ${version}`, ...fields, "", "About."].join("\n");
}

/** A wheel whose module has `VERSION`, and a `main` that prints its name, version and arguments. */
export function wheel(name, version, options = {}) {
  const { files = {}, scripts, tag = "py3-none-any", executable = [] } = options;
  const module = moduleOf(name);
  const distInfo = options.distInfo ?? `${module}-${version}.dist-info`;
  const metadata = options.metadata ?? metadataOf(name, version, options);
  const all = {
    [`${module}/__init__.py`]: `import sys\nVERSION = "${version}"\ndef main():\n    print("${name}", VERSION, *sys.argv[1:])\n`,
    ...files,
    [`${distInfo}/METADATA`]: metadata,
    [`${distInfo}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
  };
  if (scripts) {
    const lines = scripts.map((each) => (each.includes("=") ? each : `${each} = ${module}:main`));
    all[`${distInfo}/entry_points.txt`] = `[console_scripts]\n${lines.join("\n")}\n`;
  }
  const row = ([path, text]) =>
    `${path},sha256=${createHash("sha256").update(text).digest("base64url")},${Buffer.byteLength(text)}\n`;
  all[`${distInfo}/RECORD`] = `${Object.entries(all).map(row).join("")}${distInfo}/RECORD,,\n`;
  const attributes = (path) => ({
    os: 3,
    attrs: (executable.includes(path) ? 0o100755 : 0o100644) * 65536,
    mtime: "2020-01-01",
  });
  const bytes = Buffer.from(
    zipSync(
      Object.fromEntries(Object.entries(all).map(([path, text]) => [path, [Buffer.from(text), attributes(path)]])),
    ),
  );
  return { ...options, name, filename: `${module}-${version}-${tag}.whl`, bytes, metadata };
}

/** `entries` are `[path, text]`, or `[path, { to }]` for a link. */
export function tarball(entries) {
  const blocks = entries.flatMap(([path, content]) => {
    const body = Buffer.from(content.to ? "" : content);
    const header = new Header({
      path,
      mode: 0o755,
      size: body.length,
      type: content.to ? "SymbolicLink" : "File",
      linkpath: content.to,
      mtime: new Date(2020, 0),
    });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

const BACKEND = `import json, os, zipfile
spec = json.load(open("spec.json"))
def build(folder, files):
    if spec.get("fails"):
        raise SystemExit(spec["fails"])
    stem = spec["module"] + "-" + spec["version"]
    files[stem + ".dist-info/METADATA"] = spec["metadata"]
    files[stem + ".dist-info/WHEEL"] = "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n"
    files[stem + ".dist-info/entry_points.txt"] = "[console_scripts]\\n{0} = {0}:main\\n".format(spec["module"])
    with zipfile.ZipFile(os.path.join(folder, stem + "-py3-none-any.whl"), "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)
    return stem + "-py3-none-any.whl"
def build_wheel(folder, *_):
    return build(folder, {spec["module"] + ".py": open("src/" + spec["module"] + ".py").read()})
def build_editable(folder, *_):
    return build(folder, {spec["module"] + ".pth": os.path.abspath("src")})
`;

/** The files of a project with a backend of its own, which needs nothing from an index. */
export function sourceFiles(name, version, options = {}) {
  const module = moduleOf(name);
  const requires = JSON.stringify(options.buildRequires ?? []);
  return {
    "pyproject.toml": `${options.pyproject ?? ""}\n[build-system]\nrequires = ${requires}\nbuild-backend = "backend"\nbackend-path = ["."]\n`,
    "backend.py": (options.prelude ?? "") + BACKEND + (options.epilogue ?? ""),
    "spec.json": JSON.stringify({
      module,
      version,
      fails: options.fails,
      metadata: metadataOf(name, version, options),
    }),
    [`src/${module}.py`]: `VERSION = "${version}"\ndef main():\n    print("${name}", VERSION)\n`,
  };
}

export function sdist(name, version, options = {}) {
  const files = Object.entries(sourceFiles(name, version, options)).map(([path, text]) => [
    `${name}-${version}/${path}`,
    text,
  ]);
  return { name, filename: `${name}-${version}.tar.gz`, bytes: tarball(files) };
}

export function script(dependencies, body, more = "") {
  const block = [`dependencies = ${JSON.stringify(dependencies)}`, ...more.split("\n").filter(Boolean)];
  return `# /// script\n${block.map((line) => `# ${line}\n`).join("")}# ///\n${body}\n`;
}

/** In the folder `ext`: the module `answer`, whose `value` is 42. */
export const cExtension = {
  "ext/setup.py":
    "from setuptools import Extension, setup\nsetup(name='answer', version='1', ext_modules=[Extension('answer', ['answer.c'])])",
  "ext/answer.c": `#include <Python.h>
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "answer"};
PyMODINIT_FUNC PyInit_answer(void) {
  PyObject *module = PyModule_Create(&definition);
  PyModule_AddIntConstant(module, "value", 42);
  return module;
}`,
};
