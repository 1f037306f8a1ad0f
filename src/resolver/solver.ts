// PubGrub's core: unit propagation and conflict-driven learning. It knows nothing of Python, and does no I/O.

/**
 * A set of one package's releases: bit n stands for the nth. Releases are known before they are constrained, so sets
 * are exact whatever a specifier means. A complement (`~set`) is negative, and its sign stands for "not installed".
 */
export type ReleaseSet = bigint;

const ANYTHING: ReleaseSet = -1n;

/** Terms that cannot all hold. It states a fact that was given, or follows from two others. */
export interface Incompatibility<Fact> {
  terms: Map<string, ReleaseSet>;
  cause: { fact: Fact } | { from: [Incompatibility<Fact>, Incompatibility<Fact>] };
}

export class Unsolvable<Fact> extends Error {
  constructor(readonly proof: Incompatibility<Fact>) {
    super("no solution");
  }
}

interface Assignment<Fact> {
  key: string;
  /** What is still possible for the package after this and all earlier assignments. */
  remaining: ReleaseSet;
  level: number;
  position: number;
  /** None for a decision. */
  cause?: Incompatibility<Fact>;
}

/** The given facts that a proof rests on. Proofs are deep and share their parts, so each is visited once, in a loop. */
export function factsOf<Fact>(proof: Incompatibility<Fact>, seen = new Set<object>()): Fact[] {
  const pending = [proof];
  const facts: Fact[] = [];
  for (const part of pending) {
    if (seen.has(part)) continue;
    seen.add(part);
    if ("fact" in part.cause) facts.push(part.cause.fact);
    else pending.push(...part.cause.from);
  }
  return facts;
}

export function only(index: number): ReleaseSet {
  return 1n << BigInt(index);
}

/** What is known of a package so far. */
export interface Standing {
  readonly key: string;
  remaining: ReleaseSet;
  /** It must be installed, and has no release chosen yet. */
  isOpen: boolean;
  /** It is open, and has one release left. */
  isForced: boolean;
}

export class Solver<Fact> {
  private readonly trail: Assignment<Fact>[] = [];
  private readonly assignments = new Map<string, Assignment<Fact>[]>();
  private readonly standings = new Map<string, Standing>();
  /** The same, in the order of their first assignments. */
  readonly packages: Standing[] = [];
  private readonly watching = new Map<string, Incompatibility<Fact>[]>();
  /** Incompatibilities that cannot hold as long as the assignment stands, and so need no look. */
  private readonly settled = new Map<Incompatibility<Fact>, Assignment<Fact>>();
  private readonly pending = new Set<string>();
  readonly decisions = new Map<string, number>();

  /** Records that the terms cannot all hold. Nothing follows from it until `propagate`. */
  forbid(terms: [string, ReleaseSet][], fact: Fact): void {
    const incompatibility = { terms: merge(terms), cause: { fact } };
    if (incompatibility.terms.size === 0) throw new Unsolvable(incompatibility);
    this.watch(incompatibility);
    for (const key of incompatibility.terms.keys()) this.pending.add(key);
  }

  remaining(key: string): ReleaseSet {
    return this.standings.get(key)?.remaining ?? ANYTHING;
  }

  decide(key: string, index: number): void {
    this.decisions.set(key, index);
    this.assign(key, only(index));
  }

  /** Takes back every decision, and keeps what was learnt. */
  restart(): void {
    this.backtrack(0);
    for (const key of this.watching.keys()) this.pending.add(key);
  }

  /** Derives all that follows, backtracking from conflicts. Throws `Unsolvable` if none is left to take back. */
  propagate(): void {
    for (const key of this.pending) {
      this.pending.delete(key);
      const watchers = this.watching.get(key) ?? [];
      for (let at = watchers.length - 1; at >= 0; at--) {
        const incompatibility = watchers[at] as Incompatibility<Fact>;
        if (this.derive(incompatibility) !== "conflict") continue;
        this.derive(this.learn(incompatibility));
        this.pending.add(key);
        break;
      }
    }
  }

  /**
   * The given facts through which some of a package's releases have been ruled out, down to why each package involved
   * is needed at all. What is in `seen` is not visited again, and all that is visited is added to it.
   */
  factsAgainst(key: string, releases: ReleaseSet, seen: Set<object>): Fact[] {
    const history = this.assignments.get(key) ?? [];
    const pending = history.filter(
      (assignment, at) =>
        !seen.has(assignment) && (history[at - 1]?.remaining ?? ANYTHING) & releases & ~assignment.remaining,
    );
    const facts: Fact[] = [];
    for (const assignment of pending) {
      if (seen.has(assignment) || !assignment.cause) continue;
      seen.add(assignment);
      facts.push(...factsOf(assignment.cause, seen));
      for (const [other, term] of assignment.cause.terms)
        if (other !== assignment.key) pending.push(...this.grounds(other, term));
    }
    return facts;
  }

