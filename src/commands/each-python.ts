// `py run --each-python`: which Pythons, and what to run on each.
import { dirname } from "node:path";
import { PyError, usageError } from "../base/error";
import type { Situation } from "../front/situation";
import { discover, recordAsFoundPython } from "../interpreters/discover";
import { usualRange } from "../locate/base-python";
import { byMinorVersion, requestLabel } from "../locate/found-python";
import { noMatch } from "../locate/no-match";
import { fitsVersion } from "../locate/request";
import { readProjectIn } from "../project/project";
import { readScript } from "../project/script";
import { ALL } from "../requirements/settings";
import type { Context } from "../system/context";
import { ChangedMeanwhile } from "../system/inputs";
import type { Flags } from "./parse";
import type { Start } from "./start";

/** The value for `--python`, by the name under which its run is reported. */
type Pythons = Map<string, string>;

/** A Python whose environment cannot be made is a failed run, and does not stop the others. */
export async function planOnEachPython(
  context: Context,
  situation: Situation,
  flags: Flags,
  plan: (flags: Flags) => Promise<Start[]>,
): Promise<Start[]> {
  const clash = ["python", "venv"].find((name) => flags.isOn(name)) ?? (flags.isOff("sync") && "no-sync");
  if (clash) throw usageError(`--each-python and --${clash} cannot be combined`);
  // Any Python may be installed or removed before the next run.
  context.inputs.volatile = true;
  const named = flags.list("eachPython").flatMap((value) =>
    value
      .split(",")
      .map((each) => each.trim())
      .filter(Boolean),
  );
  const isAll = named.length === 0 || named.includes(ALL);
  const pythons = isAll ? await allowedPythons(context, situation) : new Map(named.map((each) => [each, each]));
  const starts: Start[] = [];
  for (const [label, value] of pythons) {
    const python = /^\d/.test(label) ? `Python ${label}` : label;
    try {
      starts.push(...(await plan(flags.with({ python: value }))).map((start) => ({ ...start, python })));
    } catch (error) {
      if (!(error instanceof PyError) || error instanceof ChangedMeanwhile) throw error;
      context.ui.error(new PyError(`on ${python}: ${error.message}`, error.hint));
      const problem = "its environment could not be made";
      starts.push({ program: value, args: [], venv: "", layouts: [], leased: [], python, problem });
    }
  }
  return starts;
}

/** One installation of each version, oldest first. */
async function allowedPythons(context: Context, situation: Situation): Promise<Pythons> {
  const { host } = context;
  const { metadata, script, folder, project } = situation;
  const declaration =
    metadata.line > 0
      ? readScript(context, metadata, script, folder)
      : project
        ? readProjectIn(context, dirname(project))
        : undefined;
  const stated = declaration?.requiresPython ?? "";
  const range = usualRange(stated);
  const found = [];
  for await (const { record, rank } of discover(host, false, undefined))
    found.push({ ...recordAsFoundPython(record), rank });
  const allowed = found.filter((python) => fitsVersion(range, python) === "yes");
  if (allowed.length === 0) throw noMatch(host, range, "requires-python");
  // As for any launch, PyPy and free-threaded builds have to be asked for, unless there is nothing else.
  const ordinary = allowed.filter((python) => python.implementation === "cpython" && !python.freeThreaded);
  const taken = ordinary.length > 0 ? ordinary : allowed;
  const others = [...new Set(allowed.filter((python) => !taken.includes(python)).map(requestLabel))].join(",");
  if (others) context.ui.note(`These run only when named: --each-python=${others}`);
  const pythons: Pythons = new Map();
  for (const python of taken.sort((a, b) => byMinorVersion(b, a) || a.rank - b.rank)) {
    if (!pythons.has(requestLabel(python))) pythons.set(requestLabel(python), python.path);
  }
  return pythons;
}
