// A notebook as the target of a run: what it needs, and the program that runs its cells.
import { dirname, join } from "node:path";
import { digest } from "../../base/digest";
import type { Invocation } from "../../front/invocation";
import type { Situation } from "../../front/situation";
import { SCRIPT_LIMIT } from "../../locate/choose";
import { cachePath } from "../../locate/places";
import { type Notebook, parseNotebook } from "../../project/formats/notebook";
import { enterCache } from "../../system/cache";
import type { Context } from "../../system/context";
import { writeAtomically } from "../../system/files";
import { projectOf, readBlock } from "../venv/project";
import { sourceFolders } from "./needs";
import runner from "./notebook_runner.py?raw";
import { installsOf } from "./notebook-installs";
import type { Run } from "./run-environment";
import { discoverForRun, type RunRequest } from "./run-project";

/** The runner starts a kernel of its own Python, so these must lie over the notebook's environment. */
const KERNEL = ["nbclient", "ipykernel"];

export interface NotebookTarget {
  invocation: Invocation;
  situation: Situation;
  request: RunRequest;
  /** The notebook on disk; for a URL, its copy in the cache. */
  file: string;
  /** Where the executed notebook is saved, or "". */
  output: string;
}

/** The run whose environment the notebook needs, and the arguments for that environment's Python. */
export async function notebookRun(
  context: Context,
  { invocation, situation, request, file, output }: NotebookTarget,
): Promise<{ run: Run; args: string[] }> {
  const { host, inputs, ui } = context;
  const { target: name, kind } = invocation;
  const notebook = parseNotebook(inputs.read(file), name);
  const path = host.real(file);
  const block = readBlock(context, request, path, notebook.block);
  const project = block
    ? await projectOf(context, request, block)
    : await discoverForRun(context, invocation, situation, request);
  if (kind === "url") inputs.witness("cwd");
  // Jupyter starts a kernel in the notebook's folder, and notebooks count on that.
  const folder = kind === "url" ? host.cwd : dirname(path);
  const code = block ? "" : notebook.cells.map(({ python }) => python).join("\n");
  const needs = {
    subject: kind === "url" ? name : path,
    importer: `${name} imports`,
    program: {
      code,
      folders: [folder, ...sourceFolders(context, project)],
      written: notebook.cells.flatMap(({ writes }) => writes ?? []),
    },
    installs: { by: name, list: () => installsOf(context, notebook, name, folder) },
  };
  // Code may start pip by itself. The runner has that install into a folder of its own.
  const pip = notebook.cells.some(({ python }) => /["']pip["']/.test(python)) ? ["pip"] : [];
  const job = { path, name, folder, output, quiet: ui.verbosity < 0, replacements: replacementsOf(notebook) };
  return {
    run: { invocation, situation, request: { ...request, with: [...request.with, ...KERNEL, ...pip] }, project, needs },
    args: [await runnerFile(context, request), JSON.stringify(job)],
  };
}

async function runnerFile(context: Context, { dryRun }: RunRequest): Promise<string> {
  const { host, inputs } = context;
  const file = join(cachePath(host, "scripts"), digest(runner), "notebook_runner.py");
  if (!dryRun && host.read(file, SCRIPT_LIMIT) !== runner) {
    await enterCache(context);
    writeAtomically(file, runner);
  }
  inputs.witness("stamp", file);
  return file;
}

function replacementsOf({ cells }: Notebook): Record<number, Record<number, string>> {
  const changed = cells.filter(({ replacements }) => Object.keys(replacements).length > 0);
  return Object.fromEntries(changed.map(({ number, replacements }) => [number, replacements]));
}
