import type { CoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { type Clause, isExactPin } from "../standards/specifier";
import { CandidateList } from "./candidate-list";
import { explain } from "./explain";
import { Priorities } from "./priority";
import { type Premises, type Problem, type Resolved, requirementsFor } from "./problem";
import { type Candidate, type Fact, nameOfKey, type Provider, type Rejection } from "./provider";
import { only, type ReleaseSet, Solver, Unsolvable } from "./solver";

/** A premise was added, so what the solver has learnt may be wrong. */
export class StartOver extends Error {
  constructor(readonly direct?: Requirement) {
    super("start over");
  }
}

/** What one candidate requires, by package. */
type Needs = Map<Name, ReleaseSet>;

/** How many releases a package may lose to earlier choices before it gets to choose first. */
const PATIENCE = 5;
const MAX_PREFETCH = 32;

/** One attempt at a problem: feeds the solver what the provider says, and makes its decisions. */
export class Search<C extends Candidate> {
  private readonly solver = new Solver<Fact>();
  private readonly priorities = new Priorities();
  private readonly lists = new Map<Name, CandidateList<C>>();
  private readonly loading = new Map<Name, Promise<CandidateList<C>>>();
  private readonly needs = new Map<string, Map<number, Needs>>();
  private readonly requirers = new Map<Name, Set<string>>();
  /** What the user's own requirements and constraints say, by package. */
  private readonly limits = new Map<Name, Clause[]>();
  private readonly setbacks = new Map<Name, number>();
  private readonly faults = new Map<Name, string[]>();
  private readonly warmed = new Set<string>();

  constructor(
    private readonly problem: Problem,
    private readonly provider: Provider<C>,
    private readonly premises: Premises<C>,
  ) {
    for (const { name, specifier } of [...problem.requirements, ...problem.constraints]) {
      this.limits.set(name, [...(this.limits.get(name) ?? []), ...specifier]);
    }
  }

  async run(): Promise<Resolved<C>[]> {
    const { solver } = this;
    const isForced = (key: string) => (solver.remaining(key) & (solver.remaining(key) - 1n)) === 0n;
    const canBeKept = (key: string) =>
      (solver.remaining(key) & (this.lists.get(nameOfKey(key))?.preferred ?? 0n)) !== 0n;
    try {
      await this.require(undefined, 0, this.problem.requirements);
      for (let yielded = Date.now(); ; ) {
        if (Date.now() - yielded > 50) {
          // With every answer at hand the loop would never return to the event loop, and Ctrl-C would go unheard.
          await new Promise(setImmediate);
          yielded = Date.now();
        }
        solver.propagate();
        const key = this.priorities.next(solver.undecided(), isForced, canBeKept);
        if (key === undefined) return await this.result();
        await this.tryBest(key);
      }
    } catch (error) {
      if (!(error instanceof Unsolvable)) throw error;
      throw explain(error.proof, this.lists, (name) => this.provider.whyMissing(name));
    }
  }

  /** Takes one step for a package: learns about its best remaining candidate, or decides on it. */
  private async tryBest(key: string): Promise<void> {
    const { solver } = this;
    const name = nameOfKey(key);
    const candidates = this.lists.get(name) as CandidateList<C>;
    const remaining = solver.remaining(key) & solver.remaining(name) || solver.remaining(key);
    const index = candidates.within(remaining).next().value as number;
    const candidate = candidates.at(index);
    const rejection = this.rejectionOf(candidate);
    if (rejection) {
      return this.ruleOut(
        name,
        candidates.where((other) => this.rejectionOf(other)?.text === rejection.text),
        rejection,
        key,
      );
    }
    if (this.deservesToGoFirst(name, candidates, index)) return solver.restart();
    const known = this.needs.get(key) ?? new Map<number, Needs>();
    this.needs.set(key, known);
    if (known.has(index)) return solver.decide(key, index);

    if (known.size >= 2) this.prefetch(candidates, remaining, Math.min(2 * known.size, MAX_PREFETCH));
    this.problem.onTry?.(name, candidate.version);
    const metadata = await this.provider.metadata(candidate);
    if (!("requires" in metadata)) {
      if (metadata.isFault)
        this.faults.set(name, [...(this.faults.get(name) ?? []), `${candidate.version.text} ${metadata.text}`]);
      return this.ruleOut(name, only(index), metadata, key);
    }
    const extra = key.slice(name.length + 1, -1);
    if (extra)
      solver.forbid(
        [
          [key, only(index)],
          [name, ~only(index)],
        ],
        { kind: "same-release" },
      );
    const needs = await this.require(key, index, requirementsFor(metadata, extra, this.problem.markers));
    known.set(index, needs);
    if (this.isBlockedByOwnDependency(name, needs)) solver.restart();
  }

  private rejectionOf(candidate: C): Rejection | undefined {
    if (candidate.rejection || candidate.yanked === undefined) return candidate.rejection;
    const { name, version } = candidate;
    const isKept = this.problem.preferences.get(name)?.some(({ text }) => text === version.text);
    if (isKept || this.premises.pinned.has(`${name} ${version.text}`)) return undefined;
    return { text: "was yanked", hint: "a yanked release is used only if it is pinned with ==" };
  }

  private ruleOut(name: Name, set: ReleaseSet, rejection: Rejection, key: string): void {
    for (const each of new Set([name, key]))
      this.solver.forbid([[each, set]], { kind: "unusable", name, set, rejection });
  }

  /** Tells the solver what a candidate (or, with no key, the user) requires. */
  private async require(key: string | undefined, index: number, requirements: readonly Requirement[]): Promise<Needs> {
    for (const requirement of requirements)
      this.warm(requirement, key === undefined || this.needs.get(key)?.size === 0);
    const needs: Needs = new Map();
    for (const requirement of requirements) {
      const { name, extras } = requirement;
      const candidates = await this.admit(name, requirement);
      const matches = candidates.matching(requirement.specifier);
      this.notePin(candidates, requirement);
      this.priorities.notice(name, key === undefined ? undefined : nameOfKey(key));
      needs.set(name, (needs.get(name) ?? -1n) & matches);
      if (key !== undefined) this.requirers.set(name, (this.requirers.get(name) ?? new Set<string>()).add(key));
      const given: [string, ReleaseSet][] = key === undefined ? [] : [[key, only(index)]];
      for (const needed of [name, ...extras.map((extra) => `${name}[${extra}]`)]) {
        this.solver.forbid([...given, [needed, ~matches]], { kind: "requires", key, index, requirement, matches });
      }
    }
    return needs;
  }

  /** The package's candidates. When it first enters the search, its constraints do too. */
  private async admit(name: Name, requirement: Requirement): Promise<CandidateList<C>> {
    const constraints = this.lists.has(name) ? [] : this.problem.constraints.filter((each) => each.name === name);
    const direct = [requirement, ...constraints].find(({ url }) => url);
    if (direct && this.premises.directs.get(name)?.url !== direct.url) throw new StartOver(direct);
    const candidates = await this.load(name);
    this.lists.set(name, candidates);
    for (const constraint of constraints) {
      const matches = candidates.matching(constraint.specifier);
      this.notePin(candidates, constraint);
      const excluded = candidates.matching([]) & ~matches;
      if (excluded) this.solver.forbid([[name, excluded]], { kind: "constraint", requirement: constraint });
    }
    return candidates;
  }

  private load(name: Name): Promise<CandidateList<C>> {
    const { preferences, pre } = this.problem;
    const direct = this.premises.directs.get(name);
    const candidates =
      this.loading.get(name) ??
      (direct ? Promise.resolve([direct.candidate]) : this.provider.candidates(name)).then(
        (releases) => new CandidateList(releases, preferences.get(name) ?? [], pre),
      );
    this.loading.set(name, candidates);
    return candidates;
  }

  private notePin(candidates: CandidateList<C>, { name, specifier }: Requirement): void {
    if (!isExactPin(specifier)) return;
    for (const index of candidates.within(candidates.matching(specifier))) {
      const { version, yanked } = candidates.at(index);
      if (yanked === undefined || this.premises.pinned.has(`${name} ${version.text}`)) continue;
      this.premises.pinned.add(`${name} ${version.text}`);
      throw new StartOver();
    }
  }

  /** The releases that are allowed outright: by the user, and by what has been decided on. */
  private wanted(name: Name): ReleaseSet {
    let set = this.lists.get(name)?.matching(this.limits.get(name) ?? []) ?? 0n;
    for (const key of this.requirers.get(name) ?? []) {
      set &=
        this.needs
          .get(key)
          ?.get(this.solver.decisions.get(key) ?? -1)
          ?.get(name) ?? -1n;
    }
    return set;
  }

  /**
   * Whether other packages' choices have pushed this one to a pre-release, off the version to keep, or far into its
   * past. "Far" is relative: boto3 releases daily and can spare fifty, where s3fs would go back years.
   */
  private deservesToGoFirst(name: Name, candidates: CandidateList<C>, index: number): boolean {
    if (this.solver.decisions.size === 0 || index === candidates.order[0]) return false;
    let lost = 0;
    for (const better of candidates.within(this.wanted(name))) {
      if (better === index) break;
      if (this.rejectionOf(candidates.at(better))) continue;
      if (candidates.preferred & only(better) && this.priorities.promote(name, "kept")) return true;
      if (candidates.stable & only(better)) lost++;
    }
    const limit = candidates.stable & only(index) ? Math.max(PATIENCE, candidates.releases.length / 4) : 1;
    return lost >= limit && this.priorities.promote(name, limit === 1 ? "pre-release" : "old");
  }

  /**
   * Whether a candidate fails only because its dependency was decided first. FastAPI caps Starlette, and with Starlette
   * at its newest the only FastAPI left is from before it had a cap. A wanted pre-release counts at once.
   */
  private isBlockedByOwnDependency(name: Name, needs: Needs): boolean {
    for (const [other, set] of needs) {
      const decided = this.solver.decisions.get(other);
      const possible = decided === undefined || set & only(decided) ? 0n : set & this.wanted(other);
      if (possible === 0n) continue;
      const setbacks = (this.setbacks.get(name) ?? 0) + 1;
      this.setbacks.set(name, setbacks);
      const needsPreRelease = (possible & (this.lists.get(other)?.stable ?? 0n)) === 0n;
      if ((needsPreRelease || setbacks >= PATIENCE) && this.priorities.promote(name, `before ${other}`)) return true;
    }
    return false;
  }

  /** Walks ahead of the solver along the likeliest releases, so that their requests overlap. Failures can wait. */
  private warm(requirement: Requirement, deep: boolean): void {
    const { name, specifier, extras, url } = requirement;
    const label = deep ? formatRequirement(requirement) : name;
    if (url || this.warmed.has(label)) return;
    this.warmed.add(label);
    const walk = async () => {
      const candidates = await this.load(name);
      if (!deep) return;
      for (const index of candidates.within(candidates.matching([...specifier, ...(this.limits.get(name) ?? [])]))) {
        const candidate = candidates.at(index);
        if (this.rejectionOf(candidate)) continue;
        const metadata = this.provider.canPrefetch(candidate, true) && (await this.provider.metadata(candidate));
        if (!metadata || !("requires" in metadata)) return;
        const next = ["", ...extras].flatMap((extra) => requirementsFor(metadata, extra, this.problem.markers));
        for (const inner of next) this.warm(inner, true);
        return;
      }
    };
    walk().catch(() => {});
  }

  /** While backtracking through a package, reads the metadata of the releases that come next. */
  private prefetch(candidates: CandidateList<C>, remaining: ReleaseSet, count: number): void {
    let left = count;
    for (const index of candidates.within(remaining)) {
      const candidate = candidates.at(index);
      if (left-- === 0) return;
      if (!candidate.rejection && this.provider.canPrefetch(candidate, false))
        this.provider.metadata(candidate).catch(() => {});
    }
  }

  private async result(): Promise<Resolved<C>[]> {
    const resolved = new Map<Name, Resolved<C>>();
    for (const [key, index] of [...this.solver.decisions].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const name = nameOfKey(key);
      if (key !== name) {
        resolved.get(name)?.extras.push(key.slice(name.length + 1, -1) as Name);
        continue;
      }
      const candidates = this.lists.get(name) as CandidateList<C>;
      const candidate = candidates.at(index);
      const better =
        candidates.preferred & only(index)
          ? []
          : [...candidates.within(this.wanted(name) & candidates.stable & -only(index + 1))];
      const newerSource = better
        .map((at) => candidates.at(at))
        .find((other) => other.rejection?.needsBuild && other.yanked === undefined);
      const metadata = (await this.provider.metadata(candidate)) as CoreMetadata;
      resolved.set(name, {
        candidate,
        metadata,
        extras: [],
        newerSource: newerSource?.version,
        faults: this.faults.get(name) ?? [],
      });
    }
    return [...resolved.values()];
  }
}
