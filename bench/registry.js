// A made-up index of the shape of a real application's dependencies, with pages of real size.
import { gzipSync } from "node:zlib";
import { startIndex } from "../test/support/index-server.js";
import { sha256, wheel } from "../test/support/packages.js";

const PLATFORMS = [
  "manylinux_2_17_x86_64",
  "manylinux_2_17_aarch64",
  "musllinux_1_2_x86_64",
  "macosx_11_0_arm64",
  "win_amd64",
];
const MARKERS = ["sys_platform == 'win32'", "python_version < '3.11'", "platform_python_implementation != 'PyPy'"];
const PACKAGES = 110;

/** The others are reached from these. */
export const TOP = ["p0", "p1", "p2", "p3", "p4"];

/**
 * Each package has 100 to 400 releases. One in five is compiled, with 25 wheels a release. The newest releases of one
 * in four need Python 3.11, and of one in twelve 3.12.
 */
function releasesOf(at) {
  const count = 100 + ((at * 37) % 301);
  const children = [0, 1, 2].map((step) => TOP.length + 3 * at + step).filter((child) => child < PACKAGES);
  const shared = at < 60 ? [100 + (at % 7), 90 + (at % 9)] : [];
  const tags =
    at % 5 === 4
      ? [10, 11, 12, 13, 14].flatMap((minor) => PLATFORMS.map((name) => `cp3${minor}-cp3${minor}-${name}`))
      : ["py3-none-any"];
  return Array.from({ length: count }, (_, number) => {
    const age = count - number;
    const requires = [
      ...[...children, ...shared].map(
        (child) => `p${child}>=0.${number >> 3}${child % 19 === 0 ? `; ${MARKERS[child % 3]}` : ""}`,
      ),
      ...[0, 1, 2, 3, 4, 5].map((each) => `optional${each}>=1.0; extra == 'dev'`),
    ];
    const python = at % 12 === 0 && age <= 4 ? ">=3.12" : at % 4 === 0 && age <= 9 ? ">=3.11" : ">=3.8";
    return { version: `${Math.floor(number / 50)}.${number % 50}.0`, requires, extras: ["dev"], python, tags, age };
  });
}

function build(at) {
  const name = `p${at}`;
  const bodies = new Map();
  const files = releasesOf(at).flatMap(({ version, tags, age, ...options }) => {
    // Only what may be chosen is a real wheel.
    const real = [1, 5, 10].includes(age) ? wheel(name, version, options) : undefined;
    const names = [...tags.map((tag) => `${name}-${version}-${tag}.whl`), `${name}-${version}.tar.gz`];
    return names.map((filename) => {
      const hash = sha256(real?.bytes ?? filename);
      const url = `/files/${sha256(filename).slice(0, 60)}/${filename}`;
      if (real) bodies.set(url, real.bytes).set(`${url}.metadata`, real.metadata);
      return {
        filename,
        url,
        hashes: { sha256: hash },
        "requires-python": options.python,
        "core-metadata": filename.endsWith(".whl") && (!real || { sha256: sha256(real.metadata) }),
        size: real?.bytes.length ?? 100_000,
        "upload-time": "2024-01-01T00:00:00.000000Z",
        yanked: false,
        metadata: () => wheel(name, version, options).metadata,
      };
    });
  });
  for (const { url, metadata } of files) if (!bodies.has(url)) bodies.set(`${url}.metadata`, metadata);
  return { name, files, bodies };
}

/** Pages are compressed beforehand, so that serving them takes next to nothing from the tools that are measured. */
export async function startRegistry(latency) {
  const bodies = new Map();
  const intercept = ({ url }, response) => {
    const isPage = url.startsWith("/simple/");
    const found = bodies.get(url);
    const headers = isPage
      ? {
          "content-type": "application/vnd.pypi.simple.v1+json",
          "content-encoding": "gzip",
          "cache-control": "max-age=3600",
        }
      : { "cache-control": "max-age=365000000, immutable" };
    if (found) response.writeHead(200, headers).end(typeof found === "function" ? found() : found);
    else response.writeHead(404).end();
    return true;
  };
  const index = await startIndex([], { intercept, latency });
  for (let at = 0; at < PACKAGES; at++) {
    const { name, files, bodies: own } = build(at);
    for (const [url, body] of own) bodies.set(url, body);
    const listed = files.map((file) => ({ ...file, url: index.origin + file.url }));
    bodies.set(
      `/simple/${name}/`,
      gzipSync(JSON.stringify({ meta: { "api-version": "1.1" }, name, files: listed, versions: [] })),
    );
  }
  return index;
}
