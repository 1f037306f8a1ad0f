// What the user's pip is configured with, in our terms.
import { PyError } from "../base/error";
import type { Credentials } from "../index/credentials";
import { defaultIndex } from "../index/default-index";
import { asUrl, type IndexLocations } from "../index/finder";
import type { PipSettings } from "../index/pip-settings";
import type { Host } from "../locate/host";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";
import { once } from "../system/memo";
import { readRequirementFiles } from "./requirements-file";
import { mergeSettings, nameList, type Settings } from "./settings";

export function withPipSettings(given: Settings, pip: PipSettings): Settings {
  return mergeSettings(given, {
    pre: pip.flag("pre"),
    noBinary: nameList(pip.list("no-binary")),
    onlyBinary: nameList(pip.list("only-binary")),
  });
}

export async function pipConstraints(context: Context, pip: PipSettings, offline: boolean): Promise<Requirement[]> {
  const files = { requirements: [], constraints: pip.list("constraint") };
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
    ...new Set(places.map((place) => credentials.takeFrom(asUrl(host, place, host.cwd)))),
  ];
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
