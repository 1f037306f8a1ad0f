// A requirement as users write one: PEP 508, or a bare path or URL.
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import { asUrl } from "../index/finder";
import type { Host } from "../locate/host";
import { homeFolder } from "../locate/places";
import { filenameOfUrl, isSourceArchive, parseWheelName } from "../standards/filename";
import { parseMarker } from "../standards/marker";
import { type Name, normalizeName } from "../standards/name";
import { oddSpaceIn } from "../standards/odd-spaces";
import { parseRequirement, type Requirement } from "../standards/requirement";

/** The name of a path or URL that does not tell its own. It is learnt from the project before resolving. */
export const UNNAMED = "" as Name;

const SCHEME = /^([a-z][a-z0-9+.-]+:\/\/|file:)/i;

/** Hatch's `{root}` and `{home}` with their modifiers, and PDM's `${PROJECT_ROOT}`. */
const FOLDER_PLACEHOLDER = /(file:\/\/\/?)?(?:\$\{PROJECT_ROOT\}|\{(root|home)((?::parent)*)(?::(uri|real))?\})/g;

/** `file://./lib` is no valid URL, but can only mean one thing. */
const DOT_AS_HOST = /^file:\/\/(?=\.\.?(\/|$))/i;

function withFolders(host: Host, url: string, folder: string): string {
  const filled = url.replace(FOLDER_PLACEHOLDER, (_, scheme, start, parents = "", form) => {
    const path = resolve(start === "home" ? homeFolder(host) : folder, parents.replaceAll(":parent", "../"));
    if (form === "real") return scheme ? pathToFileURL(host.real(path)).href : host.real(path);
    return scheme || form === "uri" ? pathToFileURL(path).href : path;
  });
  return filled.replaceAll("{/}", "/");
}

/** A requirement's URL made absolute. */
export function absoluteUrl(host: Host, url: string, folder: string): string {
  const filled = withFolders(host, url, folder).replace(DOT_AS_HOST, "file:");
  if (host.platform !== "win32" && /^file:\/\/(?!\/|localhost\/)/i.test(filled))
    throw new PyError(`${url} names a file on another machine`, "a path on this one has three slashes: file:///…");
  if (SCHEME.test(filled) && !/^file:/i.test(filled)) return filled;
  const [path = "", fragment] = SCHEME.test(filled) ? filled.split("#") : [filled];
  return new URL(asUrl(host, path, folder)).href.replace(/(?<!\/)\/$/, "") + (fragment ? `#${fragment}` : "");
}

export function isRelativeUrl(url: string): boolean {
  return (
    !/^([a-z][a-z0-9+.-]+:\/\/|file:\/|\/)/i.test(url) || /\{(PROJECT_ROOT|root)\b/.test(url) || DOT_AS_HOST.test(url)
  );
}

/** PEP 508 alone; a relative URL starts from `folder`. */
export function parseRequirementIn(host: Host, text: string, folder: string): Requirement {
  const requirement = parseNamingOddSpaces(text);
  return requirement.url ? { ...requirement, url: absoluteUrl(host, requirement.url, folder) } : requirement;
}

function parseNamingOddSpaces(text: string): Requirement {
  try {
    return parseRequirement(text);
  } catch (error) {
    const odd = oddSpaceIn(text.trim());
    throw odd ? new PyError(`the requirement "${text}" holds ${odd}`, "type it again, with plain spaces") : error;
  }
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
  const isPath = /^[.~{]|^\$\{PROJECT_ROOT|[/\\]/.test(place) || place.endsWith(".whl") || isSourceArchive(place);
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
