import type { CoreMetadata } from "../standards/core-metadata";
import { type MarkerValues, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Version } from "../standards/version";
import type { Candidate } from "./provider";

export interface Problem {
  requirements: readonly Requirement[];
  constraints: readonly Requirement[];
  markers: MarkerValues;
  /** Versions to keep where they still fit. */
  preferences: ReadonlyMap<Name, readonly Version[]>;
  /** Treat pre-releases like any other release. */
  pre: boolean;
  /** Told of each candidate whose metadata is about to be read. */
  onTry?: (name: Name, version: Version) => void;
}

export interface Resolved<C extends Candidate> {
  candidate: C;
  metadata: CoreMetadata;
  extras: Name[];
  /** A newer release that would have been taken if it had a wheel. */
  newerSource: Version | undefined;
  /** The broken releases that were met, each as its version and what is wrong. */
  faults: string[];
}

/** What changes which releases exist for the solver, and so must be known before it starts. */
export interface Premises<C extends Candidate> {
  directs: Map<Name, { url: string; candidate: C }>;
  /** `name version` of the yanked releases that something pins exactly. */
  pinned: Set<string>;
}

/** The requirements that a candidate has with one extra, or with none (""). An extra's leave out the common ones. */
export function requirementsFor(metadata: CoreMetadata, extra: string, markers: MarkerValues): Requirement[] {
  return metadata.requires.filter(
    ({ marker }) => markerHolds(marker, markers, { extra }) && (extra === "" || !markerHolds(marker, markers)),
  );
}
