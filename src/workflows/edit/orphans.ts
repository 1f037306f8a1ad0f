import type { Requirement } from "../../standards/requirement";
import { reachableFrom } from "../graph/reachable";
import type { VenvPlan } from "../venv/steps";

/**
 * The plan, which also uninstalls what only the `removed` requirements needed. Whatever else is in the venv stays, with
 * all that it needs: another group, or what someone installed by hand.
 */
export function withoutOrphans(plan: VenvPlan, removed: Requirement[], stillDeclared: Requirement[]): VenvPlan {
  const { changes, pins, session } = plan;
  const { markers } = session.interpreter;
  const candidates = reachableFrom(removed, [...changes.keep, ...changes.remove], markers);
  const others = [...changes.keep.filter(({ name }) => !candidates.has(name)), ...pins];
  const kept = reachableFrom(
    [...stillDeclared, ...others.map(({ name }) => ({ name, extras: [] }))],
    changes.keep,
    markers,
  );
  const remove = [...changes.remove, ...changes.keep.filter(({ name }) => !kept.has(name))];
  return { ...plan, changes: { add: changes.add, remove, keep: changes.keep.filter(({ name }) => kept.has(name)) } };
}
