import type { CoreMetadata } from "../standards/core-metadata";
import { contains, hasExactComplement } from "../standards/marker-feasibility";
import { EVERYWHERE, type MarkerSet } from "../standards/marker-set";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { type Clause, isExactPin } from "../standards/specifier";
import type { Version } from "../standards/version";
import { CandidateList } from "./candidate-list";
import { type Edge, edgesOn, isRegion } from "./edges";
import { explain } from "./explain";
import { Lookahead } from "./lookahead";
import { Priorities } from "./priority";
import { Divergence, type Problem, type Resolved } from "./problem";
import { type Candidate, type Fact, nameOfKey, type Provider, type Rejection } from "./provider";
import { factsOf, only, type ReleaseSet, Solver, type Standing, Unsolvable } from "./solver";
import { type Sources, sourceOf } from "./sources";

/** What changes which candidates exist for the solver, and so must be known before it meets them. */
export interface Premises<C extends Candidate> {
  sources: Sources<C>;
  /** `name version` of the yanked releases that something pins exactly. */
  pinned: Set<string>;
  /** What the user and the projects in local folders require, by package. */
  direct: Map<Name, Clause[]>;
}

/** A premise was added, so what the solver has learnt may be wrong. */
export class StartOver extends Error {}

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
  /** What the metadata has shown to be unusable. */
  private readonly unusable = new Map<C, Rejection>();
  private readonly lookahead: Lookahead<C>;
  private readonly roots: Edge[];
  private readonly constraints: Edge[];
  /** The parts of the solver's reasoning that are known to hold on all the machines. */
  private readonly examined = new Set<object>();

  constructor(
    private readonly problem: Problem<C>,
    private readonly provider: Provider<C>,
    private readonly premises: Premises<C>,
  ) {
    this.lookahead = new Lookahead(provider, problem.markers, {
      load: (name) => this.load(name),
      limitsOn: (name) => this.limits.get(name) ?? [],
      isRejected: (candidate) => !!this.rejectionOf(candidate),
    });
    this.roots = edgesOn(problem.markers, problem.requirements);
    this.constraints = edgesOn(problem.markers, problem.constraints);
    for (const { name, specifier } of [...this.roots, ...this.constraints].map(({ requirement }) => requirement)) {
      this.limits.set(name, [...(this.limits.get(name) ?? []), ...specifier]);
    }
  }

  async run(): Promise<Resolved<C>[]> {
    const { solver } = this;
    const canBeKept = ({ key, remaining }: Standing) => {
      const list = this.lists.get(nameOfKey(key));
      return !!list && (list.wantsOldest || (remaining & list.preferred) !== 0n);
    };
    try {
      await this.require(undefined, 0, this.roots);
      for (let yielded = Date.now(); ; ) {
        if (Date.now() - yielded > 50) {
          // With every answer at hand the loop would never return to the event loop, and Ctrl-C would go unheard.
          await new Promise(setImmediate);
          yielded = Date.now();
        }
        solver.propagate();
        const key = this.priorities.next(solver.packages, canBeKept);
        if (key === undefined) return await this.result();
        const learning = this.tryBest(key);
        if (learning) await learning;
      }
    } catch (error) {
      if (!(error instanceof Unsolvable)) throw error;
      const facts = factsOf<Fact>(error.proof);
      this.requireAgreement(facts);
      throw explain(facts, this.lists, this.provider);
    }
  }

  /** Takes one step for a package: learns about its best remaining candidate, or decides on it. */
  private tryBest(key: string): Promise<void> | void {
    const { solver } = this;
    const name = nameOfKey(key);
    const candidates = this.lists.get(name) as CandidateList<C>;
    const remaining = solver.remaining(key) & solver.remaining(name);
    // Otherwise each of the releases that are left for an extra would be read, only to be refused.
    if (remaining === 0n) return this.tieToPackage(key, solver.remaining(key));
    const index = candidates.best(remaining);
    const candidate = candidates.at(index);
    const rejection = this.rejectionOf(candidate);
    if (rejection) return this.ruleOut(key, this.rejectedAlike(candidates, remaining, rejection), rejection);
    const better = candidates.before(index);
    if (better !== 0n && isRegion(this.problem.markers))
      for (const each of new Set([name, key]))
        this.requireAgreement(solver.factsAgainst(each, better, this.examined), hasExactComplement);
    if (better !== 0n && this.deservesToGoFirst(name, candidates, index)) return solver.restart();
    const known = this.needs.get(key) ?? new Map<number, Needs>();
    this.needs.set(key, known);
    if (known.has(index)) return solver.decide(key, index);
    return this.learnAbout(key, candidates, index, remaining, known);
  }

  private async learnAbout(
    key: string,
    candidates: CandidateList<C>,
    index: number,
    remaining: ReleaseSet,
    known: Map<number, Needs>,
  ): Promise<void> {
    const name = nameOfKey(key);
    const candidate = candidates.at(index);
    if (known.size >= 2) this.lookahead.prefetch(candidates, remaining, Math.min(2 * known.size, MAX_PREFETCH));
    this.problem.onTry?.(name, candidate.version);
    const read = await this.provider.metadata(candidate);
    const metadata = ("requires" in read && this.problem.rejectsPython?.(read.requiresPython)) || read;
    if (!("requires" in metadata)) {
      this.unusable.set(candidate, metadata);
      return this.ruleOut(key, only(index), metadata);
    }
    const extra = key.slice(name.length + 1, -1);
    if (extra) this.tieToPackage(key, only(index));
    const needs = await this.require(key, index, edgesOn(this.problem.markers, metadata.requires, extra));
    known.set(index, needs);
    if (this.isBlockedByOwnDependency(name, needs)) this.solver.restart();
  }

  /** If `name[extra]` is one of these releases, so is `name`. */
  private tieToPackage(key: string, set: ReleaseSet): void {
    this.solver.forbid(
      [
        [key, set],
        [nameOfKey(key), ~set],
      ],
      { kind: "same-release" },
    );
  }

  /** No machine may lose a release to a requirement that is only for others. */
  private requireAgreement(facts: (Fact | Edge)[], counts = (_condition: MarkerSet) => true): void {
    const { markers } = this.problem;
    if (!isRegion(markers)) return;
    for (const fact of facts) {
      if (
        "condition" in fact &&
        fact.condition !== EVERYWHERE &&
        !contains(fact.condition, markers) &&
        counts(fact.condition)
      )
        throw new Divergence(fact.condition);
    }
  }

  private wantsOldest(name: Name): boolean {
    const { strategy } = this.problem;
    return strategy === "lowest" || (strategy === "lowest-direct" && this.premises.direct.has(name));
  }

  private versionsToKeep(name: Name): readonly Version[] {
    return (!this.wantsOldest(name) && this.problem.preferences.get(name)) || [];
  }

  /** Under `lowest-direct`, no other package may cost a direct dependency its oldest version by choosing first. */
  private promote(name: Name, reason: string): boolean {
    return (
      (this.problem.strategy !== "lowest-direct" || this.wantsOldest(name)) && this.priorities.promote(name, reason)
    );
  }

  private rejectionOf(candidate: C): Rejection | undefined {
    const rejection =
      this.problem.rejectsPython?.(candidate.requiresPython ?? "") ??
      candidate.rejection ??
      this.unusable.get(candidate) ??
      this.problem.rejects?.(candidate);
    if (rejection || candidate.yanked === undefined) return rejection;
    const { name, version } = candidate;
    const isKept = this.versionsToKeep(name).some(({ text }) => text === version.text);
    if (isKept || this.premises.pinned.has(`${name} ${version.text}`)) return undefined;
    return { text: "was yanked", hint: "a yanked release is used only if it is pinned with ==" };
  }

  /** The best of the set, for as long as they share the rejection. Weighing all of a package's files would be slow. */
  private rejectedAlike(candidates: CandidateList<C>, set: ReleaseSet, rejection: Rejection): ReleaseSet {
    let alike = 0n;
    for (const index of candidates.within(set)) {
      if (this.rejectionOf(candidates.at(index))?.text !== rejection.text) break;
      alike |= only(index);
    }
    return alike;
  }

  private ruleOut(key: string, set: ReleaseSet, rejection: Rejection): void {
    const name = nameOfKey(key);
    for (const each of new Set([name, key]))
      this.solver.forbid([[each, set]], { kind: "unusable", name, set, rejection });
  }

  /** Tells the solver what a candidate (or, with no key, the user) requires. */
  private async require(key: string | undefined, index: number, edges: Edge[]): Promise<Needs> {
    this.noteSources(edges);
    for (const { requirement } of edges)
      this.lookahead.warm(requirement, key === undefined || this.needs.get(key)?.size === 0);
    const needs: Needs = new Map();
    for (const edge of edges) {
      const { name, extras } = edge.requirement;
      const candidates = this.lists.get(name) ?? (await this.admit(name));
      const matches = this.matching(candidates, edge.requirement);
      this.priorities.notice(name, key === undefined ? undefined : nameOfKey(key));
      needs.set(name, (needs.get(name) ?? -1n) & matches);
      if (key !== undefined) this.requirers.set(name, (this.requirers.get(name) ?? new Set<string>()).add(key));
      const given: [string, ReleaseSet][] = key === undefined ? [] : [[key, only(index)]];
      for (const needed of [name, ...extras.map((extra) => `${name}[${extra}]`)]) {
        this.solver.forbid([...given, [needed, ~matches]], { kind: "requires", key, index, matches, ...edge });
      }
    }
    return needs;
  }

  /** Starts over if a package is tied to a place after its candidates were looked for elsewhere. */
  private noteSources(edges: Edge[]): void {
    const naming = edges.filter(({ requirement }) => sourceOf(requirement) !== "");
    if (naming.length === 0) return;
    this.requireAgreement(naming);
    const added = naming.filter(({ requirement }) => this.premises.sources.add(requirement));
    if (added.some(({ requirement }) => this.loading.has(requirement.name))) throw new StartOver();
  }

  private constraintsOn(name: Name): Edge[] {
    return this.constraints.filter(({ requirement }) => requirement.name === name);
  }

  /** Brings a package into the search, with its constraints. */
  private async admit(name: Name): Promise<CandidateList<C>> {
    const candidates = await this.load(name);
    this.lists.set(name, candidates);
    for (const edge of this.constraintsOn(name)) {
      const excluded = candidates.all & ~this.matching(candidates, edge.requirement);
      if (excluded) this.solver.forbid([[name, excluded]], { kind: "constraint", ...edge });
    }
    return candidates;
  }

  private load(name: Name): Promise<CandidateList<C>> {
    const { pre } = this.problem;
    const load = async () => {
      this.noteSources(this.constraintsOn(name));
      return new CandidateList(await this.premises.sources.candidates(name), {
        preferences: this.versionsToKeep(name),
        wantsPreReleases: pre,
        wantsOldest: this.wantsOldest(name),
        isDated: !!this.provider.isDated,
      });
    };
    const candidates = this.loading.get(name) ?? load();
    this.loading.set(name, candidates);
    return candidates;
  }

  private matching(candidates: CandidateList<C>, requirement: Requirement): ReleaseSet {
    this.notePin(candidates, requirement);
    return candidates.matching(requirement.specifier) & candidates.from(sourceOf(requirement));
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
    if (this.solver.decisions.size === 0) return false;
    let lost = 0;
    for (const better of candidates.within(this.wanted(name))) {
      if (better === index) break;
      if (this.rejectionOf(candidates.at(better))) continue;
      if (candidates.preferred & only(better) && this.promote(name, "kept")) return true;
      if (candidates.stable & only(better)) lost++;
    }
    const limit = candidates.stable & only(index) ? Math.max(PATIENCE, candidates.releases.length / 4) : 1;
    return lost >= limit && this.promote(name, limit === 1 ? "pre-release" : "old");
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
      if ((needsPreRelease || setbacks >= PATIENCE) && this.promote(name, `before ${other}`)) return true;
    }
    return false;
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
      const isKept = (candidates.preferred & only(index)) !== 0n;
      const better = isKept ? 0n : this.wanted(name) & candidates.stable & candidates.beyond(index);
      const rejected = [...candidates.within(better)].flatMap((at) => {
        const { version, yanked } = candidates.at(at);
        const rejection = yanked === undefined && this.rejectionOf(candidates.at(at));
        return rejection ? { version, rejection } : [];
      });
      const metadata = (await this.provider.metadata(candidate)) as CoreMetadata;
      const bounds = [...(this.premises.direct.get(name) ?? []), ...(this.limits.get(name) ?? [])];
      resolved.set(name, {
        candidate,
        metadata,
        extras: [],
        wantsOldest: candidates.wantsOldest,
        isKept,
        isDirect: this.premises.direct.has(name),
        hasLowerBound: bounds.some(({ operator }) => !["<", "<=", "!="].includes(operator)),
        isBest: better === 0n,
        rejected,
      });
    }
    return [...resolved.values()];
  }
}
