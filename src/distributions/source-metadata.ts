// A source's metadata by the cheapest way: what its files state, then its backend's hook, and only then a build.

import { join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { areTrue } from "../build/facts";
import { cachePath } from "../locate/places";
import type { Fact } from "../locate/witness";
import { covers } from "../requirements/settings";
import {
  type CoreMetadata,
  headerPart,
  isStaticMetadata,
  METADATA_LIMIT,
  parseHeaders,
} from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { UNKNOWN_VERSION } from "../standards/pyproject";
import { formatRequirement, parseLenientRequirement } from "../standards/requirement";
import { exclusively } from "../system/cache";
import type { Context } from "../system/context";
import { readJson, writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { factsOfMetadata } from "./local-project";
import { statedInFolder } from "./metadata";
import type { Origin } from "./origin";
import type { Sources } from "./sources";

/** The METADATA text that a fetched tree's PKG-INFO or pyproject.toml promises. None of its code is run. */
export async function staticMetadata(sources: Sources, origin: Origin): Promise<string | undefined> {
  const { context } = sources.fetching;
  const folder = await sources.folder(origin);
  const info = context.host.read(join(folder, "PKG-INFO"), METADATA_LIMIT);
  if (isStaticMetadata(info)) return info;
  const stated = statedIfReadable(context, folder);
  if (!stated) return undefined;
  // A dynamic version was settled when the sdist was made.
  const [version, requiresPython] = ["version", "requires-python"].map((field) => parseHeaders(info).get(field)?.[0]);
  const known = stated.version === UNKNOWN_VERSION ? version : stated.version.text;
  return known ? formatMetadata(stated, known, stated.requiresPython || requiresPython) : undefined;
}

/** A file that we cannot read may still suit its backend. The tree is temporary, so it is no witness. */
function statedIfReadable(context: Context, folder: string): CoreMetadata | undefined {
  try {
    return statedInFolder({ ...context, inputs: new Inputs(context.host) }, folder, false, parseLenientRequirement);
  } catch (error) {
    if (error instanceof PyError) return undefined;
    throw error;
  }
}

function formatMetadata({ name, requires, extras }: CoreMetadata, version: string, python: string | undefined): string {
  const fields = [
    "Metadata-Version: 2.2",
    `Name: ${name}`,
    `Version: ${version}`,
    ...(python ? [`Requires-Python: ${python}`] : []),
    ...requires.map((requirement) => `Requires-Dist: ${formatRequirement(requirement)}`),
    ...extras.map((extra) => `Provides-Extra: ${extra}`),
  ];
  return fields.map((field) => `${field.replace(/[\r\n]/g, " ")}\n`).join("");
}

/** The METADATA text from the backend's hook; nothing if it has none. */
export async function backendMetadata(
  sources: Sources,
  origin: Origin,
  name: Name | undefined,
): Promise<string | undefined> {
  const backend = await sources.backend(origin, name);
  // setuptools writes its .egg-info into the tree.
  return exclusively(sources.fetching.context, await sources.folder(origin), backend.metadata);
}

/** The METADATA text of a local project, kept under `key` for as long as what the backend read stays the same. */
export async function watchedMetadata(
  sources: Sources,
  origin: Origin,
  name: Name | undefined,
  key: string,
  ask: () => Promise<string>,
): Promise<string> {
  const { context, settings } = sources.fetching;
  const file = join(cachePath(context.host, "index"), `${digest(key)}.project`);
  const isAfresh = settings.refresh || (!!name && covers(settings.reinstall, name));
  const kept = isAfresh ? undefined : readJson<{ text: string; facts: Fact[] }>(file);
  if (kept && areTrue(context, kept.facts)) return kept.text;
  const text = headerPart(await ask());
  const facts = factsOfMetadata(context.host, await sources.folder(origin), await sources.backend(origin, name), text);
  writeAtomically(file, JSON.stringify({ text, facts }));
  if (!areTrue(context, facts)) context.inputs.volatile = true;
  return text;
}
