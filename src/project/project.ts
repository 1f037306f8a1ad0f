import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { within } from "../base/within";
import { metadataOfDirect } from "../install/metadata";
import { localOffer, type Offer } from "../install/offers";
import type { Origin } from "../install/origin";
import type { Present } from "../install/resolve-pins";
import type { Session } from "../install/session";
import { parseNamed } from "../install/wanted";
import { rangeRequest } from "../locate/request";
import { parseCoreMetadata } from "../standards/core-metadata";
import { expandGroups } from "../standards/dependency-groups";
import type { Name } from "../standards/name";
import { statedMetadata, UNKNOWN_VERSION } from "../standards/pyproject";
import type { Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import type { Declarer } from "./declaration";
import type { EnvironmentOptions } from "./options";
import { readToolTable } from "./tool-table";

export interface Project extends Declarer {
  folder: string;
  /** False if the file only configures other tools. */
  declaresAnything: boolean;
  /** How the project itself is installed; nothing if it is not. */
  origin: Origin | undefined;
  /** The requirements that the file itself states, in every extra and group. */
  stated: Requirement[];
}

type Installing = Pick<EnvironmentOptions, "editable" | "depsOnly">;

export function readProject(
  context: Context,
  file: string,
  installing: Installing,
  text = context.inputs.read(file),
): Project {
  const { host, inputs } = context;
  const folder = dirname(file);
  const document = Table.parse(text, file);
  const parse = (requirement: string) => parseNamed(host, requirement, folder);
  const written = within(file, () => expandGroups(document.table("dependency-groups").values));
  const groups = new Map(
    [...written].map(([name, texts]) => [name, within(`${file}: the group "${name}"`, () => texts.map(parse))]),
  );
  const stated = statedMetadata(document, parse, false);
  const hasSetup = () =>
    inputs.isFile(join(folder, "setup.py")) ||
    /^\[(metadata|options)\]/m.test(host.read(join(folder, "setup.cfg"), 1 << 20));
  const isPackage = document.table("tool").table("poetry").boolean("package-mode") !== false;
  const canBeAsked = document.has("project") || (document.has("build-system") && isPackage) || hasSetup();
  const isBuilt = isPackage && canBeAsked && (document.has("build-system") || !document.has("project"));
  const source: Origin = {
    url: pathToFileURL(folder).href,
    hashes: [],
    direct: true,
    editable: installing.editable ?? true,
  };
  const origin = !installing.depsOnly && (isBuilt || installing.editable === true) ? source : undefined;
  const requiresPython = rangeRequest(document.table("project").string("requires-python") ?? "", file).text;

  const offer = async (session: Session, present: Present): Promise<Offer | undefined> => {
    if (!canBeAsked && !origin) return undefined;
    const ask = async () => {
      const installed = present.installed.find((each) => each.metadata !== "" && present.isCurrent(each, source));
      return installed ? parseCoreMetadata(installed.metadata) : metadataOfDirect(session, source, stated?.name);
    };
    const metadata = stated ?? (await ask());
    const version = metadata.version === UNKNOWN_VERSION && origin ? (await ask()).version : metadata.version;
    // A stated requires-python has already chosen the interpreter, unless --python overrode it.
    return localOffer(
      { ...metadata, version, requiresPython: requiresPython === "" ? metadata.requiresPython : "" },
      origin,
    );
  };

  return {
    file,
    folder,
    document,
    declaresAnything: canBeAsked || groups.size > 0,
    origin,
    stated: [...(stated?.requires ?? []), ...[...groups.values()].flat()],
    requiresPython,
    settings: readToolTable(context, document, () => folder),
    async declare(session, present) {
      const project = await offer(session, present);
      const itself = (extras: Name[]): Requirement[] =>
        project ? [{ name: project.name, extras, specifier: [] }] : [];
      const extras = new Map(project?.metadata?.extras.map((extra) => [extra, itself([extra])]));
      return { base: itself([]), extras, groups, project };
    },
  };
}
