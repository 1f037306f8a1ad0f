// Cached environments, for requirements or for pins.
import type { Pin } from "../distributions/origin";
import { EMPTY_VENV } from "../distributions/venv-contents";
import type { Installed } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { shapingSettings } from "../requirements/settings";
import type { Manifest } from "../resolution/manifest";
import type { ResolveContext } from "../resolution/resolve-context";
import { resolvePins } from "../resolution/resolve-pins";
import type { Guess } from "../selection/imports/guess";
import { formatRequirement, parseRequirement, type Requirement } from "../standards/requirement";
import { type CacheOptions, cachedEnvironment } from "../sync/cached-environment";
import type { SyncContext } from "../sync/sync-context";

interface Layering {
  /** The packages of `over`. They serve where they satisfy, and are not installed again. */
  behind?: Installed[];
  /** Packages to add that were only guessed. */
  guesses?: Guess[] | undefined;
}

function describeRequirement(requirement: Requirement): string {
  const { editable, index, hashes = [] } = requirement;
  return [formatRequirement(requirement), editable ? "-e" : "", ...hashes, ...(index ? [index] : [])].join(" ");
}

export async function environmentFor(
  session: ResolveContext & SyncContext,
  named: Manifest,
  options: CacheOptions & Layering = {},
): Promise<Layout> {
  const { behind = [], guesses = [] } = options;
  const guessed = guesses.map(({ requirement }) => parseRequirement(requirement));
  const manifest = { ...named, requirements: [...named.requirements, ...guessed] };
  const constraints = [...manifest.constraints, ...(await session.standingConstraints())];
  const lists = [manifest.requirements, constraints, manifest.overrides ?? []];
  const key = JSON.stringify([
    lists.map((list) => [...new Set(list.map(describeRequirement))].sort()),
    behind.map(({ name, version }) => `${name} ${version}`),
    manifest.project?.metadata,
    shapingSettings(session.settings),
    ...guesses.map(({ name, modules, commands }) => [name, ...modules, ...commands].join(" ")).sort(),
  ]);
  const present = { ...EMPTY_VENV, installed: behind };
  const resolve = async () => {
    const pins =
      guesses.length > 0
        ? await (await import("./guessed-packages")).resolveWithGuesses(
            session,
            manifest,
            present,
            guesses,
            !options.instead,
          )
        : await resolvePins(session, manifest, present);
    return pins.filter(({ origin }) => origin);
  };
  return cachedEnvironment(session, key, resolve, options);
}

export function environmentOfPins(syncing: SyncContext, pins: Pin[], options: CacheOptions = {}): Promise<Layout> {
  return cachedEnvironment(syncing, JSON.stringify(pins), async () => pins, options);
}
