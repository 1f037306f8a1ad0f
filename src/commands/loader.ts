// Becomes `engine.js`. It starts the bundled engine in about half the time that `require` would take.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

/** Each of these takes milliseconds to load, and many commands use none. */
const LOADED_ON_USE = ["node:child_process", "node:crypto", "node:os", "node:tty", "node:worker_threads"];

function lazyRequire(name: string): unknown {
  if (!LOADED_ON_USE.includes(name)) return require(name);
  return new Proxy(
    {},
    {
      get: (_, key) => require(name)[key],
      ownKeys: () => Object.keys(require(name)),
      getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
    },
  );
}

const filename = join(__dirname, "commands.js");
// The build has made it one function. Wrapping it here would copy it.
const source = readFileSync(filename, "latin1");
// V8's bytecode serves one version of V8, and is refused by any other. The build and the install each write it.
const cacheFile = join(__dirname, `commands-${process.versions.v8}-${process.arch}.cache`);

if (process.argv[2] === "__compile") {
  const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
  setFlagsFromString("--no-lazy");
  const script = new Script(source, { filename });
  setFlagsFromString("--lazy");
  writeFileSync(cacheFile, script.createCachedData());
} else {
  let cachedData: Buffer | undefined;
  try {
    cachedData = readFileSync(cacheFile);
  } catch {
    // Another Node than the one that installed `py`: slower, no more.
  }
  new Script(source, { filename, cachedData }).runInThisContext()(lazyRequire, __filename, __dirname);
}
