// Which requirements count, for one machine or for a set of them.
import { within } from "../base/within";
import type { CoreMetadata } from "../standards/core-metadata";
import { type Marker, type MarkerValues, markerHolds } from "../standards/marker";
import { isPossible, overlaps } from "../standards/marker-feasibility";
import { markerSet } from "../standards/marker-lowering";
import { EVERYWHERE, isEmpty, type MarkerSet, NOWHERE, without } from "../standards/marker-set";
import type { Requirement } from "../standards/requirement";

/** One machine, or all the machines that a part of a lock is for. */
export type Machines = MarkerValues | MarkerSet;

/** A requirement, with the machines on which it applies. */
export interface Edge {
  requirement: Requirement;
  condition: MarkerSet;
}

export function isRegion(machines: Machines): machines is MarkerSet {
  return "children" in machines;
}

const known = new WeakMap<readonly Requirement[], Map<string, Edge[]>>();

/** The requirements with one extra, or with none (""), on any machine. An extra's leave out the common ones. */
export function allEdges(requirements: readonly Requirement[], extra: string): Edge[] {
  let byExtra = known.get(requirements);
  if (!byExtra) {
    byExtra = new Map();
    known.set(requirements, byExtra);
  }
  let edges = byExtra.get(extra);
  if (!edges) {
    edges = findEdges(requirements, extra);
    byExtra.set(extra, edges);
  }
  return edges;
}

function findEdges(requirements: readonly Requirement[], extra: string): Edge[] {
  const edges: Edge[] = [];
  const conditions = new Map<Marker | undefined, MarkerSet>([[undefined, extra === "" ? EVERYWHERE : NOWHERE]]);
  for (const requirement of requirements) {
    const condition = conditions.get(requirement.marker) ?? conditionOf(requirement, extra);
    conditions.set(requirement.marker, condition);
    if (!isEmpty(condition)) edges.push({ requirement, condition });
  }
  return edges;
}

/** A marker that is too complex is refused here, where its requirement can be named. */
function conditionOf({ name, marker }: Requirement, extra: string): MarkerSet {
  return within(`the requirement on ${name}`, () => {
    const condition = markerSet(marker, extra);
    const isCommon = extra !== "" && isEmpty(without(condition, markerSet(marker, "")));
    return isPossible(condition) && !isCommon ? condition : NOWHERE;
  });
}

/** Those that apply on some of the machines. */
export function edgesOn(machines: Machines, requirements: readonly Requirement[], extra = ""): Edge[] {
  if (!isRegion(machines))
    return requirementsFor({ requires: requirements }, extra, machines).map((requirement) => ({
      requirement,
      condition: EVERYWHERE,
    }));
  return allEdges(requirements, extra).filter(
    ({ condition }) => condition === EVERYWHERE || overlaps(machines, condition),
  );
}

/** What a release requires on one machine with one extra, or with none (""). An extra's leave out the common ones. */
export function requirementsFor(
  { requires }: { requires: Readonly<CoreMetadata["requires"]> },
  extra: string,
  markers: MarkerValues,
): Requirement[] {
  return requires.filter(
    ({ marker }) => markerHolds(marker, markers, { extra }) && (extra === "" || !markerHolds(marker, markers)),
  );
}
