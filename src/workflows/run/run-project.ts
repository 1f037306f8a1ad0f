// The project that a run goes by: its target's own block or archive, else the one around it.
import { basename, dirname, join, resolve } from "node:path";
import { decodeText } from "../../base/text";
import { within } from "../../base/within";
import type { Invocation } from "../../front/invocation";
import type { Situation } from "../../front/situation";
import type { Host } from "../../locate/host";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { activeConda, followMarker } from "../../locate/venv";
import { readLock } from "../../lock/pins";
import { readProject } from "../../project/project";
import { readScript } from "../../project/script";
import { readFromZip } from "../../store/extract";
import type { Context } from "../../system/context";
import { discoverProject } from "../venv/discover";
import { type Project, type ProjectFiles, projectOf } from "../venv/project";
import type { Request } from "../venv/request";

export interface RunRequest extends Request {
  with: string[];
  /** `--infer` was given. */
  infer?: boolean;
  /** Where a project's packages go: into its venv, into the cache, or nowhere, since the venv is used as it is. */
  sync: "venv" | "cache" | "none";
  /** No project or venv counts. */
  isolated: boolean;
}

type RunTarget = Pick<Invocation, "kind" | "target" | "path">;

/** With `--resolution` the versions are chosen afresh, so a lock counts only where it is all that there is. */
export async function discoverForRun(
  context: Context,
  target: RunTarget,
  situation: Situation,
  request: RunRequest,
): Promise<Project> {
  const project = await discover(context, target, situation, request);
  if (!request.settings.resolution || !project.lock) return project;
  if (project.declaration) return { ...project, lock: undefined, isLockRenewable: false };
  context.ui.warn(`--resolution has no effect, since ${project.lock.file} is all that says what to install`);
  return project;
}

async function discover(
  context: Context,
  { kind, target, path }: RunTarget,
  situation: Situation,
  request: RunRequest,
): Promise<Project> {
  const { host } = context;
  const { metadata, folder, scriptLock } = situation;
  if (metadata.line > 0) {
    const declaration = readScript(context, metadata, kind === "folder" ? join(target, "__main__.py") : target, folder);
    const lock = request.sources.lock ? resolve(host.cwd, request.sources.lock) : scriptLock;
    return projectOf(context, request, {
      kind: "script",
      folder,
      declaration,
      lock: lock ? readLock(context, lock) : undefined,
    });
  }
  const packed = kind === "archive" && readArchive(context, path, folder);
  if (packed) return projectOf(context, request, packed);
  const hasFiles = request.sources.requirementFiles.length > 0 || (!request.isolated && !!request.sources.lock);
  const hasVenv = !!(situation.project + situation.requirements + situation.venv + host.variable("VIRTUAL_ENV"));
  if (request.isolated ? !hasFiles : request.sync === "none" && hasVenv)
    return projectOf(context, request, { kind: "none", folder });
  const mayStay = !request.python && request.sync === "venv";
  return discoverProject(context, request, {
    start: folder,
    venv: mayStay ? venvOfLaunch(host, request.venv, situation) : "",
  });
}

/** The environment that a plain launch would use, or "". `named` is the value of `--venv`. */
export function venvOfLaunch(host: Host, named: string, situation: Situation): string {
  const marker = named || host.variable("VIRTUAL_ENV") || activeConda(host) || situation.venv;
  return marker && followMarker(host, resolve(host.cwd, marker));
}

/** A zip may say what it needs: in a lock, in `__main__.py`, or in a pyproject.toml. */
function readArchive(context: Context, path: string, folder: string): ProjectFiles | undefined {
  const files = within(basename(path), () =>
    readFromZip(path, (name) => ["__main__.py", "pylock.toml", "pyproject.toml"].includes(name)),
  );
  const text = (name: string) => decodeText(files.get(name) ?? Buffer.alloc(0));
  const metadata = findInlineMetadata(text("__main__.py"));
  for (const warning of metadata.warnings) context.ui.warn(`${join(path, "__main__.py")}:${warning}`);
  const found = { kind: "script", folder } as const;
  if (files.has("pylock.toml"))
    return {
      ...found,
      lock: readLock(context, join(dirname(path), `${basename(path)}:pylock.toml`), text("pylock.toml")),
    };
  if (metadata.line > 0)
    return { ...found, declaration: readScript(context, metadata, join(path, "__main__.py"), folder) };
  if (!files.has("pyproject.toml")) return undefined;
  return { ...found, declaration: readProject(context, join(path, "pyproject.toml"), text("pyproject.toml")) };
}
