import { basename, dirname, relative, resolve } from "node:path";
import { usageError } from "../base/error";
import { localPath } from "../distributions/origin";
import { PROJECT_FILES } from "../locate/project-file";
import { labelOf } from "../lock/entry-origin";
import { emptyEntry } from "../lock/formats/common";
import { exportedHashes, requirementsText, selectEverywhere } from "../lock/requirements-text";
import { type LockRequest, ownPackages } from "../lock/selection";
import type { Name } from "../standards/name";
import type { LockedPackage, Pylock } from "../standards/pylock";
import { writeAtomically } from "../system/files";
import { print } from "../system/reporter";
import { lockToExport } from "../workflows/inspected";
import type { EnvironmentOptions } from "../workflows/options";
import type { Run } from "./command";
import { environmentOptions } from "./environment-options";

export const exportLock: Run = async (context, _args, flags) => {
  const { host, ui } = context;
  const options = { ...environmentOptions(host, flags), editable: flags.isOff("editable") ? false : undefined };
  const output =
    flags.isOn("outputFile") && flags.text("outputFile") !== "-" ? resolve(host.cwd, flags.text("outputFile")) : "";
  if (PROJECT_FILES.includes(basename(output)) || /^pylock\..*\.toml$|\.(py|lock)$/.test(basename(output)))
    throw usageError(
      `py export writes a requirements.txt, which ${basename(output)} is not`,
      "`py lock` writes pylock.toml",
    );
  const { lock, request, spec } = await lockToExport(context, options, flags.text("script"));
  const hashes = !flags.isOff("hashes");
  const entries = withoutUnwanted(
    withProject(selectEverywhere(lock, request), request, lock),
    lock,
    request,
    options,
    spec.declaration?.virtual ?? [],
  );

  // pip checks the hashes of all packages or of none, and a folder has none. The project is usually installed apart.
  const itself = [...entries.keys()].find(({ name, directory }) => directory && name === request.roots?.project?.name);
  if (hashes && itself) entries.delete(itself);
  const unhashed = hashes ? [...entries.keys()].filter((entry) => exportedHashes(entry).length === 0) : [];
  if (unhashed.length > 0 && unhashed.length < entries.size)
    ui.warn(
      `pip will refuse this file, as these have no hash: ${unhashed.map(labelOf).join(", ")}. Pass --no-hashes, or --no-local to leave out folders.`,
    );
  const { indexes, indexUrl, extraIndexUrls } = spec.settings;
  const style = {
    hashes,
    editable: options.editable !== false,
    folder: spec.folder,
    indexes: [...indexes, ...(indexUrl ? [indexUrl] : []), ...extraIndexUrls],
  };
  const remark =
    hashes && itself
      ? `# ${itself.name} itself has no hash; install it afterwards with \`pip install --no-deps\`.\n`
      : "";
  const text = `# Written by \`py export\`. Change the project's requirements, rather than this file.\n${remark}${requirementsText(lock, entries, style)}`;
  if (!output) return print(text);
  writeAtomically(host.real(output), text);
  ui.note(`Wrote ${output}`);
};

type Entries = Map<LockedPackage, string>;

/** Most locks do not list the project itself. */
function withProject(entries: Entries, { roots, selected }: LockRequest, lock: Pylock): Entries {
  const project = roots?.project;
  const path = project?.origin && localPath(project.origin);
  if (!path || selected.withoutBase || [...entries.keys()].some(({ name }) => name === project.name)) return entries;
  const directory = {
    path: relative(dirname(lock.file), path),
    url: undefined,
    subdirectory: undefined,
    editable: true,
  };
  return new Map([[{ ...emptyEntry(project.name, undefined), directory }, ""], ...entries]);
}

function withoutUnwanted(
  entries: Entries,
  lock: Pylock,
  request: LockRequest,
  { depsOnly, noLocal }: EnvironmentOptions,
  virtual: Name[],
): Entries {
  const own = ownPackages(lock, request);
  const isUnwanted = ({ name, isVirtual, directory, archive }: LockedPackage) =>
    isVirtual ||
    (directory && virtual.includes(name)) ||
    (depsOnly && own.includes(name)) ||
    (noLocal && (directory ?? archive?.path !== undefined));
  return new Map([...entries].filter(([entry]) => !isUnwanted(entry)));
}
