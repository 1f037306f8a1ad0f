import { obtainPython } from "../interpreters/obtain";
import type { Settings } from "../requirements/settings";
import { Conflict } from "../resolver/explain";
import { formatSpecifier, parseLenientSpecifier } from "../standards/specifier";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { openSession, type Session } from "../workflows/session";

/**
 * Does `work` with the default Python, or the one named. A tool says only in its metadata which Pythons it supports,
 * so if the default turns out to be none of them, the work is done again with one that is.
 */
export async function withToolPython<T>(
  context: Context,
  settings: Settings,
  python: string,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const attempt = async (requiresPython: string) => {
    const inputs = new Inputs(context.host);
    const own = { ...context, inputs };
    const result = await work(
      await openSession(
        own,
        settings,
        await obtainPython(own, { python, requiresPython, versionFile: "" }, settings.offline),
      ),
    );
    context.inputs.adopt(inputs.all());
    context.inputs.volatile ||= inputs.volatile;
    return result;
  };
  try {
    return await attempt("");
  } catch (error) {
    const range =
      error instanceof Conflict &&
      error.rejections.find(({ rejection }) => rejection.requiresPython)?.rejection.requiresPython;
    if (!range || python !== "") throw error;
    return attempt(formatSpecifier(parseLenientSpecifier(range)));
  }
}
