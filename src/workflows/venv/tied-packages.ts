// An installed package does not say which index it came from, so one that is tied to an index is looked up there.
import type { VenvContents } from "../../distributions/venv-contents";
import type { Installed } from "../../environment/installed";
import { Unreachable } from "../../index/http";
import type { Manifest } from "../../resolution/manifest";
import type { ResolveContext } from "../../resolution/resolve-context";
import { markerHolds } from "../../standards/marker";
import { isSameVersion } from "../../standards/version";

/** The venv's contents without the releases that their own index lacks, such as another extra's build of torch. */
export async function withoutOtherIndexes(
  { finder, machine, settings }: ResolveContext,
  { requirements, constraints, project }: Manifest,
  present: VenvContents,
): Promise<VenvContents> {
  const extras = ["", ...requirements.filter(({ name }) => name === project?.name).flatMap((each) => each.extras)];
  const ties = [...requirements, ...constraints, ...(project?.metadata?.requires ?? [])].filter(
    ({ index, marker }) => index && extras.some((extra) => markerHolds(marker, machine.markers, { extra })),
  );
  if (ties.length === 0 || settings.offline) return present;
  const isFromItsIndex = async ({ name, version }: Installed) => {
    const index = ties.find((tie) => tie.name === name)?.index;
    if (!index) return true;
    try {
      return (await finder.versions(name, index)).some((found) => isSameVersion(found.version.text, version));
    } catch (error) {
      // A complete venv runs without a network.
      if (error instanceof Unreachable) return true;
      throw error;
    }
  };
  const verdicts = await Promise.all(present.installed.map(isFromItsIndex));
  return { ...present, installed: present.installed.filter((_, at) => verdicts[at]) };
}
