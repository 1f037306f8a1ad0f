// What a venv remembers of how its packages were built, so that it can tell when one must be built again.

import { join } from "node:path";
import { digest } from "../base/digest";
import { likelyFacts } from "../build/build-inputs";
import { areTrue } from "../build/facts";
import { configurationOf, hasOnlyConfiguration } from "../build/fingerprint";
import type { Fetched } from "../distributions/fetch-context";
import { givenForDirect, givenForRelease } from "../distributions/given-metadata";
import { identityOf, pinsToMatch } from "../distributions/match-runtime";
import { fingerprintOf, isWheel, localFolder, moduleOf, type Origin, type Pin } from "../distributions/origin";
import type { Installed } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { machineOf } from "../interpreters/machine";
import type { Interpreter } from "../interpreters/probe";
import { SMALL_FILE } from "../locate/host";
import type { Fact } from "../locate/witness";
import { describeAddition, ownConfigSettings } from "../requirements/build-settings";
import type { Settings } from "../requirements/settings";
import { parseHeaders } from "../standards/core-metadata";
import { withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import type { TagRanking } from "../standards/tags";
import type { Context } from "../system/context";
import { readJson, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

interface BuildRecord {
  /** For a wheel whose tags inside do not fit, though its name does: the system that it was installed on. */
  system?: string | undefined;
  /** For a local project. */
  facts?: Fact[] | undefined;
  /** For one that is not editable: a digest of its configuration. */
  configuration?: string | undefined;
  configSettings?: string[];
  hasConfigFlag?: boolean;
  /** The settings from its line of a requirements file, and the URL that this may know it by. */
  own?: { url: string; configSettings: string[] };
  /** A digest of what the project added to its build. */
  addition?: string | undefined;
  /** The packages that its build had to match. */
  builtAgainst?: string | undefined;
  /** For a repository: its METADATA with the places of its requirements, which the wheel lacks. */
  metadata?: string | undefined;
}

/** Names what decides which wheels fit and which requirements apply. A kernel update is no other system. */
export function systemOf({ platform, markers }: Interpreter): string {
  return digest(JSON.stringify([platform, { ...markers, platform_release: "", platform_version: "" }]));
}

function additionDigest(settings: Settings, name: Name): string | undefined {
  const lines = describeAddition(settings, name);
  return lines.length > 0 ? digest(lines.join("\n")) : undefined;
}

function runtimeOf(settings: Settings, name: Name, pins: Pin[]): string | undefined {
  return pinsToMatch(settings, name, pins).map(identityOf).sort().join(", ") || undefined;
}

export class BuildRecords {
  /** The fingerprints that local projects and archives had when they were installed. */
  private readonly fingerprints: Map<string, string>;
  private readonly packages: Map<string, BuildRecord>;
  private readonly ranking: TagRanking;
  private saved: string[];

  constructor(
    private readonly context: Context,
    private readonly layout: Layout,
  ) {
    this.fingerprints = new Map(Object.entries(readJson<Record<string, string>>(this.file("")) ?? {}));
    this.packages = new Map(Object.entries(readJson<Record<string, BuildRecord>>(this.file("-builds")) ?? {}));
    this.ranking = machineOf(layout.interpreter).ranking;
    this.saved = this.texts();
  }

  /** Whether a compiled package was made for another system, as after a move to another libc or processor. */
  isForeign({ name, path }: Installed): boolean {
    return !this.hasFittingTag(path) && this.packages.get(name)?.system !== systemOf(this.layout.interpreter);
  }

  /** Whether building the origin now would give what is installed. All that this rests on becomes a witness. */
  isCurrent(name: Name, origin: Origin): boolean {
    const { context } = this;
    const folder = localFolder(context.host, origin);
    const { facts, configuration } = this.packages.get(name) ?? {};
    if ((this.fingerprints.get(name) ?? "") !== fingerprintOf(context, origin)) {
      // The last stage of an image gets the venv and the pyproject.toml, and leaves the sources behind.
      const isSame = !!folder && configuration === configurationOf(context.host, folder);
      return isSame && hasOnlyConfiguration(context.host, folder);
    }
    return areTrue(context, Array.isArray(facts) ? facts : folder && origin.editable ? this.guess(name, folder) : []);
  }

  /**
   * Whether the package was built from source with other settings for its backend. Those from `-C` stay in force
   * until others are given, or else the next plain run would undo them.
   */
  hasOtherSettings({ name }: Installed, settings: Settings): boolean {
    const record = this.packages.get(name);
    if (!record?.configSettings) return false;
    if (record.addition !== additionDigest(settings, name)) return true;
    const isSticky =
      record.hasConfigFlag &&
      !settings.hasConfigFlag &&
      settings.configSettings.every((each) => record.configSettings?.includes(each));
    if (!isSticky && String(record.configSettings) !== String(settings.configSettings)) return true;
    return String(record.own?.configSettings ?? []) !== String(ownConfigSettings(settings, name, record.own?.url));
  }

  /** Whether the package was built against other releases than these, where it has to match them. */
  hasOtherRuntime({ name }: Installed, settings: Settings, pins: Pin[]): boolean {
    const record = this.packages.get(name);
    if (!record?.addition) return false;
    const runtime = runtimeOf(settings, name, pins);
    return runtime !== undefined && runtime !== record.builtAgainst;
  }

  /** The package as a resolution should see it. */
  completed(installed: Installed, settings: Settings): Installed {
    const { name, version, directUrl } = installed;
    const given = directUrl ? givenForDirect(settings, name) : givenForRelease(settings, name, version);
    if (given && installed.metadata) return { ...installed, metadata: given };
    const metadata =
      installed.metadata && installed.directUrl?.vcs_info ? this.packages.get(installed.name)?.metadata : "";
    return metadata?.includes(`Version: ${installed.version}\n`) ? { ...installed, metadata } : installed;
  }

  forget(name: Name): void {
    this.fingerprints.delete(name);
    this.packages.delete(name);
  }

  /** `fingerprint` is from before the build. */
  remember(
    name: Name,
    origin: Origin,
    fingerprint: string,
    { wheel, facts, metadata }: Fetched,
    settings: Settings,
    pins: Pin[],
  ): void {
    const { host } = this.context;
    if (fingerprint) this.fingerprints.set(name, fingerprint);
    const fits = this.hasFittingTag(join(this.layout.sitePackages, wheel.distInfo));
    const system = fits ? undefined : systemOf(this.layout.interpreter);
    if (system) this.packages.set(name, { system });
    if (isWheel(origin)) return;
    const folder = origin.editable ? undefined : localFolder(host, origin);
    this.packages.set(name, {
      system,
      facts,
      configuration: folder && configurationOf(host, folder),
      configSettings: settings.configSettings,
      hasConfigFlag: settings.hasConfigFlag,
      own: { url: withoutCredentials(origin.url), configSettings: ownConfigSettings(settings, name, origin.url) },
      addition: additionDigest(settings, name),
      builtAgainst: runtimeOf(settings, name, pins),
      metadata,
    });
  }

  save(): void {
    const texts = this.texts();
    for (const [at, suffix] of ["", "-builds"].entries())
      if (texts[at] !== this.saved[at]) writeAtomically(this.file(suffix), texts[at] as string);
    this.saved = texts;
  }

  private hasFittingTag(distInfo: string): boolean {
    const tags = parseHeaders(this.context.host.read(join(distInfo, "WHEEL"), SMALL_FILE)).get("tag") ?? [];
    return tags.length === 0 || tags.some((tag) => tag.endsWith("-any") || this.ranking(tag) !== undefined);
  }

  /** Version 0.1 did not watch builds. Its installs are kept, and watched from now on. */
  private guess(name: Name, folder: string): Fact[] {
    const { host } = this.context;
    const facts = likelyFacts(host, host.real(folder), moduleOf(name));
    this.packages.set(name, { facts, configSettings: [] });
    attempt(() => this.save(), undefined);
    return facts;
  }

  private file(suffix: string): string {
    return join(this.layout.root, `.pylaunch${suffix}.json`);
  }

  private texts(): string[] {
    return [this.fingerprints, this.packages].map((each) => JSON.stringify(Object.fromEntries(each)));
  }
}
