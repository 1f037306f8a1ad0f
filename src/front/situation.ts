import { basename, dirname, join, resolve } from "node:path";
import { digest } from "../base/digest";
import { buildId } from "../locate/build-id";
import { SCRIPT_LIMIT } from "../locate/choose";
import { nearestCondaFile } from "../locate/conda-file";
import { nearestVersionFile } from "../locate/defaults";
import { type Host, isFile, stamp } from "../locate/host";
import { findInlineMetadata, type InlineMetadata } from "../locate/inline-metadata";
import { cachePath } from "../locate/places";
import { nearestProject, STANDARD_PROJECT_FILES } from "../locate/project-file";
import { activeConda, nearestVenv } from "../locate/venv";
import { type Invocation, optionValue } from "./invocation";

/**
 * What surrounds an invocation, as far as it can change what runs. A plan is filed under this and not under the working
 * folder, so it serves wherever the surroundings are the same. Paths are "" where there is no such file.
 */
export interface Situation {
  metadata: InlineMetadata;
  /** The file that the metadata is from. */
  script: string;
  /** The text of that file, if it has no metadata: its imports then say what it needs. */
  code: string;
  scriptLock: string;
  /** Where the search for a project starts. */
  folder: string;
  project: string;
  /** The folder's requirements.txt, or else conda's environment file. */
  requirements: string;
  versionFile: string;
  /** The marker of the nearest venv. */
  venv: string;
}

export const PROJECT_FILES = STANDARD_PROJECT_FILES;

/** `s.py` is locked by `pylock.s.toml`. PEP 751 allows no dot in that name. */
export function scriptLockPath(script: string): string {
  const name = basename(script);
  const stem = name.lastIndexOf(".") > 0 ? name.slice(0, name.lastIndexOf(".")) : name;
  return join(dirname(script), `pylock.${stem.split(".").join("-")}.toml`);
}

export function observeSituation(host: Host, invocation: Invocation): Situation {
  const { kind, path } = invocation;
  const script = kind === "folder" ? join(path, "__main__.py") : kind === "script" || kind === "input" ? path : "";
  const onDisk = kind === "script" || kind === "archive" || kind === "notebook" || kind === "folder";
  const own = !onDisk ? host.cwd : kind === "folder" ? host.real(path) : dirname(host.real(path));
  const named = optionValue(invocation.options, "--project");
  const start = named === "" ? host.cwd : resolve(host.cwd, named);
  const code = script === "" ? "" : host.read(script, SCRIPT_LIMIT);
  const metadata = findInlineMetadata(code);
  // A script's block counts for more than any project, and its paths start from the script.
  const folder = named === "" || metadata.line > 0 ? own : start;
  const situation: Situation = {
    metadata,
    script,
    code: metadata.line > 0 ? "" : code,
    scriptLock: "",
    folder,
    project: "",
    requirements: "",
    versionFile: "",
    venv: "",
  };
  if (kind !== "tool") {
    situation.versionFile = nearestVersionFile(host, start);
    if (situation.versionFile === "" && folder !== start) situation.versionFile = nearestVersionFile(host, folder);
  }
  if (metadata.line > 0) {
    const lock = kind === "folder" ? join(path, "pylock.toml") : scriptLockPath(host.real(script));
    if (onDisk) situation.scriptLock = [lock, `${host.real(script)}.lock`].find((file) => isFile(host, file)) ?? "";
    return situation;
  }
  if (!invocation.options.includes("--isolated")) situation.project = nearestProject(host, folder);
  if (kind === "tool" || invocation.options.includes("--isolated")) return situation;
  const listed = join(folder, "requirements.txt");
  situation.requirements = isFile(host, listed) ? listed : nearestCondaFile(host, folder, dirname(situation.project));
  const venv = nearestVenv(host, start) ?? (folder === start ? undefined : nearestVenv(host, folder));
  if (venv !== undefined) situation.venv = venv.marker;
  return situation;
}

const PATH_OPTIONS = [
  "-r",
  "-c",
  "-f",
  "--requirement",
  "--constraint",
  "--find-links",
  "--lock",
  "--venv",
  "--project",
];

function mayBeRelative(word: string): boolean {
  if (PATH_OPTIONS.some((option) => word.startsWith(option))) return true;
  return ["/", "\\", "=.", ".whl", ".gz", ".zip"].some((sign) => word.includes(sign)) || word.startsWith(".");
}

/** `imports` is what `outsideImports` gives for the script. */
export function planFile(host: Host, invocation: Invocation, situation: Situation, imports: string): string {
  const { kind, options, target } = invocation;
  const named = kind === "url" || kind === "name" || kind === "module" || kind === "tool";
  // The front cannot see what these need, so their plan lasts only until they change.
  const isOpaque = kind === "archive" || kind === "notebook";
  const parts = [
    buildId(host),
    options.join("\n"),
    named ? `${kind} ${target}` : isOpaque ? `${target} ${invocation.path} ${stamp(host.stat(invocation.path))}` : "",
    options.some(mayBeRelative) || (kind === "tool" && mayBeRelative(target)) ? host.cwd : "",
    situation.versionFile,
  ];
  if (situation.metadata.line > 0) {
    parts.push(situation.metadata.toml, situation.scriptLock);
  } else {
    parts.push(situation.project, situation.requirements, situation.venv, invocation.commands.join(" "));
    if (kind !== "tool") parts.push(host.variable("VIRTUAL_ENV"), activeConda(host));
    // The user's answer is for one script, and so are the modules beside it.
    if (imports !== "") parts.push(imports, kind === "input" ? host.cwd : host.real(situation.script));
  }
  return join(cachePath(host, "plans"), `${digest(parts.join("\0"))}.json`);
}
