// The places that requirements tie packages to: URLs and indexes. They decide which candidates exist for the solver.
import type { Name } from "../standards/name";
import { Releases } from "../standards/releases";
import type { Requirement } from "../standards/requirement";
import { compareVersions } from "../standards/version";
import type { Candidate, Provider } from "./provider";

/** A package's candidates, and which of them each source has. */
export interface Sourced<C extends Candidate> {
  all: Releases<C>;
  bySource: Map<string, Releases<C>>;
}

/** The URL or index that a requirement names; "" if it leaves that open. */
export function sourceOf({ url, index }: Requirement): string {
  return url ?? index ?? "";
}

export class Sources<C extends Candidate> {
  private readonly named = new Map<Name, Requirement[]>();

  constructor(private readonly provider: Provider<C>) {}

  /** True if that tells something new. */
  add(requirement: Requirement): boolean {
    const known = this.named.get(requirement.name) ?? [];
    const isSame = (other: Requirement) =>
      sourceOf(other) === sourceOf(requirement) && (other.editable || !requirement.editable);
    if (sourceOf(requirement) === "" || known.some(isSame)) return false;
    this.named.set(requirement.name, [...known, requirement]);
    return true;
  }

  /** A package that is tied anywhere is not looked for in the usual places. */
  async candidates(name: Name): Promise<Sourced<C>> {
    const named = this.named.get(name);
    const bySource = new Map<string, Releases<C>>();
    if (!named) return { all: await this.provider.candidates(name), bySource };
    const distinct: Requirement[] = [];
    // If one folder is named both ways, it is editable.
    for (const requirement of named.toSorted((a, b) => +!a.editable - +!b.editable)) {
      const twin = await this.twinOf(requirement, distinct);
      if (!twin) distinct.push(requirement);
      const own = () =>
        requirement.url
          ? Promise.all([this.provider.direct(requirement)]).then(Releases.of)
          : this.provider.candidates(name, requirement.index);
      bySource.set(sourceOf(requirement), (twin && bySource.get(sourceOf(twin))) ?? (await own()));
    }
    const lists = [...new Set(bySource.values())];
    if (lists[0] && lists.length === 1) return { all: lists[0], bySource };
    const merged = [...new Set(lists.flatMap((list) => list.all()))];
    return { all: Releases.of(merged.sort((a, b) => compareVersions(a.version, b.version))), bySource };
  }

  private async twinOf(requirement: Requirement, others: Requirement[]): Promise<Requirement | undefined> {
    for (const other of others) {
      if (sourceOf(other) === sourceOf(requirement)) return other;
      if (other.url && requirement.url && (await this.provider.isSamePlace?.(other, requirement))) return other;
    }
    return undefined;
  }
}
