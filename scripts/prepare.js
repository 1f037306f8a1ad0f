// npm runs this after `npm ci`, before `npm pack`, and when installing from git.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { npm, root } from "./common.js";

// A global install from git leaves out the dev dependencies, which the build needs.
if (!existsSync(join(root, "node_modules/esbuild/package.json")))
  npm(["ci", "--include=dev", "--ignore-scripts"], root);
await import("./build.js");
