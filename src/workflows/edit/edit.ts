// One change to a file's requirements, with what follows from it. All is resolved and fetched before a file is written.
import { dirname } from "node:path";
import { localPath, type Pin } from "../../distributions/origin";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { observeSituation } from "../../front/situation";
import { describeLockChanges } from "../../lock/changes";
import { recordOf } from "../../lock/record";
import type { DependencyFile, WrittenSettings } from "../../project/edit/dependency-file";
import { ProjectDependencies } from "../../project/edit/toml-dependencies";
import { mergeSettings } from "../../requirements/settings";
import { withoutCredentials } from "../../standards/direct-url";
import type { Name } from "../../standards/name";
import { compareVersions, parseVersion } from "../../standards/version";
import { fetchPins } from "../../sync/prepare";
import { describeChanges, diffVenv } from "../../sync/sync";
import { placeFrom } from "../graph/requested";
import { openSession, type Session } from "../session";
import { choosePython, onFittingPython, sessionForLocking } from "../venv/choose-python";
import { type Decision, decide, type Goal } from "../venv/decide";
import type { Project } from "../venv/project";
import type { Request } from "../venv/request";
import { applyPlan, contentsOf, holdingVenv, planVenv, type VenvPlan } from "../venv/steps";
import type { TargetVenv } from "../venv/target";
import type { EditContext, EditTarget } from "./edit-target";
import { PendingLock } from "./pending-lock";

export interface EditOptions {
  /** The environment is brought up to date too. */
  syncs: boolean;
  /** A lock to make, although there is none yet. */
  newLock?: string;
}

export class Edit {
  /** What the venv is to hold. */
  goal: Goal = { isExact: false };
  /** The file whose settings apply. For a member of a workspace that is the root's. */
  readonly settingsFile: DependencyFile;
  private readonly lock: PendingLock | undefined;
  private readonly permittedAtStart: string[];
  /** What the files said when they were last read, with their text then. */
  private read: { text: string; project: Project } | undefined;
  /** What the edit comes to on this machine. What is written after that, such as a lower bound, does not change it. */
  private decision: Promise<Decision | VenvPlan> | undefined;

  private constructor(
    readonly context: EditContext,
    private readonly target: EditTarget,
    private request: Request,
    private readonly options: EditOptions,
    readonly session: Session,
    /** What the files said before the edit. */
    readonly before: Project,
    private readonly venv: TargetVenv | undefined,
  ) {
    const root = before.declaration?.workspace ? before.declaration.file : target.file.path;
    this.settingsFile =
      root === target.file.path ? target.file : new ProjectDependencies(root, context.inputs.open(root));
    const lockFile = options.newLock ?? before.lock?.file;
    this.lock = lockFile ? new PendingLock(context.inputs, session, lockFile, before.lock) : undefined;
    this.permittedAtStart = [
      ...session.settings.allowSource,
      ...(before.lock ? recordOf(before.lock).allowSource : []),
    ];
  }

  static async run(
    context: EditContext,
    target: EditTarget,
    request: Request,
    options: EditOptions,
    work: (edit: Edit) => Promise<void>,
  ): Promise<void> {
    context.inputs.set(target.file.path, target.file.text());
    const before = await target.project();
    const begin = async (venv?: TargetVenv) => {
      const session = venv?.interpreter
        ? await openSession(context, before.settings, venv.interpreter, venv.prefix)
        : await sessionForLocking(context, before, request.python);
      await work(new Edit(context, target, request, options, session, before, venv));
    };
    return target.script || options.newLock ? begin() : holdingVenv(context, before, request, begin);
  }

  /** Has these installed too. */
  select(groups: Name[], extras: Name[]): void {
    this.request = { ...this.request, selection: { ...this.request.selection, groups, extras } };
  }

  /** Writes the indexes and the permissions to build into the file, so that the next command needs no flags. */
  record({ indexes, findLinks, noPypi, allowSource }: WrittenSettings): void {
    const file = this.settingsFile;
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
    const { lock } = await this.currentProject();
    const releases =
      lock?.packages.filter((entry) => !(entry.directory ?? entry.vcs ?? entry.archive)) ??
      (await this.decided()).pins.filter(({ origin }) => !origin?.direct);
    return (name) =>
      releases
        .flatMap((each) => (each.name === name && parseVersion(each.version ?? "")) || [])
        .sort(compareVersions)[0]?.text;
  }

