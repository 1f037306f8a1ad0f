import { dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { scriptLockPath } from "../front/situation";
import { obtainPython } from "../interpreters/obtain";
import { nearestVersionFile } from "../locate/defaults";
import { isFile } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import { nearestFile } from "../locate/trust";
import { isOurs, readLock } from "../lock/pins";
import { isCurrent, makeLock } from "../lock/write";
import { type Declaration, declaresAnything } from "../project/declaration";
import { readProject } from "../project/project";
import { readScript } from "../project/script";
import { mergeSettings } from "../requirements/settings";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { plural } from "../system/reporter";
import { nothingDeclared, readNamedFiles } from "../workflows/environment-spec";
import { rootsOf } from "../workflows/project-roots";
import { openSession } from "../workflows/session";
import type { Run } from "./command";
import { environmentOptions } from "./environment-options";

export const lock: Run = async (context, _args, flags) => {
  const { host, ui, inputs } = context;
  const options = environmentOptions(host, flags);
  const { declaration, file } = flags.isOn("script") ? ofScript(context, flags.text("script")) : ofProject(context);
  const read = () => readLock(context, file);
  const previous = !isFile(host, file) ? undefined : flags.isOn("force") ? attempt(read, undefined) : read();
  if (previous && !isOurs(previous) && !flags.isOn("force")) {
    throw new PyError(
      `${file} was written by ${previous.createdBy || "another tool"}`,
      "update it with that tool, or replace it with: py lock --force",
    );
  }
  const listed = await readNamedFiles(context, options);
  const settings = mergeSettings(options.settings, declaration.settings, listed.settings);
  const criteria = {
    python: options.python,
    requiresPython: declaration.requiresPython,
    versionFile: nearestVersionFile(host, dirname(file)),
  };
  const session = await openSession(context, settings, await obtainPython(context, criteria, settings.offline));
  const roots = await rootsOf(session.distributions, declaration, { editable: undefined, depsOnly: false }, EMPTY_VENV);
  const isFresh = !!previous && (await isCurrent(session, previous, declaration, roots));
  if (flags.isOn("check")) {
    if (isFresh) return;
    throw new PyError(
      `${file} is ${previous ? "out of date" : "missing"}`,
      `run: py lock${flags.isOn("script") ? ` --script ${flags.text("script")}` : ""}`,
    );
  }
  const isAskedMore =
    JSON.stringify(options.settings) !== JSON.stringify(mergeSettings({ offline: settings.offline })) ||
    listed.constraints.length > 0;
  if (isFresh && !isAskedMore && !flags.isOn("force")) return;
  const text = await makeLock(session, { file, declaration, roots, constraints: listed.constraints, previous });
  if (previous && text === inputs.read(file)) return;
  writeAtomically(host.real(file), text);
  const written = readLock(context, file, text);
  for (const line of previous ? differences(previous, written) : []) ui.note(line);
  ui.note(`Wrote ${file} with ${plural(new Set(written.packages.map(({ name }) => name)).size, "package")}`);
};

function differences(before: Pylock, after: Pylock): string[] {
  const pins = ({ packages }: Pylock) => packages.map(({ name, version }) => (version ? `${name}==${version}` : name));
  const only = (sign: string, of: string[], other: string[]) =>
    of.filter((pin) => !other.includes(pin)).map((pin) => ` ${sign} ${pin}`);
  return [...only("-", pins(before), pins(after)), ...only("+", pins(after), pins(before))];
}

function ofProject(context: Context): { declaration: Declaration; file: string } {
  const { host } = context;
  const found = nearestFile(host, host.cwd, ["pyproject.toml"]);
  if (found === "")
    throw new PyError(`there is no pyproject.toml in ${host.cwd} or above`, "to lock a script: py lock --script FILE");
  const project = readProject(context, found);
  if (!declaresAnything(project)) throw nothingDeclared(found);
  return { declaration: project, file: join(project.folder, "pylock.toml") };
}

function ofScript(context: Context, named: string): { declaration: Declaration; file: string } {
  const script = context.host.real(resolve(context.host.cwd, named));
  const metadata = findInlineMetadata(context.inputs.read(script));
  for (const warning of metadata.warnings) context.ui.warn(`${named}:${warning}`);
  if (metadata.line === 0) throw new PyError(`${named} has no "# /// script" block to lock`);
  return { declaration: readScript(context, metadata, named, dirname(script)), file: scriptLockPath(script) };
}
