// Whether another tool would call its lock current: by its hash of the project, or by the requirements that it recorded.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isDefaultIndex } from "../index/public-index";
import type { Declaration, LockInputs } from "../project/declaration";
import { extrasIn } from "../project/ties";
import type { Selected } from "../resolution/roots";
import { parseLocation } from "../standards/direct-url";
import type { HashedBasis, RecordedBasis, RecordedRequirements } from "../standards/lock-traits";
import { type MarkerValues, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import { BASE_GROUP, type Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import type { Stated } from "./coverage";
import { comparable } from "./places";

export interface Compared {
  declaration: Declaration;
  stated: Stated;
  markers: MarkerValues;
}

/**
 * If the tool would call the lock current, the part of the selection that it does not answer for, which is usually
 * empty. Nothing if it would not, or if that cannot be told.
 */
export function beyondCurrentLock(lock: Pylock, selected: Selected, compared: Compared): Selected | undefined {
  const { basis } = lock;
  const inputs = compared.declaration.lockInputs;
  if (!basis) return undefined;
  if ("contentHash" in basis) return inputs && beyondHash(basis, inputs, selected);
  const isCurrent = !!inputs && hasSameRules(basis, inputs, compared) && hasSameRequirements(lock, basis, compared);
  return isCurrent ? { extras: [], groups: [], withoutBase: true } : undefined;
}

function beyondHash({ contentHash, sets }: HashedBasis, inputs: LockInputs, selected: Selected): Selected | undefined {
  const hash = inputs.hashes.find(({ value }) => value === contentHash);
  if (!hash) return undefined;
  const isBeyond = (name: Name) => hash.omits.includes(name) || (!!sets && !sets.includes(name));
  return {
    extras: selected.extras.filter((name) => isBeyond(name) || hash.omits.includes(BASE_GROUP)),
    groups: selected.groups.filter(isBeyond),
    withoutBase: selected.withoutBase || !isBeyond(BASE_GROUP),
  };
}

/** A constraint that was dropped leaves the lock valid, so only the declared ones are looked for. */
function hasSameRules(basis: RecordedBasis, inputs: LockInputs, compared: Compared): boolean {
  const { overrides } = compared.declaration;
  const isRecorded = (rule: Requirement) =>
    !markerHolds(rule.marker, compared.markers) ||
    basis.constraints.some(
      // A source for the name adds its index to the constraint, or puts its URL in the place of the range.
      (each) =>
        each.name === rule.name &&
        ((!!each.url && !rule.url) || keyOf({ ...each, index: undefined }, "") === keyOf(rule, "")),
    );
  const namesOf = (list: Requirement[]) => list.map(({ name }) => name);
  return (
    inputs.constraints.every(isRecorded) &&
    isSameSet(namesOf(overrides), [...namesOf(basis.overrides), ...basis.excluded]) &&
    isSameHere(overrides, basis.overrides, compared)
  );
}

function hasSameRequirements({ graph, packages }: Pylock, basis: RecordedBasis, compared: Compared): boolean {
  const { declaration, stated } = compared;
  const own = declaration.workspace?.members ?? (stated.project ? [{ ...declaration, name: stated.project }] : []);
  const isRootless = !own.some(({ folder }) => folder === declaration.folder);
  const declared = new Map<Name, RecordedRequirements>([
    ...own.map(({ name, groups, package: member }): [Name, RecordedRequirements] => [
      name,
      { requires: stated.local.get(name) ?? member?.metadata?.requires ?? [], groups },
    ]),
    ["" as Name, { requires: declaration.dependencies, groups: isRootless ? declaration.groups : new Map() }],
  ]);
  const recordOf = (name: Name) => basis.requirements.get(name) ?? { requires: [], groups: new Map() };
  const isSameOwn = ([name, { requires, groups }]: [Name, RecordedRequirements]) => {
    const recorded = recordOf(name);
    const isSameGroup = (group: Name) =>
      isSameHere(groups.get(group) ?? [], recorded.groups.get(group) ?? [], compared);
    return (
      isSameHere(requires, recorded.requires, compared) &&
      [...groups.keys(), ...recorded.groups.keys()].every(isSameGroup)
    );
  };
  // A dependency's own indexes are not read, so they cannot be compared.
  const isSameOther = ([name, requires]: [Name, readonly Requirement[]]) =>
    declared.has(name) ||
    isSameHere(
      requires,
      recordOf(name).requires.map((each) => ({ ...each, index: undefined })),
      compared,
    );
  // The first locks of this format recorded nothing.
  const isUnrecorded = (name: Name) =>
    !basis.requirements.has(name) && packages.some((entry) => entry.name === name && entry.dependencies.length > 0);
  const members = graph?.members ?? [];
  return (
    isSameSet(
      members,
      own.map(({ name }) => name),
    ) &&
    !members.some(isUnrecorded) &&
    [...declared].every(isSameOwn) &&
    [...stated.local].every(isSameOther)
  );
}

/** Tools rewrite markers, so the lists are compared by what they ask for on this machine, with each extra. */
function isSameHere(a: readonly Requirement[], b: readonly Requirement[], { markers, stated }: Compared): boolean {
  const extras = [...new Set(["", ...[...a, ...b].flatMap(({ marker }) => extrasIn(marker))])];
  const keysOf = (list: readonly Requirement[]) =>
    list.flatMap((each) => {
      const holds = (extra: string) => markerHolds(each.marker, markers, { extra });
      const key = keyOf(each.name === stated.project ? { ...each, url: undefined } : each, stated.mirror);
      return (holds("") ? [""] : extras.filter(holds)).map((extra) => `${extra} ${key}`);
    });
  return isSameSet(keysOf(a), keysOf(b));
}

function keyOf({ name, extras, specifier, url, index }: Requirement, mirror: string): string {
  const range = specifier.map(({ operator, operand }) => operator + operand);
  const isDefault = !!index && (isDefaultIndex(index) || comparable(index) === comparable(mirror));
  const from = url ? placeKey(url) : [...range.sort(), isDefault ? "default" : comparable(index ?? "")];
  return JSON.stringify([name, extras.toSorted(), from]);
}

function placeKey(written: string): unknown {
  const { url, vcs, revision = "", subdirectory = "" } = parseLocation(written);
  if (!vcs && url.startsWith("file:")) return resolve(fileURLToPath(url), subdirectory);
  return [comparable(url), revision, resolve(subdirectory)];
}

function isSameSet(a: string[], b: string[]): boolean {
  const [first, second] = [new Set(a), new Set(b)];
  return first.size === second.size && a.every((each) => second.has(each));
}
