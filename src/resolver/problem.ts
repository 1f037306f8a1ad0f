import type { CoreMetadata } from "../standards/core-metadata";
import type { MarkerSet } from "../standards/marker-set";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Version } from "../standards/version";
import type { Machines } from "./edges";
import type { Candidate, Rejection } from "./provider";

export { requirementsFor } from "./edges";

/** Which end of a package's allowed versions is wanted. `lowest-direct` wants the oldest only of direct dependencies. */
export type Strategy = "highest" | "lowest" | "lowest-direct";

export interface Problem<C extends Candidate> {
  requirements: readonly Requirement[];
  constraints: readonly Requirement[];
  markers: Machines;
  /** Versions to keep where they still fit, except of the packages whose oldest version is wanted. */
  preferences: ReadonlyMap<Name, readonly Version[]>;
  /** Treat pre-releases like any other release. */
  pre: boolean;
  strategy?: Strategy | undefined;
  /** Rules a candidate out for this problem alone. */
  rejects?: ((candidate: C) => Rejection | undefined) | undefined;
  /** The same for a `Requires-Python`: first the index's, and then the metadata's. */
  rejectsPython?: (range: string) => Rejection | undefined;
  /** Told of each candidate whose metadata is about to be read. */
  onTry?: (name: Name, version: Version) => void;
}

export interface Resolved<C extends Candidate> {
  candidate: C;
  metadata: CoreMetadata;
  extras: Name[];
  wantsOldest: boolean;
  /** It is one of the versions to keep. */
  isKept: boolean;
  /** The user or a project in a local folder requires it. */
  isDirect: boolean;
  /** One of those requirements, or a constraint, has a lower bound. */
  hasLowerBound: boolean;
  /** No stable release that is wanted more is within what the requirements allow. */
  isBest: boolean;
  /** The releases that are allowed and wanted more but cannot be used, the most wanted first. */
  rejected: { version: Version; rejection: Rejection }[];
}

/** The machines of a region need different answers: those in `condition`, and the others. */
export class Divergence extends Error {
  constructor(readonly condition: MarkerSet) {
    super("the requirements differ between machines");
  }
}
