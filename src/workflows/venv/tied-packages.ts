// A package that is tied to an index may stay installed only if it is one of that index's files.
import { isInstalledFrom, isSameRelease } from "../../distributions/installed-file";
import type { VenvContents } from "../../distributions/venv-contents";
import type { Installed } from "../../environment/installed";
import { Unreachable } from "../../index/http";
import type { Manifest } from "../../resolution/manifest";
import type { ResolveContext } from "../../resolution/resolve-context";
import { markerHolds } from "../../standards/marker";

/** The venv's contents without the packages that are not from their own index, such as another extra's build of torch. */
export async function withoutOtherIndexes(
  { finder, machine, settings, distributions }: ResolveContext,
  { requirements, constraints, project }: Manifest,
  present: VenvContents,
): Promise<VenvContents> {
  const extras = ["", ...requirements.filter(({ name }) => name === project?.name).flatMap((each) => each.extras)];
  const ties = [...requirements, ...constraints, ...(project?.metadata?.requires ?? [])].filter(
    ({ index, marker }) => index && extras.some((extra) => markerHolds(marker, machine.markers, { extra })),
  );
  if (ties.length === 0 || settings.offline) return present;
  const isFromItsIndex = async (installed: Installed) => {
    const { name, version } = installed;
    const index = ties.find((tie) => tie.name === name)?.index;
    if (!index) return true;
    try {
      const releases = (await finder.versions(name, index))
        .all()
        .filter((each) => isSameRelease(each.version.text, version));
      return releases.some((each) =>
        isInstalledFrom(distributions.fetching, installed, each.version.text, each.files()),
      );
    } catch (error) {
      // A complete venv runs without a network.
      if (error instanceof Unreachable) return true;
      throw error;
    }
  };
  const verdicts = await Promise.all(present.installed.map(isFromItsIndex));
  const others = present.installed.filter(({ directUrl }, at) => !verdicts[at] && !directUrl);
  return {
    ...present,
    installed: present.installed.filter((_, at) => verdicts[at]),
    preferred: [...(present.preferred ?? []), ...others],
  };
}
