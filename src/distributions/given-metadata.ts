// Metadata that a project gives for a package, in the place of the package's own.
import type { IndexFile } from "../index/simple-api";
import type { Settings } from "../requirements/settings";
import { metadataText } from "../standards/core-metadata";
import { parseWheelName, sdistVersion } from "../standards/filename";
import type { Name } from "../standards/name";
import { isSameVersion } from "../standards/version";

/** An entry for that very version goes before one for all. */
export function givenForRelease({ givenMetadata }: Settings, name: Name, version: string): string | undefined {
  const own = givenMetadata.filter((each) => each.name === name);
  const entry =
    own.find((each) => each.version && isSameVersion(each.version, version)) ?? own.find((each) => !each.version);
  return entry && metadataText(name, version, entry.fields);
}

export function givenForFile(settings: Settings, name: Name, { filename }: IndexFile): string | undefined {
  if (!settings.givenMetadata.some((each) => each.name === name)) return undefined;
  const version = parseWheelName(filename)?.version ?? sdistVersion(filename, name);
  return version && givenForRelease(settings, name, version.text);
}

/** A path or URL tells no version, so there must be just one entry, and it must have one. */
export function givenForDirect({ givenMetadata }: Settings, name: Name | undefined): string | undefined {
  const [entry, other] = givenMetadata.filter((each) => each.name === name);
  return entry?.version && !other ? metadataText(entry.name, entry.version, entry.fields) : undefined;
}
