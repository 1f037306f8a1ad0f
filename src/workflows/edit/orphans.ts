import type { Pin } from "../../distributions/origin";
import { readInstalled } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import type { Requirement } from "../../standards/requirement";
import { applyToVenv, describeChanges } from "../../sync/sync";
import type { SyncContext } from "../../sync/sync-context";
import { exclusively } from "../../system/cache";
import { reachableFrom } from "../graph/reachable";
import { venvSubject } from "../target-venv";

/**
 * Uninstalls what only the `removed` requirements needed. Whatever else is in the venv stays, with all that it needs:
 * another group, or what someone installed by hand.
 */
export function removeOrphans(
  syncing: SyncContext,
  layout: Layout,
  removed: Requirement[],
  stillDeclared: Requirement[],
  needed: Pin[],
): Promise<void> {
  const { context, interpreter } = syncing;
  return exclusively(context, venvSubject(context.host, layout.prefix), async () => {
    const installed = readInstalled(context.host, layout.sitePackages);
    const candidates = reachableFrom(removed, installed, interpreter.markers);
    const others = [...installed.filter(({ name }) => !candidates.has(name)), ...needed];
    const roots = [...stillDeclared, ...others.map(({ name }) => ({ name, extras: [] }))];
    const kept = reachableFrom(roots, installed, interpreter.markers);
    const changes = {
      add: [],
      remove: installed.filter(({ name }) => !kept.has(name)),
      keep: installed.filter(({ name }) => kept.has(name)),
    };
    await applyToVenv(syncing, layout, changes, needed);
    for (const line of describeChanges(changes)) context.ui.note(line);
  });
}
