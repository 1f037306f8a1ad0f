import type { CoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { type Clause, isExactPin } from "../standards/specifier";
import { explain } from "./explain";
import { Priorities } from "./priority";
import { type Premises, type Problem, type Resolved, requirementsFor } from "./problem";
import { Shelf } from "./shelf";
import { only, type ReleaseSet, Solver, Unsolvable } from "./solver";
import { type Fact, nameOfKey, type Obstacle, type Release, type Source } from "./source";

/** A premise was added, so what the solver has learnt may be wrong. */
export class StartOver extends Error {
  constructor(readonly direct?: Requirement) {
    super("start over");
  }
}

/** What one release requires, by package. */
type Needs = Map<Name, ReleaseSet>;

/** How many releases a package may lose to earlier choices before it gets to choose first. */
const PATIENCE = 5;
const MAX_PREFETCH = 32;

/** One attempt at a problem: feeds the solver what the source says, and makes its decisions. */
export class Search<R extends Release> {
  private readonly solver = new Solver<Fact>();
  private readonly priorities = new Priorities();
  private readonly shelves = new Map<Name, Shelf<R>>();
  private readonly loading = new Map<Name, Promise<Shelf<R>>>();
  private readonly needs = new Map<string, Map<number, Needs>>();
  private readonly requirers = new Map<Name, Set<string>>();
  /** What the user's own requirements and constraints say, by package. */
  private readonly limits = new Map<Name, Clause[]>();
  private readonly setbacks = new Map<Name, number>();
  private readonly faults = new Map<Name, string[]>();
  private readonly warmed = new Set<string>();

  constructor(
    private readonly problem: Problem,
    private readonly source: Source<R>,
    private readonly premises: Premises<R>,
  ) {
    for (const { name, specifier } of [...problem.requirements, ...problem.constraints]) {
      this.limits.set(name, [...(this.limits.get(name) ?? []), ...specifier]);
    }
  }

  async run(): Promise<Resolved<R>[]> {
    const { solver } = this;
    const isForced = (key: string) => (solver.remaining(key) & (solver.remaining(key) - 1n)) === 0n;
    const canBeKept = (key: string) =>
      (solver.remaining(key) & (this.shelves.get(nameOfKey(key))?.preferred ?? 0n)) !== 0n;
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
      throw explain(error.proof, this.shelves, (name) => this.source.whyMissing(name));
    }
  }

  /** Takes one step for a package: learns about its best remaining release, or decides on it. */
  private async tryBest(key: string): Promise<void> {
    const { solver } = this;
    const name = nameOfKey(key);
    const shelf = this.shelves.get(name) as Shelf<R>;
    const remaining = solver.remaining(key) & solver.remaining(name) || solver.remaining(key);
    const index = shelf.within(remaining).next().value as number;
    const release = shelf.at(index);
    const obstacle = this.obstacleOf(release);
    if (obstacle) {
      return this.ruleOut(
        name,
        shelf.where((other) => this.obstacleOf(other)?.text === obstacle.text),
        obstacle,
        key,
      );
    }
    if (this.deservesToGoFirst(name, shelf, index)) return solver.restart();
    const known = this.needs.get(key) ?? new Map<number, Needs>();
    this.needs.set(key, known);
    if (known.has(index)) return solver.decide(key, index);

    if (known.size >= 2) this.prefetch(shelf, remaining, Math.min(2 * known.size, MAX_PREFETCH));
    this.problem.onTry?.(name, release.version);
    const metadata = await this.source.metadata(release);
    if (!("requires" in metadata)) {
      if (metadata.isFault)
        this.faults.set(name, [...(this.faults.get(name) ?? []), `${release.version.text} ${metadata.text}`]);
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

  private obstacleOf(release: R): Obstacle | undefined {
    if (release.obstacle || release.yanked === undefined) return release.obstacle;
    const { name, version } = release;
    const isKept = this.problem.preferences.get(name)?.some(({ text }) => text === version.text);
    if (isKept || this.premises.pinned.has(`${name} ${version.text}`)) return undefined;
    return { text: "was yanked", hint: "a yanked release is used only if it is pinned with ==" };
  }

  private ruleOut(name: Name, set: ReleaseSet, obstacle: Obstacle, key: string): void {
    for (const each of new Set([name, key]))
      this.solver.forbid([[each, set]], { kind: "unusable", name, set, obstacle });
  }

  /** Tells the solver what a release (or, with no key, the user) requires. */
  private async require(key: string | undefined, index: number, requirements: readonly Requirement[]): Promise<Needs> {
    for (const requirement of requirements)
      this.warm(requirement, key === undefined || this.needs.get(key)?.size === 0);
    const needs: Needs = new Map();
    for (const requirement of requirements) {
      const { name, extras } = requirement;
      const shelf = await this.admit(name, requirement);
      const matches = shelf.matching(requirement.specifier);
      this.notePin(shelf, requirement);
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

  /** The package's shelf. When it first enters the search, its constraints do too. */
  private async admit(name: Name, requirement: Requirement): Promise<Shelf<R>> {
    const constraints = this.shelves.has(name) ? [] : this.problem.constraints.filter((each) => each.name === name);
    const direct = [requirement, ...constraints].find(({ url }) => url);
    if (direct && this.premises.directs.get(name)?.url !== direct.url) throw new StartOver(direct);
    const shelf = await this.load(name);
    this.shelves.set(name, shelf);
    for (const constraint of constraints) {
      const matches = shelf.matching(constraint.specifier);
      this.notePin(shelf, constraint);
      const excluded = shelf.matching([]) & ~matches;
      if (excluded) this.solver.forbid([[name, excluded]], { kind: "constraint", requirement: constraint });
    }
    return shelf;
  }

  private load(name: Name): Promise<Shelf<R>> {
    const { preferences, pre } = this.problem;
    const direct = this.premises.directs.get(name);
    const shelf =
      this.loading.get(name) ??
      (direct ? Promise.resolve([direct.release]) : this.source.releases(name)).then(
        (releases) => new Shelf(releases, preferences.get(name) ?? [], pre),
      );
    this.loading.set(name, shelf);
    return shelf;
  }

  private notePin(shelf: Shelf<R>, { name, specifier }: Requirement): void {
    if (!isExactPin(specifier)) return;
    for (const index of shelf.within(shelf.matching(specifier))) {
      const { version, yanked } = shelf.at(index);
      if (yanked === undefined || this.premises.pinned.has(`${name} ${version.text}`)) continue;
      this.premises.pinned.add(`${name} ${version.text}`);
      throw new StartOver();
    }
  }

  /** The releases that are allowed outright: by the user, and by what has been decided on. */
  private wanted(name: Name): ReleaseSet {
    let set = this.shelves.get(name)?.matching(this.limits.get(name) ?? []) ?? 0n;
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
  private deservesToGoFirst(name: Name, shelf: Shelf<R>, index: number): boolean {
    if (this.solver.decisions.size === 0 || index === shelf.order[0]) return false;
    let lost = 0;
    for (const better of shelf.within(this.wanted(name))) {
      if (better === index) break;
      if (this.obstacleOf(shelf.at(better))) continue;
      if (shelf.preferred & only(better) && this.priorities.promote(name, "kept")) return true;
      if (shelf.stable & only(better)) lost++;
    }
    const limit = shelf.stable & only(index) ? Math.max(PATIENCE, shelf.releases.length / 4) : 1;
    return lost >= limit && this.priorities.promote(name, limit === 1 ? "pre-release" : "old");
  }

  /**
   * Whether a release fails only because its dependency was decided first. FastAPI caps Starlette, and with Starlette
   * at its newest the only FastAPI left is from before it had a cap. A wanted pre-release counts at once.
   */
  private isBlockedByOwnDependency(name: Name, needs: Needs): boolean {
    for (const [other, set] of needs) {
      const decided = this.solver.decisions.get(other);
      const possible = decided === undefined || set & only(decided) ? 0n : set & this.wanted(other);
      if (possible === 0n) continue;
      const setbacks = (this.setbacks.get(name) ?? 0) + 1;
      this.setbacks.set(name, setbacks);
      const needsPreRelease = (possible & (this.shelves.get(other)?.stable ?? 0n)) === 0n;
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
      const shelf = await this.load(name);
      if (!deep) return;
      for (const index of shelf.within(shelf.matching([...specifier, ...(this.limits.get(name) ?? [])]))) {
        const release = shelf.at(index);
        if (this.obstacleOf(release)) continue;
        const metadata = this.source.canPrefetch(release, true) && (await this.source.metadata(release));
        if (!metadata || !("requires" in metadata)) return;
        const next = ["", ...extras].flatMap((extra) => requirementsFor(metadata, extra, this.problem.markers));
        for (const inner of next) this.warm(inner, true);
        return;
      }
    };
    walk().catch(() => {});
  }

  /** While backtracking through a package, reads the metadata of the releases that come next. */
  private prefetch(shelf: Shelf<R>, remaining: ReleaseSet, count: number): void {
    let left = count;
    for (const index of shelf.within(remaining)) {
      const release = shelf.at(index);
      if (left-- === 0) return;
      if (!release.obstacle && this.source.canPrefetch(release, false)) this.source.metadata(release).catch(() => {});
    }
  }

  private async result(): Promise<Resolved<R>[]> {
    const resolved = new Map<Name, Resolved<R>>();
    for (const [key, index] of [...this.solver.decisions].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const name = nameOfKey(key);
      if (key !== name) {
        resolved.get(name)?.extras.push(key.slice(name.length + 1, -1) as Name);
        continue;
      }
      const shelf = this.shelves.get(name) as Shelf<R>;
      const release = shelf.at(index);
      const better =
        shelf.preferred & only(index) ? [] : [...shelf.within(this.wanted(name) & shelf.stable & -only(index + 1))];
      const newerSource = better
        .map((at) => shelf.at(at))
        .find((other) => other.obstacle?.needsBuild && other.yanked === undefined);
      const metadata = (await this.source.metadata(release)) as CoreMetadata;
      resolved.set(name, {
        release,
        metadata,
        extras: [],
        newerSource: newerSource?.version,
        faults: this.faults.get(name) ?? [],
      });
    }
    return [...resolved.values()];
  }
}
