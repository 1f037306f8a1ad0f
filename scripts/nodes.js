// node scripts/nodes.js: puts the Nodes that py supports into .work/, for test/packaging/node-versions.test.js.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { npm, root, workFolder } from "./common.js";

/** Each release line with long-term support, and whichever release is the newest today. */
export const NODE_VERSIONS = ["20", "22", "24", "latest"];

const folder = join(workFolder, "nodes");

export const nodeOf = (version) => join(folder, "node_modules", `node-${version}`, "bin/node");

function installNodes() {
  const name = `node-${process.platform === "darwin" && process.arch === "arm64" ? "bin-" : ""}${process.platform}-${process.arch}`;
  const wanted = NODE_VERSIONS.map((version) => `node-${version}@npm:${name}@${version}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), "{}\n");
  npm(["install", "--no-save", "--ignore-scripts", "--no-bin-links", "--loglevel=error", ...wanted], folder);
}

if (process.argv[1] === join(root, "scripts/nodes.js")) installNodes();
