// Bytecode that is valid wherever a bundle goes, and the same each time.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PyError } from "../base/error";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { makeFolder } from "../system/files";
import { runProgram } from "../system/processes";
import program from "./compile.py?raw";
import { type Contents, sorted } from "./contents";

/** What a process has compiled before can show in a module's bytes, so the shares must not depend on the cores. */
const PROCESSES = 4;

/** Tests are half of pandas and scipy, and nobody imports them. */
const NEVER_IMPORTED = /(^|\/)(tests|idlelib|turtledemo|lib(\/python[\d.t]+)?\/test)\//i;

/** `python` must have the bundle's minor version. `tag` is its `cache_tag`. */
export async function bytecodeFor(
  context: Context,
  contents: Contents,
  python: string,
  tag: string,
): Promise<Contents> {
  const folder = await temporaryPath(context);
  makeFolder(folder);
  const modules = sorted(contents).flatMap(([path, entry], at) => {
    if ("link" in entry || !path.endsWith(".py") || NEVER_IMPORTED.test(path)) return [];
    const source = "source" in entry ? entry.source : join(folder, `${at}.py`);
    if ("bytes" in entry) writeFileSync(source, entry.bytes);
    return [[source, path, join(folder, `${at}.pyc`)] as const];
  });
  // Before Python 3.11 the order of a set's constants follows their hashes, and -I would ignore the seed.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PYTHON|__PYVENV)/i.test(name));
  const env = { ...Object.fromEntries(inherited), PYTHONHASHSEED: "0" };
  const compile = async (share: number) => {
    const job = join(folder, `${share}.json`);
    writeFileSync(job, JSON.stringify(modules.filter((_, at) => at % PROCESSES === share)));
    const args = ["-s", "-S", "-B", "-W", "ignore", "-c", program, job];
    const { ok, output } = await runProgram(python, args, { cwd: folder, env });
    if (!ok) throw new PyError(`the bundle's bytecode could not be compiled: ${output.trim().split("\n").at(-1)}`);
  };
  const progress = context.ui.progress("Compiling");
  const shares = Array.from({ length: Math.min(PROCESSES, modules.length) }, (_, share) => compile(share));
  await Promise.all(shares).finally(progress.finish);
  return new Map(
    modules
      .filter(([, , source]) => existsSync(source))
      .map(([, path, source]) => [path.replace(/([^/]*)\.py$/, `__pycache__/$1.${tag}.pyc`), { source }]),
  );
}
