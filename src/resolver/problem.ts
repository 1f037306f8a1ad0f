import type { CoreMetadata } from "../standards/core-metadata";
import type { MarkerSet } from "../standards/marker-set";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Version } from "../standards/version";
import type { Machines } from "./edges";
import type { Candidate, Rejection } from "./provider";

export { requirementsFor } from "./edges";

export interface Problem<C extends Candidate> {
  requirements: readonly Requirement[];
  constraints: readonly Requirement[];
  markers: Machines;
  /** Versions to keep where they still fit. */
  preferences: ReadonlyMap<Name, readonly Version[]>;
  /** Treat pre-releases like any other release. */
  pre: boolean;
  /** Rules a candidate out for this problem alone. It is asked before the metadata is read, and again after. */
  rejects?: (candidate: C, metadata?: CoreMetadata) => Rejection | undefined;
  /** Told of each candidate whose metadata is about to be read. */
  onTry?: (name: Name, version: Version) => void;
}

export interface Resolved<C extends Candidate> {
  candidate: C;
  metadata: CoreMetadata;
  extras: Name[];
  /** No newer stable release is within what the requirements allow. */
  isNewest: boolean;
  /** The newer releases that the requirements allow but that cannot be used, newest first. */
  rejected: { version: Version; rejection: Rejection }[];
}

/** The machines of a region need different answers: those in `condition`, and the others. */
export class Divergence extends Error {
  constructor(readonly condition: MarkerSet) {
    super("the requirements differ between machines");
  }
}