  /** One line for each version that `finish` would change: in the lock, else in the venv. Nothing if there is neither. */
  async changes(): Promise<string[] | undefined> {
    const { lock } = await this.currentProject();
    if (lock) return describeLockChanges(this.before.lock, lock);
    const decision = await this.decided();
    return isVenvPlan(decision) ? describeChanges(decision.changes) : undefined;
  }

  /** Writes the files and updates the environment. If any of it fails, no file changes. */
  async finish(amend = (plan: VenvPlan) => plan): Promise<void> {
    const { context, options } = this;
    const decision: Decision | VenvPlan | undefined = options.syncs ? await this.decided() : await this.decision;
    if (decision && options.syncs) await fetchAhead(decision);
    const permitted = new Set([this.session, decision?.session].flatMap((each) => each?.settings.allowSource ?? []));
    const granted = [...permitted].filter((name) => !this.permittedAtStart.includes(name));
    this.record({ indexes: [], findLinks: [], noPypi: false, allowSource: granted });
    const project = await this.currentProject();
    await context.inputs.commit(async () => {
      if (!decision || !options.syncs) return;
      if (!isVenvPlan(decision)) return this.readyScript(project, decision);
      const plan = amend(await withLocalProjectsAsWritten(decision));
      await applyPlan(plan, this.request);
      for (const line of describeChanges(plan.changes)) context.ui.note(line);
    });
  }

  private async readyScript(project: Project, { session }: Decision): Promise<void> {
    const { context, target } = this;
    const { runEnvironment } = await import("../run/run-environment");
    if (!target.script) return;
    const request = { ...this.request, with: [], sync: "cache" as const, isolated: false };
    const situation = observeSituation(context.host, target.script);
    const { allowSource, upgrade } = session.settings;
    const settings = { ...project.settings, allowSource, upgrade };
    await runEnvironment(context, { invocation: target.script, situation, request, project: { ...project, settings } });
  }

  /** What the edit comes to on this machine. */
  decided(): Promise<Decision | VenvPlan> {
    const { context, venv, session } = this;
    this.decision ??= this.currentProject().then(async (current) => {
      const { allowSource, upgrade } = session.settings;
      const project = { ...current, settings: { ...mergeSettings(current.settings, { allowSource }), upgrade } };
      // The lock was made a moment ago, and need not be compared with the project.
      const request: Request = { ...this.request, lockMode: this.lock ? "frozen" : "write" };
      if (venv) return planVenv(context, venv, project, request, this.goal);
      const pythons = await choosePython(context, project, request);
      return onFittingPython(context, pythons, project, (each) => decide(each, project, request));
    });
    return this.decision;
  }

  /** What the edited file says, with the lock brought up to date. */
  private async currentProject(): Promise<Project> {
    const files = [this.target.file, this.settingsFile];
    const text = files.map((file) => file.text()).join("\0");
    if (this.read?.text === text) return this.read.project;
    for (const file of files) this.context.inputs.set(file.path, file.text());
    const declared = await this.target.project();
    const project = { ...declared, lock: await this.lock?.follow(declared, EMPTY_VENV) };
    this.read = { text, project };
    return project;
  }
}

/** Downloads and builds what is missing, which is where most of the time and most failures are. */
async function fetchAhead(decision: Decision | VenvPlan): Promise<void> {
  const { session, pins } = decision;
  // A local project is built from its files on disk, so it waits for them.
  const isRemote = ({ origin }: Pin) => !!origin && !localPath(origin);
  const missing = (isVenvPlan(decision) ? decision.changes.add : pins).filter(isRemote);
  session.distributions.buildAgainst(pins);
  if (missing.length > 0 && session.settings.noBuildIsolation.length === 0) await fetchPins(session, missing);
}

/** The same pins. But a local project whose files were edited has to be built again, by a session that has not seen it. */
async function withLocalProjectsAsWritten(plan: VenvPlan): Promise<VenvPlan> {
  const { layout, pins, isNew, present } = plan;
  if (!pins.some(({ origin }) => origin?.direct && localPath(origin))) return plan;
  const { context, settings, interpreter } = plan.session;
  const session = await openSession(context, settings, interpreter, layout.prefix);
  const { isCurrent } = await contentsOf(session, layout, isNew);
  return { ...plan, session, changes: diffVenv(context.host, layout, pins, { ...present, isCurrent }, false) };
}

function isVenvPlan(decision: Decision): decision is VenvPlan {
  return "changes" in decision;
}
