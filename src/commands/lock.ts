import { dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { scriptLockPath } from "../front/situation";
import { NOTHING_PRESENT } from "../install/resolve-pins";
import { openSession } from "../install/session";
import { mergeSettings } from "../install/settings";
import { obtainPython } from "../interpreters/obtain";
import { nearestVersionFile } from "../locate/defaults";
import { isFile } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import { nearestFile } from "../locate/trust";
import type { Declarer } from "../project/declaration";
import { isOurs, readLock } from "../project/lock-pins";
import { isCurrent, makeLock } from "../project/locker";
import { readProject } from "../project/project";
import { nothingDeclared, readListed } from "../project/recipe";
import { readScript } from "../project/script";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { plural } from "../system/reporter";
import type { Run } from "./command";
import { environmentOptions } from "./environment-options";

export const lock: Run = async (context, _args, flags) => {
  const { host, ui, inputs } = context;
  const options = environmentOptions(host, flags);
  const { declarer, file } = flags.isOn("script") ? ofScript(context, flags.text("script")) : ofProject(context);
  const read = () => readLock(context, file);
  const previous = !isFile(host, file) ? undefined : flags.isOn("force") ? attempt(read, undefined) : read();
  if (previous && !isOurs(previous) && !flags.isOn("force")) {
    throw new PyError(
      `${file} was written by ${previous.createdBy || "another tool"}`,
      "update it with that tool, or replace it with: py lock --force",
    );
  }
  const listed = await readListed(context, options);
  const settings = mergeSettings(options.settings, declarer.settings, listed.settings);
  const criteria = {
    python: options.python,
    requiresPython: declarer.requiresPython,
    versionFile: nearestVersionFile(host, dirname(file)),
  };
  const session = await openSession(context, settings, await obtainPython(context, criteria, settings.offline));
  const declaration = await declarer.declare(session, NOTHING_PRESENT);
  const isFresh = !!previous && (await isCurrent(session, previous, declarer, declaration));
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
  const text = await makeLock(session, { file, declarer, declaration, constraints: listed.constraints, previous });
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

function ofProject(context: Context): { declarer: Declarer; file: string } {
  const { host } = context;
  const found = nearestFile(host, host.cwd, ["pyproject.toml"]);
  if (found === "")
    throw new PyError(`there is no pyproject.toml in ${host.cwd} or above`, "to lock a script: py lock --script FILE");
  const project = readProject(context, found, { editable: undefined, depsOnly: false });
  if (!project.declaresAnything) throw nothingDeclared(found);
  return { declarer: project, file: join(project.folder, "pylock.toml") };
}

function ofScript(context: Context, named: string): { declarer: Declarer; file: string } {
  const script = context.host.real(resolve(context.host.cwd, named));
  const metadata = findInlineMetadata(context.inputs.read(script));
  for (const warning of metadata.warnings) context.ui.warn(`${named}:${warning}`);
  if (metadata.line === 0) throw new PyError(`${named} has no "# /// script" block to lock`);
  return { declarer: readScript(context, metadata, named, dirname(script)), file: scriptLockPath(script) };
}
