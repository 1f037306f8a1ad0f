// A program whose packages were only just installed has no bytecode for them. Idle cores can make it meanwhile.
import { dirname, isAbsolute, join } from "node:path";
import type { Layout } from "../environment/layout";
import type { Invocation } from "../front/invocation";
import type { Plan } from "../front/plan";
import type { Host } from "../locate/host";
import { testFilesIn } from "../project/test-files";
import { runsTests } from "../selection/commands";
import { compileAhead, type ProgramStart } from "../store/bytecode";

/** Reading more would delay the compiling, and they mostly import the same. */
const MOST_TESTS = 100;

/** Nothing if the program's code comes from its arguments or its input, which the engine does not see. */
function programStartOf(
  host: Host,
  { kind, target, path }: Invocation,
  { program, args }: Plan,
): Omit<ProgramStart, "tests"> | undefined {
  const ofFile = (file: string) => ({ file, module: "", folder: dirname(host.real(file)) });
  const ofModule = (module: string) => ({ file: "", module, folder: host.cwd });
  if (kind === "script") return ofFile(path);
  if (kind === "folder") return ofFile(join(path, "__main__.py"));
  if (kind === "module") return ofModule(target);
  if (kind === "notebook") return ofModule("ipykernel.kernelapp");
  const [first, second] = args;
  if (first === "-m" && second) return ofModule(second);
  if (first) return ofFile(first);
  return isAbsolute(program) && host.read(program, 2) === "#!" ? ofFile(program) : undefined;
}

/** `project` is the project's file, or "". */
export function compileImportsAhead(
  host: Host,
  invocation: Invocation,
  project: string,
  made: Plan,
  layouts: Layout[],
): void {
  const programStart = programStartOf(host, invocation, made);
  if (!programStart || !layouts[0]) return;
  const folder = project ? dirname(project) : host.cwd;
  const later = runsTests(invocation.commands)
    ? { folder, tests: testFilesIn(host, folder).slice(0, MOST_TESTS) }
    : { tests: [] };
  const libraries = layouts.map(({ sitePackages }) => sitePackages);
  compileAhead(host, { ...programStart, ...later }, layouts[0].interpreter, libraries);
}
