// The pins for a run. It also installs sets that nobody asked for: the default groups, and whichever has its command.
// A package there that may not be built, such as a plugin for the docs, is no reason not to run.
import { mergeSettings, shapingSettings } from "../../requirements/settings";
import { Conflict } from "../../resolver/explain";
import { isRequired, setsOf } from "../../selection/select";
import type { Name } from "../../standards/name";
import { undefinedOnError } from "../../system/errors";
import { once } from "../../system/memo";
import { SilentReporter } from "../../system/reporter";
import { openSession, type Session } from "../session";
import type { Decision, Destination, Selection } from "../venv/decide";
import { pinsForVenv } from "../venv/installed-pins";
import { pinsFor } from "../venv/pins";

/** The packages in `essential` are never left out. */
export async function pinsForRun(selection: Selection, destination: Destination, essential: Name[]): Promise<Decision> {
  const { scope, selected } = selection;
  const { contents } = destination;
  const session = await withSettingsOfLists(selection, destination);
  const { context } = session;
  const required = selected.filter(isRequired);
  const quiet = { ...selection.session, context: { ...context, ui: new SilentReporter(context.host) } };
  const requiredPins = once(() => undefinedOnError(pinsFor(quiet, { scope, sets: setsOf(required) }, contents)));
  const hints = new Map<Name, string | undefined>();
  for (;;) {
    try {
      const wanted = { scope, sets: setsOf(selected), leftOut: [...hints.keys()] };
      const pinned = await pinsForVenv(session, wanted, contents, false);
      for (const [name, hint] of hints)
        context.ui.warn(`${name} is left out, since it has no wheel that fits; ${hint}`);
      return { session, scope, selected, ...pinned };
    } catch (error) {
      const unbuilt = error instanceof Conflict && error.rejections.find(({ rejection }) => rejection.needsBuild);
      if (!unbuilt || essential.includes(unbuilt.name) || hints.has(unbuilt.name)) throw error;
      if (required.length === selected.length || !(await requiredPins())) throw error;
      hints.set(unbuilt.name, unbuilt.rejection.hint);
    }
  }
}

/** A requirements file may name an index of its own. */
async function withSettingsOfLists({ session, scope, selected }: Selection, { layout }: Destination): Promise<Session> {
  const more = setsOf(selected).flatMap(({ listed }) => listed?.settings ?? []);
  if (more.every((each) => Object.keys(shapingSettings(each)).length + each.trustedHosts.length === 0)) return session;
  const { allowSource, hasConfigFlag } = session.settings;
  const settings = mergeSettings(scope.project.settings, ...more, { allowSource, hasConfigFlag });
  const opened = await openSession(session.context, settings, session.interpreter, layout?.prefix);
  if (layout) opened.distributions.buildIn(layout);
  return { ...opened, onConflict: session.onConflict };
}
