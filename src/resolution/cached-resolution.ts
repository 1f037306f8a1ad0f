// A resolution stays right for as long as the index pages behind it may be used without asking.
import { join } from "node:path";
import { digest } from "../base/digest";
import type { Pin } from "../distributions/origin";
import { buildId } from "../locate/build-id";
import { cachePath } from "../locate/places";
import { stillHold, type Witness } from "../locate/witness";
import type { Requirement } from "../standards/requirement";
import { readJson, writeAtomically } from "../system/files";
import type { ResolveContext } from "./resolve-context";

interface CachedResolution {
  pins: Pin[];
  witnesses: Witness[];
}

/** Resolves from nothing, or recalls having done so. One that used a path or URL, or gave a warning, is not kept. */
export async function recallOrResolve(
  { context, settings, machine, finder, distributions }: ResolveContext,
  asked: Requirement[][],
  resolve: () => Promise<Pin[]>,
  isRepeatable: () => boolean,
): Promise<Pin[]> {
  const { interpreter } = distributions.fetching;
  const { host, ui } = context;
  if (settings.refresh || settings.offline || settings.upgrade.length > 0 || asked.flat().some(({ url }) => url))
    return resolve();
  const question = [
    buildId(host),
    asked,
    settings,
    machine.label,
    machine.markers,
    interpreter.platform,
    finder.describe(),
  ];
  const key = JSON.stringify(question, (_, value) => (typeof value === "bigint" ? String(value) : value));
  const file = join(cachePath(host, "index"), `${digest(key)}.resolution`);
  const known = readJson<CachedResolution>(file);
  if (known && stillHold(host, "", known.witnesses)) return known.pins;

  const warnings = ui.warnings;
  const pins = await resolve();
  const { consulted } = finder.pages;
  const isPlain = isRepeatable() && ui.warnings === warnings && !pins.some(({ origin }) => origin?.direct);
  if (isPlain && !consulted.volatile)
    writeAtomically(file, JSON.stringify({ pins, witnesses: consulted.all() } satisfies CachedResolution));
  return pins;
}
