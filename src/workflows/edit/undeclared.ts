// The packages that a project's or a script's code imports and does not declare, for `py add --infer` and `py init`.
import { basename, dirname, join, relative } from "node:path";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { obtainPython } from "../../interpreters/obtain";
import { SCRIPT_LIMIT } from "../../locate/choose";
import { nearestVersionFile } from "../../locate/defaults";
import type { Host } from "../../locate/host";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { enumerate } from "../../resolver/explain";
import { formatRows, inferMode } from "../../selection/imports/consent";
import { type Guess, type Guesses, guessPackages, rowsOf, whyUnknown } from "../../selection/imports/guess";
import { importTargetOf, neededImports, type Program } from "../../selection/imports/needed";
import { mayHaveModule } from "../../selection/imports/table";
import type { MarkerValues } from "../../standards/marker";
import { parseRequirement, type Requirement } from "../../standards/requirement";
import { isStandardModule } from "../../standards/standard-library";
import type { Context } from "../../system/context";
import { resolveWithGuesses, withUsableGuesses } from "../guessed-packages";
import { importRoots, testsIn } from "../run/needs";
import { openSession, type Session } from "../session";
import type { Request } from "../venv/request";

/** Which code is meant. */
export type Code = { script: string } | { folder: string; part: "program" | "tests" };

/** What is there beside the program. */
const OTHER_FOLDERS =
  /^(tests?|testing|docs?|examples?|benchmarks?|build|dist|node_modules|site-packages|__pycache__)$/;
const OTHER_FILES = /^(setup|noxfile|conftest|test_.*|.*_test|tests)\.py$/;
const MOST_FOLDERS = 2000;

export function findUndeclared(context: Context, code: Code, declared: Requirement[], markers: MarkerValues): Guesses {
  const target = importTargetOf(markers);
  const undeclaredIn = (each: Code) =>
    neededImports(context, programOf(context, each), target).filter(
      ({ module }) =>
        !isStandardModule(module, target.python) && !declared.some(({ name }) => mayHaveModule(name, module)),
    );
  // The tests import the program, whose packages do not belong among theirs.
  const others = "part" in code && code.part === "tests" ? undeclaredIn({ ...code, part: "program" }) : [];
  const missing = undeclaredIn(code).filter(({ module }) => !others.some((each) => each.module === module));
  return guessPackages(missing, target.platform);
}

function programOf(context: Context, code: Code): Program {
  const { host } = context;
  if ("script" in code)
    return { code: host.read(code.script, SCRIPT_LIMIT), folders: [dirname(host.real(code.script))] };
  const { folder, part } = code;
  if (part === "tests") return testsIn(context, folder);
  const scripts = programFilesIn(host, folder);
  return { scripts, folders: [folder, join(folder, "src"), ...importRoots(context, scripts)] };
}

/** Venvs and other projects below the folder are not its code. */
function programFilesIn(host: Host, top: string): string[] {
  const files: string[] = [];
  const folders = [top];
  for (const folder of folders) {
    for (const name of host.list(folder, "").sort()) {
      const path = join(folder, name);
      if (name.startsWith(".") || OTHER_FILES.test(name) || OTHER_FOLDERS.test(name)) continue;
      if (/\.pyw?$/.test(name)) files.push(path);
      else if (folders.length < MOST_FOLDERS && host.stat(path).kind === "folder" && !isApart(host, path))
        folders.push(path);
    }
  }
  return files.filter((file) => findInlineMetadata(host.read(file, SCRIPT_LIMIT)).line === 0);
}

function isApart(host: Host, folder: string): boolean {
  const marks = ["pyvenv.cfg", "conda-meta", "pyproject.toml", "setup.py"];
  return (
    marks.some((mark) => host.stat(join(folder, mark)).kind !== "absent") ||
    host.real(folder) !== join(host.real(dirname(folder)), basename(folder))
  );
}

/** Those of the guesses that have a wheel with their modules. The rest, and the modules without a guess, are warned of. */
export async function confirmedRequirements(session: Session, { guesses, unknown }: Guesses): Promise<Requirement[]> {
  const { ui } = session.context;
  const modules = unknown.map(({ module }) => module);
  for (const why of modules.flatMap((module) => whyUnknown(module) ?? [])) ui.warn(why);
  const nameless = modules.filter((module) => !whyUnknown(module));
  if (nameless.length > 0) ui.warn(`py knows no package for ${enumerate(nameless)}; \`py add PACKAGE\` adds one`);
  const confirm = async (usable: Guess[]) => {
    const requirements = usable.map(({ requirement }) => parseRequirement(requirement));
    if (usable.length > 0) await resolveWithGuesses(session, { requirements, constraints: [] }, EMPTY_VENV, usable);
    return requirements;
  };
  return withUsableGuesses(
    ui,
    guesses.map((guess) => ({ ...guess, isCertain: false })),
    confirm,
  );
}

/** For `py init`: the packages that the code needs besides `declared`, if the user wants them. */
export async function offerUndeclared(
  context: Context,
  { python, settings, sources, infer }: Request & { infer: boolean },
  code: Code,
  declared: Requirement[],
): Promise<Requirement[]> {
  const { host, ui } = context;
  const mode = inferMode(context, infer);
  if (mode === "never") return [];
  const criteria = { python, requiresPython: "", versionFile: nearestVersionFile(host, sources.folder) };
  const interpreter = await obtainPython(context, criteria, settings.offline);
  const found = findUndeclared(context, code, declared, interpreter.markers);
  const names = found.guesses.map(({ name }) => name);
  const question = `The code imports what nothing declares:\n${formatRows(rowsOf(found.guesses))}Add ${names.length > 1 ? "these" : "this"}?`;
  const answer = mode === "always" || (names.length > 0 && ui.confirm(question, true));
  const option = "script" in code ? ` --script ${relative(host.cwd, code.script)}` : "";
  if (answer === undefined) ui.note(`The code needs ${enumerate(names)}, which \`py add${option} --infer\` would add`);
  return answer ? confirmedRequirements(await openSession(context, settings, interpreter), found) : [];
}
