import { writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { Layout } from "../environment/layout";
import { isFile } from "../locate/host";
import { parseLenientRequirement, type Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { isInside, makeFolder, readJson } from "../system/files";
import { runProgram } from "../system/processes";
import program from "./hook.py?raw";

export type Product = "wheel" | "editable" | "sdist";

/** Supplies an isolated environment that has the requirements. */
export type ProvideEnvironment = (requirements: Requirement[]) => Promise<Layout>;

export interface BuildJob {
  /** The source tree. */
  folder: string;
  product: Product;
  /** Names it in messages. */
  label: string;
}

/** What a project with only a setup.py gets. */
const FALLBACK = { requires: ["setuptools>=40.8.0"], backend: "setuptools.build_meta:__legacy__" };
const SHOWN_LINES = 200;

function readBuildSystem({ host }: Context, { folder, label }: BuildJob) {
  const file = join(folder, "pyproject.toml");
  if (!["pyproject.toml", "setup.py"].some((name) => isFile(host, join(folder, name)))) {
    throw new PyError(`${label} cannot be built: it has neither a pyproject.toml nor a setup.py`);
  }
  const table = Table.parse(host.read(file, 16 * 1024 * 1024), file).table("build-system");
  const backendPath = table.strings("backend-path").map((path) => resolve(folder, path));
  if (backendPath.some((path) => path !== folder && !isInside(folder, path)))
    table.fail("backend-path", "leads out of the project");
  const named = table.string("build-backend");
  const requires = table.has("requires") || named ? table.strings("requires") : FALLBACK.requires;
  return { requires, backend: named ?? FALLBACK.backend, backendPath };
}

/** Has the project's backend build one product in an isolated environment. Returns the file, which is temporary. */
export async function buildProduct(context: Context, job: BuildJob, provide: ProvideEnvironment): Promise<string> {
  const { folder, product, label } = job;
  const { requires, backend, backendPath } = readBuildSystem(context, job);
  const parse = (texts: string[]) =>
    within(`the build requirements of ${label}`, () => texts.map(parseLenientRequirement));
  const work = await temporaryPath(context);
  const output = join(work, "output");
  makeFolder(output);
  context.ui.note(`Building ${label}${product === "wheel" ? "" : ` (${product})`}`);

  const call = async <T>(environment: Layout, hook: string, args: string[]): Promise<T | undefined> => {
    const exchange = join(work, `${hook}.json`);
    writeFileSync(exchange, JSON.stringify({ backend, backendPath, hook, args }));
    const { PYTHONPATH: _path, PYTHONHOME: _home, ...inherited } = process.env;
    const PATH = environment.scripts + delimiter + context.host.variable("PATH");
    const env = {
      ...inherited,
      PATH,
      VIRTUAL_ENV: environment.prefix,
      PYTHONNOUSERSITE: "1",
      PYTHONIOENCODING: "utf-8",
    };
    const finished = await runProgram(environment.python, ["-c", program, exchange], { cwd: folder, env });
    const said = finished.output
      .trim()
      .split(/\r?\n/)
      .slice(-SHOWN_LINES)
      .map((line) => `  | ${line}`)
      .join("\n");
    const answer = readJson<{ result?: T; missing?: true }>(exchange);
    if (!finished.ok || !answer || "hook" in answer) {
      throw new PyError(`${label} could not be built; its backend (${backend}) said:\n${said}`);
    }
    if (finished.output.trim() !== "") context.ui.detail(said);
    return answer.result;
  };

  let environment = await provide(parse(requires));
  const more = (await call<string[]>(environment, `get_requires_for_build_${product}`, [])) ?? [];
  if (more.length > 0) environment = await provide(parse([...requires, ...more]));
  const file = await call<string>(environment, `build_${product}`, [output]);
  if (file) return resolve(output, file);
  throw new PyError(
    `the backend of ${label} (${backend}) cannot make ${product === "editable" ? "an editable install" : `a ${product}`}`,
    product === "editable" ? "pass --no-editable, or require a newer backend" : "",
  );
}
