import { contains } from "../standards/marker-feasibility";
import { type Edge, edgesOn, isRegion } from "./edges";
import { Divergence, type Problem, type Resolved } from "./problem";
import type { Candidate, Provider } from "./provider";
import { type Premises, Search, StartOver } from "./search";
import { Sources, sourceOf } from "./sources";

/**
 * One candidate of each package that is needed. Throws `Conflict` if there is no such set; and for a region of
 * machines, `Divergence` if what applies to some of them would cost the others a release.
 */
export async function resolve<C extends Candidate>(problem: Problem<C>, provider: Provider<C>): Promise<Resolved<C>[]> {
  const premises: Premises<C> = { sources: new Sources(provider), pinned: new Set(), direct: new Map() };
  await learnPremises(problem, provider, premises);
  for (;;) {
    try {
      return await new Search(problem, provider, premises).run();
    } catch (error) {
      if (!(error instanceof StartOver)) throw error;
    }
  }
}

/**
 * Follows the project and the URLs before the search, so that no index is asked for a name that they tie elsewhere,
 * and so that the direct dependencies are known.
 */
async function learnPremises<C extends Candidate>(
  problem: Problem<C>,
  provider: Provider<C>,
  { sources, direct }: Premises<C>,
): Promise<void> {
  const { markers } = problem;
  const ties = edgesOn(markers, problem.constraints).filter(({ requirement }) => sourceOf(requirement) !== "");
  const followed = new Set<string>();
  const pending: Edge[] = [...edgesOn(markers, problem.requirements)];
  const noteDirect = (edges: Edge[]) => {
    for (const { name, specifier } of edges.map(({ requirement }) => requirement))
      direct.set(name, [...(direct.get(name) ?? []), ...specifier]);
  };
  noteDirect(pending);
  for (const { requirement, condition } of pending) {
    const { name, extras } = requirement;
    const naming = [{ requirement, condition }, ...ties.filter((tie) => tie.requirement.name === name)].filter(
      (edge) => sourceOf(edge.requirement) !== "",
    );
    for (const edge of naming) {
      if (isRegion(markers) && !contains(edge.condition, markers)) throw new Divergence(edge.condition);
      sources.add(edge.requirement);
    }
    const placed = naming.find((edge) => edge.requirement.url)?.requirement;
    const candidate = provider.local?.(name) ?? (placed && (await provider.direct(placed)));
    const metadata = candidate && (await provider.metadata(candidate));
    for (const extra of ["", ...extras]) {
      const label = `${name}[${extra}] ${placed?.url}`;
      if (!metadata || !("requires" in metadata) || followed.has(label)) continue;
      followed.add(label);
      const edges = edgesOn(markers, metadata.requires, extra);
      if (!placed?.url || isLocalFolder(placed.url)) noteDirect(edges);
      pending.push(...edges);
    }
  }
}

function isLocalFolder(url: string): boolean {
  return url.startsWith("file:") && !/\.(whl|zip|tgz|tar(\.\w+)?)(#|$)/.test(url);
}
