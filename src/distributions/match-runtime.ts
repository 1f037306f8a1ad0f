// A compiled package may have to be built against the very release that it will run with, as torch's extensions do.
import { additionFor } from "../requirements/build-settings";
import type { AddedRequirement, Settings } from "../requirements/settings";
import { withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import type { Origin, Pin } from "./origin";

/** The pins that the build of a package has to match. */
export function pinsToMatch(settings: Settings, name: Name, pins: Pin[]): Pin[] {
  const wanted = additionFor(settings, name)?.requirements.filter(({ matchesRuntime }) => matchesRuntime) ?? [];
  return wanted.length === 0 ? [] : pins.filter((pin) => wanted.some((each) => each.name === pin.name));
}

export function identityOf({ name, version, origin }: Pin): string {
  return `${name} ${origin?.direct ? withoutCredentials(origin.url) : version}`;
}

/** Hashes beside a requirement would be demanded of all the others too; those in its URL are not. */
function hashedUrl({ url, hashes }: Origin): string {
  const fields = hashes.map((hash) => hash.replace(":", "=")).join("&");
  return fields ? `${url}${url.includes("#") ? "&" : "#"}${fields}` : url;
}

/** The settings, with each requirement that matches the runtime tied to its pin's file, and so to its index. */
export function withRuntime(settings: Settings, pins: Pin[]): Settings {
  if (settings.buildAdditions.length === 0) return settings;
  const match = (added: AddedRequirement): AddedRequirement => {
    const pin = added.matchesRuntime ? pins.find(({ name }) => name === added.name) : undefined;
    if (!pin?.origin) return added;
    const { editable } = pin.origin;
    return { ...added, url: hashedUrl(pin.origin), index: undefined, editable, matched: identityOf(pin) };
  };
  const buildAdditions = settings.buildAdditions.map((each) => ({
    ...each,
    requirements: each.requirements.map(match),
  }));
  return { ...settings, buildAdditions };
}
