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
  const premises: Premises<C> = { sources: new Sources(provider), pinned: new Set() };
  await learnSources(problem, provider, premises.sources);
  for (;;) {
    try {
      return await new Search(problem, provider, premises).run();
    } catch (error) {
      if (!(error instanceof StartOver)) throw error;
    }
  }
}

/** Follows the project and the URLs before the search, so that no index is asked for a name that they tie elsewhere. */
async function learnSources<C extends Candidate>(
  problem: Problem<C>,
  provider: Provider<C>,
  sources: Sources<C>,
): Promise<void> {
  const { markers } = problem;
  const ties = edgesOn(markers, problem.constraints).filter(({ requirement }) => sourceOf(requirement) !== "");
  const followed = new Set<string>();
  const pending: Edge[] = [...edgesOn(markers, problem.requirements)];
  for (const { requirement, condition } of pending) {
    const { name, extras } = requirement;
    const naming = [{ requirement, condition }, ...ties.filter((tie) => tie.requirement.name === name)].filter(
      (edge) => sourceOf(edge.requirement) !== "",
    );
    for (const edge of naming) {
      if (isRegion(markers) && !contains(edge.condition, markers)) throw new Divergence(edge.condition);
      sources.add(edge.requirement);
    }
    const direct = naming.find((edge) => edge.requirement.url)?.requirement;
    const candidate = provider.local?.(name) ?? (direct && (await provider.direct(direct)));
    const metadata = candidate && (await provider.metadata(candidate));
    for (const extra of ["", ...extras]) {
      const label = `${name}[${extra}] ${direct?.url}`;
      if (!metadata || !("requires" in metadata) || followed.has(label)) continue;
      followed.add(label);
      pending.push(...edgesOn(markers, metadata.requires, extra));
    }
  }
}
