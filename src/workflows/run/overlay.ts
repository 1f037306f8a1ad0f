import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readInstalled } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import { mirror } from "../../environment/mirror";
import { baseOf, requireTarget } from "../../interpreters/obtain";
import { seesSystemPackages, systemPackages } from "../../sync/system-packages";
import type { Context } from "../../system/context";
import { environmentFor } from "../environment-for";
import { type EnvironmentSpec, readNamedFiles, withRequirements } from "../environment-spec";
import type { EnvironmentOptions } from "../options";
import { openSession } from "../session";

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
  const { host } = context;
  const own = readInstalled(host, under.sitePackages);
  const inherited = (await systemPackages(context, under)).filter(
    ({ name }) => !own.some((each) => each.name === name),
  );
  const layout = await environmentFor(session, manifest, {
    over: under,
    behind: [...own, ...inherited],
    finish(overlay, inputs) {
      inputs.witness("stamp", join(under.prefix, "pyvenv.cfg"));
      if (seesSystemPackages(host, under.prefix)) showSystemPackages(overlay);
      mirror(host, inputs, under, overlay);
    },
  });
  return { layout, under, cached: [...environment.cached, layout] };
}

function showSystemPackages({ root }: Layout): void {
  const file = join(root, "pyvenv.cfg");
  writeFileSync(file, readFileSync(file, "utf8").replace(/(?<=^include-system-site-packages = )false/m, "true"));
}
