import { readInstalled } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { baseOf, requireTarget } from "../interpreters/obtain";
import type { Context } from "../system/context";
import { environmentFor } from "./environment-for";
import { type EnvironmentSpec, readNamedFiles, withRequirements } from "./environment-spec";
import type { EnvironmentOptions } from "./options";
import { openSession } from "./session";

export interface RunEnvironment {
  layout: Layout;
  /** The environment behind `layout`, when `--with` adds to one that must not change. */
  under?: Layout;
  /** Those of the two that are in the cache. */
  cached: Layout[];
}

/** `--with` goes into a cached environment that sees the other one behind it, and shares its versions where it can. */
export async function withOverlay(
  context: Context,
  environment: RunEnvironment,
  { settings }: Pick<EnvironmentSpec, "settings">,
  options: EnvironmentOptions,
): Promise<RunEnvironment> {
  if (options.with.length === 0) return environment;
  const under = environment.layout;
  const session = await openSession(context, settings, baseOf(context.host, requireTarget(under.interpreter)));
  const requirements = await Promise.all(
    withRequirements(context, options).map((each) => session.distributions.named(each)),
  );
  const manifest = { requirements, constraints: (await readNamedFiles(context, options)).constraints };
  const layout = await environmentFor(session, manifest, {
    over: under,
    behind: readInstalled(context.host, under.sitePackages),
  });
  return { layout, under, cached: [...environment.cached, layout] };
}
