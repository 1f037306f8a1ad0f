// Builds dist/: the engine, both fronts, the library and the man page.
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { dist, root } from "./common.js";
import { joinParts } from "./engine-parts.js";
import { buildNative, findCompiler } from "./native.js";
import { NOTICES, noticesFor } from "./notices.js";

/** pip's built-in index, from the first Python here that has a pip; "" leaves it to be found at run time. */
function pipDefaultIndex() {
  for (const python of ["python3", "python", "/usr/bin/python3"]) {
    const { stdout } = spawnSync(python, ["-I", join(root, "src/index/default_index.py")], { encoding: "utf8" });
    const url = /^https:\S+/m.exec(stdout ?? "")?.[0];
    if (url) return url;
  }
  return "";
}

/** Most of the engine's size, and seldom needed: each gets a file of its own, so that start-up does not read it. */
const SELDOM_USED = ["tar", "htmlparser2", "fflate", "http-proxy-agent", "https-proxy-agent", "yazl", "picomatch"];

const keptApart = {
  name: "kept-apart",
  setup(bundler) {
    const filter = new RegExp(`^(${SELDOM_USED.join("|")})$`);
    bundler.onResolve({ filter }, ({ path }) => ({ path: `./vendor/${path}.js`, external: true }));
  },
};

async function bundle() {
  const bundled = [];
  const add = async (options) => {
    const { metafile, outputFiles } = await build({ ...options, metafile: true });
    bundled.push(...Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs)));
    return outputFiles;
  };
  const common = {
    absWorkingDir: root,
    outdir: dist,
    bundle: true,
    platform: "node",
    target: "node20",
    // CommonJS starts sooner, and with `import()` lowered to `require` the ES module loader never starts at all.
    format: "cjs",
    supported: { "dynamic-import": false },
    mainFields: ["module", "main"],
    loader: { ".py": "text" },
    minifyWhitespace: true,
    legalComments: "none",
    define: { RECORDED_INDEX: JSON.stringify(pipDefaultIndex()) },
  };
  await add({ ...common, entryPoints: Object.fromEntries(SELDOM_USED.map((name) => [`vendor/${name}`, name])) });
  const chunks = await add({
    ...common,
    plugins: [keptApart],
    entryPoints: ["src/commands/main.ts"],
    format: "esm",
    supported: {},
    splitting: true,
    chunkNames: "part-[hash]",
    write: false,
  });
  const { text, ...parts } = await joinParts(chunks);
  writeFileSync(join(dist, "commands.js"), text);
  await add({
    ...common,
    plugins: [keptApart],
    define: { ...common.define, PARTS: JSON.stringify(parts) },
    entryPoints: {
      engine: "src/commands/loader.ts",
      worker: "src/store/worker.ts",
      library: "src/library.ts",
    },
  });
  await add({ ...common, entryPoints: { py: "src/front/node.ts" }, banner: { js: "#!/usr/bin/env node" } });
  writeFileSync(join(dist, NOTICES), noticesFor(bundled));
  chmodSync(join(dist, "py.js"), 0o755);
  writeFileSync(join(dist, "package.json"), '{ "type": "commonjs" }\n');
}

function declareTypes() {
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const options = [
    "--declaration",
    "--emitDeclarationOnly",
    "--noCheck",
    "--noResolve",
    "--target",
    "es2022",
    "--rootDir",
    "src",
  ];
  execFileSync(
    process.execPath,
    [tsc, ...options, "--outDir", join(dist, "types"), "src/library.ts", "src/interpreters/record.ts"],
    { cwd: root, stdio: "inherit" },
  );
}

function buildFront() {
  const compiler = findCompiler();
  let reason = "no C compiler was found";
  try {
    if (compiler) return buildNative(compiler, join(dist, "py"));
  } catch (error) {
    reason = `the native front could not be built:\n${error.stderr ?? error.message}`;
    if (process.env.PYLAUNCH_REQUIRE_NATIVE) throw new Error(reason);
  }
  console.error(`note: dist/py is the Node front, which starts more slowly, since ${reason}`);
  copyFileSync(join(dist, "py.js"), join(dist, "py"));
}

// `--engine` keeps the native front and the type declarations, which take most of the time.
const isEngineOnly = process.argv.includes("--engine") && existsSync(join(dist, "py"));

if (!isEngineOnly) rmSync(dist, { recursive: true, force: true });
mkdirSync(join(dist, "bin"), { recursive: true });
await bundle();
execFileSync(process.execPath, [join(dist, "engine.js"), "__compile"]);
if (!isEngineOnly) {
  declareTypes();
  buildFront();
}
// What npm links as `py`. It works as it is, and postinstall puts the native front in its place.
copyFileSync(join(dist, "py.js"), join(dist, "bin/py"));
writeFileSync(join(dist, "py.1"), execFileSync(process.execPath, [join(dist, "engine.js"), "__manual"]));
writeFileSync(join(dist, "node-path"), process.execPath);
