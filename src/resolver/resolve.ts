import { PyError } from "../base/error";
import { markerHolds } from "../standards/marker";
import type { Requirement } from "../standards/requirement";
import { type Premises, type Problem, type Resolved, requirementsFor } from "./problem";
import type { Candidate, Provider } from "./provider";
import { Search, StartOver } from "./search";

/** One candidate of each package that is needed. Throws `Conflict` if there is no such set. */
export async function resolve<C extends Candidate>(problem: Problem, provider: Provider<C>): Promise<Resolved<C>[]> {
  const applies = ({ marker }: Requirement) => markerHolds(marker, problem.markers);
  const active = {
    ...problem,
    requirements: problem.requirements.filter(applies),
    constraints: problem.constraints.filter(applies),
  };
  const premises: Premises<C> = { directs: new Map(), pinned: new Set() };
  const followed = new Set<string>();

  /** A URL decides its package's candidate, and the URLs that that candidate requires decide theirs. */
  const follow = async (requirement: Requirement): Promise<void> => {
    const { name, url, extras } = requirement;
    if (!url) return;
    const known = premises.directs.get(name) ?? { url, candidate: await provider.direct(requirement) };
    if (known.url !== url) throw new PyError(`${name} is required from two places:\n  ${known.url}\n  ${url}`);
    premises.directs.set(name, known);
    const metadata = await provider.metadata(known.candidate);
    for (const extra of ["", ...extras]) {
      if (!("requires" in metadata) || followed.has(`${name}[${extra}]`)) continue;
      followed.add(`${name}[${extra}]`);
      for (const inner of requirementsFor(metadata, extra, problem.markers)) await follow(inner);
    }
  };

  for (const requirement of active.requirements) await follow(requirement);
  for (;;) {
    try {
      return await new Search(active, provider, premises).run();
    } catch (error) {
      if (!(error instanceof StartOver)) throw error;
      if (error.direct) await follow(error.direct);
    }
  }
}
