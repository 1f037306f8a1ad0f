// What `py run --dry-run` says of an environment. The front adds the command.
import { describeInterpreter } from "../interpreters/probe";
import { type Guess, needsOf } from "../selection/imports/guess";
import { describeReason } from "../selection/select";
import { describeChanges } from "../sync/sync";
import { formatTable } from "../system/reporter";
import type { RunEnvironment } from "../workflows/run/overlay";
import type { RunRequest } from "../workflows/run/run-project";

export function describeRun(
  { layout, under = layout, cached, outline }: RunEnvironment,
  request: RunRequest,
): string[] {
  const { project, selected, changes, isNew, offer } = outline;
  const consent = offer?.isAllowed ? "" : offer?.isAllowed === false ? ", but declined" : ", if you agree";
  const forWhat = (guess: Guess) => (needsOf(guess).length > 0 ? ` for ${needsOf(guess).join(", ")}` : "");
  const sets = [
    ...(project.kind === "none" ? [] : selected).map(({ set, reason }) => [`  ${set.label}`, describeReason(reason)]),
    ...request.with.map((text) => [`  ${text}`, "--with"]),
    ...(offer?.guesses ?? []).map((guess) => [`  ${guess.requirement}`, `inferred${forWhat(guess)}${consent}`]),
  ];
  const changed = describeChanges(changes).map((line) => ` ${line}`);
  const state = isNew ? "new" : project.kind === "none" && !cached.includes(under) ? "used as it is" : "";
  return [
    `Project: ${project.declaration?.file ?? project.lock?.file ?? "none"}`,
    ...(project.lock ? [`Lock: ${project.lock.file}`] : []),
    `Python: ${describeInterpreter(layout.interpreter).replace(/^Python /, "")} (${layout.interpreter.executable})`,
    `Environment: ${cached.includes(under) ? "in the cache" : under.prefix}${state && ` (${state})`}`,
    ...(sets.length > 0 ? ["Requirements:", formatTable(sets).trimEnd()] : []),
    ...(changed.length > 0 ? ["Changes:", ...changed] : ["Changes: none"]),
  ];
}
