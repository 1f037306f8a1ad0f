// After an upgrade: which packages did not get their newest version, and why.
import { PyError } from "../../base/error";
import { covers, wantsOldVersions } from "../../requirements/settings";
import { machineSelector } from "../../resolution/file-selection";
import { parseCoreMetadata } from "../../standards/core-metadata";
import { markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import { formatRequirement } from "../../standards/requirement";
import { allows } from "../../standards/specifier";
import { parseVersion } from "../../standards/version";
import type { Context } from "../../system/context";
import { SilentReporter } from "../../system/reporter";
import type { Request } from "../venv/request";
import { type InspectedGraph, inspectGraph } from "./inspected";
import { findOutdated } from "./outdated";

interface ReportOptions {
  /** As typed, or "". */
  script: string;
  /** `py upgrade --latest` is worth suggesting. */
  mayRaiseBounds: boolean;
  /** Only these packages count. */
  among?: { name: Name }[] | undefined;
}

/** Extras or groups that clash cannot be looked at together, and then the usual ones have to do. */
function wholeGraph(context: Context, request: Request, script: string): Promise<InspectedGraph> {
  const selection = { ...request.selection, allExtras: true, allGroups: true, allPackages: true };
  return inspectGraph(context, { ...request, selection }, script, true).catch(() =>
    inspectGraph(context, request, script, true),
  );
}

/** Why a release that nothing bounds was not taken: it cannot be installed here, or wants what the others cannot give. */
async function ownReason({ session, graph, indexes }: InspectedGraph, name: Name, latest: string): Promise<string> {
  const { finder, distributions, machine } = session;
  const release = (await finder.versions(name, indexes.get(name))).all().find(({ version }) => version.text === latest);
  const picked = release && machineSelector(session, new Map()).pick(name, release);
  if (picked && !("url" in picked)) return `it ${picked.text}`;
  const metadata = picked && (await distributions.staticMetadataOfFile(name, picked));
  const unmet = (metadata ? parseCoreMetadata(metadata).requires : []).flatMap((each) => {
    const version = parseVersion(graph.versions.get(each.name) ?? "");
    const isUnmet = version && markerHolds(each.marker, machine.markers) && !allows(each.specifier, version);
    return isUnmet ? formatRequirement({ ...each, marker: undefined }) : [];
  });
  return unmet.length > 0 ? `it needs ${unmet.join(" and ")}` : "it does not fit with the other packages";
}

/** Says so for the packages that `request` upgrades. True if there are any. */
export async function reportHeldBack(
  context: Context,
  request: Request,
  { script, mayRaiseBounds, among }: ReportOptions,
): Promise<boolean> {
  const { host, ui } = context;
  const { upgrade } = request.settings;
  // The upgrade has said all else that there is to say about this project.
  const quiet = { ...context, ui: new SilentReporter(host) };
  const describe = async () => {
    const inspected = await wholeGraph(
      quiet,
      { ...request, settings: { ...request.settings, upgrade: [], refresh: false } },
      script,
    );
    const { session, graph, indexes, declaration } = inspected;
    if (wantsOldVersions(session.settings)) return [];
    const { constraints = [], overrides = [] } = declaration ?? {};
    const own = ["the project", declaration?.name, ...(declaration?.workspace?.members.map(({ name }) => name) ?? [])];
    const names = (among?.map(({ name }) => name) ?? [...graph.versions.keys()])
      .filter((name) => covers(upgrade, name))
      .sort();
    const newer = await findOutdated(session, graph, names, { indexes, constraints, overrides });
    const rows = [...newer].map(async ([name, { latest, heldBackBy }]) => ({
      line: `${name} stays at ${graph.versions.get(name)}, though ${latest} is out: ${
        heldBackBy.length > 0 ? `held back by ${heldBackBy.join(", ")}` : await ownReason(inspected, name, latest)
      }`,
      isOwnBound: heldBackBy.some((who) => own.includes(who.replace(/ \(.*/, ""))),
    }));
    return Promise.all(rows);
  };
  const rows = await describe().catch((error) => {
    if (!(error instanceof PyError)) throw error;
    ui.warn(`could not tell what is held back: ${error.message}`);
    return [];
  });
  for (const { line } of rows) ui.note(line);
  if (mayRaiseBounds && rows.some(({ isOwnBound }) => isOwnBound))
    ui.note(`To raise the project's own bounds: py upgrade --latest${script && ` --script ${script}`}`);
  return rows.length > 0;
}
