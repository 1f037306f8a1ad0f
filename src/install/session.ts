import { PyError } from "../base/error";
import { defaultIndex } from "../index/default-index";
import { asUrl, Finder } from "../index/finder";
import { HttpClient } from "../index/http";
import { Pages } from "../index/pages";
import { PipSettings } from "../index/pip-settings";
import type { Interpreter } from "../interpreters/probe";
import type { CoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { type TagRanking, tagRanking } from "../standards/tags";
import type { Version } from "../standards/version";
import { enterCache } from "../system/cache";
import type { Context } from "../system/context";
import { once } from "../system/memo";
import type { Fetched } from "./fetch";
import { covers, mergeSettings, nameList, type Settings } from "./settings";

/** One command's work with packages for one interpreter: its settings, its connections, and what it has learnt. */
export interface Session {
  context: Context;
  settings: Settings;
  interpreter: Interpreter;
  /** The interpreter's release numbers, which is all that Requires-Python is held against. */
  python: Version;
  ranking: () => TagRanking;
  pip: PipSettings;
  client: HttpClient;
  finder: Finder;
  fetched: Map<string, Promise<Fetched>>;
  /** METADATA texts, by URL. */
  metadata: Map<string, Promise<string>>;
  /** The same, parsed, by text. A lock resolves many times. */
  parsed: Map<string, CoreMetadata>;
  /** The URLs of the sources whose builds led to this session. */
  building: string[];
}

/** `venv` is the environment to install into, if it exists; it may have pip settings of its own. */
export async function openSession(
  context: Context,
  given: Settings,
  interpreter: Interpreter,
  venv?: string,
): Promise<Session> {
  const { host } = context;
  await enterCache(context);
  const pip = new PipSettings(host, venv);
  const settings = mergeSettings(given, {
    pre: pip.flag("pre"),
    noBinary: nameList(pip.list("no-binary")),
    onlyBinary: nameList(pip.list("only-binary")),
  });
  const client = new HttpClient(context, pip, settings.offline, settings.trustedHosts);
  const urls = (places: string[]) => [
    ...new Set(places.map((place) => client.credentials.takeFrom(asUrl(host, place, host.cwd)))),
  ];
  const pooled = once(() => {
    if (settings.noIndex || pip.flag("no-index")) return [];
    const main = settings.noPypi
      ? []
      : [settings.indexUrl ?? (pip.text("index-url", "pypi-url") || defaultIndex(interpreter.executable))];
    const odd = main.find((place) => /^["']|^https?:.*\s/.test(place));
    if (odd)
      throw new PyError(
        `pip's index-url is not a URL: ${odd}`,
        "its files take neither quotes nor a comment after a value",
      );
    // As in pip, a file's --index-url replaces the configured extra indexes too.
    return urls([...main, ...(settings.indexUrl ? [] : pip.list("extra-index-url")), ...settings.extraIndexUrls]);
  });
  const places = {
    first: urls(settings.indexes),
    pooled,
    findLinks: urls([...settings.findLinks, ...pip.list("find-links")]),
  };
  const release = interpreter.version.split(".").map((part) => Number.parseInt(part, 10));
  return {
    context,
    settings,
    interpreter,
    python: { text: release.join("."), epoch: 0, release },
    ranking: once(() => tagRanking(interpreter.platform)),
    pip,
    client,
    finder: new Finder(places, new Pages(context, client, settings.refresh || settings.upgrade.length > 0)),
    fetched: new Map(),
    metadata: new Map(),
    parsed: new Map(),
    building: [],
  };
}

/** Building runs a stranger's code, so an index's sdist needs the user's leave. */
export function mayBuild({ settings }: Session, name: Name): boolean {
  return covers(settings.allowSource, name) || covers(settings.noBinary, name);
}

/** Asks for that leave, where somebody is there to ask. */
export function askToBuild({ context, settings }: Session, name: Name): boolean {
  const isAllowed = context.ui.confirm(
    `${name} has no wheel that fits here. Building it runs its authors' code. Build it?`,
  );
  if (isAllowed) settings.allowSource.push(name);
  return isAllowed === true;
}

export function buildHint(name: Name): string {
  return `to build it from source, which runs its authors' code, pass --allow-source=${name}`;
}
