// Lets the front repeat, without Node, a command that found nothing to do.
import { type CachedOutput, cachedOutputFile } from "../front/cached-output";
import type { Host } from "../locate/host";
import { cacheRoot } from "../locate/places";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { Reporter } from "../system/reporter";

/** Notices notes even where `--quiet` hides them. */
class Listener extends Reporter {
  hasNotes = false;

  override note(text: string): void {
    this.hasNotes = true;
    super.note(text);
  }
}

/** A folder's stamp changes whenever an editor saves a file in it, so it counts only if the folder is listed. */
function watching({ host, inputs }: Context): Host {
  const watched = inputs.watchedHost();
  const cache = cacheRoot(host);
  const stat = (path: string) => {
    const entry = host.stat(path);
    if (entry.kind !== "folder") return watched.stat(path);
    if (!path.startsWith(cache)) inputs.adopt([{ kind: "kind", subject: path, value: entry.kind }]);
    return entry;
  };
  return { ...watched, stat };
}

/**
 * Runs a command with all that it looks at witnessed. If it succeeds with nothing to say, that is remembered. A command
 * that prints or changes something without a note marks its inputs as volatile.
 */
export async function rememberingIfIdle(
  context: Context,
  words: string[],
  run: (watched: Context) => Promise<unknown>,
): Promise<unknown> {
  const { host, inputs } = context;
  const ui = new Listener(host);
  ui.verbosity = context.ui.verbosity;
  // In the shared context, since the entry has this reporter's bar to clear at the end.
  context.ui = ui;
  inputs.witness("stamp", __filename);
  const status = await run({ ...context, host: watching(context) });
  if (status || ui.hasNotes || ui.warnings > 0 || inputs.volatile) return status;
  const silence: CachedOutput = { output: "", witnesses: inputs.all() };
  attempt(() => writeAtomically(cachedOutputFile(host, words), JSON.stringify(silence)), undefined);
  return status;
}
