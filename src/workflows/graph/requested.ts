// What `py add` is given, as texts that are right in the file that they go into.
import { isAbsolute, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError } from "../../base/error";
import { parseRequirementOrPath } from "../../requirements/parse";
import { type RequirementFiles, readRequirementFiles } from "../../requirements/requirements-file";
import { withoutCredentials } from "../../standards/direct-url";
import { formatRequirement, type Requirement } from "../../standards/requirement";
import type { Context } from "../../system/context";
import { Inputs } from "../../system/inputs";

export interface Requested {
  requirement: Requirement;
  /** As typed, where that is worth keeping. */
  typed?: string;
  /** `NAME@latest`: the newest version takes the place of any bounds that are listed. */
  isLatest?: boolean;
}

/** A local place as a path from the folder, so that it is right in every clone; any other URL as it is. */
export function placeFrom(folder: string, url: string): string {
  const way = url.startsWith("file:") ? relative(folder, fileURLToPath(url)) : undefined;
  if (way === undefined || isAbsolute(way)) return url;
  const parts = way.split(sep).filter(Boolean);
  return (parts[0] === ".." ? parts : [".", ...parts]).join("/");
}

export function parseRequested(context: Context, typed: string, editable: boolean): Requested {
  const { host } = context;
  const [, latest] = /^([\w.-]+(?:\[[^\]]*\])?)@latest$/.exec(typed) ?? [];
  if (latest) return { ...parseRequested(context, latest, editable), isLatest: true };
  const [, head, version] = /^([\w.-]+(?:\[[^\]]*\])?)@(\d[\w.!+*-]*)$/.exec(typed) ?? [];
  const isFile = /\.(whl|zip|gz)$/.test(typed);
  const text = head && !isFile ? `${head}==${version}` : typed.trim();
  if (/^[^@/\\]*\.(txt|in)$/.test(text) && host.stat(text).kind === "file")
    throw new PyError(`${text} is a file, not a package`, `to add what it lists: py add -r ${text}`);
  const requirement = parseRequirementOrPath(host, text, host.cwd);
  if (editable && !requirement.url?.startsWith("file:"))
    throw new PyError(`--editable needs a folder, and ${text} is none`);
  return requirement.url ? { requirement: { ...requirement, editable } } : { requirement, typed: text };
}

/** Leaves `${TOKEN}` as it is, since its value must not be written to a project's file. */
class WithoutVariables extends Inputs {
  override variable(): string {
    return "";
  }
}

export function readToTakeOver(
  context: Context,
  files: string[],
  base: string,
  offline: boolean,
): Promise<RequirementFiles> {
  const own = { ...context, inputs: new WithoutVariables(context.host) };
  return readRequirementFiles(own, { requirements: files, constraints: [] }, base, offline);
}

/** `requirement` has its name by now. A relative `file:` URL is the one form of a path that pip and backends take too. */
export function textFor({ ui }: Context, { requirement, typed }: Requested, folder: string): string {
  const { url, name, editable } = requirement;
  if (!url) return typed ?? formatRequirement(requirement);
  if (editable)
    ui.warn(`${name} is added as an ordinary dependency, since a list of requirements cannot say "editable"`);
  if (withoutCredentials(url) !== url && !url.includes("${"))
    ui.warn(`the login in the URL of ${name} is written to the file; \${VARIABLE} in its place would keep it out`);
  const place = placeFrom(folder, url);
  const [, fragment] = url.split(/(?=#)/);
  const local = `file:${place.split("/").map(encodeURIComponent).join("/")}${fragment ?? ""}`;
  return formatRequirement({ ...requirement, url: place === url ? url : local });
}
