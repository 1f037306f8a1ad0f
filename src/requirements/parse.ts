// A requirement as users write one: PEP 508, or a bare path or URL.
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import { asUrl } from "../index/finder";
import type { Host } from "../locate/host";
import { filenameOfUrl, isSourceArchive, parseWheelName } from "../standards/filename";
import { parseMarker } from "../standards/marker";
import { type Name, normalizeName } from "../standards/name";
import { parseRequirement, type Requirement } from "../standards/requirement";

/** The name of a path or URL that does not tell its own. It is learnt from the project before resolving. */
export const UNNAMED = "" as Name;

const SCHEME = /^([a-z][a-z0-9+.-]+:\/\/|file:)/i;

/** A requirement's URL made absolute, with the placeholders for the project's folder that PDM and Hatch use. */
function absoluteUrl(host: Host, url: string, folder: string): string {
  const filled = url.replace(/^(file:\/\/\/?\$\{PROJECT_ROOT\}|\{root:uri\})/, () => pathToFileURL(folder).href);
  if (SCHEME.test(filled) && !/^file:/i.test(filled)) return filled;
  const [path = "", fragment] = SCHEME.test(filled) ? filled.split("#") : [filled];
  return new URL(asUrl(host, path, folder)).href.replace(/(?<!\/)\/$/, "") + (fragment ? `#${fragment}` : "");
}

export function isRelativeUrl(url: string): boolean {
  return !/^([a-z][a-z0-9+.-]+:\/\/|file:\/|\/)/i.test(url) || url.includes("{PROJECT_ROOT}");
}

/** PEP 508 alone; a relative URL starts from `folder`. */
export function parseRequirementIn(host: Host, text: string, folder: string): Requirement {
  const requirement = parseRequirement(text);
  return requirement.url ? { ...requirement, url: absoluteUrl(host, requirement.url, folder) } : requirement;
}

/** argument := requirement | (path | url) ["[" extras "]"] [";" marker] */
export function parseRequirementOrPath(host: Host, written: string, folder: string): Requirement {
  const text = written.trim();
  const isUrl = SCHEME.test(text);
  const split = text.search(isUrl ? /;\s|\s;/ : /;/);
  const head = (split < 0 ? text : text.slice(0, split)).trim();
  const bracket = head.endsWith("]") ? head.lastIndexOf("[") : -1;
  const place = bracket < 0 ? head : head.slice(0, bracket);
  const isNamed = /^[\w.-]+\s*(\[[^\]]*\]\s*)?@/.test(text);
  const isPath = /^[.~]|[/\\]/.test(place) || place.endsWith(".whl") || isSourceArchive(place);
  if (isNamed || !(isUrl || isPath)) return parseRequirementIn(host, text, folder);

  const url = absoluteUrl(host, place, folder);
  const wheel = parseWheelName(filenameOfUrl(url));
  if (!wheel && filenameOfUrl(url).endsWith(".whl"))
    throw new PyError(`${filenameOfUrl(url)} is not a valid name for a wheel`);
  const egg = /[#&]egg=([\w.-]+?)(?:-\d[^&]*)?(?:&|$)/.exec(url)?.[1];
  return {
    name: wheel?.name ?? (egg ? normalizeName(egg) : UNNAMED),
    extras: bracket < 0 ? [] : parseRequirement(`x${head.slice(bracket)}`).extras,
    specifier: [],
    url: url.replace(/([#&])egg=[^&]*&?/, "$1").replace(/[#&]$/, ""),
    marker: split < 0 ? undefined : parseMarker(text.slice(text.indexOf(";", split) + 1)),
  };
}
