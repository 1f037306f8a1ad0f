import { basename, dirname, relative, resolve } from "node:path";
import { usageError } from "../base/error";
import { PROJECT_FILES } from "../locate/project-file";
import { labelOf } from "../lock/entry-origin";
import { emptyEntry, placeAt } from "../lock/formats/common";
import { exportedHashes, requirementsText, selectEverywhere } from "../lock/requirements-text";
import { type LockRequest, ownPackages } from "../lock/selection";
import { type Declaration, statedRequirements } from "../project/declaration";
import type { LocalInstall } from "../selection/flags";
import type { Name } from "../standards/name";
import type { LockedPackage, Pylock } from "../standards/pylock";
import { print, type Reporter } from "../system/reporter";
import { writeUserFile } from "../system/user-files";
import { lockToExport } from "../workflows/graph/inspected";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";

const HEADER = "# Written by `py export`. Change the project's requirements, rather than this file.\n";

type Entries = Map<LockedPackage, string>;

export const exportLock: Run = async (context, _args, flags) => {
  const { host, ui } = context;
  const given = requestFrom(host, flags);
  const local = { ...given.local, editable: flags.isOff("editable") ? false : undefined };
  const output = outputPath(host.cwd, flags.text("outputFile"));
  const { lock, request, project } = await lockToExport(context, { ...given, local }, flags.text("script"));
  const { declaration, folder, settings } = project;
  const selected = withProject(selectEverywhere(lock, request), request, lock, declaration);
  const entries = withoutUnwanted(selected, lock, request, local, declaration?.virtual ?? []);
  const hashes = !flags.isOff("hashes");
  const remark = hashes ? fitForHashChecking(ui, entries, request.roots?.project?.name) : "";
  const declared = declaration ? [...statedRequirements(declaration), ...declaration.constraints] : [];
  const style = { hashes, editable: local.editable !== false, folder, settings, declared };
  const text = HEADER + remark + requirementsText(lock, entries, style);
  if (!output) return print(text);
  writeUserFile(output, text);
  ui.note(`Wrote ${output}`);
};

/** "" for standard output. A project's own files are never overwritten. */
function outputPath(cwd: string, named: string): string {
  if (named === "" || named === "-") return "";
  const name = basename(named);
  if (PROJECT_FILES.includes(name) || /^pylock\..*\.toml$|\.(py|lock)$/.test(name))
    throw usageError(`py export writes a requirements.txt, which ${name} is not`, "`py lock` writes pylock.toml");
  return resolve(cwd, named);
}

/**
 * pip checks the hashes of all packages or of none, and folders and repositories have none. The project itself is usually
 * installed apart, so it is taken out, and the comment that says so is returned.
 */
function fitForHashChecking(ui: Reporter, entries: Entries, project: Name | undefined): string {
  const itself = [...entries.keys()].find(({ name, directory }) => directory && name === project);
  if (itself) entries.delete(itself);
  const unhashed = [...entries.keys()].filter((entry) => exportedHashes(entry).length === 0);
  if (unhashed.length > 0)
    ui.warn(
      `pip cannot check the hashes in this file, as these have none: ${unhashed.map(labelOf).join(", ")}. Pass --no-hashes, or --no-local to leave out folders.`,
    );
  return itself ? `# ${project} itself has no hash; install it afterwards with \`pip install --no-deps\`.\n` : "";
}

/** Most locks do not list the project itself. */
function withProject(
  entries: Entries,
  { roots, selected }: LockRequest,
  lock: Pylock,
  declaration: Declaration | undefined,
): Entries {
  const name = roots?.project?.name;
  const member = declaration?.workspace?.members.find((each) => each.name === name) ?? declaration;
  const isWanted = name && member?.package?.isInstalled && !selected.withoutBase;
  if (!isWanted || [...entries.keys()].some((entry) => entry.name === name)) return entries;
  const directory = { ...placeAt(relative(dirname(lock.file), member.folder)), editable: true };
  return new Map([[{ ...emptyEntry(name, undefined), directory }, ""], ...entries]);
}

function withoutUnwanted(
  entries: Entries,
  lock: Pylock,
  request: LockRequest,
  { without }: LocalInstall,
  virtual: Name[],
): Entries {
  const own = ownPackages(lock, request);
  const isUnwanted = ({ name, isVirtual, directory, archive }: LockedPackage) =>
    isVirtual ||
    (directory && virtual.includes(name)) ||
    (without !== "nothing" && own.includes(name)) ||
    (without === "all" && (directory ?? archive?.path !== undefined));
  return new Map([...entries].filter(([entry]) => !isUnwanted(entry)));
}
