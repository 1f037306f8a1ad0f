import type { Origin } from "../distributions/origin";
import type { FoundVersion } from "../index/finder";
import type { IndexFile } from "../index/simple-api";
import type { Candidate } from "../resolver/provider";
import type { CoreMetadata } from "../standards/core-metadata";
import type { Releases } from "../standards/releases";

/** A release that the resolver may pick, with where it would come from. */
export interface PackageCandidate extends Candidate {
  /** None for an installed release, or a project that is not to be installed. */
  readonly origin: Origin | undefined;
  /** For an index's release: the file that was picked, and all that there are. */
  readonly file?: IndexFile | undefined;
  readonly found?: FoundVersion;
  /** For a direct one, its URL as the requirement has it. */
  readonly requestedUrl?: string | undefined;
  /** All the releases that were found with it. */
  readonly siblings?: Releases<PackageCandidate>;
  readonly metadata?: CoreMetadata;
}

/** A candidate whose metadata is at hand: installed, named by path or URL, or the project itself. */
export function knownCandidate(metadata: CoreMetadata, origin: Origin | undefined): PackageCandidate {
  return { name: metadata.name, version: metadata.version, yanked: undefined, rejection: undefined, origin, metadata };
}
