// A package that was only guessed needs a yes: a flag, a variable, or an answer on a terminal, which is remembered.
import { dirname, join } from "node:path";
import { digest } from "../../base/digest";
import { usageError } from "../../base/error";
import { dataPath } from "../../locate/places";
import type { Context } from "../../system/context";
import { readJson, writeAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";
import { formatTable, printable } from "../../system/reporter";

export type InferMode = "ask" | "always" | "never";

/** `flag` is true for `--infer`, which counts for more than the variable. */
export function inferMode({ inputs }: Context, flag: boolean): InferMode {
  const setting = flag ? "always" : inputs.variable("PYLAUNCH_INFER").toLowerCase() || "ask";
  if (setting === "ask" || setting === "always" || setting === "never") return setting;
  throw usageError(`PYLAUNCH_INFER is "${setting}"`, "set it to always, never or ask");
}

export interface Question {
  /** What the answer is remembered for: a script's path, or a folder and a command. */
  subject: string;
  /** Such as "blur.py imports modules that are not installed". */
  heading: string;
  /** What is needed, and the requirement that would be installed for it. */
  rows: [need: string, requirement: string][];
}

/** The stored form. Each list holds requirements. */
interface Answers {
  subject: string;
  yes: string[];
  no: string[];
}

/** The mode's answer, the remembered one, or else the user's. Nothing if there is none and nobody to ask. */
export function askToInfer(
  context: Context,
  mode: InferMode,
  { subject, heading, rows }: Question,
): boolean | undefined {
  if (mode !== "ask") return mode === "always";
  const { host, ui, inputs } = context;
  const file = join(dirname(dataPath(host, "locks")), "inferred", `${digest(subject)}.json`);
  inputs.witness("stamp", file);
  const stored = readJson<Partial<Answers>>(file);
  const [yes = [], no = []] = [stored?.yes, stored?.no].map((list) => (Array.isArray(list) ? list : []));
  const wanted = rows.map(([, requirement]) => requirement);
  if (wanted.every((each) => yes.includes(each))) return true;
  if (wanted.every((each) => yes.includes(each) || no.includes(each))) return false;

  const answer = ui.confirm(
    `${heading}:\n${formatRows(rows)}Run it with ${new Set(wanted).size > 1 ? "these" : "this"}?`,
    true,
  );
  if (answer === undefined) {
    inputs.witness("terminal");
    return undefined;
  }
  const added = (list: string[]) => [...new Set([...list, ...wanted])];
  const answers: Answers = { subject, yes: answer ? added(yes) : yes, no: answer ? no : added(no) };
  attempt(() => writeAtomically(file, JSON.stringify(answers)), undefined);
  inputs.witness("stamp", file);
  return answer;
}

export function formatRows(rows: Question["rows"]): string {
  return formatTable(rows.map(([need, requirement]) => [`  ${printable(need)} `, ` ${printable(requirement)}`]));
}