  /** The assignments that make a term hold; for a decision, the one that made its package needed. */
  private grounds(key: string, term: ReleaseSet): Assignment<Fact>[] {
    const history = this.assignments.get(key) ?? [];
    const last = this.satisfier(key, term);
    if (last.cause) return history.slice(0, history.indexOf(last) + 1);
    return [history.find(({ remaining }) => remaining > 0n) as Assignment<Fact>];
  }

  /** If all terms but one hold, that one must not. */
  private derive(incompatibility: Incompatibility<Fact>): "conflict" | undefined {
    const reason = this.settled.get(incompatibility);
    if (reason && this.trail[reason.position] === reason) return;
    let open: [string, ReleaseSet] | undefined;
    for (const [key, term] of incompatibility.terms) {
      const last = this.assignments.get(key)?.at(-1);
      const remaining = last?.remaining ?? ANYTHING;
      const overlap = remaining & term;
      if (overlap === remaining) continue;
      if (overlap === 0n && last) this.settled.set(incompatibility, last);
      if (overlap === 0n || open) return;
      open = [key, term];
    }
    if (!open) return "conflict";
    this.assign(open[0], ~open[1], incompatibility);
    return;
  }

  /** Resolves the conflict against its causes until it rests on one assignment of its latest level, and jumps back. */
  private learn(conflict: Incompatibility<Fact>): Incompatibility<Fact> {
    for (let current = conflict; ; ) {
      const satisfiers = [...current.terms].map(([key, term]) => this.satisfier(key, term));
      const [latest, second] = satisfiers.sort((a, b) => b.position - a.position);
      if (!latest) throw new Unsolvable(current);
      const earlierLevel = second?.level ?? 0;
      if (!latest.cause || earlierLevel < latest.level) {
        this.backtrack(earlierLevel);
        if (current !== conflict) this.watch(current);
        return current;
      }
      const { key, cause } = latest;
      const either = (current.terms.get(key) ?? 0n) | (cause.terms.get(key) ?? 0n);
      const others = [...current.terms, ...cause.terms].filter(([other]) => other !== key);
      current = { terms: merge([...others, [key, either]]), cause: { from: [current, cause] } };
    }
  }

  /** The earliest assignment after which the term holds. */
  private satisfier(key: string, term: ReleaseSet): Assignment<Fact> {
    const history = this.assignments.get(key) ?? [];
    return history.find(({ remaining }) => (remaining & term) === remaining) as Assignment<Fact>;
  }

  private assign(key: string, set: ReleaseSet, cause?: Incompatibility<Fact>): void {
    const remaining = this.remaining(key) & set;
    const assignment = { key, remaining, level: this.decisions.size, position: this.trail.length, cause };
    this.trail.push(assignment);
    append(this.assignments, key, assignment);
    this.update(key, remaining);
  }

  private update(key: string, remaining: ReleaseSet): void {
    let standing = this.standings.get(key);
    if (!standing) {
      standing = { key, remaining, isOpen: false, isForced: false };
      this.standings.set(key, standing);
      this.packages.push(standing);
    }
    standing.remaining = remaining;
    standing.isOpen = remaining > 0n && !this.decisions.has(key);
    standing.isForced = standing.isOpen && (remaining & (remaining - 1n)) === 0n;
    this.pending.add(key);
  }

  private backtrack(level: number): void {
    for (let last = this.trail.at(-1); last && last.level > level; last = this.trail.at(-1)) {
      this.trail.pop();
      const history = this.assignments.get(last.key) ?? [];
      history.pop();
      if (!last.cause) this.decisions.delete(last.key);
      // What was derived late may follow from earlier assignments alone, and must then be derived again.
      this.update(last.key, history.at(-1)?.remaining ?? ANYTHING);
    }
  }

  private watch(incompatibility: Incompatibility<Fact>): void {
    for (const key of incompatibility.terms.keys()) append(this.watching, key, incompatibility);
  }
}

function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** One term per package, without those that always hold. */
function merge(terms: [string, ReleaseSet][]): Map<string, ReleaseSet> {
  const merged = new Map<string, ReleaseSet>();
  for (const [key, term] of terms) if (term !== ANYTHING) merged.set(key, (merged.get(key) ?? ANYTHING) & term);
  return merged;
}
