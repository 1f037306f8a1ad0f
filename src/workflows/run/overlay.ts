import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Pin } from "../../distributions/origin";
import { readInstalled } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import { mirror } from "../../environment/mirror";
import { baseOf, requireTarget } from "../../interpreters/obtain";
import type { Guess } from "../../selection/imports/guess";
import type { SelectedSet } from "../../selection/select";
import type { Changes } from "../../sync/sync";
import { seesSystemPackages, systemPackages } from "../../sync/system-packages";
import type { Context } from "../../system/context";
import { environmentFor } from "../environment-for";
import { openSession } from "../session";
import { type Project, withRequirements } from "../venv/project";
import type { RunRequest } from "./run-project";

export interface RunEnvironment {
  layout: Layout;
  /** The environment behind `layout`, when `--with` adds to one that must not change. */
  under?: Layout;
  /** Those of the two that are in the cache. */
  cached: Layout[];
  /** How it came about. */
  outline: Outline;
  /** Lines for standard error, on every run. */
  notes?: string[];
}

interface Outline {
  project: Project;
  selected: SelectedSet[];
  changes: Pick<Changes, "add" | "remove">;
  isNew: boolean;
  /** In a dry run, what would be offered, and the answer if that is known. */
  offer?: { guesses: Guess[]; isAllowed: boolean | undefined };
}

/** `--with` goes into a cached environment that sees the other one behind it, and shares its versions where it can. */
export async function withOverlay(
  context: Context,
  environment: RunEnvironment,
  { settings, constraints }: Project,
  request: Pick<RunRequest, "with" | "dryRun">,
  guesses: Guess[] = [],
): Promise<RunEnvironment> {
  if (request.with.length + guesses.length === 0) return environment;
  const under = environment.under ?? environment.layout;
  const session = await openSession(context, settings, baseOf(context.host, requireTarget(under.interpreter)));
  const requirements = await Promise.all(
    withRequirements(context, request.with).map((each) => session.distributions.named(each)),
  );
  const manifest = { requirements, constraints };
  const { host } = context;
  const own = readInstalled(host, under.sitePackages);
  const inherited = (await systemPackages(context, under)).filter(
    ({ name }) => !own.some((each) => each.name === name),
  );
  const { outline } = environment;
  const add = [...outline.changes.add];
  const instead = (pins: Pin[]) => add.push(...pins.filter(({ name }) => !add.some((each) => each.name === name)));
  const layout = await environmentFor(session, manifest, {
    instead: request.dryRun ? instead : undefined,
    over: under,
    guesses,
    behind: [...own, ...inherited],
    finish(overlay, inputs) {
      inputs.witness("stamp", join(under.prefix, "pyvenv.cfg"));
      if (seesSystemPackages(host, under.prefix)) showSystemPackages(overlay);
      mirror(host, inputs, under, overlay);
    },
  });
  if (request.dryRun) return { ...environment, outline: { ...outline, changes: { ...outline.changes, add } } };
  return { ...environment, layout, under, cached: [...environment.cached.filter((each) => each === under), layout] };
}

function showSystemPackages({ root }: Layout): void {
  const file = join(root, "pyvenv.cfg");
  writeFileSync(file, readFileSync(file, "utf8").replace(/(?<=^include-system-site-packages = )false/m, "true"));
}
