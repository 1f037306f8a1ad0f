// Becomes `engine.js`. It loads the parts of the engine that a command uses, each from V8's bytecode.
import { openSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

/** Where each function in commands.js ends, and that file's digest. scripts/engine-parts.js makes them. */
declare const PARTS: { ends: number[]; digest: string };

/** Each of these takes milliseconds to load, and many commands use none. */
const LOADED_ON_USE = ["node:child_process", "node:crypto", "node:os", "node:tty", "node:v8", "node:worker_threads"];

const required = new Map<string, unknown>();

function lazyRequire(name: string): unknown {
  if (!required.has(name)) required.set(name, LOADED_ON_USE.includes(name) ? loadedOnUse(name) : require(name));
  return required.get(name);
}

function loadedOnUse(name: string): unknown {
  let loaded: Record<string | symbol, unknown> | undefined;
  const load = () => {
    loaded ??= require(name) as Record<string, unknown>;
    return loaded;
  };
  return new Proxy(
    {},
    {
      get: (_, key) => load()[key],
      ownKeys: () => Object.keys(load()),
      getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
    },
  );
}

const filename = join(__dirname, "commands.js");
const source = readFileSync(filename);
// V8's bytecode serves one version of V8, and is refused by any other. The build and the install each write it.
const cacheFile = join(__dirname, `commands-${process.versions.v8}-${process.arch}.cache`);

function compile(number: number, cachedData?: Buffer): Script {
  return new Script(source.toString("latin1", PARTS.ends[number - 1] ?? 0, PARTS.ends[number]), {
    filename,
    cachedData,
  });
}

/** The file has the digest, then where each part's bytecode starts and where the last ends, and then the bytecode. */
const TABLE = PARTS.digest.length;
const HEADER_SIZE = TABLE + 4 * (PARTS.ends.length + 1);

function writeBytecode(): void {
  const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
  setFlagsFromString("--no-lazy");
  const scripts = PARTS.ends.map((_, number) => compile(number));
  setFlagsFromString("--lazy");
  const parts = scripts.map((script) => script.createCachedData());
  const header = Buffer.alloc(HEADER_SIZE, PARTS.digest);
  let start = 0;
  for (const [at, { length }] of [header, ...parts].entries()) {
    start += length;
    header.writeUInt32LE(start, TABLE + 4 * at);
  }
  writeFileSync(cacheFile, Buffer.concat([header, ...parts]));
}

/** Gives what reads a part's bytecode. That has none under another Node than the one that installed `py`: slower, no more. */
function openBytecode(): (number: number) => Buffer | undefined {
  let file: number;
  try {
    file = openSync(cacheFile, "r");
  } catch {
    return () => undefined;
  }
  const read = (bytes: Buffer, start: number) =>
    readSync(file, bytes, 0, bytes.length, start) === bytes.length ? bytes : undefined;
  const header = read(Buffer.alloc(HEADER_SIZE), 0);
  if (header?.toString("latin1", 0, TABLE) !== PARTS.digest) return () => undefined;
  // V8 is done with one part's bytes before the next are read, and memory is slow on its first use.
  const space = Buffer.allocUnsafeSlow(header.readUInt32LE(HEADER_SIZE - 4));
  return (number) => {
    const start = header.readUInt32LE(TABLE + 4 * number);
    return read(space.subarray(0, header.readUInt32LE(TABLE + 4 * number + 4) - start), start);
  };
}

function start(): void {
  const bytecodeOf = openBytecode();
  const loaded = new Map<number, unknown>();
  const partLater = async (number: number) => part(number);
  const part = (number: number): unknown => {
    if (!loaded.has(number)) {
      let provided = {};
      const provide = (exports: object) => (provided = exports);
      compile(number, bytecodeOf(number)).runInThisContext()(
        lazyRequire,
        __filename,
        __dirname,
        part,
        partLater,
        provide,
      );
      loaded.set(number, provided);
    }
    return loaded.get(number);
  };
  part(0);
}

if (process.argv[2] === "__compile") writeBytecode();
else start();
