import { execFileSync } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const dist = join(root, "dist");
export const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
/** What the scripts and the tests fetch or build once, and keep. */
export const workFolder = join(root, ".work");

export const hashOf = (bytes, algorithm, encoding) => createHash(algorithm).update(bytes).digest(encoding);

/** Gives a synchronous `action` a folder, which is removed afterwards. */
export function withTemporaryFolder(action) {
  const folder = mkdtempSync(join(tmpdir(), "pylaunch-build-"));
  try {
    return action(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Makes `folder` unless it is there. It appears whole or not at all, so several processes may ask at once. */
export function makeOnce(folder, fill) {
  if (existsSync(folder)) return folder;
  const partial = `${folder}.${randomUUID()}`;
  mkdirSync(partial, { recursive: true });
  try {
    fill(partial);
    renameSync(partial, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

/** Runs npm in `folder`, whatever kind of install the npm that started us is doing. */
export function npm(args, folder) {
  const local = ["--global=false", "--location=project", "--dry-run=false", "--prefix", folder];
  const cli = process.env.npm_execpath;
  const [program, ...first] = cli?.endsWith("npm-cli.js") ? [process.execPath, cli] : ["npm"];
  execFileSync(program, [...first, ...args, ...local], { cwd: folder, stdio: ["ignore", 2, 2] });
}
