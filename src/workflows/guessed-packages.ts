// A package that was only guessed is held to more than one that was named: it must come as a wheel, which runs no code
// when it is installed, and that must have what the package is wanted for.
import { basename } from "node:path";
import { PyError } from "../base/error";
import { isWheel, type Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { isForWantOfWheel, machineSelector } from "../resolution/file-selection";
import type { Manifest } from "../resolution/manifest";
import type { ResolveContext } from "../resolution/resolve-context";
import { resolvePins } from "../resolution/resolve-pins";
import { Conflict } from "../resolver/explain";
import { type Guess, needsOf } from "../selection/imports/guess";
import { compareVersions, isPreRelease, parseVersion } from "../standards/version";
import type { WheelContents } from "../store/unpack";
import { fetchPins } from "../sync/prepare";
import type { SyncContext } from "../sync/sync-context";
import type { Reporter } from "../system/reporter";

class WrongGuess extends PyError {
  constructor(
    readonly guess: Guess,
    message: string,
  ) {
    super(message, "name the right package with --with");
  }
}

/** setuptools supplies `distutils` through an import hook. */
const STORED_AS: Record<string, string> = { distutils: "setuptools._distutils" };

/** `manifest` requires the guesses too. */
export async function resolveWithGuesses(
  session: ResolveContext & SyncContext,
  manifest: Manifest,
  present: VenvContents,
  guesses: Guess[],
  mayFetch = true,
): Promise<Pin[]> {
  const onlyBinary = [...session.settings.onlyBinary, ...guesses.map(({ name }) => name)];
  const resolving = { ...session, settings: { ...session.settings, onlyBinary } };
  const pins = await resolvePins(resolving, manifest, present);
  for (const pin of pins) if (guesses.some(({ name }) => name === pin.name)) await warnIfBehind(resolving, pin);
  if (mayFetch) await requireWhatWasGuessed(session, pins, guesses);
  return pins;
}

/** The last wheel may be from years before the last release. */
async function warnIfBehind(resolving: ResolveContext, { name, version, origin }: Pin): Promise<void> {
  const taken = origin && !origin.direct && parseVersion(version ?? "");
  if (!taken) return;
  const releases = (await resolving.finder.versions(name, undefined))
    .all()
    .filter((each) => !isPreRelease(each.version));
  const newest = releases.toSorted((a, b) => compareVersions(a.version, b.version)).at(-1);
  const picked = newest && machineSelector(resolving, new Map()).pick(name, newest);
  if (picked && !("url" in picked) && isForWantOfWheel(picked) && compareVersions(newest.version, taken) > 0)
    resolving.context.ui.warn(`took ${name} ${version}, since ${newest.version.text} ${picked.text}`);
}

/** Reads the wheels' lists of files. Any of the pins may have it, since a package such as jupyter only requires others. */
async function requireWhatWasGuessed(syncing: SyncContext, pins: Pin[], guesses: Guess[]): Promise<void> {
  const wheels = await fetchPins(
    syncing,
    pins.filter(({ origin }) => origin && isWheel(origin)),
  );
  const isAnywhere = (has: (wheel: WheelContents, name: string) => boolean) => (name: string) =>
    wheels.some(({ wheel }) => has(wheel, name));
  for (const guess of guesses) {
    const module = guess.modules.find((each) => !isAnywhere(hasModule)(each));
    const command = guess.commands.find((each) => !isAnywhere(hasCommand)(each));
    if (!module && !command) continue;
    const label = [guess.name, ...pins.flatMap(({ name, version }) => (name === guess.name && version) || [])];
    const lacking = module ? `module ${module}` : `command ${command}`;
    throw new WrongGuess(guess, `${label.join(" ")} has no ${lacking}, so it was not installed`);
  }
}

function hasModule({ files }: WheelContents, module: string): boolean {
  const path = (Object.hasOwn(STORED_AS, module) ? (STORED_AS[module] as string) : module).replaceAll(".", "/");
  // A `.pth` file may put any of the wheel's folders on the path, as pywin32's does.
  const hasPathFile = files.some(([file]) => /^[^/]+\.pth$/.test(file));
  const start = hasPathFile ? "(^|/)" : "^([^/]+\\.data/(purelib|platlib)/)?";
  const pattern = new RegExp(`${start}${path}(/.*)?\\.(py|pyc|([^/]*\\.)?(so|pyd))$`);
  return files.some(([file]) => pattern.test(file));
}

function hasCommand({ files, scripts }: WheelContents, command: string): boolean {
  const isIt = (file: string) => /^[^/]+\.data\/scripts\//.test(file) && basename(file, ".exe") === command;
  return scripts.some(({ name }) => name === command) || files.some(([file]) => isIt(file));
}

/** Does `work` with the guesses. One that fails is left out with a warning, if the program can start without it. */
export async function withUsableGuesses<T>(
  ui: Reporter,
  guesses: Guess[],
  work: (guesses: Guess[]) => Promise<T>,
): Promise<T> {
  try {
    return await work(guesses);
  } catch (error) {
    const blamed = guesses.filter((guess) => isToBlame(guess, error));
    const spare = blamed.findLast(({ isCertain }) => !isCertain);
    if (!spare) throw error instanceof Conflict ? withWayOn(error, blamed) : error;
    const reason = error instanceof Conflict ? error.sentences.at(-1) : (error as PyError).message;
    ui.warn(`going on without ${spare.name}, for ${needsOf(spare).join(", ")}: ${reason}`);
    return withUsableGuesses(
      ui,
      guesses.filter((guess) => guess !== spare),
      work,
    );
  }
}

function isToBlame(guess: Guess, error: unknown): boolean {
  if (error instanceof WrongGuess) return error.guess === guess;
  if (!(error instanceof Conflict)) return false;
  return error.facts.some((fact) => fact.kind === "requires" && !fact.key && fact.requirement.name === guess.name);
}

/** Permission to build does not reach a guess, so the usual hints would not work. */
function withWayOn(conflict: Conflict, blamed: Guess[]): Conflict {
  const lacksWheel = ({ name }: Guess) =>
    conflict.rejections.some((each) => each.name === name && isForWantOfWheel(each.rejection));
  const names = blamed.filter(lacksWheel).map(({ name }) => name);
  if (names.length > 0)
    conflict.hint = `py builds no package that it guessed; to build from source, which runs its authors' code, pass --with ${names.join(" --with ")} --allow-source=${names.join(",")}`;
  else if (blamed.length > 0 && conflict.rejections.length === 0) conflict.hint = "name other packages with --with";
  return conflict;
}
