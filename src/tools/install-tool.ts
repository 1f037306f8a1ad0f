import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { createVenv } from "../environment/create";
import { type Installed, packagesOfVenv, readInstalled } from "../environment/installed";
import { type Layout, layoutOf } from "../environment/layout";
import { migrateFiles } from "../environment/repair";
import { requireInterpreter } from "../interpreters/probe";
import type { Host } from "../locate/host";
import { venvProblem, venvPython } from "../locate/venv";
import { mergeSettings, type Settings, shapingSettings } from "../requirements/settings";
import type { HeldBack } from "../resolution/manifest";
import { resolvePins } from "../resolution/resolve-pins";
import { withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { formatRequirement, parseRequirement, type Requirement } from "../standards/requirement";
import { compileMissing } from "../sync/prepare";
import { diffVenv, installPins, readVenv } from "../sync/sync";
import { exclusively } from "../system/cache";
import type { Context } from "../system/context";
import { makeUniqueFolder, removeFile } from "../system/files";
import { reachableFrom } from "../workflows/graph/reachable";
import type { Session } from "../workflows/session";
import { expose, exposures, isExposed, refuseForeign, withdraw } from "./expose";
import { clearUninstalled, retireOldVenvs } from "./generations";
import { currentLink, makeCurrent, type Receipt, readTool, type Tool, type ToolRequest, toolFolder } from "./receipt";
import { withToolPython } from "./with-python";

export interface ToolJob {
  requirement: Requirement;
  with: Requirement[];
  constraints: Requirement[];
  python: string;
  settings: Settings;
  /** The packages of `with` whose commands go on PATH too. */
  expose: Name[];
  /** The packages whose dependencies' commands do, with their own. */
  exposeDependenciesOf: Name[];
  /**
   * `install` keeps what is there if it was asked for alike, and `upgrade` if nothing newer is found. `amend` changes
   * the added packages; it keeps the Python, and like `reinstall` the versions.
   */
  mode: "install" | "upgrade" | "reinstall" | "amend";
  /** Replace commands that are not the tool's. */
  force: boolean;
}

export interface Outcome {
  tool: Tool;
  before: Tool | undefined;
  isChanged: boolean;
}

/** The job that repeats what a tool was installed with. */
export function repeatedJob({ request }: Tool, mode: ToolJob["mode"], python: string, settings: Settings): ToolJob {
  return {
    requirement: { ...parseRequirement(request.requirement), editable: request.editable },
    with: request.with.map(parseRequirement),
    constraints: request.constraints.map(parseRequirement),
    python: python || request.python,
    expose: request.expose ?? [],
    exposeDependenciesOf: request.exposeDependenciesOf ?? [],
    settings: mergeSettings(settings, request.settings),
    mode,
    force: false,
  };
}

/** Passwords are left out: upgrades take them from netrc or pip's settings. */
function requestOf(job: ToolJob): ToolRequest {
  const text = (requirement: Requirement) =>
    formatRequirement({ ...requirement, url: requirement.url && withoutCredentials(requirement.url) });
  const settings = JSON.parse(
    JSON.stringify(shapingSettings(job.settings), (_, value) =>
      typeof value === "string" ? withoutCredentials(value) : value,
    ),
  );
  const { requirement, python } = job;
  return {
    requirement: text(requirement),
    with: job.with.map(text),
    constraints: job.constraints.map(text),
    python,
    editable: !!requirement.editable,
    settings,
    ...(job.expose.length > 0 && { expose: job.expose }),
    ...(job.exposeDependenciesOf.length > 0 && { exposeDependenciesOf: job.exposeDependenciesOf }),
  };
}

/** An older receipt may spell out settings that have their default. */
function isSame(a: ToolRequest, b: ToolRequest): boolean {
  const text = (request: ToolRequest) =>
    JSON.stringify({ ...request, settings: shapingSettings(mergeSettings(request.settings)) });
  return text(a) === text(b);
}

/** Builds the tool a new venv, and switches to it only when that is whole. Until then the old one works. */
export function installTool(context: Context, given: ToolJob): Promise<Outcome> {
  const { host } = context;
  const amended = given.mode === "amend" ? readTool(host, given.requirement.name)?.prefix : undefined;
  const python = amended && venvProblem(host, amended) === "" ? venvPython(host, amended) : given.python;
  return withToolPython(context, given.settings, python, async (session, onHeldBack) => {
    const [requirement, ...more] = await Promise.all(
      [given.requirement, ...given.with].map((each) => session.distributions.named(each)),
    );
    const job = withNames(given, requirement as Requirement, more);
    const { name } = job.requirement;
    return exclusively(context, toolFolder(host, name), async () => {
      const before = readTool(host, name);
      try {
        const tool = await replace(session, job, before, (held) => held.name === name && onHeldBack(held));
        expose(host, tool === before ? { ...tool, exposed: vacant(host, tool) } : tool);
        withdraw(
          host,
          before ?? tool,
          Object.keys(before?.exposed ?? {}).filter((path) => !(path in tool.exposed)),
        );
        return { tool, before, isChanged: tool !== before };
      } finally {
        retireOldVenvs(host, name);
        clearUninstalled(host);
      }
    });
  });
}

/** A path or URL has no name until its metadata is read. Of two additions with one name, the later stands. */
function withNames(job: ToolJob, requirement: Requirement, more: Requirement[]): ToolJob {
  const given = [job.requirement, ...job.with];
  const named = (names: Name[]) => [
    ...new Set(
      [requirement, ...more].filter((_, at) => names.includes(given[at]?.name as Name)).map(({ name }) => name),
    ),
  ];
  const isReplaced = (each: Requirement, at: number) =>
    job.mode === "amend" && more.slice(at + 1).some(({ name }) => name === each.name);
  return {
    ...job,
    requirement,
    with: more.filter((each, at) => !isReplaced(each, at)),
    expose: named(job.expose),
    exposeDependenciesOf: named(job.exposeDependenciesOf),
  };
}

function vacant(host: Host, { exposed }: Tool): Receipt["exposed"] {
  return Object.fromEntries(Object.entries(exposed).filter(([path]) => host.linkOwner(path) < 0));
}

async function replace(
  session: Session,
  job: ToolJob,
  before: Tool | undefined,
  onHeldBack: (held: HeldBack) => void,
): Promise<Tool> {
  const { host } = session.context;
  const { name } = job.requirement;
  const request = requestOf(job);
  const isSound = before && venvProblem(host, before.prefix) === "";
  const old = isSound
    ? layoutOf(host, before.prefix, await requireInterpreter(host, venvPython(host, before.prefix)))
    : undefined;
  const isSameRequest = !job.force && !!before && isSame(before.request, request);
  const present = old && readVenv(session, old);
  const mayDiffer =
    job.mode !== "install" ||
    job.settings.refresh ||
    job.settings.reinstall.length > 0 ||
    job.requirement.url?.startsWith("file:");
  if (before && old && isSameRequest && !mayDiffer) return before;

  const keepsVersions = job.mode === "reinstall" || job.mode === "amend";
  const former = before && keepsVersions ? packagesOfVenv(host, before.prefix) : [];
  const manifest = { requirements: [job.requirement, ...job.with], constraints: job.constraints, onHeldBack };
  const pins = await resolvePins(session, manifest, { ...EMPTY_VENV, preferred: former });
  if (before && old && present && isSameRequest && job.mode !== "reinstall" && job.settings.reinstall.length === 0) {
    const { add, remove } = diffVenv(host, old, pins, present, true);
    if (add.length + remove.length === 0) {
      migrateFiles(host, old);
      return before;
    }
  }

  const layout = layoutOf(host, makeUniqueFolder(toolFolder(host, name), "env"), session.interpreter);
  createVenv(host, layout);
  const prepared = await installPins(session, layout, pins);
  const all = readInstalled(host, layout.sitePackages);
  const installed = all.find((each) => each.name === name);
  const exposed = exposuresOf(session, job, layout, all);
  if (!installed || !Object.values(exposed).some((path) => !path.startsWith("share/"))) {
    const others = prepared.filter(({ wheel }) => wheel.scripts.length > 0).map((each) => each.name);
    throw new PyError(
      `${name} has no commands to install`,
      others.length > 0
        ? `these of its dependencies have: ${others.join(", ")}; --include-deps installs their commands`
        : `to use it as a library: py run --with ${name}`,
    );
  }
  // A command that the user has since replaced stays theirs.
  for (const path of Object.keys(before?.exposed ?? {})) {
    if (!job.force && job.mode !== "install" && host.linkOwner(path) >= 0 && !isExposed(host, name, path))
      delete exposed[path];
  }
  const receipt: Receipt = { name, version: installed.version, request, exposed };
  refuseForeign(host, receipt, job.force);
  writeFileSync(join(layout.root, "receipt.json"), `${JSON.stringify(receipt, null, 2)}\n`);
  makeCurrent(host, name, layout.root);
  compileMissing(session, layout, prepared);
  return { ...receipt, prefix: layout.root };
}

/** The tool's commands and man pages, and those of the packages that were asked to share theirs. */
function exposuresOf(session: Session, job: ToolJob, layout: Layout, installed: Installed[]): Receipt["exposed"] {
  const asked = [job.requirement, ...job.with];
  const withDependencies = asked.filter(({ name }) => job.exposeDependenciesOf.includes(name));
  const names = [
    ...reachableFrom(withDependencies, installed, session.machine.markers),
    ...job.expose,
    job.requirement.name,
  ];
  const sharing = names.flatMap((name) => installed.find((each) => each.name === name) ?? []);
  return Object.assign({}, ...sharing.map((each) => exposures(session.context.host, layout, each)));
}

export function uninstallTool(context: Context, tool: Tool): Promise<void> {
  const { host } = context;
  return exclusively(context, dirname(tool.prefix), () => {
    withdraw(host, tool, Object.keys(tool.exposed));
    removeFile(currentLink(host, tool.name));
    retireOldVenvs(host, tool.name);
    clearUninstalled(host);
  });
}
