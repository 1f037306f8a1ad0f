// What an environment should hold. A project, a script, requirements files and a lock alone are all this one kind of data.
import { dirname, join, resolve } from "node:path";
import { PyError } from "../../base/error";
import { within } from "../../base/within";
import { isNotebook } from "../../front/invocation";
import { scriptLockPath } from "../../front/situation";
import { nearestVersionFile } from "../../locate/defaults";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { isOurs, readLock } from "../../lock/pins";
import { type Declaration, emptyDeclaration } from "../../project/declaration";
import { type Block, parseNotebook } from "../../project/formats/notebook";
import { readScript } from "../../project/script";
import { parseRequirementOrPath } from "../../requirements/parse";
import { type RequirementFiles, readRequirementFiles } from "../../requirements/requirements-file";
import { mergeSettings, type Settings } from "../../requirements/settings";
import type { Pylock } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import type { Context } from "../../system/context";
import { type DiscoveryRequest, isLockStrict, type Request } from "./request";

export interface Project {
  /**
   * A "project" has a venv of its own, "requirements" go into the venv that a launch would use, and a "script" has an
   * environment in the cache. With "none" there is nothing to install.
   */
  kind: "project" | "requirements" | "script" | "none";
  folder: string;
  /** None if there is only a lock, or nothing. */
  declaration: Declaration | undefined;
  lock: Pylock | undefined;
  /** The lock is ours and the declaration's own, so it is written again when that changes. */
  isLockRenewable: boolean;
  requiresPython: string;
  /** The `.python-version` that applies, or "". */
  versionFile: string;
  /** From the command line and the files. */
  settings: Settings;
  /** From the command line. */
  constraints: Requirement[];
  /** A project's file that is not in use, or "": it declares nothing, or gave way to a requirements file or a venv. */
  passedOver: string;
  /** What the environment followed until a command needed this project. It is installed too. */
  alongside?: Declaration | undefined;
}

export type ProjectFiles = Pick<Project, "kind" | "folder"> &
  Partial<Pick<Project, "declaration" | "lock" | "passedOver">> & {
    /** Those of a file that declares nothing else. */
    settings?: Settings | undefined;
  };

/** Joins what was found in the files with what the command line adds. */
export async function projectOf(context: Context, request: DiscoveryRequest, found: ProjectFiles): Promise<Project> {
  const { host } = context;
  const { sources, lockMode } = request;
  const { kind, folder, declaration, lock, passedOver = "" } = found;
  if (isLockStrict(lockMode) && !lock && (kind === "project" || (kind === "script" && lockMode === "locked")))
    throw new PyError(`--${lockMode} was given, but ${folder} has no lock file`, "write one with: py lock");
  const named = await readNamedFiles(context, { ...request, sources: { ...sources, requirementFiles: [] } });
  const isLockRenewable = !!declaration && !!lock && isOurs(lock) && !sources.lock;
  // The range of a lock that is compared with its project may be out of date.
  const isCompared = isLockRenewable || (!!lock?.traits.followsProject && lockMode !== "frozen");
  const ranges = [declaration?.requiresPython, isCompared && declaration?.requiresPython ? "" : lock?.requiresPython];
  const hasVenv = kind === "project" || kind === "requirements";
  return {
    kind,
    folder,
    declaration,
    lock,
    isLockRenewable,
    requiresPython: [...new Set(ranges.filter(Boolean))].join(","),
    versionFile: (hasVenv ? "" : nearestVersionFile(host, sources.folder)) || nearestVersionFile(host, folder),
    settings: mergeSettings(request.settings, found.settings ?? declaration?.settings ?? {}, named.settings),
    constraints: named.constraints,
    passedOver,
  };
}

/** The project's folder; in a workspace, that of the member in use. */
export function testFolder({ folder, declaration }: Project): string {
  const { members = [], current } = declaration?.workspace ?? {};
  return members.find(({ name }) => name === current)?.folder ?? folder;
}

/** `files` are as typed. With none, it is an empty list. */
export async function readRequirements(
  context: Context,
  { settings }: Pick<Request, "settings">,
  folder: string,
  files: string[],
): Promise<Declaration> {
  const { cwd } = context.host;
  const listed = await readRequirementFiles(context, { requirements: files, constraints: [] }, cwd, settings.offline);
  const { requirements: dependencies, ...rest } = listed;
  return { ...emptyDeclaration(files.join(", ") || join(folder, "requirements.txt"), folder), ...rest, dependencies };
}

/** The script or notebook that `--script` names, with its lock. */
export function readNamedScript(
  context: Context,
  request: DiscoveryRequest,
  named: string,
  handling: LockHandling = {},
): ProjectFiles {
  const { host, inputs } = context;
  const file = host.real(resolve(host.cwd, named));
  const text = inputs.read(file);
  const block = isNotebook(named)
    ? parseNotebook(text, named).block
    : { metadata: findInlineMetadata(text), name: named };
  const found = readBlock(context, request, file, block, handling);
  if (found) return found;
  const cure = isNotebook(named) ? "write one into a code cell" : `to give it one: py init --script ${named}`;
  throw new PyError(`${named} has no "# /// script" block`, cure);
}

/** What the metadata block of `file` declares, with its lock. Nothing if there is no block. */
export function readBlock(
  context: Context,
  request: DiscoveryRequest,
  file: string,
  { metadata, name, uvLock }: Block,
  handling: LockHandling = {},
): ProjectFiles | undefined {
  const { host, inputs, ui } = context;
  for (const warning of metadata.warnings) ui.warn(`${name}:${warning}`);
  if (metadata.line === 0) return undefined;
  const own = [scriptLockPath(file), `${file}.lock`].find((each) => inputs.isFile(each));
  const lock = request.sources.lock ? resolve(host.cwd, request.sources.lock) : own;
  const read = () =>
    lock ? readLock(context, lock) : uvLock ? readLock(context, `${file}:uv.lock`, uvLock) : undefined;
  const declaration = readScript(context, metadata, name, dirname(file));
  return { kind: "script", folder: dirname(file), declaration, lock: readingLock(read, handling) };
}

export interface LockHandling {
  /** What stands in for a lock that cannot be read. Without this, that is an error. */
  onBrokenLock?: ((error: PyError) => Pylock | undefined) | undefined;
}

export function readingLock(read: () => Pylock | undefined, { onBrokenLock }: LockHandling): Pylock | undefined {
  try {
    return read();
  } catch (error) {
    if (onBrokenLock && error instanceof PyError) return onBrokenLock(error);
    throw error;
  }
}

/** The files named by `-r` and `-c`. */
export function readNamedFiles(
  context: Context,
  { sources, settings }: Pick<Request, "sources" | "settings">,
): Promise<RequirementFiles> {
  const files = { requirements: sources.requirementFiles, constraints: sources.constraintFiles };
  return readRequirementFiles(context, files, context.host.cwd, settings.offline);
}

/** The requirements given with `--with`. */
export function withRequirements({ host }: Context, texts: string[]): Requirement[] {
  return texts.map((text) => within("--with", () => parseRequirementOrPath(host, text, host.cwd)));
}
