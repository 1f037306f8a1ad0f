// One change to a file's requirements, with what follows from it. All is resolved and fetched before a file is written.
import { dirname, join } from "node:path";
import { digest } from "../../base/digest";
import { localPath, type Pin } from "../../distributions/origin";
import { EMPTY_VENV, type VenvContents } from "../../distributions/venv-contents";
import { packagesOfVenv } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import { observeSituation } from "../../front/situation";
import { obtainPython } from "../../interpreters/obtain";
import { nearestVersionFile } from "../../locate/defaults";
import { cachePath } from "../../locate/places";
import { recordOf } from "../../lock/record";
import type { WrittenSettings } from "../../project/edit/dependency-file";
import type { ResolveAgain } from "../../resolution/resolve-context";
import { withoutCredentials } from "../../standards/direct-url";
import { type Name, normalizeName } from "../../standards/name";
import { compareVersions, isSameVersion, parseVersion } from "../../standards/version";
import { fetchPins } from "../../sync/prepare";
import { readVenv } from "../../sync/read-venv";
import { describeChanges } from "../../sync/sync";
import { readJson, removeFile, writeAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";
import type { EnvironmentSpec } from "../environment-spec";
import { placeFrom } from "../graph/requested";
import { olderPythonFor } from "../older-python";
import type { EnvironmentOptions } from "../options";
import { readyVenv } from "../ready";
import { openSession, type Session } from "../session";
import { pinsFor } from "../spec-pins";
import { chooseTarget, findPlace } from "../target-venv";
import type { EditContext, EditTarget } from "./edit-target";
import { PendingLock } from "./pending-lock";

export class Edit {
  private readonly lock: PendingLock | undefined;
  /** What the file said when it was last read, with its text then. */
  private read: { text: string; spec: EnvironmentSpec } | undefined;
  private pins: Pin[] = [];
  private readonly leaveAtStart: string[];

  private constructor(
    private readonly context: EditContext,
    private readonly target: EditTarget,
    private options: EnvironmentOptions,
    readonly session: Session,
    private readonly present: VenvContents,
    /** What the files said before the edit. */
    readonly before: EnvironmentSpec,
    lockFile = before.lock?.file,
  ) {
    this.lock = lockFile ? new PendingLock(context.inputs, session, lockFile, before.lock) : undefined;
    this.leaveAtStart = [...session.settings.allowSource, ...(before.lock ? recordOf(before.lock).allowSource : [])];
    for (const key of readJson<string[]>(this.journal()) ?? []) target.file.created.add(key);
  }

  /** With `newLock`, that lock is made even though there is none yet. */
  static async begin(
    context: EditContext,
    target: EditTarget,
    options: EnvironmentOptions,
    newLock?: string,
  ): Promise<Edit> {
    context.inputs.set(target.file.path, target.file.text());
    const spec = await target.spec();
    const open = target.script || newLock ? openWithoutVenv : openOnVenv;
    const { session, present } = await open(context, spec, options);
    return new Edit(context, target, options, session, present, spec, newLock);
  }

  /** Has these installed too. */
  select(groups: string[], extras: string[]): void {
    this.options = { ...this.options, groups, extras };
  }

  /** Writes the indexes and the leave to build into the file, so that the next command needs no flags. */
  record({ indexes, findLinks, noPypi, allowSource }: WrittenSettings): void {
    const { file } = this.target;
    const { ui } = this.context;
    const written = (url: string) => {
      if (withoutCredentials(url) !== url)
        ui.warn(`the login for ${withoutCredentials(url)} is not written to ${file.path}; put it in netrc`);
      return placeFrom(dirname(file.path), withoutCredentials(url));
    };
    const lost = file.record({ indexes: indexes.map(written), findLinks: findLinks.map(written), noPypi, allowSource });
    for (const option of lost) ui.warn(`${file.path} cannot record ${option}, so a new venv will need it again`);
  }

  /** Resolves the file as it now is. Returns what gives the oldest version that a package got on any machine. */
  async resolve(): Promise<(name: Name) => string | undefined> {
    const spec = await this.currentSpec();
    if (!spec.lock) this.pins = await pinsFor(this.session, spec, this.options, this.present);
    const releases =
      spec.lock?.packages.filter((entry) => !(entry.directory ?? entry.vcs ?? entry.archive)) ??
      this.pins.filter(({ origin }) => !origin?.direct);
    return (name) =>
      releases
        .flatMap((each) => (each.name === name && parseVersion(each.version ?? "")) || [])
        .sort(compareVersions)[0]?.text;
  }

  /** Writes the files and updates the environment; after that `then` may do more. If any of it fails, no file changes. */
  async finish(then?: (layout: Layout, spec: EnvironmentSpec, needed: Pin[]) => Promise<void>): Promise<void> {
    const { context, target, options, session } = this;
    if (!options.noSync) await this.fetch();
    const granted = session.settings.allowSource.filter((name) => !this.leaveAtStart.includes(name));
    this.record({ indexes: [], findLinks: [], noPypi: false, allowSource: granted });
    const spec = await this.currentSpec();
    await context.inputs.commit(async () => {
      if (options.noSync) return;
      const settings = {
        ...spec.settings,
        allowSource: session.settings.allowSource,
        upgrade: session.settings.upgrade,
      };
      if (target.script) {
        const { runEnvironment } = await import("../run/run-environment");
        await runEnvironment(context, target.script, observeSituation(context.host, target.script), {
          ...options,
          settings,
        });
        return;
      }
      const { layout, changes } = await readyVenv(context, { ...spec, settings }, this.installing(), false);
      for (const line of describeChanges(changes)) context.ui.note(line);
      await then?.(layout, spec, this.pins);
    });
    const { created } = target.file;
    attempt(
      () =>
        created.size > 0 ? writeAtomically(this.journal(), JSON.stringify([...created])) : removeFile(this.journal()),
      undefined,
    );
  }

  /** Remembers the tables and keys that `py add` made, which cannot be told from the user's own empty ones later. */
  private journal(): string {
    const { host } = this.context;
    return join(cachePath(host, "plans"), `${digest(host.real(this.target.file.path))}.edits`);
  }

  /** The lock was made a moment ago, and need not be compared with the project. */
  private installing(): EnvironmentOptions {
    return { ...this.options, frozen: !!this.lock };
  }

  /** What the edited file says, with the lock brought up to date. */
  private async currentSpec(): Promise<EnvironmentSpec> {
    const { file } = this.target;
    const text = file.text();
    if (this.read?.text === text) return this.read.spec;
    this.context.inputs.set(file.path, text);
    const declared = await this.target.spec();
    const spec = { ...declared, lock: await this.lock?.follow(declared, this.present) };
    this.read = { text, spec };
    return spec;
  }

  /** Downloads and builds what is missing, which is where most of the time and most failures are. */
  private async fetch(): Promise<void> {
    const { session, present } = this;
    this.pins = await pinsFor(session, await this.currentSpec(), this.installing(), present);
    const isThere = ({ name, version = "" }: Pin) =>
      present.installed.some((each) => each.name === name && isSameVersion(each.version, version));
    // A local project is built from its files on disk, so it waits for them.
    const missing = this.pins.filter((pin) => pin.origin && !localPath(pin.origin) && !isThere(pin));
    session.distributions.buildAgainst(this.pins);
    if (missing.length > 0 && session.settings.noBuildIsolation.length === 0) await fetchPins(session, missing);
  }
}

interface Opened {
  session: Session;
  present: VenvContents;
}

async function openWithoutVenv(
  context: EditContext,
  spec: EnvironmentSpec,
  { python }: EnvironmentOptions,
): Promise<Opened> {
  const { host } = context;
  const { settings, requiresPython, folder } = spec;
  const versionFile = nearestVersionFile(host, host.cwd) || nearestVersionFile(host, folder);
  const interpreter = await obtainPython(context, { python, requiresPython, versionFile }, settings.offline);
  return { session: await openSession(context, settings, interpreter), present: EMPTY_VENV };
}

async function openOnVenv(context: EditContext, spec: EnvironmentSpec, options: EnvironmentOptions): Promise<Opened> {
  const { host } = context;
  const { layout, isNew, criteria } = await chooseTarget(context, findPlace(context, spec, options), spec, options);
  const session = await openSession(context, spec.settings, layout.interpreter, layout.prefix);
  if (isNew) {
    const resolve: ResolveAgain = (each, leftOut) => pinsFor(each, spec, { ...options, leftOut }, EMPTY_VENV);
    const older = spec.lock ? undefined : await olderPythonFor(session, criteria, resolve);
    return {
      session: older ? await openSession(context, spec.settings, older.interpreter) : session,
      present: { ...EMPTY_VENV, preferred: packagesOfVenv(host, layout.prefix) },
    };
  }
  session.distributions.buildIn(layout);
  if (!spec.lock) return { session, present: readVenv(session, layout) };
  // With a lock the venv only tells what need not be fetched, and the names of its folders are enough for that.
  const installed = host.list(layout.sitePackages, "").flatMap((entry) => {
    const [, name, version = ""] = /^([^-]+)-(.+)\.dist-info$/.exec(entry) ?? [];
    const path = join(layout.sitePackages, entry);
    return name ? { name: normalizeName(name), version, path, metadata: "", directUrl: undefined } : [];
  });
  return { session, present: { ...EMPTY_VENV, installed } };
}
