// Turns the chunks that esbuild splits the engine into, which are ES modules, into functions for src/commands/loader.ts.
// esbuild splits nothing else, and its own conversion to CommonJS would give every export a getter.
import { basename } from "node:path";
import { transform } from "esbuild";
import { hashOf } from "./common.js";

/** esbuild writes these statements in one way only, and a chunk's name has a hash that no other text has. */
const IMPORT = /import ?(?:\{([^}]*)\} ?from)?"\.\/(part-\w+\.js)";/g;
const LATER_IMPORT = /import\("\.\/(part-\w+\.js)"\)/g;
const EXPORT = /export ?\{([^}]*)\};\s*$/;

async function asFunction(module, numberOf) {
  const linked = module
    .replace(IMPORT, (_, names = "", file) => `const{${names.replaceAll(" as ", ":")}}=__part(${numberOf(file)});`)
    .replace(LATER_IMPORT, (_, file) => `__partLater(${numberOf(file)})`)
    .replace(EXPORT, (_, names) => `__provide({${names.replace(/([\w$]+) as ([\w$]+)/g, "$2:$1")}});`);
  // What is left imports Node's own modules.
  const options = { format: "cjs", platform: "node", minifyWhitespace: true, supported: { "dynamic-import": false } };
  const { code } = await transform(linked, options);
  if (/"\.\/part-\w+\.js"/.test(code)) throw new Error("a part of the engine imports another in an unknown way");
  return `(function(require,__filename,__dirname,__part,__partLater,__provide){"use strict";${code}})\n`;
}

/** The text of commands.js, where each part of it ends, and a digest of it. The entry is the first part. */
export async function joinParts(outputFiles) {
  const files = outputFiles.toSorted((a, b) => b.path.endsWith("main.js") - a.path.endsWith("main.js"));
  const numberOf = (name) => files.findIndex(({ path }) => basename(path) === name);
  const parts = await Promise.all(files.map(({ text }) => asFunction(text, numberOf)));
  let end = 0;
  const text = parts.join("");
  return { text, ends: parts.map(({ length }) => (end += length)), digest: hashOf(text, "sha256", "hex").slice(0, 16) };
}
