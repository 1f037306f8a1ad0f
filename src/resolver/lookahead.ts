// Asks for pages and metadata before the solver needs them, so that the requests overlap. Failures can wait until it does.
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { formatSpecifier, type Specifier } from "../standards/specifier";
import type { CandidateList } from "./candidate-list";
import { edgesOn, type Machines } from "./edges";
import type { Candidate, Provider } from "./provider";
import type { ReleaseSet } from "./solver";
import { sourceOf } from "./sources";

/** What the search knows. */
export interface Knowledge<C extends Candidate> {
  load(name: Name): Promise<CandidateList<C>>;
  /** What the user's own requirements and constraints allow. */
  limitsOn(name: Name): Specifier;
  isRejected(candidate: C): boolean;
}

export class Lookahead<C extends Candidate> {
  private readonly warmed = new Set<string>();
  private readonly followed = new Set<Requirement>();

  constructor(
    private readonly provider: Provider<C>,
    private readonly machines: Machines,
    private readonly search: Knowledge<C>,
  ) {}

  /** Loads the package's candidates; if `deep`, goes on through what the likeliest of them requires. */
  warm(requirement: Requirement, deep: boolean): void {
    const { name, specifier, extras, url } = requirement;
    if (this.followed.has(requirement)) return;
    if (deep) this.followed.add(requirement);
    const label = deep ? `${name}[${extras}]${formatSpecifier(specifier)}` : name;
    if (url || this.warmed.has(label)) return;
    this.warmed.add(label);
    this.search
      .load(name)
      .then((candidates) => (deep ? this.follow(requirement, candidates) : undefined))
      .catch(() => {});
  }

  /** While backtracking through a package, reads the metadata of the releases that come next. */
  prefetch(candidates: CandidateList<C>, remaining: ReleaseSet, count: number): void {
    let left = count;
    for (const index of candidates.within(remaining)) {
      const candidate = candidates.at(index);
      if (left-- === 0) return;
      if (!this.search.isRejected(candidate) && this.provider.canPrefetch(candidate, false))
        this.provider.metadata(candidate).catch(() => {});
    }
  }

  private async follow({ name, specifier, extras }: Requirement, candidates: CandidateList<C>): Promise<void> {
    for (const index of candidates.within(candidates.matching([...specifier, ...this.search.limitsOn(name)]))) {
      const candidate = candidates.at(index);
      if (this.search.isRejected(candidate)) continue;
      const metadata = this.provider.canPrefetch(candidate, true) && (await this.provider.metadata(candidate));
      if (!metadata || !("requires" in metadata)) return;
      for (const { requirement } of ["", ...extras].flatMap((extra) =>
        edgesOn(this.machines, metadata.requires, extra),
      ))
        if (sourceOf(requirement) === "") this.warm(requirement, true);
      return;
    }
  }
}
