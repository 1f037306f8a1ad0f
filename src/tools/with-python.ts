import { chooseBase } from "../locate/base-python";
import type { Settings } from "../requirements/settings";
import type { HeldBack } from "../resolution/manifest";
import { Conflict } from "../resolver/explain";
import { formatSpecifier, parseLenientSpecifier } from "../standards/specifier";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import type { Session } from "../workflows/session";
import { onFittingPython, pythonsFor } from "../workflows/venv/choose-python";

/** `onHeldBack` is to be called if the tool's newest release is only for other Pythons than the session's. */
type ToolWork<T> = (session: Session, onHeldBack: (held: HeldBack) => void) => Promise<T>;

/** Ends the work on one Python, since another that is installed allows a newer release. */
class BetterPython extends Error {
  constructor(readonly held: HeldBack) {
    super();
  }
}

function asRange(requiresPython: string): string {
  return formatSpecifier(parseLenientSpecifier(requiresPython));
}

/**
 * Does `work` with the default Python, or the one named. A tool says only in its metadata which Pythons it supports, so
 * the work is done again with another if the default allows no release at all, or not the newest that an installed one does.
 */
export async function withToolPython<T>(
  context: Context,
  settings: Settings,
  python: string,
  work: ToolWork<T>,
): Promise<T> {
  const { host, ui } = context;
  const warn = ({ name, taken, newer, requiresPython }: HeldBack) =>
    ui.warn(
      `took ${name} ${taken.text}, since ${newer.text} requires Python ${requiresPython}; --python '${asRange(requiresPython)}' would choose one`,
    );
  const switchOrWarn = (held: HeldBack) => {
    const criteria = { python: "", requiresPython: asRange(held.requiresPython), versionFile: "" };
    if (attempt(() => chooseBase(host, criteria).path, "")) throw new BetterPython(held);
    warn(held);
  };
  const workWith = async (requiresPython: string, onHeldBack: (held: HeldBack) => void) => {
    const own = { ...context, inputs: new Inputs(host) };
    const criteria = { python, requiresPython, versionFile: "", asOf: settings.asOf };
    const pythons = await pythonsFor(own, criteria, settings.offline);
    const result = await onFittingPython(own, pythons, { settings }, (session) => work(session, onHeldBack));
    context.inputs.adopt(own.inputs.all());
    context.inputs.volatile ||= own.inputs.volatile;
    return result;
  };
  const workWithBetter = async ({ name, newer, requiresPython }: HeldBack) => {
    ui.note(`${name} ${newer.text} requires Python ${requiresPython}, so the default Python is not used`);
    return workWith(asRange(requiresPython), warn).catch((error) => {
      if (error instanceof Conflict) return workWith("", warn);
      throw error;
    });
  };

  if (python !== "") return workWith("", warn);
  try {
    return await workWith("", switchOrWarn);
  } catch (error) {
    if (error instanceof BetterPython) return workWithBetter(error.held);
    const range =
      error instanceof Conflict &&
      error.rejections.find(({ rejection }) => rejection.requiresPython)?.rejection.requiresPython;
    if (!range) throw error;
    return workWith(asRange(range), warn);
  }
}
