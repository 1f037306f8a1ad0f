// Lets the front repeat, without Node, a command that found nothing to do, or that made a venv from a lock.
import { type CachedOutput, cachedOutputFile, mayBeIdle } from "../front/cached-output";
import { describeNames, recordPlace } from "../front/install-record";
import type { Host } from "../locate/host";
import { cacheRoot } from "../locate/places";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { TAKES_BATCHES } from "../system/native-front";
import { attempt } from "../system/node-host";

/** A folder's stamp changes whenever an editor saves a file in it, so it counts only if the folder is listed. */
function watching({ host, inputs, recording }: Context): Host {
  const watched = inputs.watchedHost();
  const cache = cacheRoot(host);
  const stat = (path: string) => {
    const entry = host.stat(path);
    if (entry.kind !== "folder") return watched.stat(path);
    if (!path.startsWith(cache)) inputs.adopt([{ kind: "kind", subject: path, value: entry.kind }]);
    return entry;
  };
  const list = (folder: string, prefix: string) => {
    const names = watched.list(folder, prefix);
    recording?.listings.push({ kind: "names", subject: `${folder}\n${prefix}`, value: describeNames(names) });
    return names;
  };
  return { ...watched, stat, list };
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
  const { host, ui, inputs } = context;
  const place = TAKES_BATCHES ? attempt(() => recordPlace(host, words), undefined) : undefined;
  const recorded = { ...context, recording: place && { ...place, words, host, listings: [] } };
  inputs.witness("stamp", __filename);
  const status = await run({ ...recorded, host: watching(recorded) });
  if (status || ui.notes + ui.warnings > 0 || inputs.volatile || !mayBeIdle(words)) return status;
  const silence: CachedOutput = { output: "", witnesses: inputs.all() };
  attempt(() => writeAtomically(cachedOutputFile(host, words), JSON.stringify(silence)), undefined);
  return status;
}
