import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs npm in `folder`, whatever kind of install the npm that started us is doing. */
export function npm(args, folder) {
  const local = ["--global=false", "--location=project", "--dry-run=false", "--prefix", folder];
  const cli = process.env.npm_execpath;
  const [program, ...first] = cli?.endsWith("npm-cli.js") ? [process.execPath, cli] : ["npm"];
  execFileSync(program, [...first, ...args, ...local], { cwd: folder, stdio: ["ignore", 2, 2] });
}
