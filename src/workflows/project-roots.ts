// Completes a declaration with what only the project's build backend knows.
import { pathToFileURL } from "node:url";
import type { DistributionDatabase } from "../distributions/database";
import type { Origin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import type { Declaration } from "../project/declaration";
import { knownCandidate, type PackageCandidate } from "../resolution/candidate";
import type { Roots } from "../resolution/roots";
import { parseCoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { UNKNOWN_VERSION } from "../standards/pyproject";
import type { Requirement } from "../standards/requirement";
import type { EnvironmentOptions } from "./options";

/** Whether and how the project itself is to be installed. */
export type ProjectInstall = Pick<EnvironmentOptions, "editable" | "depsOnly">;

export async function rootsOf(
  distributions: DistributionDatabase,
  declaration: Declaration,
  install: ProjectInstall,
  present: VenvContents,
): Promise<Roots> {
  const project = await projectCandidate(distributions, declaration, install, present);
  const itself = (extras: Name[]): Requirement[] => (project ? [{ name: project.name, extras, specifier: [] }] : []);
  return {
    base: [...itself([]), ...declaration.dependencies],
    extras: new Map(project?.metadata?.extras.map((extra) => [extra, itself([extra])])),
    groups: declaration.groups,
    project,
  };
}

async function projectCandidate(
  distributions: DistributionDatabase,
  { folder, requiresPython, package: own }: Declaration,
  { editable, depsOnly }: ProjectInstall,
  present: VenvContents,
): Promise<PackageCandidate | undefined> {
  if (!own) return undefined;
  const source: Origin = { url: pathToFileURL(folder).href, hashes: [], direct: true, editable: editable ?? true };
  const origin = !depsOnly && (own.isInstalled || editable === true) ? source : undefined;
  const askBackend = async () => {
    const installed = present.installed.find((each) => each.metadata !== "" && present.isCurrent(each, source));
    return installed
      ? parseCoreMetadata(installed.metadata)
      : distributions.metadataOfDirect(source, own.metadata?.name);
  };
  const metadata = own.metadata ?? (await askBackend());
  const version = metadata.version === UNKNOWN_VERSION && origin ? (await askBackend()).version : metadata.version;
  // A stated requires-python has already chosen the interpreter, unless --python overrode it.
  return knownCandidate(
    { ...metadata, version, requiresPython: requiresPython === "" ? metadata.requiresPython : "" },
    origin,
  );
}
