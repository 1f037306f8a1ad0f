// Offers the packages that a run needs and nothing declares, and says what will fail without them.
import { enumerate } from "../../resolver/explain";
import { askToInfer, type InferMode, type Question } from "../../selection/imports/consent";
import { type Guess, type Guesses, needsOf, rowsOf, whyUnknown } from "../../selection/imports/guess";
import type { Context } from "../../system/context";
import { printable, SilentReporter } from "../../system/reporter";
import { withUsableGuesses } from "../guessed-packages";
import { findLacking } from "./lacking";
import type { Needs } from "./needs";
import type { RunEnvironment } from "./overlay";
import type { RunRequest } from "./run-project";

export interface Inference {
  needs: Needs;
  mode: InferMode;
  request: RunRequest;
  /** Makes the environment again, with more packages. */
  withGuesses(guesses: Guess[]): Promise<RunEnvironment>;
}

export async function withInferred(
  context: Context,
  environment: RunEnvironment,
  { needs, mode, request, withGuesses }: Inference,
): Promise<RunEnvironment> {
  const { host, ui } = context;
  const lacking = await findLacking(context, needs, environment, request);
  const { guesses } = lacking;
  const asking = request.dryRun ? { ...context, ui: new SilentReporter(host) } : context;
  const isAllowed = guesses.length > 0 && askToInfer(asking, mode, questionFor(needs, guesses));
  const add = async (usable: Guess[]) => (usable.length > 0 ? withGuesses(usable) : environment);
  const complete = () => withUsableGuesses(ui, isAllowed ? guesses : [], add);
  if (request.dryRun) {
    const planned = await complete();
    return { ...planned, outline: { ...planned.outline, offer: { guesses, isAllowed } } };
  }
  if (isAllowed && mode === "always") ui.note(`Inferred ${enumerate(guesses.map(describeGuess))}`);
  const later = lacking.unknown.filter(({ isCertain }) => !isCertain).map(({ module }) => module);
  if (later.length > 0 && (isAllowed || mode === "always"))
    ui.warn(`${needs.importer} ${enumerate(later)} in places; ${cureForUnknown(later)}`);
  const left = isAllowed ? { ...lacking, guesses: [] } : lacking;
  return { ...(await complete()), notes: [...describeSkipped(needs, left), ...describeFailing(needs, left)] };
}

function describeGuess(guess: Guess): string {
  const others = needsOf(guess).filter((need) => need !== guess.name);
  return others.length > 0 ? `${guess.requirement} (for ${others.join(", ")})` : guess.requirement;
}

function questionFor({ subject, importer, installs }: Needs, guesses: Guess[]): Question {
  const commands = guesses.flatMap((guess) => guess.commands);
  const modules = guesses
    .flatMap((guess) => (guess.place ? [] : guess.modules))
    .filter((name) => !commands.includes(name));
  const forCommands = `${enumerate(commands)} ${commands.length > 1 ? "are" : "is"} not installed`;
  const isInstalling = guesses.some(({ place }) => place);
  const forModules = `${isInstalling ? "imports" : importer} ${modules.length > 1 ? "modules that are" : "a module that is"} not installed`;
  const parts = [
    ...(commands.length > 0 ? [forCommands] : []),
    ...(isInstalling ? [`${installs?.by} would install packages`] : []),
    ...(modules.length > 0 ? [forModules] : []),
  ];
  return { subject, heading: printable(parts.join(", and ")), rows: rowsOf(guesses) };
}

function describeSkipped({ installs }: Needs, { guesses }: Guesses): string[] {
  const skipped = guesses.filter(({ place, isCertain }) => place && !isCertain).map(({ requirement }) => requirement);
  if (skipped.length === 0) return [];
  return [printable(`warning: ${installs?.by} would install ${enumerate(skipped)}; that is skipped without --infer`)];
}

/** One line for all that is sure to fail. A missing command has an error of its own, unless it comes after `-m`. */
function describeFailing({ importer, isModule }: Needs, { guesses, unknown }: Guesses): string[] {
  const started = isModule ? guesses.flatMap(({ commands }) => commands) : [];
  if (started.length > 0)
    return [`warning: ${enumerate(started)} is not installed; to run it with its package, pass --infer`];
  if (guesses.some(({ commands }) => commands.length > 0)) return [];
  const offered = guesses.filter(({ isCertain, modules }) => isCertain && modules.length > 0);
  const others = unknown.filter(({ isCertain }) => isCertain).map(({ module }) => module);
  const modules = [...offered.flatMap((guess) => guess.modules), ...others];
  if (modules.length === 0) return [];
  const cures = [
    ...(offered.length > 0 ? [`pass --infer to run it with ${enumerate(offered.map(({ name }) => name))}`] : []),
    ...(others.length > 0 ? [cureForUnknown(others)] : []),
  ];
  const state = `which ${modules.length > 1 ? "are" : "is"} not installed`;
  return [printable(`warning: ${importer} ${enumerate(modules)}, ${state}; ${cures.join("; ")}`)];
}

function cureForUnknown(modules: string[]): string {
  const nameless = modules.filter((module) => !whyUnknown(module));
  const cure = `py knows no package for ${enumerate(nameless)}, but --with PACKAGE adds one`;
  return [...modules.flatMap((module) => whyUnknown(module) ?? []), ...(nameless.length > 0 ? [cure] : [])].join("; ");
}
