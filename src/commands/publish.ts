// `py publish`: builds, and hands just those files to twine.
import { spawnSync } from "node:child_process";
import { basename, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { launchOfSelf } from "../front/launch";
import { publishTarget } from "../project/publish-target";
import type { Context } from "../system/context";
import { formatSize } from "../system/reporter";
import { buildProject, projectToBuild } from "./build";
import type { Run } from "./command";
import type { Flags } from "./parse";

export const publish: Run = async (context, named, flags) => {
  const { host, ui } = context;
  const folder = named.length > 0 && !flags.isOn("project") ? host.cwd : projectToBuild(context, flags);
  const target = publishTarget(context, folder, flags.text("repository") || flags.text("publishUrl"));
  const files =
    named.length > 0
      ? named.map((name) => distributionFile(context, name))
      : await buildProject(context, folder, flags, () => {});
  const listing = files.map((file) => `\n  ${basename(file)} (${formatSize(host.stat(file).size)})`).join("");
  ui.note(`${flags.isOn("dryRun") ? "Would upload" : "To upload"} to ${target.label}:${listing}`);
  if (flags.isOn("dryRun")) return 0;
  // An index never takes a file's name a second time, so a slip cannot be undone.
  if (!flags.isOn("yes") && ui.confirm(`Upload to ${target.label}?`) === false)
    throw new PyError("nothing was uploaded");
  return runTwine(context, flags, [
    "upload",
    ...target.args,
    ...(flags.isOn("skipExisting") ? ["--skip-existing"] : []),
    ...files,
  ]);
};

function distributionFile({ host }: Context, name: string): string {
  const file = resolve(host.cwd, name);
  const { kind } = host.stat(file);
  if (kind === "folder")
    throw usageError(`${name} is a folder`, `name the files to upload, or the project: py publish --project ${name}`);
  if (kind === "absent") throw new PyError(`there is no file ${name}`, "`py publish` alone builds the project first");
  if (!/\.(whl|tar\.gz|asc|attestation)$/.test(name)) throw usageError(`${name} is neither a wheel nor an sdist`);
  return file;
}

/** Twine gets the terminal, where it may ask for a password. */
function runTwine({ host }: Context, flags: Flags, args: string[]): number {
  const launch = launchOfSelf(host, ["x", ...(flags.isOn("offline") ? ["--offline"] : []), "twine", ...args], []);
  // In twine this variable would win over a repository's name, and so over what was shown.
  const env = { ...process.env, TWINE_REPOSITORY_URL: undefined };
  const { error, status } = spawnSync(launch.program, launch.args, { stdio: "inherit", env });
  if (error) throw error;
  return status ?? 1;
}
