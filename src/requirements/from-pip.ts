// What the user's pip is configured with, in our terms.
import { PyError } from "../base/error";
import type { Credentials } from "../index/credentials";
import { defaultIndex } from "../index/default-index";
import { asUrl, type IndexLocations } from "../index/finder";
import { readPipOptions } from "../index/pip-options";
import type { PipSettings } from "../index/pip-settings";
import type { Host } from "../locate/host";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";
import { once } from "../system/memo";
import type { Reporter } from "../system/reporter";
import { readRequirementFiles } from "./requirements-file";
import { ALL, mergeSettings, type Settings } from "./settings";

/** `given` goes first. `ui` is told of each of pip's settings that has no effect here. */
export function withPipSettings(given: Settings, pip: PipSettings, ui: Reporter): Settings {
  const { warnings, noBuildIsolation, ...options } = readPipOptions(pip);
  for (const warning of warnings) ui.warn(warning);
  return mergeSettings(given, { ...options, noBuildIsolation: noBuildIsolation ? [ALL] : [] });
}

/** The constraints in the files that one of pip's options names. */
export async function pipConstraints(
  context: Context,
  pip: PipSettings,
  offline: boolean,
  option: "constraint" | "build-constraint" = "constraint",
): Promise<Requirement[]> {
  const files = { requirements: [], constraints: pip.list(option) };
  return (await readRequirementFiles(context, files, context.host.cwd, offline)).constraints;
}

/** Where packages are looked for. Passwords in the URLs move into `credentials`. `python` may be asked for pip's default. */
export function indexLocations(
  host: Host,
  settings: Settings,
  pip: PipSettings,
  credentials: Credentials,
  python: string,
): IndexLocations {
  const urls = (places: string[]) => [
    ...new Set(places.map((place) => credentials.addIndex(asUrl(host, place, host.cwd)))),
  ];
  // A lock's files need these logins although no index is asked.
  for (const url of [...settings.extraIndexUrls, settings.indexUrl ?? ""]) credentials.addIndex(url);
  const pooled = once(() => {
    if (settings.noIndex || pip.flag("no-index")) return [];
    const main = settings.noPypi
      ? []
      : [settings.indexUrl ?? (pip.text("index-url", "pypi-url") || defaultIndex(python))];
    const odd = main.find((place) => /^["']|^https?:.*\s/.test(place));
    if (odd)
      throw new PyError(
        `pip's index-url is not a URL: ${odd}`,
        "its files take neither quotes nor a comment after a value",
      );
    // As in pip, a file's --index-url replaces the configured extra indexes too.
    return urls([...main, ...(settings.indexUrl ? [] : pip.list("extra-index-url")), ...settings.extraIndexUrls]);
  });
  return { first: urls(settings.indexes), pooled, findLinks: urls([...settings.findLinks, ...pip.list("find-links")]) };
}
