// Wires the stages together for one command and one interpreter.
import { isAbsolute } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { ProvideEnvironment } from "../build/backend";
import { DistributionDatabase } from "../distributions/database";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { Finder } from "../index/finder";
import { HttpClient } from "../index/http";
import { Pages } from "../index/pages";
import { PipSettings } from "../index/pip-settings";
import { machineOf } from "../interpreters/machine";
import type { Interpreter } from "../interpreters/probe";
import { indexLocations, pipConstraints, withPipSettings } from "../requirements/from-pip";
import type { Settings } from "../requirements/settings";
import type { ResolveContext } from "../resolution/resolve-context";
import { withoutCredentials } from "../standards/direct-url";
import { parseRequirement, type Requirement } from "../standards/requirement";
import type { SyncContext } from "../sync/sync-context";
import { enterCache } from "../system/cache";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { once } from "../system/memo";

/** A session serves as the context of every stage, and each stage sees only its own part of it. */
export type Session = ResolveContext & SyncContext;

/** What a session shares with the sessions of its builds. */
interface Shared {
  interpreter: Interpreter;
  client: HttpClient;
  finder: Finder;
}

/** What the user asks of their own packages is not asked of the packages that build them. */
const FOR_BUILD_REQUIREMENTS: Partial<Settings> = {
  refresh: false,
  requireHashes: false,
  compileBytecode: false,
  noBinary: [],
  upgrade: [],
  reinstall: [],
  noBuildIsolation: [],
  configSettings: [],
  resolution: undefined,
};

/** `venv` is the environment to install into, if it exists; it may have pip settings of its own. */
export async function openSession(
  context: Context,
  given: Settings,
  interpreter: Interpreter,
  venv?: string,
): Promise<Session> {
  // What is installed already needs no cache that can be written. The trouble is told when something has to be written.
  await enterCache(context).catch(() => undefined);
  const pip = new PipSettings(context.host, venv);
  const settings = withPipSettings(given, pip, context.ui);
  const client = new HttpClient(context, pip, settings.offline, settings.trustedHosts);
  for (const url of settings.logins) client.credentials.addIndex(url);
  const locations = indexLocations(context.host, settings, pip, client.credentials, interpreter.executable);
  const finder = new Finder(locations, new Pages(context, client, settings.refresh || settings.upgrade.length > 0));
  const constraints = once(() => {
    // Of pip's settings only these can rule out what is installed already, so a plan rests on them.
    const watched = new PipSettings(context.inputs.watchedHost(), venv);
    if (watched.list("constraint").some((file) => !isAbsolute(file))) context.inputs.witness("cwd");
    return pipConstraints(context, watched, settings.offline);
  });
  return assemble(context, settings, { interpreter, client, finder }, constraints, []);
}

/** `building` has the URLs of the sources whose builds led to this session. */
function assemble(
  context: Context,
  settings: Settings,
  shared: Shared,
  standingConstraints: () => Promise<Requirement[]>,
  building: string[],
): Session {
  const { interpreter, client, finder } = shared;
  const buildEnvironments = (url: string) => isolatedEnvironments(context, settings, shared, building, url);
  const session: Session = {
    context,
    settings,
    interpreter,
    machine: machineOf(interpreter),
    finder,
    distributions: new DistributionDatabase({ context, settings, interpreter, client, buildEnvironments }),
    standingConstraints,
    async findPin(requirement) {
      const newest = { ...session, settings: { ...settings, resolution: undefined } };
      const { resolvePins } = await import("../resolution/resolve-pins");
      const pins = await resolvePins(newest, { requirements: [requirement], constraints: [] }, EMPTY_VENV);
      return pins.find(({ name }) => name === requirement.name);
    },
    launchers: async () => (await import("../sync/pip")).windowsLaunchers(session),
  };
  return session;
}

/** Makes the environments for building `url`. What they rest on is no witness for the user's own launch. */
function isolatedEnvironments(
  context: Context,
  settings: Settings,
  shared: Shared,
  building: string[],
  url: string,
): ProvideEnvironment {
  if (building.includes(url)) throw new PyError(`${withoutCredentials(url)} needs itself in order to be built`);
  const unwitnessed = { ...context, inputs: new Inputs(context.host) };
  // As in pip, the other constraints do not reach a build.
  const constraints = once(async () => [
    ...within("build-constraint", () => settings.buildConstraints.map(parseRequirement)),
    ...(await pipConstraints(unwitnessed, shared.client.pip, settings.offline, "build-constraint")),
  ]);
  const sessionOf = (asOf: number | undefined) =>
    assemble(unwitnessed, { ...settings, ...FOR_BUILD_REQUIREMENTS, asOf }, shared, constraints, [...building, url]);
  return async (requirements, asOf) => {
    const isToday = asOf === undefined && settings.asOf !== undefined;
    const limits = isToday ? await numpyOfDate(sessionOf(settings.asOf), requirements) : [];
    const manifest = { requirements, constraints: limits };
    const { environmentFor } = await import("./environment-for");
    const { REFRESH_AGE } = await import("../sync/cached-environment");
    return environmentFor(sessionOf(asOf), manifest, { maxAge: REFRESH_AGE, isQuiet: true });
  };
}

/** What is compiled against one numpy fails to import with an older one, so today's will not do for a date's packages. */
async function numpyOfDate(dated: Session, requirements: Requirement[]): Promise<Requirement[]> {
  const asked = requirements.filter(({ name, url }) => name === "numpy" && !url);
  if (asked.length === 0) return [];
  const { resolvePins } = await import("../resolution/resolve-pins");
  const pins = await resolvePins(dated, { requirements: asked, constraints: [] }, EMPTY_VENV);
  return pins.map(({ name, version }) => parseRequirement(`${name}==${version}`));
}
