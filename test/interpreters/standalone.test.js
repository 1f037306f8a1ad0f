import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { downloadsIn, platformTriple } from "../../src/interpreters/catalog";
import { relocateSysconfig } from "../../src/interpreters/relocate";
import { python, root } from "../support/machine.js";

const NAMES = join(root, "../shared/data/python-build-standalone.tsv");

/** The list that the publisher would make of these files. On macOS the triple takes in `-freethreaded`. */
function catalogOf(table) {
  const lines = table.split("\n").filter((line) => line.startsWith("https:"));
  return lines
    .map((line) => {
      const [url, sha256] = line.split("\t");
      const [, version, rest, format] = /cpython-([^-]+)-(.*)\.(tar\.\w+)$/.exec(decodeURIComponent(url));
      const parts = rest.split("-");
      const length = rest.includes("darwin") && parts.length === 4 ? 3 : 4;
      return JSON.stringify({
        version,
        artifacts: [
          {
            platform: parts.slice(0, length).join("-"),
            variant: parts.slice(length).join("+"),
            url,
            archive_format: format,
            sha256,
          },
        ],
      });
    })
    .join("\n");
}

test.for([
  ["linux", "x64", false, "x86_64-unknown-linux-gnu"],
  ["linux", "x64", true, "x86_64-unknown-linux-musl"],
  ["linux", "arm64", false, "aarch64-unknown-linux-gnu"],
  ["linux", "arm64", true, "aarch64-unknown-linux-musl"],
  ["darwin", "x64", false, "x86_64-apple-darwin"],
  ["darwin", "arm64", false, "aarch64-apple-darwin"],
  ["win32", "x64", false, "x86_64-pc-windows-msvc"],
  ["win32", "arm64", false, "aarch64-pc-windows-msvc"],
])("%s on %s (musl: %s) gets the real archives of %s", ([platform, architecture, isMusl, triple], { skip }) => {
  if (!existsSync(NAMES)) skip("needs the table of real archive names beside the checkout");
  const builds = downloadsIn(catalogOf(readFileSync(NAMES, "utf8")), platformTriple(platform, architecture, isMusl));
  const names = builds
    .filter(({ version }) => version === "3.14.7")
    .map(({ freeThreaded, url }) => [freeThreaded, url.split("20260814-")[1]]);
  expect(names.sort()).toEqual([
    [false, `${triple}-install_only_stripped.tar.gz`],
    [true, `${triple}-freethreaded-install_only_stripped.tar.gz`],
  ]);
});

const listed = (...names) => catalogOf(names.map((name) => `https://x.test/cpython-${name}.tar.gz\tab`).join("\n"));
const chosen = (catalog, ...triples) => downloadsIn(catalog, ...triples).map(({ url }) => url.slice(23, -7));

test("older Windows archives are called shared, and the static ones beside them are left out", () => {
  const names = ["shared", "static"].map((kind) => `3.9.16+20230507-x86_64-pc-windows-msvc-${kind}-install_only`);
  expect(chosen(listed(...names.toReversed()), "x86_64-pc-windows-msvc")).toEqual([names[0]]);
});

test("musl archives count from the first release that can load extensions", () => {
  const names = ["3.12.9+20250311", "3.12.8+20250115"].map((each) => `${each}-x86_64-unknown-linux-musl-install_only`);
  expect(chosen(listed(...names), "x86_64-unknown-linux-musl")).toEqual([names[0]]);
});

test("Windows on ARM gets its own archive where there is one, else that for x86-64", () => {
  const triples = ["aarch64-pc-windows-msvc", "x86_64-pc-windows-msvc"];
  const names = [`3.13.5+20250708-${triples[1]}`, `3.13.5+20250630-${triples[0]}`, `3.10.18+20250708-${triples[1]}`];
  const archives = names.map((name) => `${name}-install_only`);
  expect(chosen(listed(...archives), ...triples)).toEqual(archives.slice(1));
});

test("sysconfig loses the build machine, and any prefix stays text", () => {
  const source = `build_time_vars = {'AR': '/tools/llvm/bin/llvm-ar', 'CC': 'clang -pthread',
 'CXX': '/usr/bin/x86_64-linux-gnu-g++', 'INSTALL': '/usr/bin/install -c', 'prefix': '/install', 'SIZE': 8,
 'LDSHARED': "clang -shared -isysroot "
             '/SDKs/MacOSX.sdk -L/install/lib'}`;
  const prefix = `/it's "a" \\N $&`;
  const input = `${relocateSysconfig(source, prefix)}\nimport json; print(json.dumps(build_time_vars))`;
  expect(JSON.parse(execFileSync(python.path, ["-"], { input }))).toEqual({
    AR: "ar",
    CC: "cc -pthread",
    CXX: "c++",
    INSTALL: "/usr/bin/install -c",
    prefix,
    SIZE: 8,
    LDSHARED: `cc -shared  -L${prefix}/lib`,
  });
});
